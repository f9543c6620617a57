"""How sample-by-sample loops are compiled, and how they keep their state between calls."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

Loop = TypeVar("Loop", bound=Callable[..., Any])

# Named numbers that Python and a compiled loop both read and write as attributes.
Fields: TypeAlias = Any


def compiled(loop: Loop) -> Loop:
    """Compile on first use, and keep the machine code on disk for the next process.

    That is beside the source or, where that is read-only, in the user's cache folder.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Loop, numba.njit(cache=True, **options)(loop))
    except RuntimeError:  # Neither can be written, as for a service with no home.
        return cast(Loop, numba.njit(**options)(loop))


def fields(**initial: float) -> Fields:
    """A record of floats. Counts are floats too, which hold them exactly up to 2⁵³."""
    layout = np.dtype((np.record, [(name, np.float64) for name in initial]), align=True)
    return np.array([tuple(initial.values())], dtype=layout)[0]
