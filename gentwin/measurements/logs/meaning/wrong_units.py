"""What a level says of a wrong unit or nominal value.

Reading, validation and inspection each measure a level in their own way, and ask here.
"""

import math
from typing import Any

from gentwin.common.records import Channel
from gentwin.measurements.logs.meaning.scaling import LogChannel
from gentwin.measurements.logs.units import conversion_factor

POWER_UNITS = {"p_kw": ("W", "kW", "MW"), "q_kvar": ("var", "kvar", "Mvar")}
_MAINS_HZ = (50.0, 60.0, 400.0)
LINE_VOLTAGES_V = (
    *(208, 220, 380, 400, 415, 440, 460, 480, 600, 690),
    *(3300, 4160, 6000, 6300, 6600, 10_000, 10_500, 11_000, 13_800),
)
_LOWEST_TERMINAL_V = 30.0
_ELECTRICAL_HZ = (15.0, 1000.0)
_NOMINAL_KEYS = {
    "voltage_v": "generator.nominal_voltage_v",
    "frequency_hz": "generator.nominal_frequency_hz",
    **dict.fromkeys(POWER_UNITS, "generator.rated_kva"),
}
_THOUSANDTHS = {"p_kw": "watts given as kilowatts", "q_kvar": "var given as kilovar"}


def _near(level: float, *standards: float, within: float = 0.12) -> float | None:
    """The nearest of the standards, if the level is within that share of it."""
    nearest = min(standards, key=lambda standard: abs(level - standard))
    return nearest if abs(level / nearest - 1) < within else None


def public_mains_hz(level_hz: float) -> float | None:
    """50 or 60, near enough to tell what an unnamed column or an unknown factor is."""
    return _near(level_hz, 50, 60, within=0.06)


def nominal_frequency_hz(level_hz: float, within: float = 0.09) -> float | None:
    return _near(level_hz, *_MAINS_HZ, within=within)


def standard_phase_v(level_v: float) -> float | None:
    found_v = _near(level_v, *(round(v / math.sqrt(3)) for v in LINE_VOLTAGES_V), within=0.03)
    return found_v and float(230 if found_v == 231 else found_v)


def is_line_level(level_v: float) -> bool:
    """Whether it is a standard voltage between lines, and too high for the usual 220 to 277 V."""
    return level_v > 300 and bool(_near(level_v, *LINE_VOLTAGES_V, within=0.03))


def fitting_unit(
    channel: Channel, size: float, reference: float, shares: tuple[float, float]
) -> str | None:
    """The unit in which a load of that size lies between those shares of the reference."""
    for unit in POWER_UNITS[channel.name] if reference > 0 else ():
        share = size * (conversion_factor(unit, channel.unit) or 0) / reference
        if shares[0] <= share <= shares[1]:
            return unit
    return None


def output_correction(channel: Channel, unit: str, size: float, unmarked: float) -> dict[str, Any]:
    """The settings that would make a generator's voltage or frequency of it; none if it is one.

    `unmarked` is the size without the logger's marks for no reading.
    """
    if unit == "pu" and size > _ELECTRICAL_HZ[0]:
        return {"logged_in": "%" if _near(size, 100, within=0.08) else channel.unit}
    factor = conversion_factor(unit or channel.unit, channel.unit)
    if factor is None or not size > 0 or _near(size * factor, channel.base, within=0.5):
        return {}
    is_voltage = channel.name == "voltage_v"
    # A register's tenths or hundredths, or radians a second. 377 of those is too like 400 Hz.
    for scale in () if is_voltage else (0.1, 0.01, 0.001, 0.159155):
        if factor == 1 and public_mains_hz(unmarked * scale) and not 360 < size < 440:
            return {"scale": scale}
    low, high = (_LOWEST_TERMINAL_V, math.inf) if is_voltage else _ELECTRICAL_HZ
    if low <= size * factor <= high:
        return {}
    return {"logged_in": "pu" if _near(size, 1, within=0.15) else "kV" if is_voltage else "rpm"}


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
    if mains_hz := nominal_frequency_hz(frequency_hz, within=0.08):
        return (
            f"That is a {mains_hz:g} Hz machine: set generator.nominal_frequency_hz to "
            f"{mains_hz:g} in params.yaml."
        )
    return None


def remedy_for_extreme(entry: LogChannel, value: float, typical_size: float) -> str:
    """`typical_size` is the median magnitude of the channel's non-zero blocks."""
    name, base = entry.channel.name, entry.channel.base
    if name in _THOUSANDTHS and 10 * base < typical_size < 2000 * base:
        return f"That looks like {_THOUSANDTHS[name]}: {_rescale(entry, 0.001)}."
    if name in ("voltage_v", "frequency_hz") and value < base:
        return f"Check the sensor and cut that part from the log, or set {entry.key}.valid_range."
    nominal_key = _NOMINAL_KEYS.get(name, f"{entry.key}.nominal")
    return (
        f"Empty the cells if they are not readings, or correct {nominal_key}, {entry.key}.scale "
        f"or {entry.key}.valid_range in params.yaml."
    )


def _rescale(entry: LogChannel, factor: float) -> str:
    return f"set {entry.key}.scale to {entry.settings.scale * factor:.5g} in params.yaml"
