"""The command that turns a load test into its report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gentwin.cli.options import LimitsOption
from gentwin.cli.output import NOT_PASSED, Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.files import write_text

if TYPE_CHECKING:
    from gentwin.load_tests.assessing.assessment import Assessment


def assess(
    context: typer.Context,
    log: Annotated[Path, typer.Argument(metavar="LOG", help="The load test's log.")],
    limits: LimitsOption = None,
    out: Annotated[Path | None, typer.Option(help="Write the report: .html or .csv.")] = None,
    csv: Annotated[Path | None, typer.Option(help="Write a row for each step.")] = None,
    nominal_voltage_v: Annotated[
        float | None, typer.Option("--nominal-voltage", metavar="V", help="Line or phase.")
    ] = None,
    nominal_frequency_hz: Annotated[
        float | None, typer.Option("--nominal-frequency", metavar="HZ")
    ] = None,
    rating: Annotated[str | None, typer.Option(help="Such as 400kW or 500kVA.")] = None,
    details: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The site, the set and who signs, in YAML.")
    ] = None,
    compare: Annotated[
        Path | None, typer.Option(metavar="LOG", help="An earlier test, to set beside this one.")
    ] = None,
) -> Answer:
    """Measure and judge each step of a load test. Needs no twin and no workspace."""
    from gentwin.cli.question import limits_given, refuse_overwriting
    from gentwin.load_tests.assessing.assessment import assess as assess_log
    from gentwin.load_tests.assessing.assessment import steps_csv

    if out and out.suffix.lower() not in (".html", ".htm", ".csv"):
        raise InputError(f"--out {out}: the name must end in .html or .csv.")
    given = limits_given(limits)
    refuse_overwriting([log, given, details, compare], out, csv)
    found = assess_log(
        log,
        given,
        nominal_voltage_v=nominal_voltage_v,
        nominal_frequency_hz=nominal_frequency_hz,
        rating=rating,
        workspace=context.obj,
        details=details,
        compare=compare,
    )
    written = [path for path in (out, csv) if path]
    for path in written:
        as_page = path is out and path.suffix.lower() != ".csv"
        write_text(path, found.to_html() if as_page else steps_csv(found))
    data = found.to_dict() | {"files": list(map(str, written))}
    return Answer(data, lambda: _show(found, written), 0 if found.passed else NOT_PASSED)


def _show(found: "Assessment", written: list[Path]) -> None:
    from gentwin.load_tests.assessing import tables

    say(f"{found.file} ({'simulated' if found.simulated else 'measured'} data)\n")
    print_table(*tables.step_rows(found), words=5)
    for channel in found.layout.outputs:
        say(f"\n{channel.title}")
        print_table(*tables.output_rows(found, channel), words=0)
    say("\n" + "\n".join(found.notes))
    say(f"\n{found.headline}.")
    for line in (*tables.findings(found), *tables.summary_lines(found)):
        say(f"  {line}")
    say(found.class_statement)
    say("Presets hold second-hand figures. Passing one is no claim of compliance.")
    for path in written:
        say(f"Wrote {path}")
