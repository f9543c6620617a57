"""Array types used in signatures."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Flags = NDArray[np.bool_]


_Arrays = TypeVar("_Arrays")


def joined(parts: Sequence[_Arrays]) -> _Arrays:
    """Dataclasses of arrays, end to end. A field that the first lacks stays None."""
    names = [name for name, array in vars(parts[0]).items() if array is not None]
    return type(parts[0])(**{n: np.concatenate([vars(each)[n] for each in parts]) for n in names})


def rows_of(whole: _Arrays, kept: Flags | slice) -> _Arrays:
    return type(whole)(**{n: array[kept] for n, array in vars(whole).items() if array is not None})


def plain_floats(values: Floats) -> Floats:
    """One memory layout, because each other would have the loops compiled again."""
    return np.require(values, np.float64, ["C", "W", "E"])
