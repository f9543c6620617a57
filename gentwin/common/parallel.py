"""Independent pieces of work on all cores. Each is computed as it would be alone."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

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
