"""Load plans: absolute loads, each held until the next row, with optional ramps and pulses."""

from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Floats


@dataclass(frozen=True, eq=False)
class UnmodelledQ:
    """The Q that is asked of a model trained without it. NaN where a row gives none.

    A value for the time before the plan may come ahead of the rows'.
    """

    kvar: Floats
    power_factor: Floats  # where the Q was given as one


@dataclass(frozen=True, eq=False)
class Plan:
    """A row's load is reached over its `ramp_s`. With `pulse_s`, the load before then returns."""

    time_s: Floats  # (rows,), rising from 0 or later
    loads: Floats  # (rows, commands)
    ramp_s: Floats
    pulse_s: Floats
    unmodelled_kvar: UnmodelledQ | None = None
    # (rows, 2 × commands): how much of each load is impedance, then how much constant power.
    kinds: Floats | None = None
    # At a row's time, a set's name. Such a row's load may be NaN, and then stays as it was.
    trips: tuple[tuple[float, str], ...] = ()

    @classmethod
    def of_steps(cls, time_s: Floats, loads: Floats, kinds: Floats | None = None) -> "Plan":
        return cls(time_s, loads, np.zeros(len(time_s)), np.zeros(len(time_s)), kinds=kinds)

    def with_kinds_as_loads(self) -> "Plan":
        """Whose rows are as a model that knows kinds of load takes them."""
        if self.kinds is None:
            return self
        return replace(self, loads=np.hstack([self.loads, self.kinds]), kinds=None)

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1] + max(self.ramp_s[-1], self.pulse_s[-1]))

    def corners(self, present_load: Floats) -> tuple[Floats, Floats, Floats]:
        """Times, loads and ramp times with the pulses written out, after the present load."""
        loads = np.vstack([as_wide(present_load[None], self.loads), self.loads])
        for row in np.flatnonzero(np.isnan(self.loads[:, 0])) if self.trips else ():
            loads[row + 1] = loads[np.flatnonzero(np.append(0, self.pulse_s[:row]) == 0)[-1]]
        pulses = np.flatnonzero(self.pulse_s)
        if not len(pulses):
            return self.time_s, loads, self.ramp_s
        lasting = np.maximum.accumulate(np.arange(1, len(loads)) * (self.pulse_s == 0))
        return (
            np.insert(self.time_s, pulses + 1, (self.time_s + self.pulse_s)[pulses]),
            np.insert(loads, pulses + 2, loads[lasting[pulses]], axis=0),
            np.insert(self.ramp_s, pulses + 1, 0.0),
        )

    def sampled(self, present_load: Floats, samples: int, rate_hz: float) -> Floats:
        """The load at each sample. A row takes effect at the first sample at or after its time."""
        time_s, loads, ramp_s = self.corners(present_load)
        edges = np.full(len(time_s) + 2, samples)
        edges[0], edges[1:-1] = 0, np.ceil(np.minimum(time_s * rate_hz - 1e-6, samples))
        edges = np.minimum.accumulate(edges[::-1])[::-1]
        series = np.repeat(loads, edges[1:] - edges[:-1], axis=0)
        for row in np.flatnonzero(ramp_s):
            length = ramp_s[row] * rate_hz
            shares = np.arange(1, min(length - 1e-6, edges[row + 2] - edges[row + 1] + 1)) / length
            ramp = loads[row] + shares[:, None] * (loads[row + 1] - loads[row])
            series[edges[row + 1] : edges[row + 1] + len(ramp)] = ramp
        return series


def as_wide(loads: Floats, other: Floats) -> Floats:
    """Loads that state no kinds, with as many columns as others that may."""
    missing = other.shape[1] - loads.shape[1]
    return np.pad(loads, ((0, 0), (0, missing))) if missing else loads
