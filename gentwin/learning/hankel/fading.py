"""The recurrence that features and row weights share."""

from gentwin.common.arrays import Floats
from gentwin.common.compiled import compiled


@compiled
def fade(series: Floats, decays: Floats) -> None:
    """In place, from kicks g to x[k] = a·x[k−1] + g[k], for each row and its decay a."""
    for row in range(len(series)):
        values, decay, value = series[row], decays[row], 0.0
        for sample in range(len(values)):
            value = decay * value + values[sample]
            values[sample] = value
