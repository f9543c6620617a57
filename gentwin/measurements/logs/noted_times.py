"""Give a log whose switching times were noted by hand the instants that its outputs show."""

from copy import copy

import numpy as np

from gentwin.common.errors import InputError
from gentwin.measurements.logs.conditioning import Conditioner
from gentwin.measurements.logs.log import Log
from gentwin.measurements.signals.analyser import Analyser
from gentwin.measurements.signals.instants import find_instants
from gentwin.params import Params

# Beyond these nobody typed the loads, and the log is spared a second reading.
_FASTEST_TYPED_HZ = 250.0
_MOST_CHANGES = 200
_MOST_ROWS = 2_000_000
_READING_LAG_CYCLES = 2 / 3


def with_true_instants(log: Log, params: Params) -> Log:
    """Reads the log through once. One with exact times, or measured power, stays as it is."""
    layout, generator = params.layout, params.generator
    measured = log.measured_commands or params.signals.recover_steps
    typed = log.has_command_file or log.rate_hz <= _FASTEST_TYPED_HZ
    if measured or not typed or not layout.is_generator_set:
        return log
    nominal_hz, analyser = generator.nominal_frequency_hz, None
    if log.waveforms:
        try:
            volts = generator.nominal_voltage_v
            analyser = Analyser(log.rate_hz, volts, nominal_hz, phases=log.phases)
        except InputError:  # The reading proper says what is wrong.
            return log
    parts, changes, count = [], 0, 0
    for chunk in Conditioner(log, nominal_hz).run(log.chunks()):
        time_s, loads = chunk.time_s, chunk.commands
        if analyser:
            read = analyser.push(time_s, chunk.measured[:, : log.phases])
            loads = loads[(np.searchsorted(time_s, read.time_s, "right") - 1).clip(0)]
            time_s = read.time_s - _READING_LAG_CYCLES / nominal_hz
            volts_pu = read.rms_v.mean(axis=1) / generator.nominal_voltage_v
            outputs_pu = np.column_stack([volts_pu, read.frequency_hz / nominal_hz])
        else:
            outputs_pu = chunk.measured / [channel.base for channel in layout.outputs]
        known = np.isfinite(loads).all(axis=1) & np.isfinite(time_s)
        parts.append((time_s[known], outputs_pu[known], loads[known]))
        changes += int(np.diff(loads[known], axis=0).any(axis=1).sum())
        if (count := count + len(time_s)) > _MOST_ROWS or changes > _MOST_CHANGES:
            return log
    if not parts:
        return log
    time_s, outputs_pu, loads = map(np.concatenate, zip(*parts, strict=True))
    if (np.diff(time_s) <= 0).any():
        return log
    dated = copy(log)
    dated.instants = find_instants(time_s, outputs_pu, loads)
    return dated
