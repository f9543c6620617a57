"""Sample and hold: across dropouts, and onto the model's time grid."""

import math

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.compiled import compiled

# A stamp this close to a grid point counts as on it. Unix seconds resolve a quarter of this.
ON_GRID_S = 1e-6


class RowHold:
    """(rows, columns) to (slots, columns): each slot's row, or in a dropout the one before."""

    def __init__(self, columns: int) -> None:
        self._last = np.zeros(columns)

    def take(self, values: Floats, rows: Indices) -> Floats:
        held = np.empty((len(rows), len(self._last)))
        _take(self._last, values, rows, held)
        return held


class GridHold:
    """Gives each instant k / rate the newest slot at or before it, once no newer one can come."""

    def __init__(self, rate_hz: float, start_s: float, outputs: int, commands: int) -> None:
        self._rate_hz = rate_hz
        self._outputs, self._commands = RowHold(outputs), RowHold(commands)
        self.next_index = first_grid_index(start_s, rate_hz)

    def sample(
        self, time_s: Floats, outputs: Floats, commands: Floats
    ) -> tuple[Floats, Floats, Floats]:
        grid_s, slots = _pick(time_s, self.next_index, self._rate_hz)
        self.next_index += len(grid_s)
        # The extra last pick only leaves the newest slot in the holds, for the next call.
        return (
            grid_s,
            self._outputs.take(outputs, slots)[:-1],
            self._commands.take(commands, slots)[:-1],
        )


def first_grid_index(time_s: float, rate_hz: float) -> int:
    """The k of the first instant k / rate at or after a time."""
    return math.ceil((time_s - ON_GRID_S / 2) * rate_hz)


@compiled
def _take(last: Floats, values: Floats, rows: Indices, held: Floats) -> None:
    for column in range(len(last)):
        value = last[column]
        for slot in range(len(rows)):
            if rows[slot] >= 0:
                value = values[rows[slot], column]
            held[slot, column] = value
        last[column] = value


@compiled
def _pick(time_s: Floats, index: int, rate_hz: float) -> tuple[Floats, Indices]:
    latest_s = time_s[0]
    for slot in range(len(time_s)):
        latest_s = max(latest_s, time_s[slot])
    room = max(int(latest_s * rate_hz + ON_GRID_S * rate_hz - index) + 3, 1)
    grid_s, picks = np.empty(room), np.empty(room, np.int64)
    count, due_s = 0, index / rate_hz
    for slot in range(len(time_s)):
        while due_s <= time_s[slot] + ON_GRID_S:
            grid_s[count] = due_s
            picks[count] = slot if time_s[slot] <= due_s + ON_GRID_S else slot - 1
            count += 1
            due_s = (index + count) / rate_hz
    picks[count] = len(time_s) - 1
    return grid_s[:count], picks[: count + 1]
