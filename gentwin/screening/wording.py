"""Numbers in sentences."""


def told_apart(value: float, other: float, decimals: int = 2) -> str:
    """`value` with as many decimals as it takes to show on which side of `other` it lies."""
    while (
        decimals < 9 and (round(value, decimals) - other) * (value - other) <= 0 and value != other
    ):
        decimals += 1
    return f"{value + 0.0:.{decimals}f}"
