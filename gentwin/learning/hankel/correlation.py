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
        # Padded here, since NumPy transforms several rows at once only if they are whole.
        pieces = np.zeros((left.shape[1], length // hop, size))
        pieces[..., :hop] = _stretch(left, start, length).reshape(len(pieces), -1, hop)
        earlier = _spectra(pieces)
        ahead = _stretch(right, start, length + reach)
        later = _spectra(sliding_window_view(ahead, size, axis=1)[:, ::hop])
        spectra += np.conjugate(earlier, out=earlier) @ later.transpose(0, 2, 1)
    return np.fft.irfft(spectra, size, axis=0)[: reach + 1]


def _stretch(series: Floats, start: int, length: int) -> Floats:
    """(columns, length), with zeros past the end of the series."""
    columns = series[start : start + length].T
    if columns.shape[1] == length:
        return columns
    return np.pad(columns, ((0, 0), (0, length - columns.shape[1])))


def _spectra(pieces: Floats) -> NDArray[np.complex128]:
    """(columns, pieces, samples) → (frequencies, columns, pieces)."""
    return np.ascontiguousarray(np.fft.rfft(pieces).transpose(2, 0, 1))
