"""A time limit on a run, which its waits for a lock and for DVC heed."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gentwin.common.errors import GentwinError

_LIMIT: ContextVar[tuple[float, float] | None] = ContextVar("limit", default=None)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    token = _LIMIT.set((time.monotonic() + seconds, seconds))
    try:
        yield
    finally:
        _LIMIT.reset(token)


def remaining_s() -> float | None:
    """None without a limit. Raises once the time is up."""
    if (limit := _LIMIT.get()) is None:
        return None
    if (left_s := limit[0] - time.monotonic()) <= 0:
        raise GentwinError(
            f"The run timed out after {limit[1]:g} s, and nothing is lost. If it needs longer, "
            "raise schedule.timeout_s in params.yaml, or give a longer --timeout."
        )
    return left_s
