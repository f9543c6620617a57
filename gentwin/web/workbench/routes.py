"""The workbench's page and its routes. They are the page's own, and no promised API."""

from pathlib import Path
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Body, Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import FileResponse, HTMLResponse
from pydantic import BaseModel, FiniteFloat, NonNegativeInt

from gentwin.common.errors import InputError
from gentwin.load_tests.assessing.assessment import steps_csv
from gentwin.params.details import Details
from gentwin.web.api import json_response
from gentwin.web.guard import FRAMED_BY_OWN_PAGE, UPLOAD_PATH, require_own_page
from gentwin.web.workbench.bench import Bench
from gentwin.web.workbench.build import Builder
from gentwin.web.workbench.receiving import receive_files
from gentwin.web.workbench.settings import Nameplate
from gentwin.web.workbench.shelf import safe_name
from gentwin.workspace.folders import Workspace

_PAGE = Path(__file__).parents[1] / "static" / "workbench" / "index.html"


class _Answer(BaseModel):
    rule: str
    factor: FiniteFloat | None = None


class _Forms(BaseModel):
    nameplate: Nameplate | None = None
    details: Details


def workbench_routes(workspace: Workspace, builder: Builder) -> APIRouter:
    """Each route that writes answers with the new state."""
    routes = APIRouter(dependencies=[Depends(require_own_page)], include_in_schema=False)
    bench = Bench(workspace, builder)

    @routes.get("/")
    def page() -> Response:
        return FileResponse(_PAGE)

    @routes.get("/workbench/state")
    def state() -> Response:
        return json_response(bench.state())

    @routes.post(UPLOAD_PATH)
    async def upload(
        request: Request,
        name: Annotated[list[str], Query()],
        size: Annotated[list[NonNegativeInt], Query()],
    ) -> Response:
        if len(name) != len(size):
            raise InputError("Give a size for each name.")
        with bench.shelf.landing() as folder:
            paths = await receive_files(request.stream(), size, Path(folder))
            added = await run_in_threadpool(bench.add, list(zip(name, paths, strict=True)))
        return json_response(await run_in_threadpool(bench.state) | {"added": added})

    @routes.get("/workbench/logs/{log}")
    def reading(log: str) -> Response:
        return json_response(bench.reading(log))

    @routes.delete("/workbench/logs/{log}")
    def discard(log: str) -> Response:
        bench.discard(log)
        return state()

    @routes.post("/workbench/logs/{log}/answers")
    def answer(log: str, given: _Answer) -> Response:
        bench.answer(log, given.rule, given.factor)
        return state()

    @routes.delete("/workbench/logs/{log}/answers")
    def forget_answers(log: str) -> Response:
        bench.forget_answers(log)
        return state()

    @routes.put("/workbench/settings")
    def save(forms: _Forms) -> Response:
        bench.save(forms.nameplate, forms.details)
        return state()

    @routes.get("/workbench/logs/{log}/report")
    def verdict(log: str, earlier: str | None = None) -> Response:
        found = bench.report(log, earlier).found
        return json_response({"passed": found.passed, "headline": found.headline})

    @routes.get("/workbench/logs/{log}/report.html")
    def report(log: str, earlier: str | None = None) -> Response:
        made = bench.report(log, earlier)
        headers = FRAMED_BY_OWN_PAGE | _saved_as(made.name, "report.html")
        return HTMLResponse(made.html, headers=headers)

    @routes.get("/workbench/logs/{log}/steps.csv")
    def steps(log: str, earlier: str | None = None) -> Response:
        made = bench.report(log, earlier)
        headers = _saved_as(made.name, "steps.csv")
        return Response(steps_csv(made.found), media_type="text/csv", headers=headers)

    @routes.post("/workbench/build")
    def build(logs: Annotated[list[str], Body(embed=True)]) -> Response:
        bench.build(logs)
        return state()

    @routes.get("/workbench/build")
    def progress() -> Response:
        return json_response(builder.status())

    @routes.delete("/workbench/build")
    def cancel() -> Response:
        builder.cancel()
        return state()

    @routes.get("/workbench/build/report")
    def run_report() -> Response:
        if not workspace.latest_report.is_file():
            raise InputError("There is no report of a build yet. Build the twin in step 4.")
        return FileResponse(workspace.latest_report)

    return routes


def _saved_as(log_name: str, ending: str) -> dict[str, str]:
    name = quote(f"{Path(safe_name(log_name)).stem}-{ending}")
    return {"content-disposition": f"inline; filename*=UTF-8''{name}"}
