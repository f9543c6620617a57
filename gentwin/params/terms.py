"""Typed text as numbers with units: the one parser of loads, steps and ratings."""

import re

_LONGEST_TEXT = 200
_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?"
_TERM = re.compile(
    rf"(?:(?P<named>pf)\s*[=:]?\s*)?(?P<number>{_NUMBER})"
    r"(?:\s*(?P<unit>[km]?(?:w|var|va)|%|pf(?!\s*[=:]?\s*[+-]?\.?\d)))?"
    r"(?:\s*(?P<way>lead|lag)(?:g?ing)?)?"
    r"(?:\s*(?:[,;@]|at\b)\s*(?=\S)|\s+|$)"
)
_KILO = {"": 1e-3, "k": 1.0, "m": 1e3}  # nobody means milliwatts


def typed_terms(text: str) -> list[tuple[float, str]]:
    """Each number with its unit: kw, kvar, kva, %, pf or none. Unreadable text has no terms."""
    if len(text) > _LONGEST_TEXT:
        return []
    rest, terms = text.strip().casefold().replace("−", "-"), []
    while rest:
        found = _TERM.match(rest)
        if not found or (found["named"] and found["unit"]):
            return []
        number, unit = float(found["number"]), found["named"] or found["unit"] or ""
        if found["way"]:
            if unit not in ("", "pf") or number < 0:
                return []
            number, unit = -number if found["way"] == "lead" else number, "pf"
        elif unit not in ("", "%", "pf"):
            plain = unit.lstrip("km")
            number, unit = number * _KILO[unit.removesuffix(plain)], f"k{plain}"
        terms.append((number, unit))
        rest = rest[found.end() :]
    return terms
