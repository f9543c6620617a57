"""Independent pieces of work on all cores. Each is computed as it would be alone."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

Piece = TypeVar("Piece")
Result = TypeVar("Result")

_MOST_THREADS = 4  # each piece has its own memory


def in_parallel(
    work: Callable[[Piece], Result], pieces: Iterable[Piece], at_once: int = _MOST_THREADS
) -> list[Result]:
    """Threads are enough, since NumPy and the compiled loops let go of the interpreter."""
    pieces = list(pieces)
    threads = min(len(pieces), os.cpu_count() or 1, at_once, _MOST_THREADS)
    if threads < 2:
        return list(map(work, pieces))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, pieces))


def reuse_freed_arrays() -> None:
    """Otherwise glibc hands back arrays of a few MB when they are freed, and each page of the next
    ones costs a fault. It keeps twice the largest block that it has freed, if that is under 32 MB.
    """
    np.empty(31 * 2**20, dtype=np.uint8)
