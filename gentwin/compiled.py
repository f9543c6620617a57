"""How sample-by-sample loops are compiled, and how they keep their state between calls."""

from collections.abc import Callable
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

Loop = TypeVar("Loop", bound=Callable[..., Any])
Result = TypeVar("Result")

# Named numbers that Python and a compiled loop both read and write as attributes.
Fields: TypeAlias = Any

_interpreting = ContextVar("interpreting", default=False)


def compiled(loop: Loop) -> Loop:
    """Compile on first use, and keep the machine code on disk for the next process.

    That is beside the source or, where that is read-only, in the user's cache folder.
    """
    return cast(Loop, update_wrapper(_CompiledOnUse(loop), loop))


def interpreted(work: Callable[[], Result]) -> Result:
    """Do brief `work` with its loops in plain Python, and so spare the second that numba loads in.

    The work must be safe to repeat: Python stops at an overflow that machine code carries on from.
    """
    token = _interpreting.set(True)
    try:
        with np.errstate(over="raise"):
            return work()
    except ArithmeticError:
        _interpreting.set(False)
        return work()
    finally:
        _interpreting.reset(token)


class _CompiledOnUse:
    def __init__(self, loop: Callable[..., Any]) -> None:
        self._loop = loop

    def __call__(self, *args: Any, **named: Any) -> Any:
        return (self._loop if _interpreting.get() else self._machine_code)(*args, **named)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when one compiled loop calls another."""
        return self._machine_code._numba_type_

    @cached_property
    def _machine_code(self) -> Any:
        import numba

        options = {"nogil": True, "error_model": "numpy"}
        try:
            return numba.njit(cache=True, **options)(self._loop)
        except RuntimeError:  # No folder can be written, as for a service with no home.
            return numba.njit(**options)(self._loop)


def fields(**initial: float) -> Fields:
    """A record of floats. Counts are floats too, which hold them exactly up to 2⁵³."""
    layout = np.dtype((np.record, [(name, np.float64) for name in initial]), align=True)
    return np.array([tuple(initial.values())], dtype=layout)[0]
