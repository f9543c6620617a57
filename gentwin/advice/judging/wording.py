"""Numbers in sentences."""

import math

from gentwin.common.records import Channel


def told_apart(value: float, other: float, decimals: int = 2) -> str:
    """`value` with as many decimals as it takes to show on which side of `other` it lies."""
    while (
        decimals < 9 and (round(value, decimals) - other) * (value - other) <= 0 and value != other
    ):
        decimals += 1
    return f"{value:z.{decimals}f}"


def level_words(level: float, low: float, high: float, channel: Channel) -> str:
    figure = told_apart(level, low if level < low else high)
    return f"{figure} {channel.unit}, {100 * level / channel.base - 100:+z.1f} % from rated"


def range_words(low: float, high: float, unit: str) -> str:
    if math.isinf(high):
        return f"{low:.5g} {unit} or more"
    return f"{high:.5g} {unit} or less" if math.isinf(low) else f"{low:.5g} to {high:.5g} {unit}"
