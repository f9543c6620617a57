"""A band whose width follows the size, direction and age of every recent step.

    half-width(t)² = quiet² + Σₑ Σₖ termₖ(stepₑ) · growthₖ(t − tₑ)

Each growth curve is linear between the phase edges, and is zero from the last one on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.records import Layout
from gentwin.learning.bands.band import Band, StepWidths
from gentwin.measurements.events import EventRule, Events


def size_terms(changes: Floats, layout: Layout) -> Floats:
    """(steps, commands) → (steps, terms): 1, each Δu² and m⁴; for steps up, then for steps down.

    Squares make an error that is proportional to the step; m⁴ one that grows faster.
    """
    per_unit = changes / [channel.base for channel in layout.commands]
    squares = per_unit**2
    sizes = np.column_stack([np.ones(len(changes)), squares, squares.sum(axis=1) ** 2])
    up = rises(changes)[:, None]
    return np.hstack([sizes * up, sizes * ~up])


def term_names(layout: Layout) -> list[str]:
    sizes = ["any step", *(f"Δ{channel.title}²" for channel in layout.commands), "m⁴"]
    return [f"{size}, {way}" for way in ("up", "down") for size in sizes]


def one_power_factor(changes: Floats, layout: Layout) -> float | None:
    """The kvar for each kW, if all these steps have about the same and frequency is an output."""
    if layout.command_names != ["p_kw", "q_kvar"] or "frequency_hz" not in layout.output_names:
        return None
    p_kw, q_kvar = changes.T
    ratio = float(p_kw @ q_kvar / max(p_kw @ p_kw, 1e-12))
    return ratio if np.linalg.norm(q_kvar - ratio * p_kw) < 0.1 * np.linalg.norm(p_kw) else None


def rises(changes: Floats) -> Flags:
    """By the first command, or by the last where the first stays."""
    return np.asarray(np.where(changes[:, 0] == 0, changes[:, -1], changes[:, 0]) >= 0)


def phase_weights(ages: Indices, phase_starts: Indices) -> Floats:
    """(ages,) → (ages, phases): the weights that interpolate a growth curve."""
    corners = np.eye(len(phase_starts))[:-1]
    return np.column_stack([np.interp(ages, phase_starts, corner, left=0) for corner in corners])


@dataclass(frozen=True, eq=False)
class ScaledBand(Band):
    quiet_half_widths: Floats  # (outputs,)
    growth: Floats  # (terms, phases, outputs), at the start of each phase
    # Of a test at one power factor, which cannot tell the frequency's errors by P from those by Q.
    # They go with P, so for the frequency every step is taken to be at that factor.
    kvar_per_kw: float | None = None

    @property
    def quiet(self) -> Floats:
        return self.quiet_half_widths

    @cached_property
    def _curves(self) -> Floats:
        """The growth at every age until the transient has settled: (outputs, terms, ages)."""
        starts = self.grid.phase_starts
        curves = phase_weights(np.arange(starts[-1]), starts) @ self.growth
        return np.ascontiguousarray(curves.transpose(2, 0, 1))

    def _terms(self, changes: Floats) -> Floats:
        """(outputs, steps, terms)."""
        layout = self.grid.layout
        terms = np.repeat(size_terms(changes, layout)[None], len(layout.outputs), axis=0)
        if self.kvar_per_kw is not None:
            index, as_tested = layout.output_names.index("frequency_hz"), [1, self.kvar_per_kw]
            terms[index] = size_terms(changes[:, :1] * as_tested, layout)
        return terms

    def _added(self, changes: Floats) -> Floats:
        """(steps, outputs, ages)."""
        return (self._terms(changes) @ self._curves).swapaxes(0, 1)

    def widest(self, changes: Floats) -> Floats:
        return np.asarray(np.sqrt(self.quiet**2 + self._added(changes).max(axis=(0, 2), initial=0)))

    def half_widths(self, events: Events, samples: int, start: int = 0) -> Floats:
        squares = np.repeat(self.quiet[:, None] ** 2, samples - start, axis=1)
        recent = (events.ends + self._curves.shape[2] > start) & (events.starts < samples)
        for began, ended, curve in zip(
            events.starts[recent] - start,
            events.ends[recent] - start,
            self._added(events.changes[recent]),
            strict=True,
        ):
            shown = _stretched(curve, ended - began)[:, max(-began, 0) : samples - start - began]
            squares[:, max(began, 0) : max(began, 0) + shown.shape[1]] += shown
        return np.asarray(np.sqrt(squares, out=squares).T)

    def step_widths(self, rule: EventRule, commands: Floats, samples: int) -> StepWidths:
        past = len(commands)
        holding = self.half_widths(rule.detect(commands), past + samples, past).T
        curves = np.zeros((len(holding), self._curves.shape[1] + 1, samples))
        curves[:, :-1, : self._curves.shape[2]] = self._curves[..., :samples]
        curves[:, -1] = holding**2

        def after(changes: Floats) -> Floats:
            terms = np.ones((len(holding), len(changes), curves.shape[1]))
            is_event = rule.magnitude(changes)[:, None] > rule.threshold
            terms[..., :-1] = self._terms(changes) * is_event
            squares = np.empty((len(changes), *holding.shape))
            np.matmul(terms, curves, out=squares.swapaxes(0, 1))
            return np.asarray(np.sqrt(squares, out=squares))

        return after


def _stretched(curve: Floats, ramp_samples: int) -> Floats:
    """A ramp gets the widest band that its whole change would get as a step at any time in it."""
    if not ramp_samples:
        return curve
    rising = np.pad(np.maximum.accumulate(curve, axis=1), ((0, 0), (0, ramp_samples)), "edge")
    falling = np.maximum.accumulate(curve[:, ::-1], axis=1)[:, ::-1]
    return np.asarray(np.minimum(rising, np.pad(falling, ((0, 0), (ramp_samples, 0)), "edge")))
