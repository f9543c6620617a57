"""The routes that ask the champion. Each request is answered by one version from start to end."""

import hashlib
import os
from typing import Any

import pandas as pd
from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from pydantic_core import to_json

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.load_lists.reading import read_loads
from gentwin.advice.plans.changes import absolute_rows
from gentwin.advice.plans.present import LINE_VOLTAGE_RATIO, refuse_beside_measurements
from gentwin.advice.plans.tables import (
    POWER_FACTOR_COLUMNS,
    SHAPE_COLUMNS,
    plan_from_rows,
    plan_rows,
)
from gentwin.advice.plans.unmodelled import q_remarks
from gentwin.advice.screening.screen import LONGEST_PLAN_S
from gentwin.common.errors import InputError
from gentwin.live.feed import Feed
from gentwin.web import schemas
from gentwin.web.champion import Champion

_SHORT_S, _SHORT_ROWS = 20, 10


def json_response(content: Any, status_code: int = 200) -> Response:
    return Response(
        to_json(content, inf_nan_mode="null"), status_code, media_type="application/json"
    )


def api_routes(champion: Champion, feed: Feed) -> APIRouter:
    routes = APIRouter(prefix="/api", responses={"4XX": {"model": schemas.Refusal}})

    def begin(question: schemas.Question) -> tuple[Advisor, History, dict[str, Any]]:
        whole = champion.current()
        advisor, measured = whole.on_line(question.online), feed.measured(whole)
        if question.live and feed.online and advisor.origin != measured.origin:
            if question.online is not None:
                raise InputError(
                    f"The measurements are of {', '.join(feed.online)} on line. Ask about those "
                    "sets, or start from a stated load."
                )
            advisor = measured
        if (question.start is not None) + (question.history is not None) + question.live != 1:
            raise InputError("Give exactly one of start, history and live.")
        read = None if question.start is None else advisor.loads.start(question.start)
        if question.live:
            refuse_beside_measurements(question.present, advisor.layout)
            history = feed.now(measured)
        else:
            frame = None if question.history is None else _frame(question.history, "history")
            history = advisor.history(frame, read, question.present)
        start, remarks = history.commands[-1].tolist(), list(read.remarks if read else ())
        return advisor, history, advisor.origin | {"start": start, "remarks": remarks}

    @routes.post("/forecast", response_model=schemas.ForecastAnswer)
    def forecast(question: schemas.PlanQuestion) -> Response:
        """The outputs and their joint band under a plan."""
        advisor, history, origin = begin(question)
        if question.limits is not None:
            advisor.limits(question.limits)
        plan = _plan(advisor, history, question, screening=False)
        origin["remarks"] += q_remarks(plan.unmodelled_kvar, history, advisor.layout)
        found = advisor.forecast(history, plan, question.horizon_s)
        return json_response(
            origin
            | {
                "coverage": found.coverage,
                "out_of_support": found.out_of_support,
                "level": found.layout.by_output(found.level.offset),
                "extrapolation": found.extrapolation,
                "forecast": _columns(found),
            }
        )

    @routes.post("/screen", response_model=schemas.ScreenAnswer)
    async def screen(question: schemas.ScreenQuestion) -> Response:
        """One verdict on a plan, with its reasons and each step's extremes."""
        # Handing a short question to a thread costs as much as answering it.
        if _is_short(question):
            return screened(question)
        return await run_in_threadpool(screened, question)

    def screened(question: schemas.ScreenQuestion) -> Response:
        advisor, history, origin = begin(question)
        plan = _plan(advisor, history, question, screening=True)
        origin["remarks"] += q_remarks(plan.unmodelled_kvar, history, advisor.layout)
        found = advisor.screen(history, plan, question.horizon_s, question.limits)
        most = schemas.MAX_SCREENED_SAMPLES_SENT
        if question.include_forecast and len(found.forecast.outputs) > most:
            raise InputError(
                f"The plan's forecast has over {most:,} samples, too many to send. Screen it in "
                "parts, or without include_forecast."
            )
        if question.include_forecast:
            origin["forecast"] = _columns(found.forecast)
        if any(row.get(key) for row in question.plan for key in ("add", *POWER_FACTOR_COLUMNS)):
            origin["rows"] = plan_rows(plan, advisor.layout)
        return json_response(origin | found.to_dict())

    @routes.post("/headroom", response_model=schemas.HeadroomAnswer)
    def headroom(question: schemas.HeadroomQuestion) -> Response:
        """The largest steps that pass, and the map of all that do."""
        advisor, history, origin = begin(question)
        _limit_search(advisor, question)
        found = advisor.headroom(
            history, question.horizon_s, question.limits, question.power_factor
        )
        return json_response(origin | found.to_dict())

    @routes.post("/stage", response_model=schemas.StageAnswer)
    def stage(question: schemas.StageQuestion) -> Response:
        """The quickest steps and waits found to reach a load within limits."""
        advisor, history, origin = begin(question)
        _limit_search(advisor, question)
        target = advisor.target(history, question.to, question.add)
        origin["remarks"] += target.remarks
        origin["remarks"] += q_remarks(target.unmodelled_kvar, history, advisor.layout)
        blocks, wait_s = question.blocks, question.least_wait_s
        found = advisor.stage(history, target, question.horizon_s, question.limits, blocks, wait_s)
        return json_response(origin | found.to_dict())

    @routes.post("/sequence", response_model=schemas.SequenceAnswer)
    def sequence(question: schemas.SequenceQuestion) -> Response:
        """The quickest order and waits found in which a list of loads passes."""
        advisor, history, origin = begin(question)
        _limit_search(advisor, question)
        listed, wait_s = read_loads(question.loads), question.least_wait_s
        found = advisor.sequence(history, listed, question.horizon_s, question.limits, wait_s)
        return json_response(origin | found.to_dict())

    @routes.post("/record", response_class=HTMLResponse)
    def record(question: schemas.ScreenQuestion) -> Response:
        """A screening as a page to print: the version, evidence, plan, limits and verdict."""
        from gentwin.reports.html import to_html  # Matplotlib is slow to import.
        from gentwin.reports.run.screening import screening_page

        advisor, history, _ = begin(question)
        plan = _plan(advisor, history, question, screening=True)
        found = advisor.screen(history, plan, question.horizon_s, question.limits)
        return HTMLResponse(to_html(screening_page(advisor, history, plan, found)))

    @routes.post("/measurements")
    def take_measurements(sent: schemas.Measurements) -> Response:
        """Take the newest samples, as logged, for questions with `live`."""
        feed.refuse_a_second_origin()
        advisor = champion.current().on_line(sent.online)
        feed.push(advisor, _frame(sent.samples, "samples"))
        feed.online = advisor.line_up.online if advisor.line_up and sent.online else None
        return json_response(feed.describe(advisor, with_samples=False))

    @routes.get("/measurements")
    def show_measurements() -> Response:
        """Whether the measurements are fresh, and the last stretch of them."""
        return json_response(feed.describe(feed.measured(champion.current())))

    @routes.get("/model")
    def model() -> Response:
        """The twin in use: its age, test figures, range, limits and last check."""
        # A browser keeps its choices under this key, which does not tell it the path.
        key = hashlib.sha256(os.fsencode(champion.workspace.root.resolve())).hexdigest()[:16]
        for_the_page = {"workspace_key": key, "line_voltage_ratio": LINE_VOLTAGE_RATIO}
        return json_response(champion.describe() | for_the_page)

    return routes


def _is_short(question: schemas.ScreenQuestion) -> bool:
    times = [row.get(key) or 0 for row in question.plan for key in ("time_s", *SHAPE_COLUMNS)]
    brief = all(
        isinstance(s, int | float) and s <= _SHORT_S for s in (question.horizon_s or 0, *times)
    )
    return brief and question.start is not None and len(question.plan) <= _SHORT_ROWS


def _frame(samples: schemas.Samples, name: str) -> pd.DataFrame:
    # Rows with keys of their own would make a table of rows × rows cells.
    if isinstance(samples, list) and len({key for row in samples for key in row}) > 100:
        raise InputError(f"{name} has over 100 columns. Send only those that the model needs.")
    try:
        return pd.DataFrame(samples, dtype=float)
    except ValueError:
        raise InputError(f"The columns of {name} differ in length.") from None


def _plan(
    advisor: Advisor, history: History, question: schemas.PlanQuestion, screening: bool
) -> Plan:
    """Screening leaves out the middles of long holds, and bounds what remains by itself."""
    rows = absolute_rows(question.plan, history.commands[-1], advisor.layout)
    plan = plan_from_rows(rows, advisor.layout)
    forecast_s = schemas.MAX_HORIZON_SAMPLES / advisor.layout.rate_hz
    # A horizon runs on past the end of the longest plan.
    longest = (LONGEST_PLAN_S, 2 * LONGEST_PLAN_S) if screening else (forecast_s, forecast_s)
    for seconds, longest_s in zip((plan.end_s, question.horizon_s or 0), longest, strict=True):
        if seconds > longest_s:
            raise InputError(
                f"The plan or horizon runs to {seconds:g} s; the limit is {forecast_s:g} s for a "
                f"forecast, and {LONGEST_PLAN_S} s, a week, for screening."
            )
    return plan


def _limit_search(advisor: Advisor, question: schemas.Question) -> None:
    """A search screens thousands of plans, so its horizon is a tenth of the usual limit."""
    horizon = advisor.horizon(question.horizon_s, limits=advisor.limits(question.limits))
    if horizon > (most := schemas.MAX_HORIZON_SAMPLES // 10):
        raise InputError(f"A search's horizon is limited to {most / advisor.layout.rate_hz:g} s.")


def _columns(forecast: Forecast) -> dict[str, list[float]]:
    frame = forecast.to_frame()
    return dict(zip(frame.columns, frame.to_numpy().T.tolist(), strict=True))
