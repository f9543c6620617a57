"""Tables of accuracy and coverage."""

import math
from collections.abc import Mapping

from gentwin.common.records import Layout
from gentwin.common.wording import counted
from gentwin.learning.bands.groups import GROUP_TITLES
from gentwin.learning.evaluation.coverage import Coverage
from gentwin.reports.page import Block, Column, Section, Table, draw
from gentwin.reports.plots.coverage import coverage_plot
from gentwin.reports.run.facts import RunFacts

_GROUP_HEADINGS = {"region": "Data", "part": "Part", "event_type": "Kind of step", "phase": "Time"}
_MEASURES = {
    "overall": "All readings",
    "event": "After steps",
    "peak": "At the peaks",
    "rate": "Rate of change",
}


def accuracy_section(facts: RunFacts) -> Section:
    regions, outputs = facts.evaluation.regions, facts.layout.outputs
    rollout = Table(
        "accuracy",
        "Forecast error (root mean square)",
        [
            *Column.each("text", "Output", "Measure"),
            *(Column(facts.region_title(part)) for part in regions),
            Column(f"Flat forecast, {facts.scored_on}"),
        ],
        [
            (
                f"{channel.title} ({channel.unit}{'/s' * (measure == 'rate')})",
                title,
                *(scores.rmse[measure][channel.name] for scores in regions.values()),
                regions["test"].constant_rmse[measure][channel.name],
            )
            for channel in outputs
            for measure, title in _MEASURES.items()
        ],
        "Each record is forecast from its first window to its end, with no measurement fed back "
        "but the level. "
        f"After steps, the weights decay with {facts.params.metrics.event_decay_s:g} s; at the "
        "peaks, they grow with the distance from the training median. "
        + (
            "The training column is of the final fit on its own data. "
            if facts.cross_validated
            else "Only the test played no part in making the model. "
        )
        + "Of a long training set, the newest part is scored.",
    )
    look_ahead = Table(
        "look_ahead",
        f"Look-ahead from each step, {facts.scored_on}",
        [
            Column("Horizon (s)", "exact"),
            Column("Steps", "count"),
            *(Column(f"{channel.title} error ({channel.unit})") for channel in outputs),
            *(Column(f"{channel.title} error in the dip ({channel.unit})") for channel in outputs),
        ],
        [
            (
                found.horizon_s,
                found.events,
                *(found.rmse[channel.name] for channel in outputs),
                *(found.nadir_error[channel.name] for channel in outputs),
            )
            for found in facts.evaluation.look_ahead
        ],
        "The forecast restarts from the logged window before each step. The error in the dip is "
        "the mean distance between the logged and the forecast minimum within the horizon.",
    )
    return Section("accuracy", "Accuracy", [rollout, look_ahead])


def coverage_section(facts: RunFacts) -> Section:
    regions, layout, target = facts.evaluation.regions, facts.layout, facts.bands.coverage
    test, on = regions["test"].coverage, facts.scored_on
    by_region = {
        facts.region_title(part): scores.coverage.overall for part, scores in regions.items()
    }
    parts = {GROUP_TITLES[name].capitalize(): found for name, found in test.by_group.items()}
    groups = {"By part of the transient": parts, "By time since the step": test.by_phase}
    blocks: list[Block] = [
        f"The band aims to hold every output at once at {100 * target:g} % of samples. That is "
        "an average over samples, and fewer whole transients stay inside it. Low and high bound "
        "a 95 % interval, from resampling the steps. Width is from the band's lower edge to its "
        "upper."
        + " Each step is judged by a band that was sized without it."
        * facts.cross_validated,
        _coverage_table("region", "By use of the data", by_region, layout),
        draw(
            "coverage",
            f"Readings inside the band, {on}",
            "Bars are 95 % intervals. One that lies wholly left of the dashed target shows a band "
            "that is too narrow there.",
            lambda: coverage_plot(groups, target, facts.scored_on, facts.source),
        ),
        _coverage_table("part", f"By part of the transient, {on}", parts, layout),
        _coverage_table("event_type", f"By kind of step, {on}", test.by_event_type, layout),
        _coverage_table("phase", f"By time since the step, {on}", test.by_phase, layout),
        _transients_table(facts),
    ]
    return Section("coverage", "How often the band held", blocks)


def _transients_table(facts: RunFacts) -> Table:
    check = facts.evaluation.transients
    return Table(
        "transients",
        f"What screening relies on, {facts.scored_on}",
        [Column("Check", "text"), Column("Steps", "count"), Column("Held (%)", "percent")],
        [
            (name, math.ceil(part * check.events), 100 * share)
            for name, part, share in (
                ("Bound on extremes, with no measured history", 1, check.open_coverage),
                ("Bound on extremes, from a measured history", 1, check.fresh_coverage),
                ("Bound on extremes, the largest quarter", 1 / 4, check.largest_coverage),
                ("Band narrowed by a measured history, by sample", 1, check.narrowed_band_coverage),
            )
        ],
        "The bound holds for a step when the lowest and highest value of every output stay in "
        f"it. It was sized on {counted(facts.bands.extremes.events, 'step')}.",
    )


def _coverage_table(key: str, title: str, groups: Mapping[str, Coverage], layout: Layout) -> Table:
    absent = [name for name, found in groups.items() if not found.samples]
    return Table(
        f"coverage_by_{key}",
        title,
        [
            Column(_GROUP_HEADINGS[key], "text"),
            *Column.each("count", "Samples", "Steps"),
            *Column.each(
                "percent", "Inside the band (%)", "Low (%)", "High (%)", "After steps (%)"
            ),
            *(Column(f"{channel.title} width ({channel.unit})") for channel in layout.outputs),
        ],
        [
            (
                name,
                found.samples,
                found.events,
                100 * found.joint_coverage,
                *(100 * bound for bound in found.interval),
                100 * found.event_joint_coverage,
                *(found.mean_width[channel.name] for channel in layout.outputs),
            )
            for name, found in groups.items()
            if found.samples
        ],
        f"Not measured, for want of such samples: {'; '.join(absent)}." if absent else "",
    )
