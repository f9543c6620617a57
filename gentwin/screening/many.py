"""Screen many single steps at once."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gentwin.arrays import Flags, Floats
from gentwin.forecasting.forecasts import forecast_plan
from gentwin.forecasting.history import History
from gentwin.forecasting.plans import Plan
from gentwin.params.limits import Limit, Limits
from gentwin.records import Layout
from gentwin.screening.recovery import RecoveryClock, outside
from gentwin.screening.screen import Screener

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
    screener: Screener, history: History, targets: Floats, horizon: int, limits: Limits
) -> Sweep:
    """As `Screener.screen` on a plan of one row at time 0, for each row of `targets`."""
    model, bands, layout = screener.model, screener.bands, screener.model.layout
    present, asked, limits = history.commands[-1], len(limits), screener.judged(limits)
    holding = Plan.of_steps(np.zeros(1), present[None])
    samples = screener.reach(holding, horizon)
    base = forecast_plan(model, bands, history, holding, samples)
    supported, overlapping = _supported(screener, history, targets)
    supported &= not screener.support.objections(history, holding, base)

    level, band, rule = base.level, bands.band, bands.extremes
    forecasts = model.step_forecaster(history.commands, history.at_trained_level(level), samples)
    widths_after = band.step_widths(model.events, history.commands, samples)
    narrowing = 1.0 if history.outputs is None else bands.lead.series(samples).T
    multiplier = screener.multiplier(history, 0)

    extremes = np.full((4, len(targets), len(layout.outputs)), np.nan)
    recovered = np.ones(len(targets), dtype=bool)
    members, batch = np.flatnonzero(supported), -(-_VALUES_AT_ONCE // base.outputs.size)
    for first in range(0, len(members), batch):
        rows = members[first : first + batch]
        outputs = forecasts(targets[rows]) + level.offset[:, None]
        wide = widths_after(targets[rows] - present)
        widths = wide * narrowing + level.margin[:, None]
        low, high = outputs - widths, outputs + widths
        below, above = rule.bounds(outputs, wide, band.quiet, multiplier, overlapping)
        added = level.margin + screener.unlogged(outputs)
        extremes[:, rows] = (
            outputs.min(axis=-1),
            np.minimum(below - added, low.min(axis=-1)),
            outputs.max(axis=-1),
            np.maximum(above + added, high.max(axis=-1)),
        )
        recovered[rows] = _recovered(screener, low, high, horizon, limits)

    spans = [limits.get(name, Limit()) for name in layout.output_names]
    margins = np.minimum(
        extremes[1] - [s.low for s in spans], [s.high for s in spans] - extremes[3]
    )
    percent = (100 * margins / [channel.base for channel in layout.outputs]).min(axis=1)
    passed = supported & recovered & (percent >= 0)
    if len(limits) < asked:  # a step that passes only in what can be judged gets no verdict
        supported, passed = supported & ~passed, passed & False
        extremes[:, ~supported], percent[~supported] = np.nan, np.nan
    return Sweep(layout, targets, supported, passed, percent, *extremes)


def _supported(screener: Screener, history: History, targets: Floats) -> tuple[Flags, bool]:
    """Which targets are supported, and whether they would overlap the history's last change."""
    commands, support, rule = history.commands, screener.support, screener.bands.extremes
    moved = screener.moves(commands).ends
    since = len(commands) - moved[-1] if len(moved) else math.inf
    supported = support.allows_steps(commands[-1], targets)
    supported &= support.allows_steps(commands[-min(rule.overlap_samples, len(commands))], targets)
    if since < support.spacing_samples:
        supported &= (targets == commands[-1]).all(axis=1)
    return supported, bool(since < rule.overlap_samples)


def _recovered(
    screener: Screener, low: Floats, high: Floats, horizon: int, limits: Limits
) -> Flags:
    layout, recovered = screener.model.layout, np.ones(len(low), dtype=bool)
    for index, name in enumerate(layout.output_names):
        limit = limits.get(name, Limit())
        if limit.recovery_band and limit.recovery_s:
            strays = outside(low[:, index], high[:, index], limit.recovery_band)
            deadline = limit.recovery_s * layout.rate_hz
            taken = RecoveryClock(deadline, screener.bands.settle_samples, horizon).taken(strays)
            recovered &= taken / layout.rate_hz <= limit.recovery_s
    return recovered
