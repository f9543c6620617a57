"""Numbers in sentences."""

import math


def told_apart(value: float, other: float, decimals: int = 2) -> str:
    """`value` with as many decimals as it takes to show on which side of `other` it lies."""
    while (
        decimals < 9 and (round(value, decimals) - other) * (value - other) <= 0 and value != other
    ):
        decimals += 1
    return f"{value + 0.0:.{decimals}f}"


def range_words(low: float, high: float, unit: str) -> str:
    if math.isinf(high):
        return f"{low:.5g} {unit} or more"
    return f"{high:.5g} {unit} or less" if math.isinf(low) else f"{low:.5g} to {high:.5g} {unit}"
