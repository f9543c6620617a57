"""What the disagreement of a twin's rival fits adds to its band, on one question."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.common.arrays import Flags, Floats
from gentwin.common.compiled import inlined, vectorised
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

    @classmethod
    def none(cls, outputs: int, samples: int) -> "Spread":
        nothing = np.broadcast_to(0.0, (outputs, samples))
        return cls(nothing, nothing, nothing, nothing, np.zeros(outputs), np.zeros((), dtype=bool))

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
        measure(running.advance(commands[start:stop])[..., None], settled[..., number, None])
        for number, (start, stop) in enumerate(pairwise(edges))
    ]
    *curves, on_extremes, stalls = zip(*(vars(piece).values() for piece in pieces), strict=True)
    below, above, settling_below, settling_above = (np.concatenate(c, axis=-1)[0] for c in curves)
    worst, stalled = np.max(on_extremes, axis=0)[0], np.asarray(np.any(stalls))
    return Spread(below, above, settling_below, settling_above, worst, stalled)


def step_spreads(
    model: Model, history: History, samples: int, quiet: Floats | float = 0.0
) -> Callable[[Floats], Spread]:
    """As `plan_spread`, for a step to each of many loads."""
    if not (rivals := model.rivals):
        return lambda _: Spread.none(len(model.layout.outputs), samples)
    running, measure = rivals.after(history.commands), _measurer(model, rivals, history, quiet)
    return lambda loads: measure(running.steps(loads, samples), rivals.settled(loads))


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
) -> Callable[[Floats, Floats], Spread]:
    """From the fits' outputs, (samples, outputs, fits, steps), and their settled values."""
    layout, now = model.layout, _from_best(rivals.settled(history.commands[-1:]))[..., 0]
    bases = np.array([channel.base for channel in layout.outputs])
    sizes = np.column_stack([_NOISE_SHARE * quiet + 0 * bases, _LARGE_PU * bases])
    stalled = _STALLED_PU * bases * [name == "frequency_hz" for name in layout.output_names]
    collapsed = _COLLAPSED_PU * bases * [name == "voltage_v" for name in layout.output_names]
    # Where no reading shows the present level, the fits' disagreement on it stays in the band.
    unknown = np.array([-now.min(axis=1), now.max(axis=1)]) * ~_measured(model, history)

    def measure(outputs: Floats, settled: Floats) -> Spread:
        samples, count, _, steps = outputs.shape
        curves, extremes = np.empty((4, steps, count, samples)), np.empty((4, steps, count))
        ends, factors = _from_best(settled), (FACTOR, RECOVERY_FACTOR)
        _compare(outputs, now, ends, sizes, factors, unknown, curves, extremes)
        lowest, highest, best_lowest, best_highest = extremes
        apart = np.maximum(best_lowest - lowest, highest - best_highest)
        stalls = np.asarray(((lowest < stalled) | (best_lowest < collapsed)).any(axis=1))
        return Spread(curves[0], curves[1], curves[2], curves[3], apart, stalls)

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
    samples, count, fits, steps = outputs.shape
    for output in range(count):
        edges, best = np.empty((samples, 4, steps)), np.ascontiguousarray(outputs[:, output, 0])
        for sample in range(samples):
            edge = edges[sample]
            for step in range(steps):
                edge[0, step] = edge[1, step] = edge[2, step] = edge[3, step] = best[sample, step]
            for fit in range(1, fits):
                row, end, level = outputs[sample, output, fit], ends[output, fit], now[output, fit]
                for step in range(steps):
                    edge[0, step] = min(edge[0, step], row[step] - level)
                    edge[1, step] = max(edge[1, step], row[step] - level)
                    edge[2, step] = min(edge[2, step], row[step] - end[step])
                    edge[3, step] = max(edge[3, step], row[step] - end[step])
        for step in range(steps):
            for side in range(2):
                sign, size = 2.0 * side - 1, (sizes[output, 0], sizes[output, 1])
                own, farthest = sign * best[:, step], sign * edges[:, side, step]
                peak, reach = own.max(), farthest.max()
                extremes[side, step, output], extremes[2 + side, step, output] = (
                    sign * reach,
                    sign * peak,
                )
                # On a steep flank a small delay is a large disagreement, which no extreme shares.
                limit = peak + _widened(reach - peak, factors[0], size)
                plain, settling = curves[side, step, output], curves[2 + side, step, output]
                for sample in range(samples):
                    widened = _widened(farthest[sample] - own[sample], factors[0], size)
                    plain[sample] = min(widened, limit - own[sample]) + unknown[side, output]
                    apart = sign * edges[sample, 2 + side, step] - own[sample]
                    settling[sample] = _widened(apart, factors[1], size)


@inlined
def _widened(apart: float, factor: float, sizes: tuple[float, float]) -> float:
    noise, large = sizes
    over = max(apart - noise, 0.0)
    return apart + (factor - 1) * over * large / (large + over)
