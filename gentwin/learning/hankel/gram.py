"""Weighted Gram matrices of the Hankel and feature matrices, which are never built whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from operator import call

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gentwin.common.arrays import Floats, Indices
from gentwin.common.parallel import in_parallel
from gentwin.learning.hankel.correlation import correlate
from gentwin.learning.hankel.feature_sums import FeatureSums
from gentwin.learning.hankel.training import Block

# Above this share of samples with a command change, plain matrix products are the faster way.
_DENSE_CHANGE_FRACTION = 0.03
_DENSE_ROWS = 1024
_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Gram:
    """Σᵢ wᵢ zᵢ zᵢᵀ for z = [h; ψ], in three parts.

    h holds the q outputs of the window and the one after it, oldest first. ψ holds the features
    at `positions` in the window.
    """

    positions: Indices  # (L,)
    outputs: Floats  # (q+1, ny, q+1, ny)
    cross: Floats  # (L, F, q+1, ny)
    features: Floats  # (L, F, L, F)

    @property
    def window(self) -> int:
        return len(self.outputs) - 1

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.outputs, self.cross, self.features


def accumulate_gram(
    blocks: Callable[[], Iterable[Block]], positions: Indices, *, dense: bool = False
) -> Gram:
    """Sum over all blocks. `dense` forces the plain products, which give the same answer."""
    sums, any_dense = None, False

    def is_dense(block: Block) -> bool:
        return dense or len(block.change_samples) > _DENSE_CHANGE_FRACTION * block.rows

    for block in blocks():
        if sums is None:
            gram = _empty_gram(block, positions)
            sums = FeatureSums(gram.cross, gram.features, positions, block)
        if is_dense(block):
            any_dense = True
        else:
            in_parallel(call, (partial(sums.add, block), partial(_add_outputs, gram, block)))
    if sums is None:
        raise ValueError("no training rows")
    sums.finish()
    # Until here the Gram matrix held the steps of a recurrence, so these could not be added.
    for block in filter(is_dense, blocks()) if any_dense else ():
        _add_dense(gram, block)
    for lag in range(len(positions)):  # only the upper triangle of lags was summed
        gram.features[lag + 1 :, :, lag] = gram.features[lag, :, lag + 1 :].transpose(1, 2, 0)
    return gram


def _empty_gram(block: Block, positions: Indices) -> Gram:
    h = (block.window + 1, block.outputs.shape[1])
    psi = (len(positions), block.features.shape[1])
    return Gram(positions, np.zeros(h + h), np.zeros(psi + h), np.zeros(psi + psi))


def _add_dense(gram: Gram, block: Block) -> None:
    hankel = _windows(block.outputs, block.window + 1)
    features = np.ascontiguousarray(block.features)
    for start in range(0, block.rows, _DENSE_ROWS):
        rows = np.arange(start, min(start + _DENSE_ROWS, block.rows))
        root_weights = np.sqrt(block.weights.total[rows, None])
        h = hankel[rows] * root_weights
        psi = features[rows[:, None] + gram.positions].reshape(len(rows), -1)
        psi *= root_weights
        gram.outputs[...] += (h.T @ h).reshape(gram.outputs.shape)
        gram.cross[...] += (psi.T @ h).reshape(gram.cross.shape)
        gram.features[...] += (psi.T @ psi).reshape(gram.features.shape)


def _add_outputs(gram: Gram, block: Block) -> None:
    """HᵀWH, with w split into 1, a decaying part, and a rest that is zero in most rows."""
    weights = block.weights
    flat = np.ones(block.rows)
    gram.outputs[...] += _decaying_products(block, flat, 1.0)
    if weights.decaying.any():
        gram.outputs[...] += _decaying_products(block, weights.decaying, weights.decay)
    rest = weights.total - (flat + weights.decaying)
    if rest.any():
        gram.outputs[...] += _sparse_products(block.outputs, rest, block.window)


def _decaying_products(block: Block, weights: Floats, decay: float) -> Floats:
    """G[i, j] = Σₙ v[n] y[n+i] y[n+j]ᵀ for weights v[n] = a·v[n−1] + g[n] with sparse g.

    Then G[i, j] = a·G[i+1, j+1] + Σₙ g[n] y[n+i] y[n+j]ᵀ, and the last row is a correlation.
    """
    window, outputs = block.window, block.outputs
    innovations = np.append(weights, 0.0) - decay * np.append(0.0, weights)
    products = _sparse_products(np.pad(outputs, ((0, 1), (0, 0))), innovations, window)
    last = correlate(weights[:, None] * outputs[window:], outputs)
    products[window] = last.transpose(1, 0, 2)
    products[:, :, window] = last.transpose(0, 2, 1)
    for position in reversed(range(window)):
        products[position, :, :window] += decay * products[position + 1, :, 1:]
    return products


def _sparse_products(outputs: Floats, weights: Floats, window: int) -> Floats:
    """Σ wₙ hₙ hₙᵀ over the rows whose weight, of either sign, is not zero."""
    hankel = _windows(outputs, window + 1)
    products = np.zeros((hankel.shape[1],) * 2)
    for sign, add in ((1.0, np.add), (-1.0, np.subtract)):
        chosen = np.flatnonzero(sign * weights > _ROUNDING)
        for start in range(0, len(chosen), _DENSE_ROWS):
            rows = chosen[start : start + _DENSE_ROWS]
            h = hankel[rows]
            h *= np.sqrt(sign * weights[rows, None])
            add(products, h.T @ h, out=products)
    return products.reshape((window + 1, outputs.shape[1]) * 2)


def _windows(series: Floats, length: int) -> Floats:
    """The Hankel matrix as a view: row i is series[i : i + length], flattened."""
    width = series.shape[1]
    return sliding_window_view(series.ravel(), length * width)[::width]
