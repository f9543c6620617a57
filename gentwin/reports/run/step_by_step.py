"""Every held-out step against its forecast."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gentwin.reports.page import Block, Column, Section, Table, draw
from gentwin.reports.plots.rollout import rollout_part
from gentwin.reports.plots.step_errors import Trace, agreement_plot, steps_plot
from gentwin.reports.run.facts import RunFacts
from gentwin.reports.run.held_out_steps import Step, shown_steps
from gentwin.reports.wording import amount

_MOST_PANELS = 24
_SAMPLED_PANELS = 12
_LEAD_IN_SHARE = 0.1


def steps_section(facts: RunFacts) -> Section:
    steps = facts.steps
    if not steps:
        return Section("steps", "Step by step", ["No step was left out of the fit to test on."])
    shown = shown_steps(steps, _MOST_PANELS, _SAMPLED_PANELS)
    whole = len(shown) == len(steps)
    which = "Every step" if whole else f"{len(shown)} of the {len(steps)} steps"
    title = f"{which}, {facts.scored_on}"
    summary = f"All {len(steps)} steps, forecast against logged, {facts.scored_on}"
    origin = (
        "Each step is forecast by a fit that left it out. The band that is drawn is the final "
        "one, which these same errors sized."
        if facts.cross_validated
        else "No step here played a part in the fit or in the band."
    )
    slow = facts.bands.resolution.hidden_share
    blocks: list[Block] = [
        draw(
            "agreement",
            summary,
            "Each point is one step's farthest departure from the value logged before it. "
            "A point between the line and a forecast of zero is a step that was understated.",
            lambda: _agreement(facts, summary),
        ),
        draw(
            "steps",
            title,
            origin
            + " These are the worst forecast of each output, and an even spread of sizes."
            * (not whole)
            + " The forecast is drawn as the slow logger would have shown it." * bool(slow)
            + " Each panel has its own scale.",
            lambda: steps_plot([_trace(facts, step) for step in shown], title, facts.source),
        ),
        _table(facts, steps, csv_only=not whole),
    ]
    return Section("steps", "Step by step", blocks)


def _agreement(facts: RunFacts, title: str) -> Figure:
    logged = np.array([step.logged_departure for step in facts.steps])
    forecast = np.array([step.forecast_departure for step in facts.steps])
    up = np.array([step.up for step in facts.steps])
    return agreement_plot(facts.layout, logged, forecast, up, title, facts.source)


def _trace(facts: RunFacts, step: Step) -> Trace:
    samples, held = facts.bands.settle_samples, step.held
    first = max(step.start - max(round(_LEAD_IN_SHARE * samples), 1), held.start)
    shown = slice(first, min(step.start + samples, step.stop))
    return Trace(
        f"{step.number}: " + "\n".join(_moves(facts, step)),
        (first - step.start) / facts.layout.rate_hz,
        rollout_part(held, facts.bands.band, shown),
        held.record.outputs[shown],
    )


def _moves(facts: RunFacts, step: Step) -> list[str]:
    return [
        f"{amount(before, channel)} → {amount(after, channel)} {channel.unit}"
        for channel, before, after in zip(
            facts.layout.commands, step.before, step.after, strict=True
        )
    ]


def _table(facts: RunFacts, steps: Sequence[Step], *, csv_only: bool) -> Table:
    layout = facts.layout
    return Table(
        "steps",
        f"Each step's farthest departure, {facts.scored_on}",
        [
            *Column.each("count", "Step", "In its log at (s)"),
            *(Column(channel.title, "text") for channel in layout.commands),
            *(
                Column(f"{channel.title} {what} ({channel.unit})")
                for channel in layout.outputs
                for what in ("logged", "forecast")
            ),
        ],
        [
            (
                step.number,
                step.held.record.start_s + step.start / layout.rate_hz,
                *_moves(facts, step),
                *np.column_stack([step.logged_departure, step.forecast_departure]).ravel().tolist(),
            )
            for step in steps
        ],
        csv_only=csv_only,
    )
