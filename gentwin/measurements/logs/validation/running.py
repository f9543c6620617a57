"""Blank the blocks in which the machine is down: preprocessing cuts them, so they break no rule."""

import numpy as np
import pandas as pd

from gentwin.common.arrays import Flags
from gentwin.measurements.logs.log import Log
from gentwin.measurements.signals.outages import DOWN_SHARES, RUNNING_SHARE, stretches

_NEIGHBOUR_BLOCKS = 2
_FEWEST_RUNNING_BLOCKS = 10


def blank_outages(log: Log, blocks: pd.DataFrame) -> Flags:
    """Returns which blocks were blanked."""
    down = np.zeros(len(blocks), dtype=bool)
    # Beside an outage, these belong to it: idling, and a sensor with nothing to read.
    astray = down.copy()
    groups = [[0, 1, 2]] if log.waveforms else [[index] for index in range(len(log.measured))]
    for group in groups:
        channel = log.measured[group[0]].channel
        if channel.name in DOWN_SHARES:
            # The strongest phase decides, so that one dead phase is a fault and not an outage.
            lows = blocks[[f"{index}.low" for index in group]].max(axis=1)
            # With a wrong unit or nominal value nothing is near nominal, and that must be reported.
            near_nominal = abs(lows / channel.base - 1) < RUNNING_SHARE
            runs = near_nominal.sum() >= _FEWEST_RUNNING_BLOCKS
            usual = channel.base if runs else lows.quantile(0.9)
            astray |= ~(lows > (1 - RUNNING_SHARE) * usual).to_numpy()
            down |= (lows < DOWN_SHARES[channel.name] * usual).to_numpy()
    for start, stop in stretches(astray):
        down[start:stop] = down[start:stop].any()
    if down.all():
        return ~down
    spread = np.convolve(down, np.ones(2 * _NEIGHBOUR_BLOCKS + 1))
    down = spread[_NEIGHBOUR_BLOCKS:-_NEIGHBOUR_BLOCKS] > 0
    for index in range(len(log.measured)):
        levels = [f"{index}.{name}" for name in ("min", "low", "level", "high", "max")]
        blocks.loc[down, levels] = np.nan
        blocks.loc[down, f"{index}.missing"] = 0
    if log.waveforms:
        blocks.loc[down, "frequency_hz"] = np.nan
    return down
