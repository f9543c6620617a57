"""Lagged products of long series, by FFT, a few megabytes at a time."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gentwin.common.arrays import Floats

_PIECES_AT_ONCE = 16


def correlate(weights: Floats, left: Sequence[Floats], right: Sequence[Floats]) -> Floats:
    """out[d] = Σᵢ weights[i] left[i] right[i+d]ᵀ, for every d at which `right` is long enough.

    Each side is the columns of its series, side by side.
    """
    reach = len(right[0]) - len(weights)
    size = 1 << (3 * reach).bit_length()
    hop = size - reach
    columns = [sum(series.shape[1] for series in side) for side in (left, right)]
    spectra = np.zeros((size // 2 + 1, *columns), dtype=complex)
    for start in range(0, len(weights), _PIECES_AT_ONCE * hop):
        own = weights[start : start + _PIECES_AT_ONCE * hop]
        length = -(-len(own) // hop) * hop
        weighted = _stretch(left, start, len(own), length)
        weighted[:, : len(own)] *= own
        earlier = _spectra(weighted.reshape(len(weighted), -1, hop), size)
        ahead = _stretch(right, start, len(own) + reach, length + reach)
        later = _spectra(sliding_window_view(ahead, size, axis=1)[:, ::hop], size)
        spectra += np.conjugate(earlier, out=earlier) @ later.transpose(0, 2, 1)
    return np.fft.irfft(spectra, size, axis=0)[: reach + 1].copy()


def _stretch(side: Sequence[Floats], start: int, samples: int, length: int) -> Floats:
    """(columns, length), with zeros after those samples."""
    columns = [series[start : start + samples].T for series in side]
    padded = np.zeros((sum(map(len, columns)), length))
    np.concatenate(columns, out=padded[:, :samples])
    return padded


def _spectra(pieces: Floats, size: int) -> NDArray[np.complex128]:
    """(columns, pieces, samples) → (frequencies, columns, pieces)."""
    return np.ascontiguousarray(np.fft.rfft(pieces, size).transpose(2, 0, 1))
