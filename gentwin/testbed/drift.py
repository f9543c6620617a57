"""Changes that a generator set undergoes in service."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

from gentwin.common.errors import InputError
from gentwin.testbed.constants import Constants

_Set = TypeVar("_Set", bound=Constants)

_FACTORS = {
    "combustion": {"combustion_noise_pu": 2.0},
    "governor": {"governor_gain": 0.55, "governor_integral_gain_per_s": 0.4},
    "regulator": {"regulator_gain": 0.45, "regulator_integral_gain_per_s": 0.3},
}
DRIFT_KINDS = tuple(_FACTORS)


@dataclass(frozen=True)
class Drift:
    """From `at_s` on: rougher combustion, a slower governor or a slower voltage regulator."""

    kind: str
    at_s: float = 0.0

    def __post_init__(self) -> None:
        if self.kind not in DRIFT_KINDS:
            raise InputError(f"Unknown drift {self.kind!r}; choose from {', '.join(DRIFT_KINDS)}.")
        if not 0 <= self.at_s < math.inf:
            raise InputError(f"The drift starts at {self.at_s} s; give a time of 0 or more.")

    def applied_to(self, machine: _Set) -> _Set:
        factors = _FACTORS[self.kind]
        return replace(machine, **{key: getattr(machine, key) * factors[key] for key in factors})
