"""Units that a file may state, and the factors between them."""

import math
import re

_QUANTITIES = {
    "time": {
        **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
        **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
        **dict.fromkeys(("us", "μs", "usec", "microseconds"), 1e-6),
        **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
        **dict.fromkeys(("min", "mins", "minutes"), 60.0),
        **dict.fromkeys(("h", "hours"), 3600.0),
    },
    "voltage": {
        **dict.fromkeys(("v", "volt", "volts", "vrms", "vac", "в"), 1.0),
        **dict.fromkeys(("kv", "kvrms", "кв"), 1e3),
        "mv": 1e-3,
    },
    "current": {
        **dict.fromkeys(("a", "amp", "amps", "ampere", "amperes", "arms", "а"), 1.0),
        **dict.fromkeys(("ka", "ка"), 1e3),
        "ma": 1e-3,
    },
    "frequency": {"hz": 1.0, "hertz": 1.0, "гц": 1.0, "khz": 1e3},
    # In turns a second.
    "speed": {
        **dict.fromkeys(("rpm", "r/min", "1/min", "rev/min", "u/min"), 1 / 60),
        "rad/s": 1 / math.tau,
    },
    "power": {"w": 1.0, "watt": 1.0, "watts": 1.0, "kw": 1e3, "kwe": 1e3, "mw": 1e6, "mW": 1e-3},
    "reactive power": {"var": 1.0, "vars": 1.0, "kvar": 1e3, "kvars": 1e3, "mvar": 1e6},
    "per unit": dict.fromkeys(("pu", "per unit"), 1.0),
}
_OTHER_UNITS = {"va", "kva", "mva", "kwh", "mwh", "kvarh", "%", "°c", "°", "deg", "hh:mm:ss"}
_OTHER_UNITS |= {"°f", "bar", "psi", "kpa", "m3/h", "l/h"}
_SPELLINGS = ("V", "kV", "A", "kA", "Hz", "W", "kW", "MW", "var", "kvar", "Mvar", "rpm")
_IN_BRACKETS = re.compile(r"[(\[]\s*([^()\[\]]*?)\s*[)\]]")
_COUNT = re.compile(r"[x×*/] ?(10{1,4}|0[.,]0{0,3}1)(?!\d)|^(0[.,]0{0,3}1)(?!\d)")
_AFTER_IN = re.compile(r"\sin\s+(per unit|\S{2,}|[sVWA%])\s*$")
_WORD_BREAK = re.compile(r"(?<=[a-z]{3})(?=[A-Z][A-Za-z])|[-.:](?=[A-Za-z]{2})")
_SPACED_PREFIX = re.compile(r"\b([kKM])[ ._-](?=(?i:w|v|va|var|hz)\b)(\w+)")


def _key(unit: str) -> str:
    """Letter case is forgiven, except where it tells milliwatts from megawatts."""
    unit = tidy_units(unit.strip())
    return "mW" if unit == "mW" else unit.casefold()


def quantity_of(unit: str) -> str | None:
    return next((name for name, units in _QUANTITIES.items() if _key(unit) in units), None)


def is_unit(text: str) -> bool:
    return _key(text) in _OTHER_UNITS or quantity_of(text) is not None


def usual_spelling(unit: str) -> str:
    """Names such as p_kw lose the letter case."""
    return next((usual for usual in _SPELLINGS if usual.casefold() == _key(unit)), unit)


def standard_spelling(unit: str) -> str:
    """As it is reported: kVAr is kvar, and p.u. is pu."""
    return "pu" if quantity_of(unit) == "per unit" else usual_spelling(unit)


def unit_in_brackets(header: str) -> str:
    """Also that of a header such as Power in MW."""
    header = tidy_units(header)
    found = [*_AFTER_IN.findall(header), *_IN_BRACKETS.findall(header)[::-1]]
    return next((text for text in found if is_unit(text)), "")


def counted_step(header: str, to: str) -> float | None:
    """What one count is worth in `to`, in a header such as P (0.1 kW) or U [V x10]."""
    for text in _IN_BRACKETS.findall(header):
        if count := _COUNT.search(text):
            number = float((count[1] or count[2]).replace(",", "."))
            if factor := conversion_factor(text.replace(count[0], ""), to):
                return factor * min(number, 1 / number)
    return None


def tidy_units(header: str) -> str:
    """K W is kW, and p.u. is pu, so that their letters are not taken for names."""
    return re.sub(r"(?i)(?<![a-z])p\.u\b\.?", "pu", _SPACED_PREFIX.sub(r"\1\2", header))


def unit_in_name(header: str) -> str:
    """The unit in a header such as p_kw, timeMs or Time (ms); empty if there is none."""
    words = re.findall(r"[^\s_()\[\]/,]+", _WORD_BREAK.sub(" ", tidy_units(header)))
    return unit_in_brackets(header) or (words[-1] if len(words) > 1 and is_unit(words[-1]) else "")


def conversion_factor(unit: str, to: str) -> float | None:
    """None unless both are known units of one quantity."""
    for units in _QUANTITIES.values():
        if _key(unit) in units and _key(to) in units:
            return units[_key(unit)] / units[_key(to)]
    return None
