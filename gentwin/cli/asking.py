"""Commands that ask the champion."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.output import Answer, JsonFlag
from gentwin.common.errors import InputError

PlanFile = Annotated[
    Path | None,
    typer.Argument(metavar="[PLAN]", help="CSV or YAML with time_s, p_kw, q_kvar: absolute loads."),
]
StartOption = Annotated[
    str | None,
    typer.Option(
        "--from",
        metavar="LOAD",
        help="The steady load before the plan: 45,15 in kW and kvar, 45kW,0.8pf, 60kVA,0.8pf, 20%.",
    ),
]
TargetOption = Annotated[
    str | None, typer.Option("--to", metavar="LOAD", help="The whole load to reach.")
]
AddOption = Annotated[
    str | None, typer.Option("--add", metavar="LOAD", help="A change of load; negative sheds.")
]
VoltageOption = Annotated[
    float | None,
    typer.Option("--voltage", metavar="V", help="As read now, phase-to-neutral; with no history."),
]
FrequencyOption = Annotated[
    float | None, typer.Option("--frequency", metavar="HZ", help="As read now; with no history.")
]
HistoryOption = Annotated[
    Path | None, typer.Option("--history", metavar="LOG", help="A log that ends now.")
]
HorizonOption = Annotated[
    float | None,
    typer.Option("--horizon", metavar="SECONDS", help="By default, until the plan has settled."),
]
LimitsOption = Annotated[
    str | None,
    typer.Option(
        "--limits",
        help="G1 to G3, G1-gas to G3-gas, marine, 3% or a YAML file; else as configured.",
    ),
]
PlotOption = Annotated[Path | None, typer.Option("--plot", help="Write a PNG, SVG or PDF.")]
TailOption = Annotated[
    float | None, typer.Option("--horizon", metavar="SECONDS", help="After the last step.")
]
PlanOut = Annotated[Path | None, typer.Option("--out", help="Write the plan: CSV or YAML.")]
WaitOption = Annotated[
    float, typer.Option("--least-wait", metavar="SECONDS", help="From one switching to the next.")
]


def forecast(
    context: typer.Context,
    plan: PlanFile = None,
    start: StartOption = None,
    target: TargetOption = None,
    add: AddOption = None,
    history: HistoryOption = None,
    voltage_v: VoltageOption = None,
    frequency_hz: FrequencyOption = None,
    horizon_s: HorizonOption = None,
    csv: Annotated[Path | None, typer.Option("--csv", help="Write every sample as CSV.")] = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Forecast voltage and frequency, with their joint band, under a load plan."""
    from gentwin.cli.forecasting import answer_forecast
    from gentwin.cli.question import read_question

    question = read_question(
        context.obj,
        plan=plan,
        start=start,
        target=target,
        add=add,
        log=history,
        voltage_v=voltage_v,
        frequency_hz=frequency_hz,
    )
    return answer_forecast(question, horizon_s, csv, plot)


def screen(
    context: typer.Context,
    plan: PlanFile = None,
    start: StartOption = None,
    target: TargetOption = None,
    add: AddOption = None,
    history: HistoryOption = None,
    voltage_v: VoltageOption = None,
    frequency_hz: FrequencyOption = None,
    horizon_s: HorizonOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
    record: Annotated[Path | None, typer.Option(help="Write a page to print: .html.")] = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Say whether a plan stays within limits. Exit code 3 is caution, 4 out of support."""
    from gentwin.cli.question import read_question
    from gentwin.cli.screening import answer_screen

    question = read_question(
        context.obj,
        plan=plan,
        start=start,
        target=target,
        add=add,
        log=history,
        voltage_v=voltage_v,
        frequency_hz=frequency_hz,
        limits=limits,
    )
    return answer_screen(question, horizon_s, plot, record)


def headroom(
    context: typer.Context,
    start: StartOption = None,
    history: HistoryOption = None,
    voltage_v: VoltageOption = None,
    frequency_hz: FrequencyOption = None,
    power_factor: Annotated[
        float | None, typer.Option(help="Of the load added or shed. By default Q is held.")
    ] = None,
    horizon_s: HorizonOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Find the largest steps up and down that pass, and map all that do."""
    from gentwin.cli.question import read_question
    from gentwin.cli.screening import answer_headroom

    question = read_question(
        context.obj,
        start=start,
        log=history,
        voltage_v=voltage_v,
        frequency_hz=frequency_hz,
        limits=limits,
    )
    return answer_headroom(question, horizon_s, power_factor, plot)


def stage(
    context: typer.Context,
    target: TargetOption = None,
    add: AddOption = None,
    start: StartOption = None,
    history: HistoryOption = None,
    voltage_v: VoltageOption = None,
    frequency_hz: FrequencyOption = None,
    blocks: Annotated[
        str | None,
        typer.Option(metavar="KW,…", help="One size that repeats, or several to use once each."),
    ] = None,
    least_wait_s: WaitOption = 0.0,
    out: PlanOut = None,
    horizon_s: TailOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Find the quickest steps and waits that reach a load within limits."""
    from gentwin.cli.question import read_question
    from gentwin.cli.searching import answer_stage

    if target is None and add is None:
        raise InputError("Give --to, the load to reach, or --add, a change of load.")
    question = read_question(
        context.obj,
        start=start,
        target=target,
        add=add,
        log=history,
        voltage_v=voltage_v,
        frequency_hz=frequency_hz,
        limits=limits,
    )
    return answer_stage(question, horizon_s, blocks, least_wait_s, out, plot)


def sequence(
    context: typer.Context,
    loads: Annotated[
        Path, typer.Argument(metavar="LOADS", help="CSV, Excel or YAML: name, kw, pf.")
    ],
    start: StartOption = None,
    history: HistoryOption = None,
    voltage_v: VoltageOption = None,
    frequency_hz: FrequencyOption = None,
    least_wait_s: WaitOption = 0.0,
    out: PlanOut = None,
    horizon_s: TailOption = None,
    limits: LimitsOption = None,
    plot: PlotOption = None,
    as_json: JsonFlag = False,
) -> Answer:
    """Find the quickest order and waits in which a list of loads passes."""
    from gentwin.advice.sequencing.reading import read_loads
    from gentwin.cli.question import read_question, refuse_overwriting
    from gentwin.cli.searching import answer_sequence

    listed = read_loads(loads)
    refuse_overwriting([loads], out, plot)
    question = read_question(
        context.obj,
        start=start,
        log=history,
        voltage_v=voltage_v,
        frequency_hz=frequency_hz,
        limits=limits,
    )
    return answer_sequence(question, listed, horizon_s, least_wait_s, out, plot)
