"""Ratings and step sizes as people type them."""

import math
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gentwin.common.errors import InputError
from gentwin.params.terms import typed_terms

if TYPE_CHECKING:
    from gentwin.params.logs import GeneratorParams

# A nameplate's kW are this share of its kVA: the engine sets the one, the alternator the other.
RATED_POWER_FACTOR = 0.8
_LEAST_RATED_FACTOR = 0.75
_TEMPLATE_KVA = 225

# Where one amount is asked for, a comma cannot stand between two.
_THOUSANDS = re.compile(r"\s*[1-9]\d{0,2}(,\d{3})+\s*[a-z%]+\s*", re.I)
_LARGEST_AMOUNT = 1e10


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

    @classmethod
    def written(cls, generator: "GeneratorParams") -> "Rating | None":
        stated = generator.rated_kw or "rated_kva" in generator.model_fields_set
        return cls.of(generator) if stated else None

    @property
    def doubt(self) -> str:
        """For when one of the two was corrected and the other forgotten."""
        if _LEAST_RATED_FACTOR <= self.kw / self.kva <= 1:
            return ""
        return (
            f"{self.kw:g} kW is unusual for a set of {self.kva:g} kVA. Check generator.rated_kw in "
            "params.yaml against the nameplate."
        )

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
    return Rating(known.kva * value / 100, known.stated_kw and known.stated_kw * value / 100)


def parse_step_kw(text: str, rating: Rating, power_factor: float) -> float:
    value, unit = _amount(text, "--largest-step")
    whole_kw = rating.stated_kw or rating.full_load_kw(power_factor)
    kw_per_unit = {"kw": 1.0, "kva": power_factor, "%": whole_kw / 100}
    return value * kw_per_unit[unit]


def kvar_per_kw(power_factor: float) -> float:
    return math.tan(math.acos(power_factor))


def _amount(text: str, flag: str) -> tuple[float, str]:
    """A bare number is refused: kVA taken for kW would overload the set."""
    match typed_terms(text.replace(",", "") if _THOUSANDS.fullmatch(text) else text):
        case [(value, "kw" | "kva" | "%" as unit)] if 0 < value < _LARGEST_AMOUNT:
            return value, unit
    raise InputError(
        f"{flag} {text}: give a number above 0 with its unit, such as 400kW, 500kVA or 50%."
    )
