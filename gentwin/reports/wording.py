"""Loads and power factors as an engineer writes them."""

import math

from gentwin.common.arrays import Floats
from gentwin.common.records import Channel, Layout


def amount(value: float, channel: Channel) -> str:
    """To the third digit of the channel's rating, so that a meter's noise at no load reads 0."""
    decimals = max(2 - math.floor(math.log10(abs(channel.base))), 0)
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def load_text(load: Floats, layout: Layout) -> str:
    pairs = zip(load, layout.commands, strict=True)
    return ", ".join(f"{amount(value, channel)} {channel.unit}" for value, channel in pairs)


def power_factor_text(angle_rad: float) -> str:
    factor = f"{math.cos(angle_rad):.2f}"
    return factor if factor == "1.00" else f"{factor} {'lagging' if angle_rad > 0 else 'leading'}"
