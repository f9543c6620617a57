"""A load as people type it, such as "45 kW, 0.8 pf", as P and Q."""

from dataclasses import dataclass

from gentwin.advice.forecasting.frames import LARGEST_VALUE
from gentwin.advice.plans.power_factor import POWER_FACTOR_RULE, change_kvar, reactive_kvar
from gentwin.common.errors import InputError
from gentwin.params.ratings import Rating
from gentwin.params.terms import typed_terms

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


def typed_load(
    text: str,
    rated_kva: float,
    subject: str,
    *,
    change: bool = False,
    rated_kw: float | None = None,
) -> TypedLoad:
    """In a `change`, load that is shed at a power factor takes its Q with it."""
    terms = typed_terms(text)
    # 22,5% is a decimal comma far more often than it is kW beside a per cent of Q.
    if not 1 <= len(terms) <= 2 or [unit for _, unit in terms] == ["", "%"]:
        raise InputError(f"{subject} is not a load. {_FORMS}, {_POINT}")
    values: dict[str, float] = {}
    basis = doubt = ""
    by_factor = any(unit == "pf" for _, unit in terms)
    for place, (number, unit) in enumerate(terms):
        kind = "kvar" if place and not {"kvar", "pf"} & set(values) else "kw"
        if unit == "%" and rated_kw and (by_factor or kind == "kw"):
            kind, basis = "kw", f"per cent of the rated {rated_kw:g} kW"
            number *= rated_kw / 100
            doubt = Rating(rated_kva, rated_kw).doubt
        elif unit == "%":
            kind = "kva" if by_factor else kind
            taken = {"kva": "kVA", "kw": "kW", "kvar": "kvar"}[kind]
            share = f"per cent of the rated {rated_kva:g} kVA, taken as {taken}"
            basis = f"{basis}; {share}" if basis and rated_kw else share
            number *= rated_kva / 100
        elif unit:
            kind = unit
        elif kind == "kvar" and _looks_like_a_factor(number, terms[0][0]):
            doubt = (
                f"{number:g} is read as kvar. For a power factor, write "
                f"{values.get('kw', 45):g}kW,{number:g}pf."
            )
        if kind in values:
            raise InputError(f"{subject} gives one quantity twice. {_FORMS}, {_POINT}")
        if not abs(number) <= LARGEST_VALUE:
            raise InputError(f"{subject} is absurdly large. Correct it.")
        values[kind] = number

    factor = values.get("pf")
    if factor is None:
        if "kva" in values:
            raise InputError(f"{subject}: kVA needs a power factor, as in 60kVA,0.8pf.")
        return TypedLoad(values.get("kw"), values.get("kvar"), None, basis, doubt)
    if not 0 < abs(factor) <= 1:
        raise InputError(f"{subject}: {POWER_FACTOR_RULE}")
    if not {"kw", "kva"} & set(values):
        raise InputError(f"{subject}: a power factor goes with kW or kVA, as in 45kW,0.8pf.")
    p_kw = values["kw"] if "kw" in values else values["kva"] * abs(factor)
    q_kvar = change_kvar(p_kw, factor) if change else float(reactive_kvar(p_kw, factor))
    return TypedLoad(p_kw, q_kvar, factor, basis)


def _looks_like_a_factor(second: float, first: float) -> bool:
    return 0 < abs(second) < 1 or (second == 1 and abs(first) >= 10)
