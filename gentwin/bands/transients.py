"""Forecasts of held-out events, from a measured window and from none, beside what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gentwin.arrays import Floats
from gentwin.bands.extremes import ExtremesRule
from gentwin.bands.table import BandTable
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate


@dataclass(frozen=True, eq=False)
class Transient:
    """One event up to the next, or to the end of its window. Arrays are (samples, outputs)."""

    change: Floats
    overlapping: bool
    truth: Floats
    fresh: Floats  # restarted from the measured window before the event
    open: Floats  # from the rollout that began at the record's start
    half_widths: Floats

    def scores(self, rule: ExtremesRule) -> tuple[float, float]:
        """(open, fresh)."""
        unit = self.half_widths.mean(axis=0)
        return (
            rule.score(self.open, self.truth, unit, self.overlapping),
            rule.score(self.fresh, self.truth, unit, self.overlapping),
        )


def transients(
    model: Surrogate, table: BandTable, rule: ExtremesRule, records: Sequence[Record]
) -> Iterator[Transient]:
    window = model.window
    for record in (record for record in records if len(record) > window):
        events, trace = (
            model.events.detect(record.commands),
            model.feature_map.trace(record.commands),
        )
        rollout, half_widths = model.rollout_record(record), table.half_widths(events, len(record))
        changes = events.after - events.before
        for change, stretch in zip(changes, rule.stretches(events, len(record)), strict=True):
            start, stop = stretch.start, min(stretch.stop, stretch.start + rule.window_samples)
            if start >= window:
                yield Transient(
                    change=change,
                    overlapping=stretch.overlapping,
                    truth=record.outputs[start:stop],
                    fresh=model.rollout(
                        model.encode(record.outputs[:start]), trace, start - 1, stop - start
                    ),
                    open=rollout[start - window : stop - window],
                    half_widths=half_widths[start:stop],
                )
