"""The run report, in the order in which an engineer judges a model."""

from collections.abc import Callable

from gentwin.learning.evaluation.gates import rejection
from gentwin.reports.page import FAIL, PASS, Block, Column, Notice, Page, Section, Table
from gentwin.reports.run.facts import RunFacts
from gentwin.reports.run.figures import forecasts_section, support_section
from gentwin.reports.run.machine import machine_sections
from gentwin.reports.run.origins import configuration_section, data_section
from gentwin.reports.run.response import response_section
from gentwin.reports.run.scope import scope_section
from gentwin.reports.run.scores import accuracy_section, coverage_section
from gentwin.reports.run.step_by_step import steps_section

Plotted = tuple[Section, Section]
Plotter = Callable[[RunFacts], Plotted]


def plotted_sections(facts: RunFacts) -> Plotted:
    """Half of a report's drawing, which another process may do meanwhile."""
    return steps_section(facts), forecasts_section(facts)


def run_page(
    facts: RunFacts,
    *,
    flow: str,
    promoted: bool,
    champion: int | None,
    plotter: Plotter = plotted_sections,
) -> Page:
    """`champion` is the version in service once the decision is carried out."""
    failed, count = sum(not gate.passed for gate in facts.gates), len(facts.gates)
    kind = facts.model.kind.replace("hankel", "Hankel")
    origin = f"{kind} model, {facts.evidence_text}."
    if promoted:
        headline = f"Promoted: version {champion} is now the twin in use"
        lead = f"A {origin} All {count} requirements are met."
    else:
        headline = f"Rejected: {failed} of {count} requirements not met"
        kept = f"Version {champion} is still the twin in use." if champion else "No twin is in use."
        lead = f"The new twin was a {origin} {rejection(facts.gates)} {kept}"
    return Page(
        kind=f"{flow.capitalize()} report",
        generator=facts.params.about.name,
        created=facts.created_text,
        source=facts.source,
        headline=headline,
        tone="good" if promoted else "bad",
        lead=lead,
        sections=run_sections(facts, rejected=not promoted, plotter=plotter),
    )


def run_sections(
    facts: RunFacts, *, rejected: bool, plotter: Plotter = plotted_sections
) -> list[Section]:
    opening = [scope_section(facts, rejected=rejected), response_section(facts, rejected=rejected)]
    findings = [
        *machine_sections(facts, rejected=rejected),
        _gates_section(facts),
        data_section(facts),
        configuration_section(facts),
        accuracy_section(facts),
        coverage_section(facts),
    ]
    support = support_section(facts, rejected=rejected)
    steps, forecasts = plotter(facts)  # last, since it may wait
    return [*opening, steps, *findings, forecasts, support]


def _gates_section(facts: RunFacts) -> Section:
    gates = Table(
        "gates",
        f"Each requirement, {facts.scored_on}",
        [Column("Result", "result"), Column("Finding", "text")],
        [(PASS if gate.passed else FAIL, gate.message) for gate in facts.gates],
        "A flat forecast stays at the training mean. A value that cannot be measured fails. "
        "The limits on shares allow for chance, given the number of steps.",
    )
    blocks: list[Block] = [gates, _comparisons_table(facts), *map(Notice, facts.evaluation.notes)]
    return Section("gates", "Requirements", blocks)


def _comparisons_table(facts: RunFacts) -> Table:
    champion = facts.evaluation.champion
    return Table(
        "comparisons",
        "Against earlier versions",
        [
            *Column.each("text", "Version", "Output"),
            Column("Steps", "count"),
            *Column.each("number", "Its error after steps", "This model's"),
            Column("This model's, as % of it", "percent"),
        ],
        [
            (
                f"{found.version}{' (in use before this run)' * (found.version == champion)}",
                channel.label,
                found.events,
                found.rival[channel.name],
                found.candidate[channel.name],
                100 * found.ratios[channel.name],
            )
            for found in facts.evaluation.comparisons
            for channel in facts.layout.outputs
        ],
        "Both are scored on the same samples, by fits that left them out. Under 100 % is a gain.",
        if_empty="No earlier version was compared.",
    )
