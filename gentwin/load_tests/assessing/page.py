"""The load-test report, as it is handed to a client."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import PurePath

from gentwin.load_tests.assessing import tables
from gentwin.load_tests.assessing.comparison import Comparison
from gentwin.load_tests.assessing.comparison_tables import HOW_TO_READ, comparison_tables
from gentwin.load_tests.assessing.prose import for_a_client, limits_words
from gentwin.load_tests.assessing.results import Findings
from gentwin.load_tests.assessing.step_plot import assessed_step_plot
from gentwin.load_tests.assessing.whole_plot import whole_test_plot
from gentwin.params.details import Details
from gentwin.params.limits import Limit
from gentwin.reports.page import (
    Block,
    Column,
    Fact,
    Kind,
    Notice,
    Page,
    Section,
    Signing,
    Table,
    draw,
    now_in_words,
)
from gentwin.reports.plots.style import data_label
from gentwin.reports.run.limits import limits_table

_MOST_PLOTS = 60
_FINDINGS_IN_VERDICT = 3
_SIMULATED = "The data are simulated: no real set was tested."
_WORDS = ("Load", "Load before", "Load after", "Quantity", "Test", "Change of load", "Shown by")
_RESULTS = ("Result", "Earlier result", "Under the limits applied")
_KINDS: dict[str, Kind] = dict.fromkeys(_RESULTS, "result")
_KINDS |= dict.fromkeys((*_WORDS, "Earlier step", "After step"), "text")


def assessment_page(test: Findings, details: Details, comparison: Comparison | None) -> Page:
    source, verdict = data_label(test.simulated), test.verdict(limits_words(test))
    findings, earned = tables.findings(test), for_a_client(test.class_statement)
    points = findings[:_FINDINGS_IN_VERDICT]
    if len(findings) > len(points):
        points[-1] = f"{len(findings) - len(points) + 1} more findings are listed under Results."
    statements = [earned, *([comparison.statement] if comparison else [])]
    footnote = ""
    if comparison and comparison.earlier.simulated != test.simulated:
        footnote = f"Those of the earlier test come from {data_label(not test.simulated)}."
        statements.append(f"The earlier test is {data_label(not test.simulated)}.")
    statements += [_SIMULATED] * test.simulated
    sections = [
        Section("overview", "Overview", list(_overview(test, source))),
        Section(
            "remarks", "Remarks", [line for line in details.remarks.splitlines() if line.strip()]
        ),
        Section("results", "Results", list(_results(test, findings))),
        Section("comparison", "Against the earlier test", list(_comparison(test, comparison))),
        Section("basis", "Basis", list(_basis(test, comparison))),
        _signatures(details, [verdict, *statements]),
        Section("plots", "Each step", list(_plots(test, source))),
    ]
    title = _first_line(details.set or details.site) or "Generating set"
    serial = _first_line(details.serial_number)
    site = _first_line(details.site) if details.set else ""
    identity = [title, serial and f"serial number {serial}", site, source * test.simulated]
    return Page(
        kind="Load-test report",
        generator=title,
        created=f"issued {now_in_words()}",
        source=source,
        headline=verdict,
        tone="good" if test.passed else "bad",
        lead=statements[-1],
        sections=[section for section in sections if section.blocks or section.signing],
        footnote=footnote,
        points=[*points, *statements[:-1]],
        facts=list(_facts(test, details)),
        identity=" · ".join(_cut(part) for part in identity if part),
    )


def _first_line(text: str) -> str:
    return text.partition("\n")[0]


def _cut(text: str, most: int = 45) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}…"


def _facts(test: Findings, details: Details) -> Iterator[Fact]:
    typed = {
        name: Fact(field.title or name, getattr(details, name).splitlines())
        for name, field in Details.model_fields.items()
        if name not in ("remarks", "signatures") and getattr(details, name)
    }
    if "\n" not in details.set:
        typed.pop("set", None)  # it is the title
    long = [typed.pop(name) for name in ("instruments", "ambient") if name in typed]
    yield from typed.values()
    assumed = "" if test.rating_known else ", assumed from the largest load"
    yield Fact("Rating", [f"{test.rated_kw:g} kW{assumed}"])
    for channel in test.layout.outputs:
        between = f" {tables.between_words(test)}" * (channel.name == "voltage_v")
        assumed = ", assumed from the log" * (channel.name in test.assumed_nominals)
        value = f"{round(channel.base, 1):g} {channel.unit}{between}{assumed}"
        yield Fact(f"Nominal {channel.title.lower()}", [value])
    yield from long


def _overview(test: Findings, source: str) -> Iterator[Block]:
    if test.traces:
        caption = "Steps are numbered along the top, as far as there is room."
        if not all(step.passed for step in test.steps):
            caption += " A boxed step did not pass."
        plot = partial(whole_test_plot, test, test.traces, source)
        yield draw("whole-test", "The whole test", caption, plot)


def _results(test: Findings, findings: list[str]) -> Iterator[Block]:
    yield _table("steps", "Steps", tables.step_rows(test))
    yield from map(Notice, findings)
    caption = (
        "Dip and overshoot count from the level before the step. Per cents are of nominal. "
        "A margin is what was left to the limit; a negative one is beyond it."
    )
    for channel in test.layout.outputs:
        title = tables.output_title(test, channel)
        unjudged = test.limits.get(channel.name, Limit()).recovery_band is None
        words = caption + " Recovery is measured to the band of G2, and not judged." * unjudged
        yield _table(channel.name, title, tables.output_rows(test, channel), words)
    caption = "A steady band is the span from the lowest to the highest 0.2 s mean once settled. "
    caption += " ".join(tables.summary_lines(test))
    yield _table("holds", "Settled values of each hold", tables.hold_rows(test), caption)
    caption = tables.class_rule(test)
    yield _table("class", "Steps that a class asks for", tables.class_rows(test), caption)


def _comparison(test: Findings, comparison: Comparison | None) -> Iterator[Block]:
    if comparison is None:
        return
    yield comparison.statement
    yield from map(Notice, comparison.worse)
    yield " ".join([*comparison.notes, "The comparison has no part in this test's result."])
    yield HOW_TO_READ
    for number, (title, rows) in enumerate(comparison_tables(test, comparison), start=1):
        yield _table(f"comparison-{number}", title, rows)


def _basis(test: Findings, comparison: Comparison | None) -> Iterator[Block]:
    limits = limits_table(test.limits, test.layout)
    used = [at for at, _ in enumerate(limits.columns) if any(r[at] != "none" for r in limits.rows)]
    columns = [Column("Quantity", "text"), *limits.columns[1:]]
    yield replace(
        limits,
        columns=[columns[at] for at in used],
        rows=[[row[at] for at in used] for row in limits.rows],
        caption="The limits of the classes come from second-hand sources, and not from the "
        "standard's own text. Passing them is no claim of compliance.",
    )
    yield " ".join(filter(None, map(for_a_client, test.notes)))
    logs = {"This test": test} | ({"Earlier test": comparison.earlier} if comparison else {})
    rows = [
        [which, *file]
        for which, each in logs.items()
        for file in ((PurePath(each.file).name, each.sha256), *each.companions_sha256.items())
    ]
    yield Table("records", "Records", Column.each("text", "Test", "Log", "SHA-256"), rows)


def _signatures(details: Details, statement: list[str]) -> Section:
    names = {"tested by": details.tested_by, "witnessed by": details.witnessed_by}
    signers = [(role, names.get(role.lower(), "")) for role in details.signatures]
    return Section("signatures", "Signatures", [], Signing(statement, signers) if signers else None)


def _plots(test: Findings, source: str) -> Iterator[Block]:
    numbered = list(enumerate(test.steps, start=1))
    shown = sorted(sorted(numbered, key=lambda pair: pair[1].passed)[:_MOST_PLOTS])
    if len(shown) < len(numbered):
        yield f"Only {len(shown)} steps are drawn, those that did not pass first."
    if twin := test.champion:
        yield (
            f"The dotted line is what version {twin.version} of the twin expects of the mean of "
            f"the phases, with its band. The twin, a model of this set, was {twin.source}, which "
            "may include this test."
        )
    for number, step in shown:
        title = f"Step {number}: {tables.change_words(step)}"
        result = {"pass": "passed", "FAIL": "FAILED"}.get(step.result, step.result)
        caption = " ".join([f"At {step.time_s:.2f} s: {result}.", *step.reasons])
        plot = partial(assessed_step_plot, test, step, title, source)
        yield draw(f"step-{number}", title, caption, plot)


def _table(slug: str, title: str, content: tables.Rows, caption: str = "") -> Table:
    headings, rows = content
    return Table(slug, title, [Column(h, _KINDS.get(h, "number")) for h in headings], rows, caption)
