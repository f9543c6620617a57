"""Find the rows between which a load changed, and tell that from ringing, sag and noise.

Ringing and sag follow a step and die away, so they never move much faster than they just did.
A step does.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gentwin.common.arrays import Floats

_SIGMAS = 6.0
_LEAST_SHARE_OF_RANGE = 0.015
_ABRUPT = 4.0  # a step, over the largest of the moves before it
_ABRUPT_IN_WAKE = 12.0  # the same, for one that is small enough to be an echo of the last
_CLEAR_MARGIN = 1.25
_NOISE_MOVE_SIGMAS = 3.0
_RECENT_ROWS = 3
_RECENT_S = 1.5
_METER_S = 0.15  # A meter's window and filters smear a step over this long.
_RAMP_SHARE = 0.25  # An edge goes on while it moves at this share of its fastest.
_ECHO_SHARE = 0.65  # Ringing and sag stay under this share of their step.
_SAG_SHARE = 0.15  # Just after a step, sag can be abrupt up to this share of it.
_WAKE_S = 10.0
_FLAT = 20.0  # a small step, over the spread of the holds on either side
_MOST_AVERAGED_ROWS = 8  # Noise is seldom white for longer.
_CREEP_S = 5.0


@dataclass(frozen=True, order=True)
class Edge:
    before: int  # the last row of the old level
    after: int  # the first row of the new one
    doubtful: bool = False


def holds(edges: list[Edge], rows: int) -> list[slice]:
    starts, lasts = [0, *(e.after for e in edges)], [*(e.before for e in edges), rows - 1]
    return [slice(start, last + 1) for start, last in zip(starts, lasts, strict=True)]


def settled(hold: Floats) -> Floats:
    """The level of a hold: the median of its second half."""
    return np.asarray(np.median(hold[len(hold) // 2 :], axis=0))


class EdgeFinder:
    """`load` is (rows, commands) in per unit, with two rows or more.

    `may_sag` says that the voltage is unknown, so that the load may still follow it.
    """

    def __init__(
        self, load: Floats, period_s: float, resolution: Floats, may_sag: bool = False
    ) -> None:
        self._may_sag = may_sag
        self._load, self._period_s = load, period_s
        self._moves = np.diff(load, axis=0)
        self._sizes = np.linalg.norm(self._moves, axis=1)
        # A low quantile, since in a slow log many moves are steps. Fast rows share their noise.
        lag = 2 if period_s < _METER_S and len(load) > 2 else 1
        self.noise = np.quantile(abs(load[lag:] - load[:-lag]), 0.35, axis=0) / 0.642
        spans = np.maximum(np.ptp(np.percentile(load, [1, 99], axis=0), axis=0), 0.05)
        self._floor = np.maximum(_LEAST_SHARE_OF_RANGE * spans, 2.5 * resolution)
        self.least = self._least(1, 1)

    def edges(self) -> list[Edge]:
        edges = self._abrupt()
        for hold in holds(edges, len(self._load)):
            edges += self._hidden(hold.start, hold.stop)
        return self._lasting(sorted(edges))

    def _least(self, before_rows: int, after_rows: int) -> Floats:
        """The smallest real difference between the levels of so many rows."""
        variance = sum(1 / min(rows, _MOST_AVERAGED_ROWS) for rows in (before_rows, after_rows))
        return np.asarray(np.maximum(_SIGMAS * self.noise * math.sqrt(variance), self._floor))

    def _abrupt(self) -> list[Edge]:
        moves, sizes = self._moves, self._sizes
        # Whether the next move carries each one on, as the two around a partial row do.
        onward = np.append((moves[1:] * moves[:-1]).sum(axis=1) > 0.7 * sizes[1:] * sizes[:-1], 0)
        jumps = moves + onward[:, None] * np.roll(moves, -1, axis=0)
        stirring = (abs(moves) > 2 * self.noise).any(axis=1)
        edges: list[Edge] = []
        free, last_size = 0, 0.0
        for row in np.flatnonzero(stirring & (abs(jumps) > self.least).any(axis=1)).tolist():
            if row < free:
                continue
            size = float(np.linalg.norm(jumps[row]))
            echo_size = _ECHO_SHARE * last_size * ((row - free) * self._period_s < _WAKE_S)
            if (margin := self._abruptness(row, size, free, echo_size)) < 1:
                continue
            early = self._may_sag and (row - free) * self._period_s < _RECENT_S
            if early and size < _SAG_SHARE * last_size:
                continue
            doubtful = margin < _CLEAR_MARGIN or (early and size < echo_size)
            free = self._end(row, onward)
            last_size = float(np.linalg.norm(self._load[free] - self._load[row]))
            slow = free - row > 3 + _METER_S / self._period_s
            edges.append(Edge(row, free, slow or doubtful))
        return edges

    def _abruptness(self, row: int, size: float, since: int, echo_size: float) -> float:
        """A move's size over the least that a step must have there. The hold began at `since`."""
        reach = max(_RECENT_ROWS, round(_RECENT_S / self._period_s))
        recent = self._sizes[max(since, row - _RECENT_ROWS) : row]
        unrest = float(recent.max(initial=0))
        if size > echo_size:
            # So soon after a step, the load may still be restless from it.
            soon = echo_size > 0 and len(recent) < _RECENT_ROWS
            return size / max(unrest * (1 if soon else _ABRUPT), 1e-12)
        wake = self._sizes[max(since, row - reach) : row]
        if len(recent) < 2:  # Too few rows to know the wake by, so those ahead must show it.
            wake = np.append(wake, self._sizes[row + 2 : row + 2 + _RECENT_ROWS])
        beyond_noise = wake.max(initial=0) - _NOISE_MOVE_SIGMAS * np.linalg.norm(self.noise)
        least = max(_ABRUPT * unrest, _ABRUPT_IN_WAKE * beyond_noise, 1e-12)
        return float(size / max(least, 0 if len(recent) else echo_size))

    def _end(self, start: int, onward: Floats) -> int:
        sizes, row = self._sizes, start
        fastest = sizes[row]
        while onward[row] and (row == start or sizes[row + 1] > _RAMP_SHARE * fastest):
            row += 1
            fastest = max(fastest, sizes[row])
        # A move of ringing may have started the edge, a row before the step's own two.
        if onward[row] and sizes[row] == fastest and sizes[row + 1] > sizes[row - 1]:
            row += 1
        return min(max(row + 1, start + round(_METER_S / self._period_s)), len(sizes))

    def _hidden(self, start: int, stop: int) -> list[Edge]:
        """Within a hold: steps too small to show from row to row, and creep."""
        found, waiting = [], [(start, stop)]
        calm = start + math.ceil(_WAKE_S / self._period_s)
        fewest = max(round(_METER_S / self._period_s), 2)
        fewest_creeping = max(round(_CREEP_S / self._period_s), 2)
        while waiting:
            first, last = waiting.pop()
            row, creeps = self._flat_split(first, last, fewest), False
            if row is None:
                row, creeps = self._creep_split(max(first, calm), last, fewest_creeping), True
            if row is not None:
                found.append(Edge(row - 1, row, creeps))
                waiting += [(first, row), (row, last)]
        return found

    def _flat_split(self, first: int, last: int, fewest: int) -> int | None:
        if (row := self._best_split(first, last, fewest)) is None:
            return None
        old, new = self._load[first:row], self._load[row:last]
        change = abs(old.mean(axis=0) - new.mean(axis=0))
        # The rows that touch the split may be partial.
        variance = np.maximum(old[:-1].var(axis=0), new[1:].var(axis=0)) - 2 * self.noise**2
        least = np.maximum(self._least(len(old), len(new)), _FLAT * np.sqrt(variance.clip(0)))
        # A short stretch of sag can look flat.
        lasts = len(old) > max(2, _RECENT_S / self._period_s)
        return row if lasts and (change > least).any() else None

    def _creep_split(self, first: int, last: int, fewest: int) -> int | None:
        if (row := self._best_split(first, last, fewest)) is None:
            return None
        change = np.median(self._load[first:row], axis=0) - np.median(self._load[row:last], axis=0)
        return row if (abs(change) > self.least).any() else None

    def _best_split(self, first: int, last: int, fewest: int) -> int | None:
        """The row at which two levels fit best, each of at least `fewest` rows."""
        count = last - first
        if count < 2 * fewest:
            return None
        load, rows = self._load[first:last], np.arange(fewest, count - fewest + 1)
        sums = ((load - load.mean(axis=0)) / self.least).cumsum(axis=0)[rows - 1]
        return first + int(rows[np.argmax((sums**2).sum(axis=1) / (rows * (count - rows)))])

    def _lasting(self, edges: list[Edge]) -> list[Edge]:
        """Without the edges that leave the settled level as it was."""
        while True:
            parts = [self._load[hold] for hold in holds(edges, len(self._load))]
            levels = [(settled(part), len(part)) for part in parts]
            margins = [
                float(np.max(abs(new - old) / self._least(old_rows, new_rows)))
                for (old, old_rows), (new, new_rows) in pairwise(levels)
            ]
            # Neighbours go one at a time, since each removal changes the other's levels.
            around = [math.inf, *margins, math.inf]
            kept = [
                edge
                for at, edge in enumerate(edges)
                if not (margins[at] < min(1, around[at]) and margins[at] <= around[at + 2])
            ]
            if len(kept) == len(edges):
                return edges
            edges = kept
