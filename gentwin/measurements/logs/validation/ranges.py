"""Which values a channel can plausibly take, and what usually explains others."""

import math

from gentwin.measurements.logs.log import LogChannel

# As shares of the nominal value. The usual level tells a wrong unit or nominal value; the
# extremes leave room for the deepest dip that a running machine comes back from.
_USUAL_SHARES = {"voltage_v": (0.85, 1.15), "frequency_hz": (0.92, 1.08)}
_EXTREME_SHARES = {
    "voltage_v": (0.4, 1.5),
    "frequency_hz": (0.6, 1.4),
    "p_kw": (-2.0, 2.0),
    "q_kvar": (-2.0, 2.0),
}
_OTHER_EXTREME_SHARES = (-3.0, 3.0)
_NOMINAL_KEYS = {
    "voltage_v": "generator.nominal_voltage_v",
    "frequency_hz": "generator.nominal_frequency_hz",
    "p_kw": "generator.rated_kva",
    "q_kvar": "generator.rated_kva",
}
_THOUSANDTHS = {"p_kw": "watts given as kilowatts", "q_kvar": "var given as kilovar"}


def usual_range(entry: LogChannel) -> tuple[float, float] | None:
    """Bounds on the median. A `valid_range` replaces them."""
    shares = _USUAL_SHARES.get(entry.channel.name)
    if shares is None or entry.settings.valid_range:
        return None
    return shares[0] * entry.channel.base, shares[1] * entry.channel.base


def extreme_range(entry: LogChannel) -> tuple[float, float]:
    low, high = _EXTREME_SHARES.get(entry.channel.name, _OTHER_EXTREME_SHARES)
    return entry.settings.valid_range or (low * entry.channel.base, high * entry.channel.base)


def remedy_for_level(entry: LogChannel, level: float) -> str:
    """For a voltage or frequency that is far from nominal throughout."""
    share = level / entry.channel.base
    if entry.channel.name == "frequency_hz":
        if (remedy := remedy_for_mains_frequency(level)) is not None:
            return remedy
    elif _near(share, math.sqrt(3)):
        return (
            "That is line voltage given as phase voltage: "
            f"{_rescale(entry, 1 / math.sqrt(3))}, or correct generator.nominal_voltage_v."
        )
    elif _near(share, 1 / math.sqrt(3)):
        return (
            "generator.nominal_voltage_v is phase to neutral and seems to hold the line voltage: "
            f"set it to {entry.channel.base / math.sqrt(3):.0f} in params.yaml."
        )
    elif _near(share, 1e-3):
        return f"That is kilovolts given as volts: {_rescale(entry, 1000)}."
    if _near(level, 1):
        return f"The values seem to be per unit: {_rescale(entry, entry.channel.base)}."
    return (
        f"Check the sensor, or correct {_NOMINAL_KEYS[entry.channel.name]} or {entry.key}.scale "
        "in params.yaml."
    )


def remedy_for_mains_frequency(frequency_hz: float) -> str | None:
    for mains_hz in (50, 60, 400):
        if abs(frequency_hz / mains_hz - 1) < 0.08:
            return (
                f"That is a {mains_hz} Hz machine: set generator.nominal_frequency_hz to "
                f"{mains_hz} in params.yaml."
            )
    return None


def remedy_for_extreme(entry: LogChannel, value: float, typical_size: float) -> str:
    """`typical_size` is the median magnitude of the channel's non-zero blocks."""
    name, base = entry.channel.name, entry.channel.base
    if name in _THOUSANDTHS and 10 * base < typical_size < 2000 * base:
        return f"That looks like {_THOUSANDTHS[name]}: {_rescale(entry, 0.001)}."
    if name in _USUAL_SHARES and value < base:
        return f"Check the sensor and cut that part from the log, or set {entry.key}.valid_range."
    nominal_key = _NOMINAL_KEYS.get(name, f"{entry.key}.nominal")
    return (
        f"Empty the cells if they are not readings, or correct {nominal_key}, {entry.key}.scale "
        f"or {entry.key}.valid_range in params.yaml."
    )


def _near(value: float, target: float) -> bool:
    return abs(value / target - 1) < 0.12


def _rescale(entry: LogChannel, factor: float) -> str:
    return f"set {entry.key}.scale to {entry.settings.scale * factor:.5g} in params.yaml"
