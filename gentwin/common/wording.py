"""Numbers and names as they stand in a sentence."""

import math

_TITLES = {"voltage_v": "Voltage", "frequency_hz": "Frequency", "p_kw": "P", "q_kvar": "Q"}
_UNITS = {"voltage_v": "V", "frequency_hz": "Hz"}


def figure(value: float, digits: int = 3) -> str:
    """To so many significant digits, but whole if it is larger; never -0 or 1e+03."""
    if not math.isfinite(value) or abs(value) < 1e-6:
        return f"{value:z.{digits}g}"
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    text = f"{value:.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def percent(share: float) -> str:
    return f"{figure(round(100 * share, 1), 4)} %"


def counted(count: float, noun: str) -> str:
    """Such as "1 step" and "1,200 steps"."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def channel_title(name: str) -> str:
    """A channel that the user named keeps that name."""
    return _TITLES.get(name, name)


def channel_noun(name: str) -> str:
    """For the middle of a sentence."""
    return channel_title(name).lower() if name in _UNITS else channel_title(name)


def channel_amount(value: float, name: str) -> str:
    """Where only the channel's name is at hand: with its unit, if the name tells it."""
    return f"{figure(value)} {_UNITS.get(name, '')}".rstrip()
