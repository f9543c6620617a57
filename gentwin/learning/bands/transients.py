"""Forecasts of held-out events, from a measured window and from none, beside what happened."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.learning.bands.band import Band
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.phase_gap import PhaseGap


@dataclass(frozen=True, eq=False)
class Transient:
    """One event up to the next, or to the end of its window. Arrays are (samples, outputs)."""

    change: Floats
    overlap: float
    truth: Floats
    fresh: Floats  # restarted from the measured window before the event
    open: Floats  # from the rollout that began at the record's start
    half_widths: Floats
    quiet: Floats
    phase_extremes: Floats | None  # the lowest and the highest that any phase read

    @property
    def phase_gap(self) -> Floats | None:
        """Below and above. The voltage is always the first output."""
        if self.phase_extremes is None:
            return None
        filtered = np.array([self.truth[:, 0].min(), self.truth[:, 0].max()])
        return np.asarray((self.phase_extremes - filtered) * [-1, 1])

    def side_scores(self, rule: ExtremesRule, gap: PhaseGap | None, layout: Layout) -> Floats:
        """The multiplier that each side needed, open loop and fresh: (2, 2 × outputs)."""
        lowest, highest = self.truth.min(axis=0), self.truth.max(axis=0)
        if gap and self.phase_extremes is not None:
            below, above = gap.sides(self.change, layout)
            lowest[0], highest[0] = self.phase_extremes + np.array([below[0], -above[0]])
        forecasts = np.array([self.open.T, self.fresh.T])
        envelope = rule.envelope(forecasts, self.half_widths.T, self.quiet, self.overlap)
        return envelope.reaching(lowest, highest)


def transients(
    forecasts: Sequence[HeldOut], bands: Iterable[Band], rule: ExtremesRule
) -> Iterator[Transient]:
    """`bands` gives the band for each scored event in turn."""
    remaining = iter(bands)
    for held in forecasts:
        stretches, changes = rule.stretches(held.events, len(held)), held.events.changes
        for event, band in zip(held.scored_events, remaining, strict=False):
            stretch = stretches[event]
            start, stop = stretch.start, min(stretch.stop, stretch.start + rule.window_samples)
            phases = held.record.phase_extremes
            yield Transient(
                change=changes[event],
                # The paper's rule is sized as format 1 sized it, so that audits stay exact.
                overlap=stretch.overlap if rule.pointwise else float(stretch.overlap == 1),
                truth=held.record.outputs[start:stop],
                fresh=held.restarted(start, stop - start),
                open=held.forecast[start - held.start : stop - held.start],
                half_widths=band.half_widths(held.events, stop, start),
                quiet=band.quiet,
                phase_extremes=None
                if phases is None
                else np.array([phases[start:stop, 0].min(), phases[start:stop, 1].max()]),
            )
