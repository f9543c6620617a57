"""The stages of one record, in order."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.signals.butterworth import LowPass
from gentwin.measurements.signals.clock import Slots
from gentwin.measurements.signals.design import ANTI_ALIAS_ORDER, LOW_PASS_ORDER, Design
from gentwin.measurements.signals.extremes import PhaseExtremes
from gentwin.measurements.signals.hampel import Hampel
from gentwin.measurements.signals.holding import GridHold, RowHold
from gentwin.measurements.signals.meter import METER_OUTPUTS, Meter
from gentwin.params import Params


@dataclass(frozen=True, eq=False)
class Block:
    """Samples at the model rate. A jump of more than one period in `time_s` ends a record."""

    time_s: Floats  # (samples,)
    outputs: Floats  # (samples, outputs)
    commands: Floats  # (samples, commands)
    phase_extremes: Floats | None = None  # (samples, 2), as in a Record

    def __len__(self) -> int:
        return len(self.time_s)


class Chain:
    """Holds all that the filters remember, so that nothing carries over to the next record."""

    def __init__(
        self,
        params: Params,
        design: Design,
        waveforms: bool,
        input_rate_hz: float,
        phases: int,
        start_s: float,
    ) -> None:
        signals, generator, layout = params.signals, params.generator, params.layout
        outputs, commands = len(layout.outputs), len(layout.commands)
        self.meter: Meter | None = None
        if waveforms:
            self.meter = Meter(
                input_rate_hz,
                generator.nominal_voltage_v,
                generator.nominal_frequency_hz,
                signals.rms_cycles,
                signals.pll_bandwidth_hz,
            )
            self._readings = [METER_OUTPUTS.index(name) for name in layout.output_names]
        self.hampel: Hampel | None = None
        if design.hampel_samples:
            floors = signals.min_spike_fraction * np.array([out.base for out in layout.outputs])
            self.hampel = Hampel(design.hampel_samples, signals.hampel_sigmas, floors)
        self._outputs, self._commands = RowHold(outputs), RowHold(commands)
        self._anti_alias = LowPass(
            [design.anti_alias_hz] * outputs, input_rate_hz, ANTI_ALIAS_ORDER
        )
        self.grid = GridHold(layout.rate_hz, start_s, outputs, commands)
        self._low_pass = LowPass(design.low_pass_hz, layout.rate_hz, LOW_PASS_ORDER)
        self._extremes: PhaseExtremes | None = None
        if phases:
            self._extremes = PhaseExtremes(params, design, waveforms, input_rate_hz, phases)

    def run(self, slots: Slots, measured: Floats, commands: Floats, phases_v: Floats) -> Block:
        """The samples at the model rate, start-up included."""
        if self.meter:
            outputs = self.meter.measure(measured, slots)
            if len(self._readings) < len(METER_OUTPUTS):
                outputs = outputs.take(self._readings, axis=1)
        else:
            outputs = self._outputs.take(measured, slots.row)
            # Before any filter, which would smear a logged spike over the whole window.
            if self.hampel:
                self.hampel.apply(outputs)
        self._anti_alias.apply(outputs)
        time_s, outputs, commands = self.grid.sample(
            slots.time_s, outputs, self._commands.take(commands, slots.row)
        )
        if self.meter and self.hampel:
            self.hampel.apply(outputs)
        self._low_pass.apply(outputs)
        if not self._extremes:
            return Block(time_s, outputs, commands)
        extremes = self._extremes.sample(slots, phases_v, time_s, outputs)
        return Block(time_s, outputs, commands, extremes)

    def replaced_samples(self, outputs: int) -> Floats:
        """Spikes so far, shape (1 + outputs,): in the waveforms, then in each output."""
        in_waveforms = self.meter.state.spike_samples if self.meter else 0.0
        return np.append(in_waveforms, self.hampel.replaced if self.hampel else np.zeros(outputs))
