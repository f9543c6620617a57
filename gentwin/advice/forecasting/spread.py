"""What the disagreement of a twin's rival fits adds to its band, on one question."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.common.arrays import Flags, Floats
from gentwin.common.compiled import greater, inlined, lesser, vectorised
from gentwin.learning.modelling.interface import Model, Rivals

# The truth can lie well beyond the farthest of a few rivals, since all share one set of equations.
# A large disagreement is already between mechanisms, and is multiplied less. benchmarks/rivals.py
# sets these on a population of machines.
FACTOR = 4.0
RECOVERY_FACTOR = 1.5
_LARGE_PU = 0.03
# Of the quiet half-width. Fits differ this much by noise alone, which the held-out errors show.
_NOISE_SHARE = 0.5
_STALLED_PU = 0.7  # of the nominal frequency
_COLLAPSED_PU = 0.3  # of the nominal voltage; the equations stop at 0.2
_LONGEST_PIECE = 20_000  # samples, so that a long plan fits in memory
_STEPS_AT_ONCE = 32  # so that all fits' outputs stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Spread:
    """Curves are (…, outputs, samples), in the outputs' units, and never negative."""

    below: Floats
    above: Floats
    # The same with each fit taken from its own settled value, as a recovery band is.
    settling_below: Floats
    settling_above: Floats
    on_extremes: Floats  # (…, outputs): the farthest that a rival's extreme passes the best fit's
    stalls: Flags  # (…): in any fit; or the voltage collapses in the best one
    set_kw: Floats  # (…, best fit's and least and greatest, sets, samples), where sets share a bus

    @classmethod
    def none(cls, outputs: int, samples: int) -> "Spread":
        nothing = np.broadcast_to(0.0, (outputs, samples))
        calm, no_sets = np.zeros((), dtype=bool), np.zeros((3, 0, samples))
        return cls(nothing, nothing, nothing, nothing, np.zeros(outputs), calm, no_sets)

    def around(self, index: int, *, settled: bool) -> tuple[Floats, Floats]:
        """Below and above one output, for a band about its settled value or a fixed one."""
        sides = (self.settling_below, self.settling_above) if settled else (self.below, self.above)
        return sides[0][..., index, :], sides[1][..., index, :]


def plan_spread(
    model: Model, history: History, commands: Floats, past: int, quiet: Floats | float = 0.0
) -> Spread:
    """Under commands[past:]. Each change's extremes are compared by themselves.

    `quiet` holds the band's half-widths in steady running.
    """
    if not (rivals := model.rivals):
        return Spread.none(len(model.layout.outputs), len(commands) - past)
    starts = model.events.detect(model.felt(commands)).starts
    regular = np.arange(past, len(commands), _LONGEST_PIECE)
    edges = np.unique([*regular, *starts[starts > past], len(commands)])
    running, measure = rivals.after(commands[:past]), _measurer(model, rivals, history, quiet)
    settled = rivals.settled(commands[edges[1:] - 1])
    pieces = [
        measure(
            [running.advance(commands[start:stop])[..., None]], settled[..., [number]], stop - start
        )
        for number, (start, stop) in enumerate(pairwise(edges))
    ]
    *curves, on_extremes, stalls, set_kw = zip(
        *(vars(piece).values() for piece in pieces), strict=True
    )
    below, above, settling_below, settling_above = (np.concatenate(c, axis=-1)[0] for c in curves)
    kw = np.concatenate(set_kw, axis=-1)[0]
    worst, stalled = np.max(on_extremes, axis=0)[0], np.asarray(np.any(stalls))
    return Spread(below, above, settling_below, settling_above, worst, stalled, kw)


def step_spreads(
    model: Model, history: History, samples: int, quiet: Floats | float = 0.0
) -> Callable[[Floats], Spread]:
    """As `plan_spread`, for a step to each of many loads."""
    if not (rivals := model.rivals):
        nothing = Spread.none(len(model.layout.outputs), 1)
        return lambda _: nothing
    running, measure = rivals.after(history.commands), _measurer(model, rivals, history, quiet)

    def after(loads: Floats) -> Spread:
        groups = np.split(loads, range(_STEPS_AT_ONCE, len(loads), _STEPS_AT_ONCE))
        return measure((running.steps(g, samples) for g in groups), rivals.settled(loads), samples)

    return after


def settled_spread(model: Model, history: History, loads: Floats) -> tuple[Floats, Floats]:
    """How far below and above the best fit the rivals settle: (loads, outputs) each."""
    if not (rivals := model.rivals):
        nothing = np.zeros((len(loads), len(model.layout.outputs)))
        return nothing, nothing
    away = _from_best(rivals.settled(loads))
    away -= (
        _from_best(rivals.settled(history.commands[-1:])) * _measured(model, history)[:, None, None]
    )
    return -away.min(axis=1).T, away.max(axis=1).T


def _measurer(
    model: Model, rivals: Rivals, history: History, quiet: Floats | float
) -> Callable[[Iterable[Floats], Floats, int], Spread]:
    """From the fits' `Running.steps`, a group of steps at a time, and their settled values."""
    layout, now = model.layout, _from_best(rivals.settled(history.commands[-1:]))[..., 0]
    bases = np.array([channel.base for channel in layout.outputs])
    sizes = np.column_stack([_NOISE_SHARE * quiet + 0 * bases, _LARGE_PU * bases])
    stalled = _STALLED_PU * bases * [name == "frequency_hz" for name in layout.output_names]
    collapsed = _COLLAPSED_PU * bases * [name == "voltage_v" for name in layout.output_names]
    # Where no reading shows the present level, the fits' disagreement on it stays in the band.
    unknown = np.array([-now.min(axis=1), now.max(axis=1)]) * ~_measured(model, history)

    def measure(groups: Iterable[Floats], settled: Floats, samples: int) -> Spread:
        (count, _, steps), factors, set_kw, done = settled.shape, (FACTOR, RECOVERY_FACTOR), [], 0
        curves, extremes = np.empty((steps, 4, count, samples)), np.empty((steps, 4, count))
        for group in groups:
            own = slice(done, done + group.shape[3])
            ends, kw = _from_best(settled[..., own]), group[:, count:]
            _compare(group, now, ends, sizes, factors, unknown, curves[own], extremes[own])
            set_kw.append(np.transpose([kw[:, :, 0], kw.min(axis=2), kw.max(axis=2)], (3, 0, 2, 1)))
            done = own.stop
        lowest, highest, best_lowest, best_highest = extremes.swapaxes(0, 1)
        apart = np.maximum(best_lowest - lowest, highest - best_highest)
        stalls = np.asarray(((lowest < stalled) | (best_lowest < collapsed)).any(axis=1))
        below, above, settling_below, settling_above = curves.swapaxes(0, 1)
        kw = np.concatenate(set_kw)
        return Spread(below, above, settling_below, settling_above, apart, stalls, kw)

    return measure


def _from_best(settled: Floats) -> Floats:
    return np.ascontiguousarray(settled - settled[:, :1])


def _measured(model: Model, history: History) -> Flags:
    if history.stated is not None:
        return np.asarray(~np.isnan(history.stated))
    return np.full(len(model.layout.outputs), history.outputs is not None)


@vectorised
def _compare(
    outputs: Floats,
    now: Floats,
    ends: Floats,
    sizes: Floats,
    factors: tuple[float, float],
    unknown: Floats,
    curves: Floats,
    extremes: Floats,
) -> None:
    """Fills `curves` with those of a Spread, and `extremes` with all fits' and the best one's."""
    samples, _, fits, steps = outputs.shape
    edges, best = np.empty((4, steps)), np.empty((steps, samples))
    for output in range(len(now)):
        for sample in range(samples):
            for step in range(steps):
                value = best[step, sample] = outputs[sample, output, 0, step]
                edges[0, step] = edges[1, step] = edges[2, step] = edges[3, step] = value
            for fit in range(1, fits):
                level = now[output, fit]
                for step in range(steps):
                    value, end = outputs[sample, output, fit, step], ends[output, fit, step]
                    edges[0, step] = lesser(edges[0, step], value - level)
                    edges[1, step] = greater(edges[1, step], value - level)
                    edges[2, step] = lesser(edges[2, step], value - end)
                    edges[3, step] = greater(edges[3, step], value - end)
            for step in range(steps):
                for curve in range(4):
                    curves[step, curve, output, sample] = edges[curve, step]
        size = sizes[output, 0], sizes[output, 1]
        for step in range(steps):
            for side in range(2):
                sign, own, added = 2.0 * side - 1, best[step], unknown[side, output]
                plain, settling = curves[step, side, output], curves[step, 2 + side, output]
                peak = reach = sign * own[0]
                for sample in range(samples):
                    peak = greater(peak, sign * own[sample])
                    reach = greater(reach, sign * plain[sample])
                extremes[step, side, output] = sign * reach
                extremes[step, 2 + side, output] = sign * peak
                # On a steep flank a small delay is a large disagreement, which no extreme shares.
                limit = peak + _widened(reach - peak, factors[0], size)
                for sample in range(samples):
                    widened = _widened(sign * (plain[sample] - own[sample]), factors[0], size)
                    plain[sample] = lesser(widened, limit - sign * own[sample]) + added
                    apart = sign * (settling[sample] - own[sample])
                    settling[sample] = _widened(apart, factors[1], size)


@inlined
def _widened(apart: float, factor: float, sizes: tuple[float, float]) -> float:
    noise, large = sizes
    over = max(apart - noise, 0.0)
    return apart + (factor - 1) * over * large / (large + over)
