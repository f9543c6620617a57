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
    from gentwin.load_tests.assessing.comparison import Comparison
    from gentwin.load_tests.assessing.results import Findings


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

    test, details = found.shown, found.details
    say(f"{test.file} ({'simulated' if test.simulated else 'measured'} data)")
    if identity := [text for text in (details.set, details.serial_number, details.site) if text]:
        say(", ".join(identity))
    say()
    print_table(*tables.step_rows(test), words=5)
    for channel in test.layout.outputs:
        say(f"\n{tables.output_title(test, channel)}")
        print_table(*tables.output_rows(test, channel), words=0)
    say("\nSettled values of each hold")
    print_table(*tables.hold_rows(test), words=2)
    say("\nSteps that a class asks for")
    print_table(*tables.class_rows(test), words=3)
    if found.comparison:
        _show_side_by_side(test, found.comparison)
    say("\n" + "\n".join(test.notes))
    if found.comparison:
        say(f"\n{found.comparison.statement}")
        for line in (*found.comparison.worse, *found.comparison.notes):
            say(f"  {line}")
    say(f"\n{test.headline}.")
    for line in (*tables.findings(test), *tables.summary_lines(test)):
        say(f"  {line}")
    say(test.class_statement)
    say("Presets hold second-hand figures. Passing one is no claim of compliance.")
    for path in written:
        say(f"Wrote {path}")


def _show_side_by_side(test: "Findings", comparison: "Comparison") -> None:
    from gentwin.load_tests.assessing.comparison_tables import HOW_TO_READ, comparison_tables

    say(f"\nAgainst {comparison.earlier.file}. {HOW_TO_READ}")
    for title, (headings, rows) in comparison_tables(test, comparison):
        say(f"\n{title}")
        print_table(headings, rows, words=len(headings) if "Load" in headings else 1)
