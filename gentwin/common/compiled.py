"""How sample-by-sample loops are compiled, and how they keep their state between calls."""

import dis
import hashlib
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, update_wrapper
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from gentwin.common.arrays import Floats

Loop = TypeVar("Loop", bound=Callable[..., Any])

# Named numbers that Python and a compiled loop both read and write as attributes.
Fields: TypeAlias = Any

# All is finite, and a product and a sum may round once. Sums keep their order.
_VECTOR_MATH = ("nnan", "ninf", "nsz", "contract")


def compiled(loop: Loop) -> Loop:
    """Compile on first use, and keep the machine code on disk for the next process.

    That is beside the source or, where that is read-only, in the user's cache folder.
    """
    return _compiled(loop)


def vectorised(loop: Loop) -> Loop:
    """For a loop over `Lanes`, which becomes vector instructions."""
    return _compiled(loop, fastmath=_VECTOR_MATH)


def inlined(equation: Loop) -> Loop:
    """For what such a loop calls."""
    return _compiled(equation, fastmath=_VECTOR_MATH, forceinline=True, no_cfunc_wrapper=True)


def inlined_strictly(equation: Loop) -> Loop:
    """The same, where a value may be infinite or NaN."""
    return _compiled(equation, forceinline=True, no_cfunc_wrapper=True)


def around_formula(loop: Callable[..., None], formula: Callable[..., Any]) -> Callable[..., None]:
    """A copy of the loop with `formula` as its `_formula`. It may take samples in any order."""
    scope = loop.__globals__ | {"_formula": inlined_strictly(formula)}
    return _compiled(FunctionType(loop.__code__, scope), fastmath=("nnan", "nsz", "reassoc"))


def fields(**initial: float) -> Fields:
    """A record of floats. Counts are floats too, which hold them exactly up to 2⁵³."""
    layout = np.dtype((np.record, [(name, np.float64) for name in initial]), align=True)
    return np.array([tuple(initial.values())], dtype=layout)[0]


class _OnFirstUse:
    """Importing numba takes half a second, which a command that needs no loop is spared."""

    digest: str
    _machine_code: Any

    @property
    def _numba_type_(self) -> Any:
        """What numba asks for when a compiled loop calls this."""
        return self._machine_code._numba_type_


class Lanes(_OnFirstUse):
    """In a compiled loop, gives one column of a (names, width) block as a record with those names.

    Each name's values lie side by side at a fixed offset, so a loop over the columns vectorises.
    """

    def __init__(self, names: Sequence[str], width: int) -> None:
        offsets = [8 * width * row for row in range(len(names))]
        self._layout = np.dtype(
            {"names": names, "formats": ["f8"] * len(names), "offsets": offsets}, align=True
        )
        self.digest = _digest([names, width])

    def __call__(self, block: Floats, lane: int) -> Fields:
        return block.reshape(-1)[lane:][: self._layout.itemsize // 8].view(self._layout)[0]

    @cached_property
    def _machine_code(self) -> Any:
        import numba

        record = numba.from_dtype(self._layout)

        def point(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            block = context.make_array(signature.args[0])(context, builder, values[0])
            first = builder.gep(block.data, [values[1]], inbounds=True)
            return builder.bitcast(first, context.get_value_type(record))

        pointer = numba.extending.intrinsic(lambda _, block, lane: (record(block, lane), point))
        return numba.njit(lambda block, lane: pointer(block, lane), forceinline=True)


class _OperandsAt(_OnFirstUse):
    """In a compiled loop, gives each array's value at a step, an output and a sample.

    An array is (steps, outputs), or (steps, outputs, samples) with the samples side by side.
    """

    digest = "by step, output and sample"

    def __call__(self, arrays: tuple[Floats, ...], place: tuple[int, ...]) -> tuple[float, ...]:
        return tuple(array[place[: array.ndim]] for array in arrays)

    @cached_property
    def _machine_code(self) -> Any:
        import numba

        def load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            item, loaded = builder.extract_value, []
            step, output, sample = (item(values[1], axis) for axis in range(3))
            for number, kind in enumerate(signature.args[0]):
                array = context.make_array(kind)(context, builder, item(values[0], number))
                across, down = item(array.strides, 0), item(array.strides, 1)
                offset = builder.add(builder.mul(step, across), builder.mul(output, down))
                index = builder.sdiv(offset, offset.type(8))
                index = builder.add(index, sample) if kind.ndim == 3 else index
                loaded.append(builder.load(builder.gep(array.data, [index], inbounds=True)))
            return context.make_tuple(builder, signature.return_type, loaded)

        def typed(_: Any, arrays: Any, place: Any) -> Any:
            return numba.types.UniTuple(numba.float64, len(arrays))(arrays, place), load

        at = numba.extending.intrinsic(typed)
        return numba.njit(lambda arrays, place: at(arrays, place), forceinline=True)


operands_at = _OperandsAt()


class _Instruction(_OnFirstUse):
    """One of LLVM's, on two floats. A running `min` or `max` of numba's own is not vectorised."""

    def __init__(self, name: str, plain: Callable[[float, float], float]) -> None:
        self.digest, self._plain = name, plain

    def __call__(self, one: float, other: float) -> float:
        return self._plain(one, other)

    @cached_property
    def _numba_type_(self) -> Any:
        from numba import float64, types

        return types.ExternalFunction(self.digest, float64(float64, float64))


lesser, greater = _Instruction("llvm.minnum.f64", min), _Instruction("llvm.maxnum.f64", max)


def _compiled(loop: Loop, **options: Any) -> Loop:
    options |= {"nogil": True, "error_model": "numpy"}
    return cast(Loop, update_wrapper(_Compiled(loop, options), loop))


class _Compiled(_OnFirstUse):
    def __init__(self, loop: Callable[..., Any], options: dict[str, Any]) -> None:
        self._loop, self._options = loop, options

    def __call__(self, *args: Any, **named: Any) -> Any:
        return self._machine_code(*args, **named)

    @cached_property
    def _machine_code(self) -> Any:
        import numba

        # numba files machine code under the function's name, and looks for changes only in the
        # function's own file. So the name takes a digest of all else that the code holds.
        loop = self._loop
        named = FunctionType(loop.__code__, loop.__globals__, None, loop.__defaults__)
        named.__qualname__ = f"{loop.__name__}_{self.digest}"
        options = self._options | {"fastmath": set(self._options.get("fastmath", ()))}
        try:
            return numba.njit(cache="forceinline" not in options, **options)(named)
        except RuntimeError:  # No folder can be written, as for a service with no home.
            return numba.njit(**options)(named)

    @cached_property
    def digest(self) -> str:  # type: ignore[override]
        """Of the loop, the loops that it calls, and the constants that are frozen into them."""
        loop = self._loop
        return _digest([self._options, loop.__defaults__, *_held(loop.__code__, loop.__globals__)])


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _held(code: CodeType, scope: dict[str, Any]) -> Iterator[object]:
    yield code.co_code, code.co_names
    for constant in code.co_consts:
        yield from _held(constant, scope) if isinstance(constant, CodeType) else [constant]
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_GLOBAL" and step.argval in scope:
            yield _described(scope[step.argval], code.co_names)


def _described(value: Any, names: tuple[str, ...]) -> object:
    if isinstance(value, _OnFirstUse):
        return value.digest
    if isinstance(value, ModuleType):
        members = (vars(value).get(name) for name in names)
        return [_described(member, ()) for member in members if member is not None]
    if callable(value):
        return getattr(value, "_fields", None)  # of a named tuple; the rest are numba's own
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    return value
