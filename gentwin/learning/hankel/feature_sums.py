"""ΨᵀW[H Ψ] by the event recurrence.

With R[p] = Σᵢ wᵢ φ[i+p] zᵢᵀ, the features' own recurrence gives
R[p] = a·R[p−1] + drift·Σᵢ wᵢ zᵢᵀ + Σₑ gₑ w[e−p] z[e−p]ᵀ, and R[0] is a correlation.
With the features in z, that obeys the same recurrence along the window. Both are linear, so what
each block brings to them is summed, and they are run once.
"""

from itertools import pairwise

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.hankel.correlation import correlate
from gentwin.learning.hankel.training import Block

# The shape of one matrix product: its terms are events times the positions between two lags.
_TERMS_AT_ONCE = 256
_LAGS_AT_ONCE = 12


class FeatureSums:
    """Fills `cross`, and the upper triangle of lags in `features`, of a Gram matrix of zeros."""

    def __init__(self, cross: Floats, features: Floats, positions: Indices, first: Block) -> None:
        decays, self._drift = first.decays, first.drift
        self._cross, self._features, self._positions = cross, features, positions
        count, self._window, self._width = len(decays), cross.shape[2] - 1, cross.shape[3]
        self._gaps = np.diff(positions, prepend=0)
        self._back = np.arange(self._gaps.max())  # k: how far a position lies before its lag
        self._fades = decays ** np.arange(len(self._back) + 1)[:, None]
        # These are by feature, offset, and column of [y φ]. The first ends with Σᵢ wᵢ zᵢᵀ.
        self._oldest = np.zeros((count + 1, self._window + 1, self._width + count))
        # Σₑ gₑ [y φ][e+d]ᵀ for −q ≤ d ≤ q, of the events whose rows all weigh 1.
        self._unweighted = np.zeros((count, 2 * self._window + 1, self._width + count))

    def add(self, block: Block) -> None:
        window, weights, width = self._window, block.weights.total, self._width
        weighted = np.empty((len(self._oldest), block.rows))
        np.multiply(block.features[: block.rows].T, weights, out=weighted[:-1])
        weighted[-1] = weights
        self._oldest[:, :, :width] += correlate(weighted.T, block.outputs).transpose(1, 0, 2)
        self._oldest[:, 0, width:] += weighted @ block.features[: block.rows]
        self._oldest[:, 1:, width:] += np.outer(weighted.sum(axis=1), self._drift)[:, None]

        rows = block.change_samples[:, None] - np.arange(window)
        inside = (rows >= 0) & (rows < block.rows)
        near = weights.take(rows, mode="clip") * inside  # w[e−p], by event and position
        alike, size = (near == 1).all(axis=1), max(_TERMS_AT_ONCE // len(self._back), 1)
        for events in _batches(np.arange(len(rows)), size):
            before = weighted.take(rows[events, 1:].T, axis=1, mode="clip") * inside[events, 1:].T
            self._oldest[:, 1:window, width:] += before @ block.kicks[events]
        del weighted
        for events in _batches(np.flatnonzero(alike), size):
            sums = [np.tensordot(block.kicks[events].T, s, 1) for s in self._around(block, events)]
            self._unweighted += np.concatenate(sums, axis=2)
        for events in _batches(np.flatnonzero(~alike), size):
            self._add_weighted(block.kicks[events], near[events], *self._around(block, events))

    def finish(self) -> None:
        cross, features, window = self._cross, self._features, self._window
        for earlier, later in pairwise(self._oldest[:, :, self._width :].transpose(1, 0, 2)):
            later += self._fades[1] * earlier
        self._add_at(0, self._oldest[:-1], 1.0)
        drift, fades = self._drift[:, None, None] * self._oldest[-1], self._fades[:, :, None, None]
        for lag in range(1, len(self._positions)):
            gap, first = self._gaps[lag], window - self._positions[lag]
            self._add_at(lag, drift, fades[:gap].sum(axis=0))
            for back in range(gap):
                self._add_at(lag, self._unweighted[:, first + back :][:, : window + 1], fades[back])
            cross[lag] += fades[gap] * cross[lag - 1]
            features[lag, :, lag:] += fades[gap] * features[lag - 1, :, lag:]

    def _add_at(self, lag: int, sums: Floats, factors: Floats | float) -> None:
        self._cross[lag] += factors * sums[:, :, : self._width]
        self._features[lag, :, lag:] += factors * sums[:, self._positions[lag:], self._width :]

    def _around(self, block: Block, events: Indices) -> tuple[Floats, Floats]:
        """y[e+d] and φ[e+d] for −q ≤ d ≤ q. What lies outside the block belongs to no row."""
        wanted = block.change_samples[events, None] + np.arange(-self._window, self._window + 1)
        wanted = wanted.clip(0, len(block.outputs) - 1)
        return block.outputs[wanted], np.ascontiguousarray(block.features[wanted])

    def _add_weighted(
        self, kicks: Floats, weights: Floats, outputs: Floats, features: Floats
    ) -> None:
        """Neighbouring lags read much the same offsets from an event, so they share a product."""
        positions, window, back = self._positions, self._window, self._back
        faded = (kicks[:, None] * self._fades[:-1]).transpose(2, 0, 1)  # by feature, event and k
        for lags in _batches(np.arange(1, len(positions)), _LAGS_AT_ONCE):
            at = positions[lags]
            own = weights.take(at[:, None] - back, axis=1, mode="clip")
            own *= back < self._gaps[lags, None]
            left = (own.transpose(1, 0, 2)[:, None] * faded).reshape(len(lags) * len(faded), -1)

            def products(part: Floats, offsets: Indices, left: Floats = left) -> Floats:
                right = part.take(window + back[:, None] + offsets, axis=1, mode="clip")
                found: Floats = left @ right.reshape(left.shape[1], -1)
                return found.reshape(-1, len(faded), len(offsets), part.shape[2])

            found = products(outputs, np.arange(-at[-1], window + 1 - at[0]))
            for lag, sums in zip(lags, found, strict=True):
                self._cross[lag] += sums[:, at[-1] - positions[lag] :][:, : window + 1]
            # Feature columns older than a lag follow by symmetry.
            wanted = [positions[lag:] - positions[lag] for lag in lags]
            offsets = np.unique(np.concatenate(wanted))
            for lag, sums, each in zip(lags, products(features, offsets), wanted, strict=True):
                self._features[lag, :, lag:] += sums[:, np.searchsorted(offsets, each)]


def _batches(indices: Indices, size: int) -> list[Indices]:
    return list(np.array_split(indices, -(-len(indices) // size))) if len(indices) else []
