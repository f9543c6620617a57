"""Weighted Gram matrices of the Hankel and feature matrices, which are never built whole."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.hankel.training import Block

# Above this share of samples with a command change, plain matrix products are the faster way.
_DENSE_CHANGE_FRACTION = 0.03
_DENSE_ROWS = 2048
_EVENTS_AT_ONCE = 160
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

    def __sub__(self, other: "Gram") -> "Gram":
        parts = (self.outputs - other.outputs, self.cross - other.cross)
        return Gram(self.positions, *parts, self.features - other.features)


def accumulate_gram(blocks: Iterable[Block], positions: Indices, *, dense: bool = False) -> Gram:
    """Sum over all blocks. `dense` forces the plain products, which give the same answer."""
    gram = None
    for block in blocks:
        gram = gram or _empty_gram(block, positions)
        if dense or len(block.change_samples) > _DENSE_CHANGE_FRACTION * block.rows:
            _add_dense(gram, block)
        else:
            _add_outputs(gram, block)
            _add_features(gram, block)
    if gram is None:
        raise ValueError("no training rows")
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
    gram.outputs[...] += _sparse_products(block.outputs, rest, block.window)


def _decaying_products(block: Block, weights: Floats, decay: float) -> Floats:
    """G[i, j] = Σₙ v[n] y[n+i] y[n+j]ᵀ for weights v[n] = a·v[n−1] + g[n] with sparse g.

    Then G[i, j] = a·G[i+1, j+1] + Σₙ g[n] y[n+i] y[n+j]ᵀ, and the last row is a correlation.
    """
    window, outputs = block.window, block.outputs
    innovations = np.append(weights, 0.0) - decay * np.append(0.0, weights)
    products = _sparse_products(np.pad(outputs, ((0, 1), (0, 0))), innovations, window)
    last = _correlate(weights[:, None] * outputs[window:], outputs)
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


def _add_features(gram: Gram, block: Block) -> None:
    """ΨᵀW[H Ψ] by the event recurrence.

    With R[p] = Σᵢ wᵢ φ[i+p] zᵢᵀ, the features' own recurrence gives
    R[p] = a·R[p−1] + drift·Σᵢ wᵢ zᵢᵀ + Σₑ gₑ w[e−p] z[e−p]ᵀ, and R[0] is a correlation.
    """
    weights, width = block.weights.total[:, None], block.outputs.shape[1]
    left = np.hstack([weights * block.features[: block.rows], weights])
    sums = _correlate(left, np.hstack([block.outputs, block.features])).transpose(0, 2, 1)
    # One row per entry of z; the last column is Σ w z and the others are R[0].
    start = np.vstack(
        [
            sums[:, :width].reshape(-1, left.shape[1]),
            sums[gram.positions, width:].reshape(-1, left.shape[1]),
        ]
    )
    oldest, drift = start[:, :-1], np.outer(start[:, -1], block.drift)
    for first in range(0, max(len(block.change_samples), 1), _EVENTS_AT_ONCE):
        _walk_window(gram, block, slice(first, first + _EVENTS_AT_ONCE), oldest, drift)
        # The recurrence is linear, so each further batch of events starts from nothing.
        oldest = drift = np.zeros_like(oldest)


def _walk_window(gram: Gram, block: Block, batch: slice, oldest: Floats, drift: Floats) -> None:
    window, positions = block.window, gram.positions
    samples, kicks = block.change_samples[batch], block.kicks[batch]
    count, width = block.features.shape[1], block.outputs.shape[1]
    split = (window + 1) * width
    near_outputs = _around(block.outputs, samples, -window, window + 1)
    near_features = _around(block.features, samples, 0, window)
    near_weights = _around(block.weights.total[:, None], samples, -window, 1)[::-1, 0]

    products = oldest.copy()
    for position in range(window):
        # Feature columns older than this position follow by symmetry, and are left behind.
        lag = int(np.searchsorted(positions, position))
        live = slice(split + lag * count, None)
        if position:
            weighted = near_weights[position, :, None] * kicks
            outputs = near_outputs[window - position : 2 * window + 1 - position]
            features = near_features[positions[lag:] - position]
            for part, near in ((slice(split), outputs), (live, features)):
                products[part] *= block.decays
                products[part] += drift[part]
                products[part] += near.reshape(len(near) * near.shape[1], -1) @ weighted
        if positions[lag] == position:
            gram.cross[lag] += products[:split].T.reshape(count, -1, width)
            gram.features[lag, :, lag:] += products[live].T.reshape(count, -1, count)


def _around(series: Floats, samples: Indices, start: int, stop: int) -> Floats:
    """series[e + d] for start ≤ d < stop, zero outside it: (offsets, columns, events)."""
    wanted = np.arange(start, stop)[:, None] + samples
    inside = (wanted >= 0) & (wanted < len(series))
    values = series[np.where(inside, wanted, 0)] * inside[..., None]
    return np.ascontiguousarray(values.transpose(0, 2, 1))


def _windows(series: Floats, length: int) -> Floats:
    """The Hankel matrix as a view: row i is series[i : i + length], flattened."""
    width = series.shape[1]
    return sliding_window_view(series.ravel(), length * width)[::width]


def _correlate(left: Floats, right: Floats) -> Floats:
    """out[d] = Σᵢ left[i] right[i+d]ᵀ for every d at which `right` is long enough, by FFT."""
    reach = len(right) - len(left)
    size = 1 << (6 * reach).bit_length()
    hop = size - reach
    pieces = -(-len(left) // hop)
    left = np.pad(left.T, ((0, 0), (0, pieces * hop - len(left))))
    right = np.pad(right.T, ((0, 0), (0, pieces * hop + reach - len(right))))
    left_spectra = fft.rfft(left.reshape(len(left), pieces, hop), size).conj()
    right_spectra = fft.rfft(sliding_window_view(right, size, axis=1)[:, ::hop])
    spectra = np.ascontiguousarray(left_spectra.transpose(2, 0, 1)) @ np.ascontiguousarray(
        right_spectra.transpose(2, 1, 0)
    )
    return np.asarray(fft.irfft(spectra, size, axis=0)[: reach + 1])
