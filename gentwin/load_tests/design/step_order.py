"""String wanted steps into a short round trip that uses allowed steps only."""

import numpy as np

from gentwin.common.arrays import Flags, Floats

# Of two ways to a load, the one with fewer steps beyond the support is taken.
_UNSUPPORTED_COST = 1.01
# A step of repositioning is worth this share of a goal's best score.
_DETOUR_SHARE = 0.15


class RoundTrip:
    """Loads are indices, and the trip starts and ends at 0. Matrices are (from, to)."""

    def __init__(self, allowed: Flags, supported: Flags, most_steps: int) -> None:
        self._allowed, self._most_steps = allowed, most_steps
        costs = np.where(allowed, np.where(supported, 1.0, _UNSUPPORTED_COST), np.inf)
        np.fill_diagonal(costs, 0)
        self._next = np.tile(np.arange(len(costs)), (len(costs), 1))
        for via in range(len(costs)):  # Floyd and Warshall's shortest paths
            through = costs[:, via, None] + costs[via]
            self._next = np.where(through < costs, self._next[:, via, None], self._next)
            costs = np.minimum(through, costs)
        self._lengths = np.floor(costs)
        self._visited = [0]

    def add_best(self, scores: Floats) -> tuple[int, int] | None:
        """Make the step that scores most for its detour, if one above 0 still fits."""
        there, home = self._lengths[self._visited[-1]][:, None], self._lengths[:, 0]
        fits = self._allowed & (scores > 0)
        fits &= len(self._visited) + there + home <= self._most_steps
        fits[self._visited[:-1], self._visited[1:]] = False
        if not fits.any():
            return None
        worth = np.where(fits, scores / scores[fits].max() - _DETOUR_SHARE * there, -np.inf)
        start, end = divmod(int(worth.argmax()), len(worth))
        self._visited += [*self._way_to(start), end]
        return start, end

    def closed(self) -> list[int]:
        return self._visited + self._way_to(0)

    def _way_to(self, end: int) -> list[int]:
        way = [self._visited[-1]]
        while way[-1] != end:
            way.append(int(self._next[way[-1], end]))
        return way[1:]
