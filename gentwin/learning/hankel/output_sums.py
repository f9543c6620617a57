"""HᵀWH, with w split into 1, a decaying part, and a rest that is zero in most rows.

Take G[i, j] = Σₙ v[n] y[n+i] y[n+j]ᵀ for weights v[n] = a·v[n−1] + g[n] with sparse g.
Then G[i, j] = a·G[i+1, j+1] + Σₙ g[n] y[n+i] y[n+j]ᵀ, and the last row is a correlation.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gentwin.common.arrays import Floats
from gentwin.learning.hankel.correlation import correlate
from gentwin.learning.hankel.training import Block

_ROWS_AT_ONCE = 1024
_ROUNDING = 1e-13


class OutputSums:
    """Fills `outputs` of a Gram matrix of zeros."""

    def __init__(self, outputs: Floats) -> None:
        self._outputs = outputs
        # For each decay a: the sums under g, and the last row.
        self._decaying: dict[float, tuple[Floats, Floats]] = {}

    def add(self, block: Block) -> None:
        weights, flat = block.weights, np.ones(block.rows)
        self._add_decaying(block, flat, 1.0)
        if weights.decaying.any():
            self._add_decaying(block, weights.decaying, weights.decay)
        _add_sparse(self._outputs, block.outputs, weights.total - (flat + weights.decaying))

    def finish(self) -> None:
        for decay, (products, last) in self._decaying.items():
            products[-1] = last.transpose(1, 0, 2)
            products[:, :, -1] = last.transpose(0, 2, 1)
            for position in reversed(range(len(products) - 1)):
                products[position, :, :-1] += decay * products[position + 1, :, 1:]
            self._outputs += products

    def _add_decaying(self, block: Block, weights: Floats, decay: float) -> None:
        if decay not in self._decaying:
            length, width = self._outputs.shape[:2]
            self._decaying[decay] = np.zeros(self._outputs.shape), np.zeros((length, width, width))
        products, last = self._decaying[decay]
        innovations = np.append(weights, 0.0) - decay * np.append(0.0, weights)
        _add_sparse(products, np.pad(block.outputs, ((0, 1), (0, 0))), innovations)
        last += correlate(weights[:, None] * block.outputs[block.window :], block.outputs)


def hankel_view(series: Floats, length: int) -> Floats:
    """Row i is series[i : i + length], flattened."""
    width = series.shape[1]
    return sliding_window_view(series.ravel(), length * width)[::width]


def _add_sparse(products: Floats, outputs: Floats, weights: Floats) -> None:
    """Σ wₙ hₙ hₙᵀ over the rows whose weight, of either sign, is not zero."""
    hankel = hankel_view(outputs, len(products))
    for sign, add in ((1.0, np.add), (-1.0, np.subtract)):
        chosen = np.flatnonzero(sign * weights > _ROUNDING)
        for start in range(0, len(chosen), _ROWS_AT_ONCE):
            rows = chosen[start : start + _ROWS_AT_ONCE]
            h = hankel[rows]
            h *= np.sqrt(sign * weights[rows, None])
            add(products, (h.T @ h).reshape(products.shape), out=products)
