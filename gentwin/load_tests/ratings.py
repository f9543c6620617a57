"""Ratings and step sizes as people type them."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gentwin.errors import InputError

if TYPE_CHECKING:
    from gentwin.params.logs import GeneratorParams

# A nameplate's kW are this share of its kVA: the engine sets the one, the alternator the other.
RATED_POWER_FACTOR = 0.8
_LEAST_RATED_FACTOR = 0.75
_TEMPLATE_KVA = 225

_AMOUNT = re.compile(r"(\d{1,3}(?:,\d{3})+|\d{1,7}(?:\.\d+)?|\.\d+)\s*(kw|kva|mw|mva|%)", re.I)


@dataclass(frozen=True)
class Rating:
    kva: float
    stated_kw: float | None = None

    @classmethod
    def of(cls, generator: "GeneratorParams") -> "Rating":
        """A value left as in the template follows the other, where no nameplate has the two."""
        kva, kw = generator.rated_kva, generator.rated_kw
        if kw is None:
            return cls(kva)
        fits = _LEAST_RATED_FACTOR <= kw / kva <= 1
        if "rated_kva" not in generator.model_fields_set or (kva == _TEMPLATE_KVA and not fits):
            return cls(kw / RATED_POWER_FACTOR, kw)
        if kw == RATED_POWER_FACTOR * _TEMPLATE_KVA and not fits:
            return cls(kva, RATED_POWER_FACTOR * kva)
        return cls(kva, kw)

    @property
    def kw(self) -> float:
        return self.stated_kw or RATED_POWER_FACTOR * self.kva

    def full_load_kw(self, power_factor: float) -> float:
        return min(self.kw, self.kva * power_factor)


def parse_rating(text: str, known: Rating | None) -> Rating:
    """A per cent is of the `known` rating."""
    value, unit = _amount(text, "--rating")
    if unit != "%":
        return Rating(value if unit == "kva" else value / RATED_POWER_FACTOR)
    if known is None:
        raise InputError(f"--rating {text} is a share of a workspace's rating. Give kW or kVA.")
    if value > 100:
        raise InputError(f"--rating {text} would overload the set. Give 100% or less.")
    return Rating(known.kva * value / 100, known.kw * value / 100)


def parse_step_kw(text: str, rating: Rating, power_factor: float) -> float:
    value, unit = _amount(text, "--largest-step")
    kw_per_unit = {"kw": 1.0, "kva": power_factor, "%": rating.full_load_kw(power_factor) / 100}
    return value * kw_per_unit[unit]


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def _amount(text: str, flag: str) -> tuple[float, str]:
    """A bare number is refused: kVA taken for kW would overload the set."""
    match = _AMOUNT.fullmatch(text.strip())
    value = float(match[1].replace(",", "")) if match and not match[1].startswith("0,") else 0.0
    if not match or value == 0:
        raise InputError(
            f"{flag} {text}: give a number above 0 with its unit, such as 400kW, 500kVA or 50%."
        )
    unit = match[2].lower()
    return (1000 * value, f"k{unit[1:]}") if unit.startswith("m") else (value, unit)
