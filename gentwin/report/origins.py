"""Where a model came from: its data and its configuration."""

from collections import Counter
from collections.abc import Sequence

from gentwin.plots.style import weighting_label
from gentwin.report.facts import PART_TITLES, RunFacts
from gentwin.report.page import Block, Column, Notice, Section, Table, significant
from gentwin.store.raw import Refusal


def data_section(facts: RunFacts) -> Section:
    data = facts.data
    totals = Table(
        "split",
        "The split",
        [
            Column("Part", "text"),
            Column("Logs", "count"),
            Column("Duration (s)", "count"),
            Column("Events", "count"),
        ],
        [
            (
                PART_TITLES[part],
                len({segment.log_id for segment in segments}),
                sum(segment.stop_s - segment.start_s for segment in segments),
                sum(segment.events for segment in segments),
            )
            for part, segments in data.parts.items()
        ],
        "Training fits the model, tuning chooses its configuration and calibration sizes its "
        "bands. The test does none of these. Later tables count events a little differently: "
        "they use the model's own event threshold, and skip each record's first window.",
    )
    segments = Table(
        "data_used",
        "Data used",
        [
            Column("Part", "text"),
            Column("Log", "text"),
            Column("From (s)", "count"),
            Column("To (s)", "count"),
            Column("Events", "count"),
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
        [Column("Log", "text"), Column("Notes", "text")],
        [(run.name, " ".join(run.notes) or "Nothing.") for run in data.runs],
    )
    blocks = [
        totals,
        segments,
        preprocessing,
        _refusals("left_out", "Stored logs that were left out", data.left_out),
        _refusals("quarantine", "Logs in quarantine", data.quarantined),
    ]
    return Section("data", "Data", blocks)


def _refusals(slug: str, title: str, refusals: Sequence[Refusal]) -> Table:
    rows = [(log.name, " ".join(log.reasons) or "No reason is on file.") for log in refusals]
    return Table(slug, title, [Column("Log", "text"), Column("Reasons", "text")], rows)


def configuration_section(facts: RunFacts) -> Section:
    model, bands, chosen = facts.model, facts.bands, facts.model.configuration
    tried = [trial.configuration for trial in facts.trials]

    def searched(field: str) -> str:
        values = sorted({getattr(configuration, field) for configuration in tried})
        return ", ".join(value if isinstance(value, str) else f"{value:.10g}" for value in values)

    window_s = chosen.window / facts.layout.rate_hz
    table = Table(
        "configuration",
        "The chosen model",
        [Column("Setting", "text"), Column("Chosen", "text"), Column("Searched", "text")],
        [
            ("Window q", f"{chosen.window} samples ({window_s:g} s)", searched("window")),
            ("Rank r", str(chosen.rank), searched("rank")),
            ("Ridge λ", f"{chosen.ridge:.10g}", searched("ridge")),
            ("Feature set", chosen.feature_set, searched("feature_set")),
            (
                "Training rows",
                weighting_label(chosen.weighted),
                ", ".join(sorted({weighting_label(point.weighted) for point in tried})),
            ),
        ],
    )
    search = "".join(
        f"Its tuning loss, {significant(trial.loss)}, was the lowest of {len(tried)} tried; "
        "a constant forecast scores 1. "
        for trial in facts.trials
        if trial.configuration == chosen
    )
    pools = Counter(evidence.level for evidence in bands.evidence)
    blocks: list[Block] = [
        table,
        f"{search}It runs at {facts.layout.rate_hz:g} Hz, and its spectral radius is "
        f"{model.spectral_radius:.6f}.",
        *map(Notice, facts.selection_warnings),
        Table(
            "band_pools",
            "What sized the bands",
            [Column("Pool of calibration errors", "text"), Column("Contexts", "count")],
            pools.most_common(),
            "A context is an event's size and type and the time since it. One with too little "
            "calibration data takes its band from a coarser pool.",
        ),
    ]
    return Section("configuration", "Configuration", blocks)
