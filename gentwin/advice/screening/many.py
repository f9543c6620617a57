"""Screen many single steps at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import Spread, step_spreads
from gentwin.advice.judging.timing import back_inside, clock_start, longest_excursion, recovery_time
from gentwin.advice.screening.bounding import Bounder, band_extremes
from gentwin.advice.screening.plan_steps import excursion_edges_s
from gentwin.advice.screening.recovery import RecoveryClock
from gentwin.advice.screening.running_clocks import recovering_samples, timer_edges_s
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.lazy_pandas import pd
from gentwin.common.parallel import in_parallel, reuse_freed_arrays
from gentwin.common.records import Layout
from gentwin.common.reductions import COMPILED_FROM_VALUES
from gentwin.params.limits import Limit, Limits

MAX_CANDIDATES = 1_000_000
_VALUES_AT_ONCE = 100_000  # so that a batch stays in the processor's cache
_COMPILED_VALUES_AT_ONCE = 5 * COMPILED_FROM_VALUES // 2  # enough for each output by itself
_SETTLED_AT_ONCE = 500
_WORTH_COMPILING_VALUES = 8_000_000  # fewer take NumPy no longer than numba takes to load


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
    narrowing = None if history.outputs is None else bands.lead.series(samples).T
    bounder = Bounder(model, bands, history, level, limits)

    extremes = np.full((4, len(targets), len(layout.outputs)), np.nan)
    recovered = np.ones(len(targets), dtype=bool)
    edges_s = excursion_edges_s(base)
    settled = model.settled(np.vstack([present, targets * supported[:, None]])) + level.offset

    def screen_batch(rows: Indices) -> None:
        loads, ends = targets[rows], settled[1 + rows]
        outputs, wide, spread = forecasts(loads), widths_after(loads - present), spreads(loads)
        if level.offset.any():
            outputs += level.offset[:, None]
        widths = wide if narrowing is None else wide * narrowing
        rivals = spread.below, spread.above
        supported[rows] &= screener.support.rivals_agree(spread)
        envelope = bounder.envelope(outputs, wide, rivals, loads - present, overlap)
        multiplier = bounder.multiplier(0) + rule.for_the_whole(bounder.room(envelope, 0))
        below, above = envelope.bounds(multiplier)
        if bands.wander:
            lowest, highest = bounder.steady_reach(ends)
            below, above = np.minimum(below, lowest), np.maximum(above, highest)
        lowest, highest = band_extremes(outputs, widths, *rivals)
        extremes[:, rows] = (
            envelope.lowest,
            np.minimum(below, lowest - level.below),
            envelope.highest,
            np.maximum(above, highest + level.above),
        )
        recovered[rows] = _recovered(bounder, settled[0], ends, outputs, widths, spread, horizon)
        recovered[rows] &= screener.sets_pass(history, loads, spread, edges_s)
        if any(limit.durations for limit in limits.values()):
            under, over = envelope.curves(multiplier)
            under = np.minimum(under, outputs - widths - spread.below - level.below[:, None])
            over = np.maximum(over, outputs + widths + spread.above + level.above[:, None])
            for index, name in enumerate(layout.output_names):
                for duration in limits.get(name, Limit()).durations:
                    timer_s = timer_edges_s(edges_s, bounder, index, duration)
                    lasts_s = longest_excursion(under[:, index], over[:, index], duration, timer_s)[
                        0
                    ]
                    recovered[rows] &= lasts_s <= duration.max_s

    in_parallel(screen_batch, _batches(np.flatnonzero(supported), base.outputs.size))
    spans = [limits.get(name, Limit()) for name in layout.output_names]
    margins = np.minimum(
        extremes[1] - [s.low for s in spans], [s.high for s in spans] - extremes[3]
    )
    percent = (100 * margins / [channel.base for channel in layout.outputs]).min(axis=1)
    passed = supported & recovered & (percent >= 0)
    left = np.flatnonzero(passed)
    for first in range(0, len(left), _SETTLED_AT_ONCE):
        rows = left[first : first + _SETTLED_AT_ONCE]
        passed[rows] = screener.settled.passes(history, targets[rows], level, limits)
    if len(limits) < asked:  # a step that passes only in what can be judged gets no verdict
        supported, passed = supported & ~passed, passed & False
    extremes[:, ~supported], percent[~supported] = np.nan, np.nan
    return Sweep(layout, targets, supported, passed, percent, *extremes)


def _batches(rows: Indices, values_each: int) -> list[Indices]:
    values = len(rows) * values_each
    if values < _WORTH_COMPILING_VALUES:
        count = math.ceil(values / _VALUES_AT_ONCE)
    else:
        reuse_freed_arrays()
        count = values // _COMPILED_VALUES_AT_ONCE
    return np.array_split(rows, min(count, len(rows))) if values else []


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
    outputs: Floats,
    widths: Floats,
    spread: Spread,
    horizon: int,
) -> Flags:
    """`widths` leave out the doubt about the level, and the rivals."""
    layout, recovered = bounder.model.layout, np.ones(len(outputs), dtype=bool)
    wanders_out = bounder.wanders_out(settled)
    for index, channel in enumerate(layout.outputs):
        limit = bounder.limits.get(channel.name, Limit())
        if limit.recovery_band and limit.recovery_s:
            values, own = outputs[:, index], widths[:, index]
            doubt = 0 if limit.about_settled else bounder.level.margin[index]
            wide = own + doubt if doubt else own, *spread.around(index, settled=limit.about_settled)
            back = back_inside(values, values, limit, settled[:, index, None], channel.base, wide)
            deadline = limit.recovery_s * layout.rate_hz
            taken = RecoveryClock(deadline, bounder.bands.settle_samples, horizon).determined(back)
            taken += recovering_samples(bounder, index, limit) * (taken > 0)
            wide = own, *spread.around(index, settled=False)
            started = clock_start(values, values, limit, float(before[index]), channel.base, wide)
            recovered &= ~wanders_out[:, index]
            recovered &= recovery_time(taken, started) / layout.rate_hz <= limit.recovery_s
    return recovered
