"""Numbers as people type them: with a unit, a decimal comma or a fraction."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

KW_PER_HP = 0.7457
# Each unit's kind, and its size in kW, kVA, amperes, volts or seconds.
UNITS = {
    "kw": ("kw", 1.0),
    "kwe": ("kw", 1.0),
    "bkw": ("kw", 1.0),
    "mw": ("kw", 1e3),
    **dict.fromkeys(("w", "watt", "watts"), ("kw", 1e-3)),
    **dict.fromkeys(("hp", "bhp", "horsepower"), ("hp", KW_PER_HP)),
    **dict.fromkeys(("ps", "cv"), ("hp", 0.7355)),
    "kva": ("kva", 1.0),
    "mva": ("kva", 1e3),
    "va": ("kva", 1e-3),
    "kvar": ("kvar", 1.0),
    **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes"), ("amps", 1.0)),
    **dict.fromkeys(("v", "vac", "volt", "volts"), ("volts", 1.0)),
    "kv": ("volts", 1e3),
    **dict.fromkeys(("s", "sec", "secs", "seconds"), ("seconds", 1.0)),
    "ms": ("seconds", 1e-3),
    "min": ("seconds", 60.0),
    "%": ("ratio", 0.01),
}
_DASH = re.compile(r"[-\u2010-\u2015\u2212/.]*|n[/.]?a\.?|nil|null|nan", re.IGNORECASE)
_NUMBER = re.compile(
    r"'?[x\u00d7]? ?([+-]?(?:\d[\d.,' \u2019]*|[.,]\d+)(?:e[+-]?\d+)?) ?([a-z%\u00d7][a-z. ]*)?"
)
_FRACTION = re.compile(r"(?:(\d+)[ -])?(?=1/|2/3|3/[48]|[57]/8)([1-7])/(2|3|4|6|8) ?(hp)?")
_WIDE = re.compile("[\uff10-\uff19]")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")


@lru_cache(maxsize=1 << 15)
def words(text: str) -> str:
    """In lower case, with no accents or punctuation, and a space between words."""
    bare = unicodedata.normalize("NFKD", text.casefold())
    return " ".join(re.findall(r"[^\W_]+|%", re.sub("[\u0300-\u036f]", "", bare)))


def plain(text: str) -> str:
    return words(text).replace(" ", "")


def is_blank(cell: str) -> bool:
    return bool(_DASH.fullmatch(cell))


def is_number(cell: str) -> bool:
    found = _NUMBER.fullmatch(cell.lower())
    return bool((found and (found[2] or "%") in UNITS) or _FRACTION.fullmatch(cell.lower()))


def has_two_readings(cell: str) -> bool:
    return bool(_EITHER.match(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the numbers that can be read in one way only, if they agree."""
    shown = (re.fullmatch(r"(-?\d+([.,])\d+) ?[a-zA-Z%]*", cell) for cell in cells)
    marks = {found[2] for found in shown if found and not _EITHER.fullmatch(found[1])}
    return marks.pop() if len(marks) == 1 else None


def quantity(cell: str, mark: str | None) -> tuple[float, str] | None:
    """The number, and the word after it."""
    cell = unicodedata.normalize("NFKC", cell) if _WIDE.search(cell) else cell
    cell = cell.lower().replace("\u2212", "-")
    if part := _FRACTION.fullmatch(cell):
        return int(part[1] or 0) + int(part[2]) / int(part[3]), part[4] or ""
    if not (found := _NUMBER.fullmatch(cell)):
        return None
    digits = re.sub(r"[' \u2019](?=\d{3}(?!\d))", "", found[1].strip())
    if either := _EITHER.fullmatch(digits):
        if either[1] == "," and mark is None:
            return None
        digits = digits if either[1] == (mark or ".") else digits.replace(either[1], "")
    elif grouped := re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", digits):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", ".")), plain(found[2] or "")
    except ValueError:
        return None
