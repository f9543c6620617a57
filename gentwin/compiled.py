"""How sample-by-sample loops are compiled, and how they keep their state between calls."""

import hashlib
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from functools import cached_property, update_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

Loop = TypeVar("Loop", bound=Callable[..., Any])
Result = TypeVar("Result")

# Named numbers that Python and a compiled loop both read and write as attributes.
Fields: TypeAlias = Any

_OPTIONS = {"nogil": True, "error_model": "numpy"}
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

        # numba files machine code under the function's name, and looks for changes only in the
        # function's own file. So the name takes a digest of all else that the code holds.
        loop = self._loop
        named = FunctionType(loop.__code__, loop.__globals__, None, loop.__defaults__)
        named.__qualname__ = f"{loop.__name__}_{self.digest}"
        try:
            return numba.njit(cache=True, **_OPTIONS)(named)
        except RuntimeError:  # No folder can be written, as for a service with no home.
            return numba.njit(**_OPTIONS)(named)

    @cached_property
    def digest(self) -> str:
        """Of the loop, the loops that it calls, and the constants that are frozen into them."""
        loop = self._loop
        parts = [_OPTIONS, loop.__defaults__, *_contents(loop.__code__, loop.__globals__)]
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _contents(code: CodeType, scope: dict[str, Any]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _contents(constant, scope) if isinstance(constant, CodeType) else [constant]
    for name in code.co_names:
        if name in scope:
            yield _described(scope[name], code.co_names)


def _described(value: Any, names: tuple[str, ...]) -> object:
    if isinstance(value, _CompiledOnUse):
        return value.digest
    if isinstance(value, ModuleType):
        members = (vars(value).get(name) for name in names)
        return [_described(member, ()) for member in members if member is not None]
    if callable(value):
        return getattr(value, "_fields", None)  # of a named tuple; the rest are numba's own
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value


def fields(**initial: float) -> Fields:
    """A record of floats. Counts are floats too, which hold them exactly up to 2⁵³."""
    layout = np.dtype((np.record, [(name, np.float64) for name in initial]), align=True)
    return np.array([tuple(initial.values())], dtype=layout)[0]
