"""Where a model came from: its data and its configuration."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain

from gentwin.learning.bands.table import BandTable
from gentwin.learning.modelling.choice import Search
from gentwin.reports.page import Block, Column, Notice, Section, Table, significant
from gentwin.reports.run.facts import PART_TITLES, RunFacts
from gentwin.workspace.raw import Refusal

_FIXED = "Training fits the model, tuning chooses its settings and a third part sizes its bands."
_CROSS_FITTED = (
    "Training and tuning together fit the model, and size its bands from forecasts of each block "
    "by a fit that left it out. Tuning chooses a Hankel model's settings."
)


def data_section(facts: RunFacts) -> Section:
    data = facts.data
    test = (
        "There is no separate test."
        if facts.cross_validated
        else "The test is kept apart from all three."
    )
    totals = Table(
        "split",
        "How the data was divided",
        [Column("Part", "text"), *Column.each("count", "Logs", "Duration (s)", "Steps")],
        [
            (
                PART_TITLES[part],
                len({segment.log_id for segment in segments}),
                sum(segment.stop_s - segment.start_s for segment in segments),
                sum(segment.events for segment in segments),
            )
            for part, segments in data.parts.items()
            if segments
        ],
        f"{_FIXED if data.parts['calibration'] else _CROSS_FITTED} "
        f"{test} "
        "Later tables count steps a little differently: "
        "they use the model's own threshold, and skip each record's first window.",
    )
    segments = Table(
        "data_used",
        "Data used",
        [
            *Column.each("text", "Part", "Log"),
            *Column.each("count", "From (s)", "To (s)", "Steps"),
        ],
        [
            (PART_TITLES[part], segment.name, segment.start_s, segment.stop_s, segment.events)
            for part, segments in data.parts.items()
            for segment in segments
        ],
    )
    preprocessing = Table(
        "preprocessing",
        "What preprocessing cut or held",
        Column.each("text", "Log", "Notes"),
        [(run.name, " ".join(run.notes) or "Nothing.") for run in data.runs],
    )
    blocks = [
        totals,
        segments,
        *_levels(facts),
        preprocessing,
        _refusals("left_out", "Stored logs that were left out", data.left_out),
        _refusals("quarantine", "Logs in quarantine", data.quarantined),
    ]
    return Section("data", "Data", blocks)


def _levels(facts: RunFacts) -> list[Block]:
    if facts.bands.levels is None:
        return []
    names, outputs = {run.log_id: run.name for run in facts.data.runs}, facts.layout.outputs
    levels = facts.bands.levels.with_runs(facts.evaluation.run_levels)
    margins = levels.unmeasured(facts.bands.band.quiet, facts.bands.coverage).margin
    widening = " and ".join(f"{m:.2g} {c.unit}" for m, c in zip(margins, outputs, strict=True))
    table = Table(
        "levels",
        "Each run's level",
        [
            Column("Log", "text"),
            *(Column(f"{c.title} {what} ({c.unit})") for c in outputs for what in ("level", "±")),
        ],
        [
            (
                names.get(run, run),
                *chain(*zip(level.offset, [2 * e for e in level.error], strict=True)),
            )
            for run, level in sorted(levels.runs.items(), key=lambda item: names.get(item[0], ""))
        ],
        "How far each run lay from the model at equal load, with two standard errors. A forecast "
        "takes its level from the measured history. "
        + (
            f"Without one, the band is wider by {widening} on each side."
            if margins.any()
            else "No run shows another set point, so without one the band allows for none."
        ),
    )
    return [table]


def _refusals(slug: str, title: str, refusals: Sequence[Refusal]) -> Table:
    rows = [(log.name, " ".join(log.reasons) or "No reason is on file.") for log in refusals]
    return Table(slug, title, Column.each("text", "Log", "Reasons"), rows)


def configuration_section(facts: RunFacts) -> Section:
    choice = facts.choice
    kinds = Table(
        "kinds",
        "Kinds of model",
        [Column("Kind", "text"), Column("Relative error"), Column("Outcome", "text")],
        [
            (
                found.kind,
                "not fitted" if found.note else found.loss,
                "Chosen." if found.kind == choice.kind else found.note or "Not chosen.",
            )
            for found in choice.kinds
        ],
        "A constant forecast scores 1. A kind that is slower to run must win by 2 %."
        + " The steps that made this choice also give the scores on this page."
        * facts.cross_validated,
    )
    searched = _search_blocks(facts, choice.search) if choice.search else []
    return Section("configuration", "Configuration", [kinds, *searched, _band_origin(facts)])


def _search_blocks(facts: RunFacts, found: Search) -> list[Block]:
    chosen, trials = found.chosen, found.trials
    tried = [trial.configuration for trial in trials]

    def searched(field: str) -> str:
        values = sorted({getattr(configuration, field) for configuration in tried})
        return ", ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values)

    window_s = chosen.window / facts.layout.rate_hz
    table = Table(
        "configuration",
        "The Hankel model of what physics leaves"
        if facts.choice.kind == "hybrid"
        else "The chosen model",
        Column.each("text", "Setting", "Chosen", "Searched"),
        [
            ("Window q", f"{chosen.window} samples ({window_s:g} s)", searched("window")),
            ("Rank r", str(chosen.rank), searched("rank")),
            ("Ridge λ", f"{chosen.ridge:.10g}", searched("ridge")),
            ("Feature set", chosen.feature_set, searched("feature_set")),
            ("Training rows", chosen.weighting, searched("weighting")),
        ],
    )
    search = "".join(
        f"Its tuning loss, {significant(trial.loss)}, was the lowest of {len(tried)} tried; "
        "a constant forecast scores 1. "
        for trial in trials
        if trial.configuration == chosen
    )
    return [table, f"{search}It runs at {facts.layout.rate_hz:g} Hz.", *map(Notice, found.warnings)]


def _band_origin(facts: RunFacts) -> Block:
    bands = facts.bands
    if not isinstance(bands.band, BandTable):
        return (
            f"The band follows the size and direction of each step, as learnt from "
            f"{bands.extremes.events} scored steps. A transient is taken to last "
            f"{bands.settle_samples / facts.layout.rate_hz:g} s."
        )
    return Table(
        "band_pools",
        "What sized the bands",
        [Column("Pool of errors", "text"), Column("Contexts", "count")],
        Counter(evidence.level for evidence in bands.band.evidence).most_common(),
        "A context is a step's size and type and the time since it. One with too little "
        "data takes its band from a coarser pool.",
    )
