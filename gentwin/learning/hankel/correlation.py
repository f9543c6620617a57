"""Lagged products of long series, by FFT, a few megabytes at a time."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from gentwin.common.arrays import Floats

_PIECES_AT_ONCE = 8


def correlate(left: Floats, right: Floats) -> Floats:
    """out[d] = Σᵢ left[i] right[i+d]ᵀ for every d at which `right` is long enough."""
    reach = len(right) - len(left)
    size = 1 << (3 * reach).bit_length()
    hop = size - reach
    spectra = np.zeros((size // 2 + 1, left.shape[1], right.shape[1]), dtype=complex)
    for start in range(0, len(left), _PIECES_AT_ONCE * hop):
        length = min(_PIECES_AT_ONCE, -((start - len(left)) // hop)) * hop
        earlier = _spectra(_stretch(left, start, length).reshape(left.shape[1], -1, hop), size)
        ahead = _stretch(right, start, length + reach)
        later = _spectra(sliding_window_view(ahead, size, axis=1)[:, ::hop], size)
        spectra += np.conjugate(earlier, out=earlier) @ later.transpose(0, 2, 1)
    return np.fft.irfft(spectra, size, axis=0)[: reach + 1]


def _stretch(series: Floats, start: int, length: int) -> Floats:
    """(columns, length), with zeros past the end of the series."""
    columns = series[start : start + length].T
    return np.pad(columns, ((0, 0), (0, length - columns.shape[1])))


def _spectra(pieces: Floats, size: int) -> NDArray[np.complex128]:
    """(columns, pieces, samples) → (frequencies, columns, pieces)."""
    return np.ascontiguousarray(np.fft.rfft(pieces, size).transpose(2, 0, 1))
