"""What the constants of both simulated sets share."""

import math
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Self

from gentwin.common.errors import InputError

# The equations are stepped every millisecond, and cannot follow a lag much shorter than this.
SHORTEST_LAG_S = 0.002
LONGEST_DEAD_TIME_S = 1.0
LARGEST_TRIM_SHARE = 0.1
_TRIMMED = {"voltage_trim_v": "nominal_voltage_v", "frequency_trim_hz": "nominal_frequency_hz"}
# The equations divide by constants whose names begin like this.
_DIVISORS = re.compile(
    "nominal_|rated_|inertia_|displacement_|volumetric_|full_rack_|rack_|smoke_|turbo_inertia_"
    "|compressor_|turbine_|manifold_"
)
_NOISES = ("combustion_noise_pu", "regulator_noise_pu", "sensor_noise_pu", "power_noise_pu")


@dataclass(frozen=True)
class Constants:
    """Each set declares its own, with its own values."""

    def __post_init__(self) -> None:
        _check(asdict(self))

    def without_noise(self) -> Self:
        """The same dynamics and distortion with nothing random in them."""
        return replace(self, **dict.fromkeys((*_NOISES, "spikes_per_s"), 0))


def _check(constants: Mapping[str, float]) -> None:
    for name, value in constants.items():
        if name in _TRIMMED:
            continue
        lowest = SHORTEST_LAG_S if name.endswith("_lag_s") else 0.0
        if not lowest <= value < math.inf:
            raise InputError(f"The machine's {name} is {value}; it must be {lowest:g} or more.")
        if value == 0 and _DIVISORS.match(name):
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
