"""Units that a file may state, as far as they must be known to notice a wrong prefix."""

_QUANTITIES = {
    "time": {
        **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
        **dict.fromkeys(("ms", "msec"), 1e-3),
        **dict.fromkeys(("us", "μs"), 1e-6),
        "ns": 1e-9,
        "min": 60.0,
        "h": 3600.0,
    },
    "voltage": {"v": 1.0, "kv": 1e3},
    "frequency": {"hz": 1.0, "khz": 1e3},
    "power": {"w": 1.0, "kw": 1e3, "mw": 1e6},
    "reactive power": {"var": 1.0, "kvar": 1e3, "mvar": 1e6},
}
_OTHER_UNITS = {"a", "ka", "va", "kva", "rpm", "pu", "%", "°c", "hh:mm:ss"}


def is_unit(text: str) -> bool:
    unit = text.casefold()
    return unit in _OTHER_UNITS or any(unit in units for units in _QUANTITIES.values())


def unit_in_name(header: str) -> str:
    """The unit that ends a header such as p_kw or Time (ms); empty if there is none."""
    words = header.translate(str.maketrans("_()[]/", "      ")).split()
    return words[-1] if len(words) > 1 and is_unit(words[-1]) else ""


def conversion_factor(unit: str, to: str) -> float | None:
    """None unless both are known units of one quantity."""
    for units in _QUANTITIES.values():
        if unit.casefold() in units and to.casefold() in units:
            return units[unit.casefold()] / units[to.casefold()]
    return None
