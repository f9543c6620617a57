"""The lowest and the highest phase's RMS, on the model's time grid."""

import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import compiled
from gentwin.measurements.signals.clock import Slots
from gentwin.measurements.signals.cycles import CycleMeter
from gentwin.measurements.signals.design import Design
from gentwin.measurements.signals.hampel import Hampel
from gentwin.measurements.signals.holding import ON_GRID_S, RowHold
from gentwin.params import Params


class PhaseExtremes:
    """For one record. Each sample takes the extremes of the readings since the sample before, or
    else of the newest one, so that no reading is lost however slow the model is."""

    def __init__(
        self, params: Params, design: Design, waveforms: bool, input_rate_hz: float, phases: int
    ) -> None:
        generator, signals = params.generator, params.signals
        self._voltage = params.layout.output_names.index("voltage_v")
        self._meter: CycleMeter | None = None
        self._hampel: Hampel | None = None
        if waveforms:
            self._meter = CycleMeter(
                input_rate_hz, generator.nominal_voltage_v, generator.nominal_frequency_hz, phases
            )
        elif design.hampel_samples:
            floor_v = signals.min_spike_fraction * params.layout.outputs[self._voltage].base
            floors_v = np.full(phases, floor_v)
            self._hampel = Hampel(design.hampel_samples, signals.hampel_sigmas, floors_v)
        self._hold = RowHold(phases)
        self._newest_v = np.full(2, math.nan)
        self._waiting_v = np.array([math.inf, -math.inf])

    def sample(self, slots: Slots, phases_v: Floats, grid_s: Floats, outputs: Floats) -> Floats:
        """(samples, 2), for the grid instants and outputs that these slots brought."""
        if self._meter:
            at, rms_v, _ = self._meter.measure(phases_v, slots)
            time_s = slots.time_s[at]
        else:
            time_s, rms_v = slots.time_s, self._hold.take(phases_v, slots.row)
            if self._hampel:
                self._hampel.apply(rms_v)
        extremes_v = np.empty((len(grid_s), 2))
        _gather(self._newest_v, self._waiting_v, time_s, rms_v, grid_s, extremes_v)
        # Only a start-up cut shorter than the default leaves samples before the first reading.
        return np.where(np.isnan(extremes_v), outputs[:, self._voltage, None], extremes_v)


@compiled
def _gather(
    newest_v: Floats,
    waiting_v: Floats,
    time_s: Floats,
    rms_v: Floats,
    grid_s: Floats,
    extremes_v: Floats,
) -> None:
    reading = 0
    for sample in range(len(grid_s) + 1):
        until_s = grid_s[sample] + ON_GRID_S if sample < len(grid_s) else math.inf
        while reading < len(time_s) and time_s[reading] <= until_s:
            lowest_v = highest_v = rms_v[reading, 0]
            for phase in range(1, rms_v.shape[1]):
                lowest_v = min(lowest_v, rms_v[reading, phase])
                highest_v = max(highest_v, rms_v[reading, phase])
            newest_v[0], newest_v[1] = lowest_v, highest_v
            waiting_v[0], waiting_v[1] = min(waiting_v[0], lowest_v), max(waiting_v[1], highest_v)
            reading += 1
        if sample < len(grid_s):
            fresh = waiting_v[0] <= waiting_v[1]
            for side in range(2):
                extremes_v[sample, side] = waiting_v[side] if fresh else newest_v[side]
            waiting_v[0], waiting_v[1] = math.inf, -math.inf
