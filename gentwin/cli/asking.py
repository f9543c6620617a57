"""Commands that ask the champion."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.options import (
    AddOption,
    HorizonOption,
    LimitsOption,
    ListChoices,
    PlanFile,
    PlanOut,
    PlotOption,
    Situation,
    TailOption,
    TargetOption,
    WaitOption,
)
from gentwin.cli.output import Answer
from gentwin.common.errors import InputError
from gentwin.common.importing import without_collecting


def forecast(
    context: typer.Context,
    situation: Situation,
    plan: PlanFile = None,
    target: TargetOption = None,
    add: AddOption = None,
    horizon_s: HorizonOption = None,
    csv: Annotated[Path | None, typer.Option("--csv", help="Write every sample as CSV.")] = None,
    plot: PlotOption = None,
) -> Answer:
    """Forecast voltage and frequency, with their band, under a load plan."""
    from gentwin.cli.forecasting import answer_forecast
    from gentwin.cli.question import read_question

    question = read_question(context.obj, situation, plan=plan, target=target, add=add)
    return answer_forecast(question, horizon_s, csv, plot)


def screen(
    context: typer.Context,
    situation: Situation,
    plan: PlanFile = None,
    target: TargetOption = None,
    add: AddOption = None,
    horizon_s: HorizonOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
    record: Annotated[Path | None, typer.Option(help="Write a page to print: .html.")] = None,
) -> Answer:
    """Say whether a plan stays within limits. Exit code 3 is caution, 4 cannot be judged."""
    with without_collecting():  # most of its time goes on imports, numba's among them
        from gentwin.cli.question import read_question
        from gentwin.cli.screening import answer_screen

        question = read_question(
            context.obj, situation, plan=plan, target=target, add=add, limits=limits
        )
        return answer_screen(question, horizon_s, plot, record)


def headroom(
    context: typer.Context,
    situation: Situation,
    power_factor: Annotated[
        float | None, typer.Option(help="Of the load added or shed. By default the present one.")
    ] = None,
    horizon_s: HorizonOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
) -> Answer:
    """Find the largest steps up and down that pass, and map all that do."""
    from gentwin.cli.question import read_question
    from gentwin.cli.screening import answer_headroom

    question = read_question(context.obj, situation, limits=limits)
    return answer_headroom(question, horizon_s, power_factor, plot)


def stage(
    context: typer.Context,
    situation: Situation,
    target: TargetOption = None,
    add: AddOption = None,
    blocks: Annotated[
        str | None,
        typer.Option(metavar="KW,…", help="One size that repeats, or several to use once each."),
    ] = None,
    least_wait_s: WaitOption = 0.0,
    out: PlanOut = None,
    horizon_s: TailOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
) -> Answer:
    """Find the quickest steps and waits that reach a load within limits."""
    from gentwin.cli.question import read_question
    from gentwin.cli.searching import answer_stage

    if target is None and add is None:
        raise InputError("Give --to, the load to reach, or --add, a change of load.")
    question = read_question(context.obj, situation, target=target, add=add, limits=limits)
    return answer_stage(question, horizon_s, blocks, least_wait_s, out, plot)


def sequence(
    context: typer.Context,
    situation: Situation,
    loads: Annotated[
        Path, typer.Argument(metavar="LOADS", help="CSV, Excel or YAML: name, kw, pf.")
    ],
    choices: ListChoices,
    least_wait_s: WaitOption = 0.0,
    out: PlanOut = None,
    horizon_s: TailOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
) -> Answer:
    """Find the quickest order and waits in which a list of loads passes."""
    from gentwin.advice.load_lists.reading import read_loads
    from gentwin.cli.question import read_question, refuse_overwriting
    from gentwin.cli.searching import answer_sequence

    listed = read_loads(loads, **vars(choices))
    refuse_overwriting([loads], out, plot)
    question = read_question(context.obj, situation, limits=limits)
    return answer_sequence(question, listed, horizon_s, least_wait_s, out, plot)
