"""All the parts' parameters as one vector, and each one's place in its range."""

from collections.abc import Collection, Mapping

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.learning.physics.parts.deadband import DEADBAND
from gentwin.learning.physics.parts.declaring import Part
from gentwin.learning.physics.parts.delay import DELAY
from gentwin.learning.physics.parts.engine import ENGINE
from gentwin.learning.physics.parts.governor import GOVERNOR
from gentwin.learning.physics.parts.load import LOAD
from gentwin.learning.physics.parts.load_acceptance import LOAD_ACCEPTANCE
from gentwin.learning.physics.parts.machine import MACHINE
from gentwin.learning.physics.parts.meter import METER
from gentwin.learning.physics.parts.overrun import OVERRUN
from gentwin.learning.physics.parts.regulator import REGULATOR
from gentwin.learning.physics.parts.restoration import RESTORATION
from gentwin.learning.physics.parts.shunt import SHUNT
from gentwin.learning.physics.parts.throttle import THROTTLE

OPTIONAL_PARTS = (LOAD_ACCEPTANCE, RESTORATION, DELAY, THROTTLE, OVERRUN, DEADBAND, SHUNT)
PARTS = (GOVERNOR, ENGINE, REGULATOR, MACHINE, LOAD, METER, *OPTIONAL_PARTS)
PARAMETERS = tuple(parameter for part in PARTS for parameter in part.parameters)
STATES = tuple(state for part in PARTS for state in part.states)
NAMES = tuple(parameter.name for parameter in PARAMETERS)
ELECTRICAL = {name for part in PARTS if part.electrical for name in part.names}
ELECTRICAL |= {"voltage_meter_lag_s"}
# Without a voltage in the log, these stay at their start. The rest shed load as the speed falls,
# which the frequency shows; without that the model would stall where the machine does not.
NEEDING_VOLTAGE = ELECTRICAL - {
    "knee",
    "knee_slope",
    "loss",
    "regulator_gain",
    "regulator_integral_per_s",
}

_LOGARITHMIC = np.array([parameter.is_logarithmic for parameter in PARAMETERS])


def _straightened(values: Floats) -> Floats:
    return np.where(_LOGARITHMIC, np.log(np.maximum(values, 1e-12)), values)


_LOW = _straightened(np.array([parameter.low for parameter in PARAMETERS], dtype=float))
_SPAN = _straightened(np.array([parameter.high for parameter in PARAMETERS], dtype=float)) - _LOW


def to_shares(values: Floats) -> Floats:
    """Each value's place in its range, from 0 to 1, by ratio where the range is wide."""
    return np.asarray((_straightened(values) - _LOW) / _SPAN)


def from_shares(shares: Floats) -> Floats:
    straight = _LOW + shares * _SPAN
    return np.where(_LOGARITHMIC, np.exp(np.where(_LOGARITHMIC, straight, 0)), straight)


def starting_values(**changes: float) -> Floats:
    return np.array([changes.get(p.name, p.start) for p in PARAMETERS], dtype=float)


def spread_over_the_usual(count: int, random: np.random.Generator) -> Floats:
    """A Latin hypercube, so that each parameter goes to both ends of what is usual."""
    low, high = to_shares(np.array([p.usual or (p.low, p.high) for p in PARAMETERS], float).T)
    places = random.permuted(np.tile(np.linspace(0.05, 0.95, count), (len(low), 1)), axis=1).T
    return from_shares(low + places * (high - low))


def among(names: Collection[str]) -> Flags:
    return np.array([name in names for name in NAMES])


def without(parts: Collection[Part], values: Floats) -> Floats:
    lacking = among({name for part in parts for name in part.names})
    return np.where(lacking, [p.absent or 0.0 for p in PARAMETERS], values)


def parts_in(values: Floats) -> list[Part]:
    """The optional ones that these values have."""
    return [part for part in OPTIONAL_PARTS if (without([part], values) != values).any()]


def stored_values(named: Mapping[str, float]) -> Floats:
    """A part that was added since the model was stored is absent from it."""
    known = {p.name: p.absent for p in PARAMETERS if p.absent is not None} | dict(named)
    return np.array([known[p.name] for p in PARAMETERS], dtype=float)
