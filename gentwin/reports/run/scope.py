"""The report's opening: what the twin can answer, and how well."""

from collections.abc import Iterator, Sequence

import numpy as np

from gentwin.advice.screening.support import Support
from gentwin.learning.bands.scaled import rises
from gentwin.learning.physics.hybrid import physics_of
from gentwin.learning.physics.parameters import parts_in, stored_values
from gentwin.reports.page import Block, Cell, Column, Notice, Section, Table
from gentwin.reports.run.facts import RunFacts
from gentwin.reports.wording import amount, load_text, power_factor_text

_LEAST_LOAD_PU = 0.05  # below this, a power factor is the meter's noise
_BEYOND_THE_TEST = (
    "Beyond what was logged, each bound widens as far as other models that explain the logs as "
    "well disagree. There is no verdict where they stall, or disagree beyond use."
)


def scope_section(facts: RunFacts, *, rejected: bool) -> Section:
    support = facts.support
    rows = [*_loads(facts), *_steps(facts, support), *_power_factors(facts)]
    note = "These are outer limits, and not every combination inside them can be judged."
    note += "" if rejected else " A question outside them gets no verdict."
    if facts.model.rivals:
        rows = [(f"Logged {subject.lower()}", text) for subject, text in rows]
        rated = f"Loads up to {support.rating.kw:.5g} kW and {support.rating.kva:.5g} kVA"
        rows = [("Answers for", f"{rated}, logged or not")] * (not rejected) + rows
        note = "What the logs held." if rejected else _BEYOND_THE_TEST
    else:
        rows.append(_spacing(facts, support))
    rows = [*_outputs(facts, rejected), *rows, *_parts(facts)]
    scope = Table(
        "scope",
        "What it was fitted to" if rejected else "Where it applies",
        Column.each("text", "Subject", "Range"),
        rows,
        note,
    )
    refusal = (
        "This twin was rejected, and answers no question. What follows is for finding out "
        "why. Do not plan loads from it."
    )
    blocks: list[Block] = [
        *([Notice(refusal)] if rejected else []),
        scope,
        *map(Notice, facts.bands.resolution.unjudged.values()),
        _errors_table(facts),
        _coverage_text(facts),
        *map(Notice, facts.data.split_notes),
    ]
    return Section("scope", "The rejected twin" if rejected else "What it can answer", blocks)


def _outputs(facts: RunFacts, rejected: bool) -> Iterator[tuple[str, str]]:
    unjudged = facts.bands.resolution.unjudged
    judged = [c.label for c in facts.layout.outputs if c.name not in unjudged]
    yield "Outputs" if rejected else "Verdicts on", ", ".join(judged) or "None"
    if unjudged:
        slow = ", ".join(c.label for c in facts.layout.outputs if c.name in unjudged)
        yield "No verdict on", f"{slow}: logged too slowly"


def _parts(facts: RunFacts) -> Iterator[tuple[str, str]]:
    if physics := physics_of(facts.model):
        found = parts_in(stored_values(physics.named_values))
        names = "; ".join(f"{part.name} ({part.summary})" for part in found)
        yield "Optional parts found", names[:1].upper() + names[1:] or "None that the logs show"


def _loads(facts: RunFacts) -> Iterator[tuple[str, str]]:
    layout = facts.layout
    spans = (
        f"{c.title} {amount(loads.min(), c)} to {amount(loads.max(), c)} {c.unit}"
        for c, loads in zip(layout.commands, facts.model.training_range.loads.T, strict=True)
    )
    yield "Loads" if layout.is_generator_set else "Commands", "; ".join(spans)


def _steps(facts: RunFacts, support: Support) -> Iterator[tuple[str, str]]:
    seen = facts.model.training_range
    allowed, up = support.allows_steps(seen.before, seen.after), rises(seen.changes)
    allowed |= bool(facts.model.rivals)
    for name, way in (("Steps up", up), ("Steps down", ~up)):
        changes = abs(seen.changes[way & allowed])
        largest = (
            f"Up to {load_text(changes[changes[:, 0].argmax()], facts.layout)}"
            if len(changes)
            else "Too little evidence"
        )
        yield name, f"{largest} ({way.sum()} in the fit)"


def _power_factors(facts: RunFacts) -> Iterator[tuple[str, str]]:
    layout, seen = facts.layout, facts.model.training_range
    if not layout.is_generator_set:
        return
    if len(layout.commands) == 1:
        yield "Power factor", "Q was not logged, so only that of the logged loads"
        return
    loads = seen.loads[seen.rule.magnitude(seen.loads) > _LEAST_LOAD_PU]
    if len(loads):
        angles_rad = np.arctan2(loads[:, 1], loads[:, 0])
        ends = dict.fromkeys(map(power_factor_text, (angles_rad.max(), angles_rad.min())))
        yield "Power factor of the load", " to ".join(ends) + " only" * (len(ends) == 1)


def _spacing(facts: RunFacts, support: Support) -> tuple[str, str]:
    rate_hz, spacings = facts.layout.rate_hz, facts.model.training_range.spacings
    text = f"{support.spacing_samples / rate_hz:.4g} s or more apart"
    if len(spacings) and spacings.min() > max(
        2 * support.spacing_samples, facts.bands.settle_samples
    ):
        text += (
            f". The closest logged steps were {spacings.min() / rate_hz:,.0f} s apart, so closer "
            "ones rest on the model alone"
        )
    return "Spacing of steps", text


def _errors_table(facts: RunFacts) -> Table:
    layout, steps, unjudged = facts.layout, facts.steps, facts.bands.resolution.unjudged
    peak = "dip or rise" if layout.is_generator_set else "departure"
    rmse = facts.evaluation.metrics.event_rmse
    rows: list[list[Cell]] = [
        [
            channel.label + ", no verdict" * (channel.name in unjudged),
            _mean_and_worst([step.logged_departure[index] for step in steps])[1],
            *_mean_and_worst([step.error[index] for step in steps]),
            rmse[channel.name],
            *_mean_and_worst(
                [(step.forecast_recovery_s - step.logged_recovery_s)[index] for step in steps]
            ),
        ]
        for index, channel in enumerate(layout.outputs)
    ]
    headings = Column.each(
        "number",
        f"Largest logged {peak}",
        f"Mean error in the {peak}",
        f"Worst error in the {peak}",
        "Error after steps",
        "Mean error in recovery (s)",
        "Worst error in recovery (s)",
    )
    return Table(
        "errors",
        f"How well: {facts.evidence_text}",
        [Column("Output", "text"), *headings],
        rows,
        f"In each output's own unit, on {facts.source}. A {peak} is from the value before the "
        "step to the farthest after it. The error after steps is a root mean square that "
        "favours the readings just after each step. "
        "Recovery is as in the next section, of the steps that were held until they settled.",
    )


def _mean_and_worst(values: Sequence[float]) -> tuple[float, float]:
    sizes = [abs(value) for value in values if np.isfinite(value)] or [np.nan]
    return float(np.mean(sizes)), float(np.max(sizes))


def _coverage_text(facts: RunFacts) -> str:
    metrics = facts.evaluation.metrics

    def percent(share: float) -> str:
        return f"{100 * share:.0f} %" if np.isfinite(share) else "an unmeasured share"

    return (
        f"The band held every output at {percent(metrics.joint_coverage)} of the samples, against "
        f"a target of {100 * facts.bands.coverage:g} %. The bound on extremes, which verdicts "
        f"use, held for {percent(metrics.extremes_coverage)} of the {metrics.events} steps."
    )
