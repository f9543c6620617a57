"""How much a fresh measured history narrows the band, by lead time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.bands.table import BandTable
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate

_KNOTS = 24
_QUIET_ORIGINS = 300
_NARROWEST = 0.05


@dataclass(frozen=True, eq=False)
class LeadScales:
    """Factors on the half-widths: they rise with the lead, and are 1 from the last knot on."""

    leads: Floats  # (knots,), in samples
    factors: Floats  # (knots, outputs)

    def narrowed(self, half_widths: Floats) -> Floats:
        narrowed = half_widths.copy(order="K")
        leads = np.arange(min(len(half_widths), int(self.leads[-1])))
        for column, factors in zip(narrowed.T, self.factors.T, strict=True):
            column[: len(leads)] *= np.interp(leads, self.leads, factors)
        return narrowed


def calibrate_lead(model: Surrogate, table: BandTable, records: Sequence[Record]) -> LeadScales:
    """The RMS of look-ahead errors over that of open-loop errors, both in half-widths.

    Measurement removes noise from the first samples and not the model's own error, which grows
    with the step. So the factor is the worst among origins anywhere, at events, and at large ones.
    """
    window, reach = model.window, max(int(table.grid.phase_starts[-1]), 2)
    records = [record for record in records if len(record) > window + reach]
    stride = max(sum(map(len, records)) // _QUIET_ORIGINS, 1)
    median = np.median(model.events.magnitude(model.experience.after - model.experience.before))
    groups: tuple[list[Floats], ...] = ([], [], [])
    open_loop = []
    for record in records:
        events, trace = (
            model.events.detect(record.commands),
            model.feature_map.trace(record.commands),
        )
        half_widths = table.half_widths(events, len(record))
        errors = model.rollout_record(record) - record.outputs[window:]
        open_loop.append(errors / half_widths[window:])
        anywhere = np.arange(window, len(record), stride)
        origins = (anywhere, events.starts, events.starts[events.magnitudes > median])
        for group, starts in zip(groups, origins, strict=True):
            for start in starts[(starts >= window) & (starts + reach <= len(record))].tolist():
                ahead = slice(start, start + reach)
                state = model.encode(record.outputs[:start])
                errors = model.rollout(state, trace, start - 1, reach) - record.outputs[ahead]
                group.append(errors / half_widths[ahead])

    leads = np.unique(np.geomspace(1, reach, _KNOTS).round().astype(int) - 1)
    factors = np.ones((len(leads) + 1, len(model.layout.outputs)))
    if all(groups):
        worst = np.max([np.mean(np.square(group), axis=0) for group in groups], axis=0)
        ratios = np.sqrt(worst / np.maximum(np.square(np.vstack(open_loop)).mean(axis=0), 1e-24))
        factors[:-1] = np.clip(np.maximum.accumulate(ratios)[leads], _NARROWEST, 1.0)
    return LeadScales(np.append(leads, reach).astype(np.float64), factors)
