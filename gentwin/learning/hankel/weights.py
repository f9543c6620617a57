"""Row weights that emphasise command changes, fast transients and voltage sags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record
from gentwin.learning.hankel.fading import fade
from gentwin.measurements.events import EventRule, change_sizes
from gentwin.params.model import WeightsParams

_TRANSIENT_PERCENTILES = (90.0, 99.5)
_SAG_PERCENTILE = 2.0


@dataclass(frozen=True, eq=False)
class RowWeights:
    """`total` is the weight of the row that ends at each sample.

    At most samples it is exactly 1 + `decaying`, a series that shrinks by `decay` per sample
    between command changes. The Gram matrix is computed faster for knowing that.
    """

    total: Floats
    decaying: Floats
    decay: float

    def __getitem__(self, rows: slice) -> "RowWeights":
        return RowWeights(self.total[rows], self.decaying[rows], self.decay)


@dataclass(frozen=True, eq=False)
class WeightRule:
    """w = min((1 + αᵤηᵘ)(1 + α_y ηʸ)(1 + αₛηˢ), w_max), with its training statistics."""

    params: WeightsParams
    events: EventRule
    rate_hz: float
    rate_scales: Floats  # each output's mean change per sample
    transient_range: tuple[float, float]
    sag: tuple[int, float] | None  # the voltage's column, and the level under which it sags

    @property
    def weighted(self) -> bool:
        params = self.params
        return params.cap > 1 and any((params.command_gain, params.transient_gain, params.sag_gain))

    def weigh(self, record: Record) -> RowWeights:
        params = self.params
        decay = float(np.exp(-1 / (params.command_decay_s * self.rate_hz)))
        if not self.weighted:
            return RowWeights(np.ones(len(record)), np.zeros(len(record)), decay)
        changed, sizes = change_sizes(record.commands, self.events.bases)
        pulses = np.zeros(len(record))
        pulses[changed] = sizes / self.events.scale
        fade(pulses[None], np.array([decay]))
        decaying = params.command_gain * np.minimum(pulses, 1.0)

        low, high = self.transient_range
        excess = _speed(record.outputs, self.rate_scales) - low
        transient = np.clip(excess / max(high - low, 1e-12), 0.0, 1.0)
        total = (1 + decaying) * (1 + params.transient_gain * transient)
        if self.sag:
            column, level = self.sag
            total *= 1 + params.sag_gain * (record.outputs[:, column] < level)
        return RowWeights(np.minimum(total, params.cap), decaying, decay)


def fit_weight_rule(
    records: Sequence[Record], layout: Layout, events: EventRule, params: WeightsParams
) -> WeightRule:
    travel = np.sum([abs(np.diff(r.outputs, axis=0)).sum(axis=0) for r in records], axis=0)
    rate_scales = np.where(travel > 0, travel / sum(map(len, records)), 1.0)
    speeds = np.concatenate([_speed(record.outputs, rate_scales) for record in records])
    low, high = np.percentile(speeds, _TRANSIENT_PERCENTILES, overwrite_input=True)
    sag = None
    if "voltage_v" in layout.output_names:
        column = layout.output_names.index("voltage_v")
        voltages = np.concatenate([record.outputs[:, column] for record in records])
        sag = (column, float(np.percentile(voltages, _SAG_PERCENTILE, overwrite_input=True)))
    return WeightRule(params, events, layout.rate_hz, rate_scales, (float(low), float(high)), sag)


def _speed(outputs: Floats, scales: Floats) -> Floats:
    steps = np.diff(outputs, axis=0, prepend=outputs[:1]) / scales
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", steps, steps)))
