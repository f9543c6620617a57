"""What the constants of either simulated set must satisfy."""

import math
from collections.abc import Mapping

from gentwin.common.errors import InputError

# The equations are stepped every millisecond, and cannot follow a lag much shorter than this.
SHORTEST_LAG_S = 0.002
LONGEST_DEAD_TIME_S = 1.0
LARGEST_TRIM_SHARE = 0.1
_TRIMMED = {"voltage_trim_v": "nominal_voltage_v", "frequency_trim_hz": "nominal_frequency_hz"}


def check_constants(constants: Mapping[str, float], divisors: tuple[str, ...] = ()) -> None:
    """`divisors` names further constants that must not be 0."""
    for name, value in constants.items():
        if name in _TRIMMED:
            continue
        lowest = SHORTEST_LAG_S if name.endswith("_lag_s") else 0.0
        if not lowest <= value < math.inf:
            raise InputError(f"The machine's {name} is {value}; it must be {lowest:g} or more.")
        if value == 0 and name.startswith(("nominal_", "rated_", "inertia_", *divisors)):
            raise InputError(f"The machine's {name} must be above 0.")
    for name, nominal in _TRIMMED.items():
        largest = LARGEST_TRIM_SHARE * constants[nominal]
        if not abs(constants[name]) <= largest:
            raise InputError(
                f"The machine's {name} is {constants[name]}; keep it within ±{largest:g}, "
                f"or change {nominal}."
            )
    if constants["dead_time_s"] > LONGEST_DEAD_TIME_S:
        raise InputError(f"The machine's dead_time_s must be {LONGEST_DEAD_TIME_S:g} or less.")


def set_points_pu(constants: Mapping[str, float]) -> dict[str, float]:
    return {
        "set_voltage_pu": 1 + constants["voltage_trim_v"] / constants["nominal_voltage_v"],
        "set_speed_pu": 1 + constants["frequency_trim_hz"] / constants["nominal_frequency_hz"],
    }
