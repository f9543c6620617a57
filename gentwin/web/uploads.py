"""Routes that take a file as their body: a plan, a list of loads, or a load test."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.advice.load_lists.load_list import LoadList, Question, UnsettledError
from gentwin.advice.load_lists.reading import Choices, inspect_loads, read_loads, with_skips_told
from gentwin.advice.plans.reading import read_plan
from gentwin.advice.plans.tables import plan_rows
from gentwin.advice.plans.unmodelled import Q_CHANGES, plan_changes_q
from gentwin.common.errors import InputError
from gentwin.web import schemas
from gentwin.web.api import json_response
from gentwin.web.champion import Champion

T = TypeVar("T")
_UPLOAD = {"requestBody": {"content": {"application/octet-stream": {}}, "required": True}}


def upload_routes(champion: Champion) -> APIRouter:
    routes = APIRouter(prefix="/api", responses={"4XX": {"model": schemas.Refusal}})

    @routes.post("/plan", name="read_plan", openapi_extra=_UPLOAD)
    async def upload_plan(request: Request, name: str = "plan.csv") -> Response:
        """Read a plan file into rows."""
        advisor = champion.current()
        rows = await _read(request, name, lambda path: _plan_rows(advisor, path, name))
        return json_response({"version": advisor.version, "plan": rows})

    @routes.post("/loads", openapi_extra=_UPLOAD)
    async def upload_loads(
        request: Request,
        name: str = "loads.csv",
        sheet: str | None = None,
        only: Annotated[list[str] | None, Query(description="COLUMN=VALUE")] = None,
        column: Annotated[list[str] | None, Query(description="ROLE=HEADER")] = None,
        ask: Annotated[bool, Query(description="Give open questions, and not a refusal.")] = False,
    ) -> Response:
        """Read a list of loads into rows, and each load into the plan that adds it."""

        def answer(path: Path) -> dict[str, Any]:
            if ask:
                return _loads_or_questions(path, name, sheet=sheet, only=only, column=column)
            return _loads(read_loads(path, sheet=sheet, only=only, column=column))

        found = await _read(request, name, answer)
        return json_response({"version": champion.current().version} | found)

    @routes.post("/assess", openapi_extra=_UPLOAD)
    async def assess_log(
        request: Request,
        name: str = "log.csv",
        limits: str | None = None,
        nominal_voltage_v: float | None = None,
        nominal_frequency_hz: float | None = None,
        rating: str | None = None,
        format: Literal["json", "html"] = "json",
    ) -> Response:
        """Measure and judge each step of a load test."""
        from gentwin.load_tests.assessing.assessment import assess

        def answer(path: Path) -> Response:
            found = assess(
                path,
                limits,
                nominal_voltage_v=nominal_voltage_v,
                nominal_frequency_hz=nominal_frequency_hz,
                rating=rating,
                workspace=champion.workspace.root,
                name=name,
            )
            if format == "html":
                return HTMLResponse(found.to_html())
            return json_response(found.to_dict() | {"version": champion.current().version})

        return await _read(request, name, answer)

    return routes


async def _read(request: Request, name: str, reader: Callable[[Path], T]) -> T:
    """The file's own name appears in messages only, and never in a path."""
    content, suffix = await request.body(), re.search(r"(\.[A-Za-z]{1,7})?$", name[-8:])
    with TemporaryDirectory() as folder:
        path = Path(folder) / f"upload{suffix[0] if suffix else ''}"
        path.write_bytes(content)
        try:
            return await run_in_threadpool(reader, path)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None


def _loads(listed: LoadList) -> dict[str, Any]:
    plans = [load.changes() for load in listed.loads]
    return {"loads": listed.rows, "plans": plans, "assumptions": listed.assumptions}


def _loads_or_questions(
    path: Path, name: str, sheet: str | None, only: Choices, column: Choices
) -> dict[str, Any]:
    """While a question is open there are no loads. One that is not open only offers a choice."""
    try:
        found = inspect_loads(path, sheet=sheet, only=only, column=column)
    except UnsettledError as error:
        found = LoadList(questions=[error.args[0]])
    listed = LoadList() if found.questions else with_skips_told(found)
    offers = [each for each in listed.assumptions if isinstance(each, Question)]
    questions = [
        {"text": each.text.replace(str(path), name), "choices": each.choices, "open": not offers}
        for each in found.questions or offers
    ]
    told = [each for each in listed.assumptions if each not in offers]
    return _loads(replace(listed, assumptions=told)) | {"questions": questions}


def _plan_rows(advisor: Advisor, path: Path, name: str) -> list[dict[str, Any]]:
    plan = read_plan(path, advisor.layout)
    if len(plan.time_s) > schemas.MAX_PLAN_ROWS:
        raise InputError(
            f"{name} has {len(plan.time_s):,} rows; the limit is {schemas.MAX_PLAN_ROWS:,}."
        )
    if plan_changes_q(plan.unmodelled_kvar, History(plan.loads[:1]), advisor.layout):
        raise InputError(f"{name}: {Q_CHANGES} Keep Q as it is.")
    return plan_rows(plan, advisor.layout)
