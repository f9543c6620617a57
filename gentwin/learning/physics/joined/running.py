"""The sets of a plant, put in steady running together and taken forward."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.modelling.interface import Rivals, Running
from gentwin.learning.physics.joined import kernel
from gentwin.learning.physics.joined.sharing import Sharing, Steady
from gentwin.learning.physics.parameters import NAMES
from gentwin.learning.physics.runs import Runs, packed, with_own_load
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.measurements.events import change_samples
from gentwin.measurements.signals.butterworth import LowPass

DEMAND_COLUMNS = 6
_STEP_RATES_HZ = (400.0, 1600.0)
_UNTRIMMED = ("droop", "restored_share", "voltage_droop", "load_droop", "knee_slope")


@dataclass(frozen=True, eq=False)
class JoinedFits(Rivals):
    """After a load's six columns, inputs may have a 1 for each tripped set, and the starting P."""

    path: SignalPath
    sharing: Sharing
    gives_kw: bool = False  # of each set, after the outputs

    def after(self, commands: Floats) -> "JoinedRunning":
        running = self._steady_at(commands[:1])
        running.advance(commands[np.append(change_samples(commands), len(commands))[0] - 1 :])
        return running

    def settled(self, loads: Floats) -> Floats:
        steady = self.steady(loads)
        readings = np.array([[steady.voltage.ravel(), steady.speed.ravel()]])
        return self.path.in_units(readings).reshape(2, *steady.speed.shape)

    def steady(self, inputs: Floats, start: Floats | None = None) -> Steady:
        """Without a `start`, the shares are right only after a trip, whose inputs hold it."""
        demands, on_line, start_kw = self.split(inputs)
        start_kw = start_kw if start is None else start[0]
        return self.sharing.steady(demands, on_line, start_kw / self.path.base_kva)

    def split(self, inputs: Floats) -> tuple[Floats, Floats, Floats]:
        sets = len(self.sharing.members)
        whole = np.zeros((len(inputs), DEMAND_COLUMNS + sets + 1))
        whole[:, : inputs.shape[1]] = inputs
        demands = whole[:, :DEMAND_COLUMNS] / self.path.base_kva
        return demands, 1 - whole[:, DEMAND_COLUMNS:-1], whole[:, -1]

    def _steady_at(self, inputs: Floats) -> "JoinedRunning":
        sharing, steps = self.sharing, self._steps
        steady, values = sharing.steady(*self.split(inputs)[:2]), sharing.values
        step_s, bus_p = (
            1 / (self.path.layout.rate_hz * steps),
            np.tensordot(sharing.weights, steady.p, 1),
        )
        # Each is settled alone, at the bus's voltage and speed, and then given its own values back.
        alone = values | {name: 0 * values[name] for name in (*_UNTRIMMED, "impedance_share")}
        alone |= {
            "no_load_speed": steady.speed + 0 * steady.p,
            "no_load_voltage": steady.voltage + 0 * steady.p,
        }
        rows = np.column_stack([alone[name].ravel() for name in NAMES])
        runs = Runs.steady(
            rows, step_s, np.zeros(2), np.column_stack([steady.p.ravel(), steady.q.ravel()])
        )
        speed, i_d, i_q, r = runs["speed"], runs["i_d"], runs["i_q"], runs["resistance"]
        v_d = speed * (runs["e_d"] + runs["q_transient_reactance"] * i_q) - r * i_d
        v_q = speed * (runs["e_q"] - runs["transient_reactance"] * i_d) - r * i_q
        mean_knee = np.tensordot(sharing.weights, steady.knee, 1)
        own = values | {
            "cosine": v_d / runs["voltage"],
            "sine": -v_q / runs["voltage"],
            "speed_trim": steady.restored + 0 * steady.p,
            "speed_offset": sharing.speed_offsets(bus_p),
            "voltage_offset": steady.knee - mean_knee + values["load_droop"] * (steady.p - bus_p),
        }
        fields = np.array([own[n].ravel() if n in own else runs[n] for n in kernel.FIELDS])
        with_own_load(fields[len(kernel.OWN_FIELDS) :], np.zeros((fields.shape[1], 2)))
        by_set = fields.reshape(len(fields), -1, sharing.fits).transpose(1, 0, 2)
        return JoinedRunning(
            self, _blocks(by_set), sharing.fits, steps, self.path.filters(sharing.fits)
        )

    @property
    def _steps(self) -> int:
        """Against other sets, a rotor's q axis settles far quicker than against a load."""
        values = self.sharing.values
        quickest = (1 + values["q_reaction"] / values["q_transient_reactance"]) / values["q_lag_s"]
        rate_hz = float(np.clip(quickest.max() / 1.2, *_STEP_RATES_HZ))
        return math.ceil(rate_hz / self.path.layout.rate_hz)


@dataclass(frozen=True, eq=False)
class JoinedRunning(Running):
    fits: JoinedFits
    blocks: Floats  # (blocks, sets, fields, runs in a block)
    count: int
    steps_per_sample: int
    filters: LowPass

    def advance(self, commands: Floats) -> Floats:
        bases_kva = self.fits.sharing.bases_kva
        if not self.fits.gives_kw:
            return self.fits.path.processed(self._readings(commands, 0), self.filters)
        readings = self._readings(commands, len(bases_kva))
        readings[:, :2] = self.fits.path.processed(readings[:, :2].copy(), self.filters)
        readings[:, 2:] *= bases_kva[:, None]
        return readings

    def steps(self, loads: Floats, samples: int) -> Floats:
        outputs = self._branched(loads).advance(np.zeros((samples, 2)))
        return outputs.reshape(samples, -1, self.count, len(loads))

    def powers(self, commands: Floats) -> Floats:
        """Go on. Gives (samples, kW and kvar, sets, runs)."""
        bases_kva = self.fits.sharing.bases_kva
        readings = self._readings(commands, 2 * len(bases_kva))[:, 2:]
        return np.asarray(readings.reshape(len(commands), 2, -1, self.count) * bases_kva[:, None])

    def _branched(self, loads: Floats) -> "JoinedRunning":
        """A copy of each run for each load, which it then takes with no command."""
        sets, rows = self.blocks.shape[1:3]
        fields = self.blocks.transpose(1, 2, 0, 3).reshape(sets, rows, -1)[..., : self.count]
        fields = fields.repeat(len(loads), axis=2)
        with_own_load(
            fields[0, len(kernel.OWN_FIELDS) :], np.tile(self.fits.split(loads)[0], (self.count, 1))
        )
        filters = self.filters.repeated(len(loads))
        return replace(self, blocks=_blocks(fields), count=fields.shape[2], filters=filters)

    def _readings(self, inputs: Floats, powers: int) -> Floats:
        layout, steps = self.fits.path.layout, self.steps_per_sample
        demands, on_line, _ = self.fits.split(inputs)
        timing = 1 / (layout.rate_hz * steps), steps, 2 * math.pi * layout.outputs[1].base
        readings = np.empty((len(inputs), 2 + powers, self.count))
        weights = on_line * self.fits.sharing.weights
        kernel.advance(self.blocks, self.count, demands, weights, timing, readings)
        return readings


def _blocks(fields: Floats) -> Floats:
    """From (sets, fields, runs)."""
    blocks = packed(fields.reshape(-1, fields.shape[2]))
    return blocks.reshape(len(blocks), *fields.shape[:2], -1)
