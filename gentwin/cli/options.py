"""Arguments and options that several commands take."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

PlanFile = Annotated[
    Path | None,
    typer.Argument(metavar="[PLAN]", help="CSV or YAML with time_s, p_kw, q_kvar: absolute loads."),
]
TargetOption = Annotated[
    str | None, typer.Option("--to", metavar="LOAD", help="The whole load to reach.")
]
AddOption = Annotated[
    str | None, typer.Option("--add", metavar="LOAD", help="A change of load; negative sheds.")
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


@dataclass(frozen=True)
class Situation:
    """Where a question starts. Each field is an option of every command that asks the champion."""

    start: Annotated[
        str | None,
        typer.Option(
            "--from",
            metavar="LOAD",
            help="The steady load before the plan: 45,15 in kW and kvar, 45kW,0.8pf, "
            "60kVA,0.8pf, 20%.",
        ),
    ] = None
    history: Annotated[
        Path | None, typer.Option("--history", metavar="LOG", help="A log that ends now.")
    ] = None
    voltage_v: Annotated[
        float | None,
        typer.Option(
            "--voltage", metavar="V", help="As read now, phase-to-neutral; with no history."
        ),
    ] = None
    line_voltage_v: Annotated[
        float | None,
        typer.Option("--line-voltage", metavar="V", help="In place of --voltage: line to line."),
    ] = None
    frequency_hz: Annotated[
        float | None,
        typer.Option("--frequency", metavar="HZ", help="As read now; with no history."),
    ] = None
    online: Annotated[
        str | None,
        typer.Option("--online", metavar="A,B", help="A plant's sets on line; by default all."),
    ] = None


@dataclass(frozen=True)
class ListChoices:
    """How to read a load list."""

    sheet: Annotated[
        str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet to read.")
    ] = None
    only: Annotated[
        list[str] | None,
        typer.Option(
            "--only", metavar="COLUMN=VALUE", help="Keep these rows; != leaves out. May repeat."
        ),
    ] = None
    column: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="ROLE=HEADER", help="What a column holds, as kw=Load. May repeat."
        ),
    ] = None
