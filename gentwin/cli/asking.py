"""Commands that ask the champion."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, JsonFlag

PlanFile = Annotated[
    Path, typer.Argument(metavar="PLAN", help="CSV with time_s, p_kw, q_kvar: absolute loads.")
]
StartOption = Annotated[
    str | None,
    typer.Option("--from", metavar="P,Q", help="The steady load before the plan, in kW and kvar."),
]
HistoryOption = Annotated[
    Path | None, typer.Option("--history", metavar="LOG", help="A log that ends now.")
]
HorizonOption = Annotated[
    float | None,
    typer.Option("--horizon", metavar="SECONDS", help="By default, until the plan has settled."),
]
PlotOption = Annotated[Path | None, typer.Option("--plot", help="Write a PNG, SVG or PDF.")]


def forecast(
    context: typer.Context,
    plan: PlanFile,
    start: StartOption = None,
    history: HistoryOption = None,
    horizon_s: HorizonOption = None,
    csv: Annotated[Path | None, typer.Option("--csv", help="Write every sample as CSV.")] = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Forecast voltage and frequency, with their joint band, under a load plan."""
    from gentwin.cli.forecasting import answer_forecast
    from gentwin.cli.question import read_question

    return answer_forecast(read_question(context.obj, plan, start, history, horizon_s), csv, plot)
