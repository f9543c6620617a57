"""The run report, in the order in which an engineer judges a model."""

from gentwin.evaluation.gates import rejection
from gentwin.report.facts import RunFacts
from gentwin.report.figures import forecasts_section, support_section
from gentwin.report.origins import configuration_section, data_section
from gentwin.report.page import FAIL, PASS, Block, Column, Notice, Page, Section, Table
from gentwin.report.scores import accuracy_section, coverage_section, headline_table


def run_page(facts: RunFacts, *, flow: str, promoted: bool, champion: int | None) -> Page:
    """`champion` is the version in service once the decision is carried out."""
    failed, count = sum(not gate.passed for gate in facts.gates), len(facts.gates)
    if promoted:
        headline = f"Promoted: version {champion} is the champion"
        lead = f"A {facts.model.kind} model, {facts.evidence_text}. All {count} gates passed."
    else:
        headline = f"Rejected: {failed} of {count} gates failed"
        kept = f"Version {champion} is still the champion." if champion else "There is no champion."
        lead = f"{rejection(facts.gates)} {kept}"
    return Page(
        kind=f"{flow.capitalize()} report",
        generator=facts.params.about.name,
        created=facts.created_text,
        source=facts.source,
        headline=headline,
        tone="good" if promoted else "bad",
        lead=lead,
        sections=run_sections(facts),
    )


def run_sections(facts: RunFacts) -> list[Section]:
    return [
        _gates_section(facts),
        data_section(facts),
        configuration_section(facts),
        accuracy_section(facts),
        coverage_section(facts),
        forecasts_section(facts),
        support_section(facts),
    ]


def _gates_section(facts: RunFacts) -> Section:
    gates = Table(
        "gates",
        "Each gate, on the held-out test",
        [Column("Result", "result"), Column("Finding", "text"), Column("Gate", "text")],
        [(PASS if gate.passed else FAIL, gate.message, gate.name) for gate in facts.gates],
        "A constant forecast stays at the training mean. A value that cannot be measured fails. "
        "Coverage limits allow for the chance in a test of this size.",
    )
    blocks: list[Block] = [
        *map(Notice, facts.data.split_notes),
        gates,
        headline_table(facts),
        _comparisons_table(facts),
        *map(Notice, facts.evaluation.notes),
    ]
    return Section("gates", "Gates", blocks)


def _comparisons_table(facts: RunFacts) -> Table:
    champion = facts.evaluation.champion
    return Table(
        "comparisons",
        "Against earlier versions",
        [
            Column("Version", "text"),
            Column("Output", "text"),
            Column("Events", "count"),
            Column("Its event RMSE"),
            Column("This model's"),
            Column("This model's, as % of it", "percent"),
        ],
        [
            (
                f"{found.version}{' (champion before this run)' * (found.version == champion)}",
                channel.label,
                found.events,
                found.rival[channel.name],
                found.candidate[channel.name],
                100 * found.ratios[channel.name],
            )
            for found in facts.evaluation.comparisons
            for channel in facts.layout.outputs
        ],
        "Both are scored on the same test samples, which chose neither. Under 100 % is a gain.",
        if_empty="No earlier version was compared.",
    )
