"""A load as people type it, such as "45 kW, 0.8 pf", as P and Q."""

import math
import re
from dataclasses import dataclass

from gentwin.errors import InputError
from gentwin.forecasting.frames import LARGEST_VALUE
from gentwin.plans.power_factor import POWER_FACTOR_RULE, reactive_kvar

_LONGEST_TEXT = 200
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(
    rf"(?:(?P<named>pf)\s*[=:]?\s*)?(?P<number>{_NUMBER})"
    r"(?:\s*(?P<unit>[km]?(?:w|var|va)|%|pf(?!\s*[=:]?\s*[+-]?\.?\d)))?"
    r"(?:\s*(?P<way>lead|lag)(?:g?ing)?)?"
    r"(?:\s*(?:[,;@]|at\b)\s*(?=\S)|\s+|$)"
)
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3}  # nobody means milliwatts
_FORMS = "Write it like 45,15 or 45kW,15kvar or 45kW,0.8pf or 60kVA,0.8pf or 20%"
_POINT = "with a point for decimals and no commas between thousands."


@dataclass(frozen=True)
class TypedLoad:
    """None is what was left out."""

    p_kw: float | None
    q_kvar: float | None
    power_factor: float | None = None
    basis: str = ""  # what a per cent was taken of
    doubt: str = ""  # what may have been meant instead


def typed_numbers(text: str, subject: str) -> list[float]:
    """For commands other than P and Q, whose units are their own."""
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{subject}: give plain numbers, such as 10.5,2.") from None


def typed_load(text: str, rated_kva: float, subject: str, *, change: bool = False) -> TypedLoad:
    """In a `change`, load that is shed at a power factor takes its Q with it."""
    terms = _terms(text, subject)
    values: dict[str, float] = {}
    basis = doubt = ""
    by_factor = any(unit == "pf" for _, unit in terms)
    for place, (number, unit) in enumerate(terms):
        kind = "var" if place and not {"var", "pf"} & set(values) else "w"
        if unit == "%":
            kind = "va" if by_factor else kind
            taken = {"va": "kVA", "w": "kW", "var": "kvar"}[kind]
            basis = f"per cent of the rated {rated_kva:g} kVA, taken as {taken}"
            number *= rated_kva / 100
        elif unit == "pf":
            kind = unit
        elif unit:
            kind = unit.lstrip("km")
            number *= _KILO[unit.removesuffix(kind)]
        elif kind == "var" and _looks_like_a_factor(number, terms[0][0]):
            doubt = (
                f"{number:g} is read as kvar. For a power factor, write "
                f"{values.get('w', 45):g}kW,{number:g}pf."
            )
        if kind in values:
            raise InputError(f"{subject} gives one quantity twice. {_FORMS}, {_POINT}")
        if not abs(number) <= LARGEST_VALUE:
            raise InputError(f"{subject} is absurdly large. Correct it.")
        values[kind] = number

    factor = values.get("pf")
    if factor is None:
        if "va" in values:
            raise InputError(f"{subject}: kVA needs a power factor, as in 60kVA,0.8pf.")
        return TypedLoad(values.get("w"), values.get("var"), None, basis, doubt)
    if not 0 < abs(factor) <= 1:
        raise InputError(f"{subject}: {POWER_FACTOR_RULE}")
    if not {"w", "va"} & set(values):
        raise InputError(f"{subject}: a power factor goes with kW or kVA, as in 45kW,0.8pf.")
    p_kw = values["w"] if "w" in values else values["va"] * abs(factor)
    q_kvar = float(reactive_kvar(p_kw, factor)) * (math.copysign(1, p_kw) if change else 1)
    return TypedLoad(p_kw, q_kvar, factor, basis)


def _terms(text: str, subject: str) -> list[tuple[float, str]]:
    """Each number with its unit, in lower case."""
    unreadable = InputError(f"{subject} is not a load. {_FORMS}, {_POINT}")
    if len(text) > _LONGEST_TEXT:
        raise unreadable
    rest, terms = text.strip().casefold().replace("−", "-"), []
    while rest:
        found = _TERM.match(rest)
        if not found or (found["named"] and found["unit"]):
            raise unreadable
        number, unit = float(found["number"]), found["named"] or found["unit"] or ""
        if found["way"]:
            if unit not in ("", "pf") or number < 0:
                raise unreadable
            number, unit = -number if found["way"] == "lead" else number, "pf"
        terms.append((number, unit))
        rest = rest[found.end() :]
    # 22,5% is a decimal comma far more often than it is kW beside a per cent of Q.
    if not 1 <= len(terms) <= 2 or [unit for _, unit in terms] == ["", "%"]:
        raise unreadable
    return terms


def _looks_like_a_factor(second: float, first: float) -> bool:
    return 0 < abs(second) < 1 or (second == 1 and abs(first) >= 10)
