"""Tables of accuracy and coverage."""

import math
from collections.abc import Mapping

from gentwin.common.records import Layout
from gentwin.learning.bands.groups import GROUP_TITLES
from gentwin.learning.evaluation.coverage import Coverage
from gentwin.reports.page import Block, Column, Section, Table, draw
from gentwin.reports.plots.coverage import coverage_plot
from gentwin.reports.run.facts import RunFacts

_MEASURES = {
    "overall": "Global",
    "event": "Event-weighted",
    "peak": "Peak-weighted",
    "rate": "Rate of change",
}


def accuracy_section(facts: RunFacts) -> Section:
    regions, outputs = facts.evaluation.regions, facts.layout.outputs
    rollout = Table(
        "accuracy",
        "RMSE of the open-loop rollout",
        [
            *Column.each("text", "Output", "Measure"),
            *(Column(facts.region_title(part)) for part in regions),
            Column(f"Constant forecast, {facts.scored_on}"),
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
        f"Event weights decay with {facts.params.metrics.event_decay_s:g} s from each event; peak "
        "weights grow with the distance from the training median. "
        + (
            "The training column is of the final fit on its own data. "
            if facts.cross_validated
            else "Only the test played no part in making the model. "
        )
        + "Of a long training set, the newest part is scored.",
    )
    look_ahead = Table(
        "look_ahead",
        f"Look-ahead from each event, {facts.scored_on}",
        [
            Column("Horizon (s)", "exact"),
            Column("Events", "count"),
            *(Column(f"{channel.title} RMSE ({channel.unit})") for channel in outputs),
            *(Column(f"{channel.title} nadir error ({channel.unit})") for channel in outputs),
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
        "The forecast restarts from the logged window before each event. Nadir error is the mean "
        "distance between the logged and the forecast minimum within the horizon.",
    )
    return Section("accuracy", "Accuracy", [rollout, look_ahead])


def coverage_section(facts: RunFacts) -> Section:
    regions, layout, target = facts.evaluation.regions, facts.layout, facts.bands.coverage
    test, on = regions["test"].coverage, facts.scored_on
    by_region = {
        facts.region_title(part): scores.coverage.overall for part, scores in regions.items()
    }
    parts = {GROUP_TITLES[name].capitalize(): found for name, found in test.by_group.items()}
    groups = {"By part of the transient": parts, "By time since the event": test.by_phase}
    blocks: list[Block] = [
        f"The band aims to hold every output at once at {100 * target:g} % of samples. That is "
        "an average over samples, and fewer whole transients stay inside it. Low and high bound "
        "a 95 % interval, bootstrapped over events. Width is from the band's lower edge to its "
        "upper."
        + " Each fold is judged by a band that was sized without it."
        * facts.cross_validated,
        _coverage_table("region", "By region", by_region, layout),
        draw(
            "coverage",
            f"Joint coverage, {on}",
            "Bars are 95 % intervals. One that lies wholly left of the dashed target shows a band "
            "that is too narrow there.",
            lambda: coverage_plot(groups, target, facts.scored_on, facts.source),
        ),
        _coverage_table("part", f"By part of the transient, {on}", parts, layout),
        _coverage_table("event_type", f"By event type, {on}", test.by_event_type, layout),
        _coverage_table("phase", f"By time since the event, {on}", test.by_phase, layout),
        _transients_table(facts),
    ]
    return Section("coverage", "Coverage", blocks)


def _transients_table(facts: RunFacts) -> Table:
    check = facts.evaluation.transients
    return Table(
        "transients",
        f"What screening relies on, {facts.scored_on}",
        [Column("Check", "text"), Column("Events", "count"), Column("Held (%)", "percent")],
        [
            (name, math.ceil(part * check.events), 100 * share)
            for name, part, share in (
                ("Bound on extremes, with no measured history", 1, check.open_coverage),
                ("Bound on extremes, from a measured history", 1, check.fresh_coverage),
                ("Bound on extremes, the largest quarter", 1 / 4, check.largest_coverage),
                ("Band narrowed by a measured history, by sample", 1, check.narrowed_band_coverage),
            )
        ],
        "The bound holds for an event when the lowest and highest value of every output stay in "
        f"it. It was calibrated on {facts.bands.extremes.events} events.",
    )


def _coverage_table(key: str, title: str, groups: Mapping[str, Coverage], layout: Layout) -> Table:
    absent = [name for name, found in groups.items() if not found.samples]
    return Table(
        f"coverage_by_{key}",
        title,
        [
            Column(key.replace("_", " ").capitalize(), "text"),
            *Column.each("count", "Samples", "Events"),
            *Column.each(
                "percent", "Joint coverage (%)", "Low (%)", "High (%)", "Event-weighted (%)"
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
