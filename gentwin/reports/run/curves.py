"""The forecast dip and recovery against the size of the step."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.spread import plan_spread
from gentwin.advice.judging.traces import with_a_band
from gentwin.advice.screening.bounding import Bounder
from gentwin.advice.screening.support import SETTLINGS_TO_REST, Support
from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.params import Params
from gentwin.params.limits import Limit, Limits, configured_limits
from gentwin.reports.run.held_out_steps import farthest, recovery_s, sides_of

_SIZES = 32
_SAME_LOAD_PU = 0.04
_USUAL_SHARE = 0.2  # of the steps: with fewer at any one load, none is the usual one


@dataclass(frozen=True, eq=False)
class Path:
    """Steps up start from `load`, and steps down return to it, as in a load test."""

    load: Floats
    direction: Floats  # each command's change for a unit of the first
    bases: Floats

    def shares_load(self, before: Floats, after: Floats) -> bool:
        lower = before if before[0] <= after[0] else after
        return bool(np.linalg.norm((lower - self.load) / self.bases) <= _SAME_LOAD_PU)

    def shares_direction(self, change: Floats) -> bool:
        aside = (change - change[0] * self.direction) / self.bases
        return bool(np.linalg.norm(aside) <= _SAME_LOAD_PU)


@dataclass(frozen=True, eq=False)
class Curve:
    """Of the supported steps one way. All but `sizes` are (sizes, outputs)."""

    sizes: Floats  # in the first command's unit, unsigned
    departure: Floats
    departure_bound: Floats
    recovery_s: Floats
    recovery_bound_s: Floats


def usual_path(seen: TrainingRange) -> Path | None:
    """None if no step moved the first command."""
    bases = np.array(seen.rule.bases)
    moved = abs(seen.changes[:, 0]) > seen.rule.threshold * bases[0]
    if not moved.any():
        return None
    changes = seen.changes[moved]
    lower = np.where(changes[:, :1] > 0, seen.before[moved], seen.after[moved])

    def near(load: Floats) -> Indices:
        return np.flatnonzero(np.linalg.norm((lower - load) / bases, axis=1) <= _SAME_LOAD_PU / 2)

    usual = max(map(near, lower[np.argsort(lower[:, 0])]), key=len)
    if len(usual) < _USUAL_SHARE * len(lower):
        usual = near(lower[changes[:, 0].argmax()])  # which gives the longest curve
    direction = np.median(changes[usual] / changes[usual, :1], axis=0)
    return Path(np.median(lower[usual], axis=0), direction, bases)


def recovery_limits(params: Params, layout: Layout) -> Limits:
    """With a recovery band for every output: the workspace's own where it has one."""
    limits: dict[str, Limit] = {}
    with suppress(InputError):  # a mistake in the limits stops screening, and nothing else
        limits = configured_limits(params.limits, layout, "limits")
    return {c.name: with_a_band(limits.get(c.name, Limit()), c) for c in layout.outputs}


def step_curve(model: Model, bands: Calibration, path: Path, limits: Limits, *, up: bool) -> Curve:
    largest = (model.training_range.changes[:, 0] * (1 if up else -1)).max(initial=0.0)
    sizes = np.linspace(0, largest, _SIZES + 1)[1:]
    upper = path.load + sizes[:, None] * path.direction
    lower = np.broadcast_to(path.load, upper.shape)
    before, after = (lower, upper) if up else (upper, lower)
    support = Support(model, bands)
    kept = support.allows_steps(before, after) & support.loads.contains(before) & (sizes > 0)
    rows = [
        _response(model, bands, np.array(loads), limits, up)
        for loads in zip(before[kept], after[kept], strict=True)
    ]
    found = np.reshape(rows, (len(rows), 4, len(limits)))
    return Curve(sizes[kept], *np.where(np.isfinite(found), found, np.nan).transpose(1, 0, 2))


def _response(
    model: Model, bands: Calibration, loads: Floats, limits: Limits, up: bool
) -> list[Floats]:
    """Departures are from the value before the step, so doubt about the level adds nothing."""
    layout, window = model.layout, bands.extremes.window_samples
    samples = max(SETTLINGS_TO_REST * bands.settle_samples, window)
    commands = np.repeat(loads, [1, samples], axis=0)
    outputs, before = model.forecast(commands, 1), model.settled(loads[:1])[0]
    widths = bands.band.half_widths(model.events.detect(commands), len(commands), 1)
    early, reach, none = outputs[:window] - before, widths[:window], np.zeros(len(limits))
    bounder = Bounder(model, bands, History(loads[:1], stated=before), Level(none, none), {})
    spread = plan_spread(model, bounder.history, commands, 1, bands.band.quiet)
    rivals = spread.below[:, :window], spread.above[:, :window]
    envelope = bounder.envelope(early.T, reach.T, rivals, loads[1] - loads[0], overlap=0.0)
    sides = sides_of(early, up, layout)
    edges = np.vstack(
        [
            *envelope.bounds(bounder.multiplier(0)),
            early + sides * (reach + np.where(sides < 0, *(side.T for side in rivals))),
        ]
    )
    return [
        farthest(early, sides),
        farthest(edges, sides),
        recovery_s(outputs, before, layout, limits),
        recovery_s(
            outputs,
            before,
            layout,
            limits,
            widths + np.maximum(spread.settling_below, spread.settling_above).T,
        ),
    ]
