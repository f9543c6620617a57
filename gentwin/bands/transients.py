"""Forecasts of held-out events, from a measured window and from none, beside what happened."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from gentwin.arrays import Floats
from gentwin.bands.band import Band
from gentwin.bands.extremes import ExtremesRule
from gentwin.bands.held_out import HeldOut


@dataclass(frozen=True, eq=False)
class Transient:
    """One event up to the next, or to the end of its window. Arrays are (samples, outputs)."""

    change: Floats
    overlapping: bool
    truth: Floats
    fresh: Floats  # restarted from the measured window before the event
    open: Floats  # from the rollout that began at the record's start
    half_widths: Floats
    quiet: Floats

    def scores(self, rule: ExtremesRule) -> tuple[float, float]:
        """(open, fresh)."""
        open_loop, fresh = (
            rule.score(forecast, self.truth, self.half_widths, self.quiet, self.overlapping)
            for forecast in (self.open, self.fresh)
        )
        return open_loop, fresh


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
            yield Transient(
                change=changes[event],
                overlapping=stretch.overlapping,
                truth=held.record.outputs[start:stop],
                fresh=held.restarted(start, stop - start),
                open=held.forecast[start - held.start : stop - held.start],
                half_widths=band.half_widths(held.events, stop, start),
                quiet=band.quiet,
            )
