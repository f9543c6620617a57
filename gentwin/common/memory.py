"""Have memory that is no longer used go back to the system, in a process that does many jobs."""

import ctypes
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# glibc's options. Left alone, it keeps freed arrays of up to 32 MB, apart for each thread.
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_OPTIONS = {_M_MMAP_THRESHOLD: 4 << 20, _M_TRIM_THRESHOLD: 16 << 20, _M_ARENA_MAX: 1}


@contextmanager
def returning_memory() -> Iterator[None]:
    """From here on large arrays go back as they are freed. The rest does when the block ends."""
    if glibc := _glibc():
        for option, value in _OPTIONS.items():
            glibc.mallopt(option, value)
    try:
        yield
    finally:
        release_memory()


def release_memory() -> None:
    gc.collect()
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    if glibc := _glibc():
        glibc.malloc_trim(0)


def _glibc() -> ctypes.CDLL | None:
    """Other allocators give large blocks back by themselves."""
    library = ctypes.CDLL(None) if sys.platform == "linux" else None
    return library if hasattr(library, "gnu_get_libc_version") else None
