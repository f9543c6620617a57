"""`gentwin reserve`: a plant's load-dependent start table."""

from pathlib import Path
from typing import Annotated

import typer

from gentwin.cli.options import LimitsOption
from gentwin.cli.output import Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.files import write_text
from gentwin.params.ratings import RATED_POWER_FACTOR


def reserve(
    context: typer.Context,
    limits: LimitsOption = None,
    power_factor: Annotated[
        float, typer.Option(help="Of the load on the bus; negative if it leads.")
    ] = RATED_POWER_FACTOR,
    online: Annotated[
        str | None, typer.Option(metavar="SET,…", help="This line-up only.", show_default="each")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write a page to print: .html.")] = None,
) -> Answer:
    """For each line-up of a plant, find the load that survives the loss of any one set."""
    return answer_reserve(context.obj, out, limits, power_factor, online)


def answer_reserve(
    folder: Path,
    out: Path | None,
    limits: str | None = None,
    power_factor: float = RATED_POWER_FACTOR,
    online: str | None = None,
) -> Answer:
    from gentwin.advice.plant.plant import open_advisor
    from gentwin.advice.plant.reserve import find_reserve
    from gentwin.cli.question import limits_given, refuse_overwriting
    from gentwin.reports import reserve as report
    from gentwin.reports.html import to_html

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {out}: the name must end in .html.")
    plant, given = open_advisor(folder), limits_given(limits)
    refuse_overwriting([given], out)
    found = find_reserve(plant, given, power_factor, online)
    if out:
        write_text(out, to_html(report.reserve_page(plant, found)))

    def show() -> None:
        heading = f"{plant.params.about.name}, {plant.source}."
        say("\n".join([heading, report.assumption(found), *found.notes]))
        for table in (report.start_table(found), report.shedding_table(found)):
            if table.rows:
                say(f"\n{table.title}. {table.caption}\n")
                rows = ([text for _, text in row] for row in table.shown_rows())
                print_table([column.heading for column in table.columns], rows, words=2)
        reasons = report.reasons_table(found)
        say(f"\n{reasons.title}. {reasons.caption}")
        say("\n".join(f"  {names}. {what}: {why}" for names, what, why in reasons.rows))
        say(f"\n{report.SMALL_PRINT}" + (f"\nWrote {out}" if out else ""))

    origin = plant.origin | {"assumption": report.assumption(found)}
    return Answer(found.to_dict() | origin | {"file": str(out) if out else None}, show)
