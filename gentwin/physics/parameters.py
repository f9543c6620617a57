"""The physics model's parameters, with the start and the range of each. Per unit unless named."""

from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats


@dataclass(frozen=True)
class Parameter:
    name: str
    start: float
    low: float
    high: float

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high > 5 * self.low


_MECHANICAL = (
    Parameter("no_load_speed", 1.0, 0.9, 1.1),
    Parameter("droop", 0.01, -0.005, 0.1),
    Parameter("inertia_s", 1.0, 0.1, 12),
    Parameter("damping", 0.2, -0.3, 3),
    Parameter("loss", 0.02, 0, 0.15),
    Parameter("governor_gain", 6, 0.3, 80),
    Parameter("governor_integral_per_s", 6, 0.05, 160),
    Parameter("governor_derivative_s", 0.1, 0, 4),
    Parameter("windup_share", 0.5, 0, 1),
    Parameter("actuator_lag_s", 0.06, 0.005, 1.5),
    Parameter("burn_lag_s", 0.04, 0.005, 1.5),
    Parameter("opening_rate_per_s", 5, 0.3, 40),
    Parameter("motoring_torque", 0.1, 0.01, 1),
    Parameter("unboosted_fuel", 0.5, 0.1, 1.6),
    Parameter("boost_gain", 0.8, 0, 3),
    Parameter("boost_curve", 0.2, -1, 1),
    Parameter("turbo_lag_s", 1.2, 0.1, 6),
    Parameter("turbo_quickening", 0.5, 0, 6),
    Parameter("boost_speed_gain", 0.5, 0, 3),
    Parameter("boost_efficiency", 0.0, 0, 0.6),
    Parameter("frequency_meter_lag_s", 0.045, 0.004, 0.4),
)
_ELECTRICAL = (
    Parameter("no_load_voltage", 1.0, 0.85, 1.15),
    Parameter("voltage_droop", 0.0, -0.05, 0.15),
    Parameter("load_droop", 0.0, -0.05, 0.08),
    Parameter("transient_reactance", 0.2, 0.02, 0.7),
    Parameter("subtransient_share", 0.3, 0, 0.6),
    Parameter("resistance", 0.02, 0, 0.2),
    Parameter("d_reaction", 2, 0.1, 5),
    Parameter("q_transient_reactance", 0.25, 0.02, 1.2),
    Parameter("q_reaction", 1, 0.03, 3),
    Parameter("q_lag_s", 0.1, 0.02, 1.5),
    Parameter("saturation", 1, 0, 20),
    Parameter("field_lag_s", 1.5, 0.2, 8),
    Parameter("regulator_gain", 15, 0.5, 200),
    Parameter("regulator_integral_per_s", 20, 0.1, 400),
    Parameter("exciter_lag_s", 0.08, 0.005, 0.8),
    Parameter("ceiling", 7, 2.5, 14),
    Parameter("knee", 0.97, 0.88, 1),
    Parameter("knee_slope", 1, 0, 4),
    Parameter("exciter_speed_gain", 0.5, 0, 3),
    Parameter("impedance_share", 0.5, 0, 1.1),
    Parameter("voltage_meter_lag_s", 0.025, 0.002, 0.3),
)
PARAMETERS = (*_MECHANICAL, *_ELECTRICAL)
NAMES = tuple(parameter.name for parameter in PARAMETERS)
# Without a voltage in the log, these stay at their start. The rest shed load as the speed falls,
# which the frequency shows; without that the model would stall where the machine does not.
NEEDING_VOLTAGE = {p.name for p in _ELECTRICAL} - {"impedance_share", "knee", "knee_slope"}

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
    return np.where(_LOGARITHMIC, np.exp(straight), straight)


def starting_values(**changes: float) -> Floats:
    return np.array([changes.get(p.name, p.start) for p in PARAMETERS], dtype=float)
