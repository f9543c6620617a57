"""Between power factors and Q. A negative power factor is leading."""

from numbers import Real

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError

POWER_FACTOR_RULE = "give a power factor above 0 and up to 1; negative if it is leading."

_LOADED_SHARE = 0.1  # of the largest load; near no load, the ratio of Q to P is noise
_ONE_ANGLE_RAD = 0.06  # about 0.78 to 0.82


def checked_power_factor(given: float) -> float:
    if not isinstance(given, Real) or not 0 < abs(given) <= 1:
        raise InputError(f"The power factor is {given!r}: {POWER_FACTOR_RULE}")
    return given


def reactive_kvar(p_kw: Floats | float, power_factor: Floats | float) -> Floats:
    return np.asarray(np.abs(p_kw) * np.sqrt(1 - power_factor**2) / power_factor)


def change_kvar(p_kw: float, power_factor: float) -> float:
    """Load that is shed takes its Q with it."""
    return float(reactive_kvar(p_kw, power_factor) * np.copysign(1, p_kw))


def trained_power_factor(loads: Floats) -> tuple[float, bool]:
    """The median of rows of P and Q, and whether they all have it."""
    p_kw, q_kvar = loads[abs(loads[:, 0]) >= _LOADED_SHARE * abs(loads[:, 0]).max()].T
    angles = np.arctan2(q_kvar, abs(p_kw))
    middle = float(np.median(angles))
    factor = max(round(float(np.cos(middle)), 2), 0.01)
    return -factor if middle < 0 and factor < 1 else factor, bool(np.ptp(angles) < _ONE_ANGLE_RAD)
