"""The convex region around the points that were seen, for one command or two."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Flags, Floats

_DIRECTIONS = 32
_TOLERANCE = 0.05  # of each command's range


@dataclass(frozen=True, eq=False)
class Region:
    """A point is inside when normals · point ≤ reaches for every normal."""

    normals: Floats  # (directions, commands)
    reaches: Floats
    lowest: Floats  # of the points themselves
    highest: Floats

    @classmethod
    def around(cls, points: Floats, least_span: Floats) -> "Region":
        lowest, highest = points.min(axis=0), points.max(axis=0)
        angles = np.arange(_DIRECTIONS) * 2 * np.pi / _DIRECTIONS
        planar = np.column_stack([np.cos(angles), np.sin(angles)]).round(12)
        directions = planar if points.shape[1] == 2 else np.array([[1.0], [-1.0]])
        normals = directions / np.maximum(highest - lowest, least_span)
        return cls(normals, (points @ normals.T).max(axis=0) + _TOLERANCE, lowest, highest)

    def contains(self, points: Floats) -> Flags:
        return np.asarray((points @ self.normals.T <= self.reaches).all(axis=-1))

    def second_range(self, first: float) -> tuple[float, float] | None:
        """The span of the second command where the first has this value; None if it has none."""
        slopes, room = self.normals[:, 1], self.reaches - self.normals[:, 0] * first
        low = float((room[slopes < 0] / slopes[slopes < 0]).max())
        high = float((room[slopes > 0] / slopes[slopes > 0]).min())
        if low > high or (room[slopes == 0] < 0).any():
            return None
        seen = max(low, self.lowest[1]), min(high, self.highest[1])
        return seen if seen[0] <= seen[1] else (low, high)
