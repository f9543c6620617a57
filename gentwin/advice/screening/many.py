"""Screen many single steps at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import Spread, step_spreads
from gentwin.advice.judging.timing import clock_start, longest_excursion, outside, recovery_time
from gentwin.advice.screening.bounding import Bounder
from gentwin.advice.screening.plan_steps import excursion_edges_s
from gentwin.advice.screening.recovery import RecoveryClock
from gentwin.advice.screening.running_clocks import recovering_samples, timer_edges_s
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Flags, Floats
from gentwin.common.lazy_pandas import pd
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Layout
from gentwin.params.limits import Limit, Limits

MAX_CANDIDATES = 1_000_000
_VALUES_AT_ONCE = 100_000  # so that a batch stays in the processor's cache


@dataclass(frozen=True, eq=False)
class Sweep:
    """One row per candidate. Extremes are (candidates, outputs), and NaN out of support."""

    layout: Layout
    targets: Floats
    supported: Flags
    passed: Flags
    margin_percent: Floats
    lowest: Floats
    lowest_bound: Floats
    highest: Floats
    highest_bound: Floats

    @property
    def verdicts(self) -> list[str]:
        names = np.array(["out_of_support", "caution", "within_limits"], dtype=object)
        return list(names[self.supported.astype(int) + self.passed])

    def to_frame(self) -> pd.DataFrame:
        columns: dict[str, object] = dict(
            zip(self.layout.command_names, self.targets.T, strict=True)
        )
        columns |= {"verdict": self.verdicts, "margin_percent": self.margin_percent}
        for index, name in enumerate(self.layout.output_names):
            for part in ("lowest", "lowest_bound", "highest", "highest_bound"):
                columns[f"{name}_{part}"] = getattr(self, part)[:, index]
        return pd.DataFrame(columns)


def screen_steps(
    screener: Screener,
    history: History,
    targets: Floats,
    horizon: int,
    limits: Limits,
    refused: Flags | None = None,
) -> Sweep:
    """As `Screener.screen` on a plan of one row at time 0, for each row of `targets`.

    Rows that are `refused` are out of support whatever their loads.
    """
    model, bands, layout = screener.model, screener.bands, screener.model.layout
    present, asked, limits = history.commands[-1], len(limits), screener.judged(limits)
    holding = Plan.of_steps(np.zeros(1), present[None])
    samples = screener.reach(holding, horizon)
    base = screener.forecast(history, holding, samples)
    supported, overlap = _supported(screener, history, targets)
    supported &= not base.out_of_support
    supported &= True if refused is None else ~refused

    level, band, rule = base.level, bands.band, bands.extremes
    forecasts = model.step_forecaster(history.commands, history.at_trained_level(level), samples)
    widths_after = band.step_widths(model.events, history.commands, samples)
    spreads = step_spreads(model, history, samples, band.quiet)
    narrowing = 1.0 if history.outputs is None else bands.lead.series(samples).T
    bounder = Bounder(model, bands, history, level, limits)

    extremes = np.full((4, len(targets), len(layout.outputs)), np.nan)
    recovered = np.ones(len(targets), dtype=bool)
    members, batch = np.flatnonzero(supported), -(-_VALUES_AT_ONCE // base.outputs.size)
    settled = model.settled(np.vstack([present, targets * supported[:, None]])) + level.offset

    def screen_batch(first: int) -> None:
        rows = members[first : first + batch]
        outputs = forecasts(targets[rows]) + level.offset[:, None]
        wide = widths_after(targets[rows] - present)
        widths, spread = wide * narrowing, spreads(targets[rows])
        supported[rows] &= screener.support.rivals_agree(spread)
        envelope = bounder.envelope(
            outputs, wide, (spread.below, spread.above), targets[rows] - present, overlap
        )
        raised_by = rule.for_the_whole(bounder.room(envelope, 0))
        below, above = envelope.bounds(bounder.multiplier(0) + raised_by)
        if bands.wander:
            lowest, highest = bounder.steady_reach(settled[1 + rows])
            below, above = np.minimum(below, lowest), np.maximum(above, highest)
        low, high = outputs - widths, outputs + widths
        recovered[rows] = _recovered(
            bounder, settled[0], settled[1 + rows], low, high, spread, horizon
        )
        if model.rivals:
            low, high = low - spread.below, high + spread.above
        extremes[:, rows] = (
            outputs.min(axis=-1),
            np.minimum(below, low.min(axis=-1) - level.below),
            outputs.max(axis=-1),
            np.maximum(above, high.max(axis=-1) + level.above),
        )
        recovered[rows] &= screener.sets_pass(history, targets[rows], excursion_edges_s(base))
        for index, name in enumerate(layout.output_names):
            for duration in limits.get(name, Limit()).durations:
                under, over = envelope.curves(bounder.multiplier(0) + raised_by)
                lasts_s, _ = longest_excursion(
                    np.minimum(under[:, index], low[:, index] - level.below[index]),
                    np.maximum(over[:, index], high[:, index] + level.above[index]),
                    duration,
                    timer_edges_s(excursion_edges_s(base), bounder, index, duration),
                )
                recovered[rows] &= lasts_s <= duration.max_s

    in_parallel(screen_batch, range(0, len(members), batch))
    spans = [limits.get(name, Limit()) for name in layout.output_names]
    margins = np.minimum(
        extremes[1] - [s.low for s in spans], [s.high for s in spans] - extremes[3]
    )
    percent = (100 * margins / [channel.base for channel in layout.outputs]).min(axis=1)
    passed = supported & recovered & (percent >= 0)
    passed &= screener.settled.passes(history, targets * supported[:, None], level, limits)
    if len(limits) < asked:  # a step that passes only in what can be judged gets no verdict
        supported, passed = supported & ~passed, passed & False
    extremes[:, ~supported], percent[~supported] = np.nan, np.nan
    return Sweep(layout, targets, supported, passed, percent, *extremes)


def _supported(screener: Screener, history: History, targets: Floats) -> tuple[Flags, float]:
    """Which targets are supported, and how far they would overlap the history's last change."""
    commands, support, rule = history.commands, screener.support, screener.bands.extremes
    moved = screener.moves(commands).ends
    since = len(commands) - moved[-1] if len(moved) else math.inf
    supported = support.answers_steps(commands[-1], targets)
    supported &= support.answers_steps(commands[-min(rule.overlap_samples, len(commands))], targets)
    if since < support.spacing_samples and not screener.model.rivals:
        supported &= (targets == commands[-1]).all(axis=1)
    return supported, float(rule.overlap(np.array(since)))


def _recovered(
    bounder: Bounder,
    before: Floats,
    settled: Floats,
    low: Floats,
    high: Floats,
    spread: Spread,
    horizon: int,
) -> Flags:
    """`low` and `high` leave out the doubt about the level, and the rivals."""
    layout, level, recovered = (
        bounder.bands.band.grid.layout,
        bounder.level,
        np.ones(len(low), dtype=bool),
    )
    for index, channel in enumerate(layout.outputs):
        limit = bounder.limits.get(channel.name, Limit())
        if limit.recovery_band and limit.recovery_s:
            doubt = 0 if limit.about_settled else level.margin[index]
            below, above = spread.around(index, settled=limit.about_settled)
            under, over = low[:, index] - (below + doubt), high[:, index] + (above + doubt)
            below, above = spread.around(index, settled=False)
            edges = low[:, index] - below, high[:, index] + above
            strays = outside(under, over, limit, settled[:, index, None], channel.base)
            deadline = limit.recovery_s * layout.rate_hz
            taken = RecoveryClock(deadline, bounder.bands.settle_samples, horizon).taken(strays)
            taken += recovering_samples(bounder, index, limit) * (taken > 0)
            started = clock_start(*edges, limit, float(before[index]), channel.base)
            recovered &= ~bounder.wanders_out(settled)[:, index]
            recovered &= recovery_time(taken, started) / layout.rate_hz <= limit.recovery_s
    return recovered
