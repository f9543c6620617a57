"""Reduce a formula along the samples of many traces, without storing its values.

A formula is plain arithmetic that gives two values. It is written once: NumPy evaluates it on a
few traces, which spares a command the import of numba, and a compiled loop on a large batch.
Its first operand has the full shape (…, samples). The others may lack leading axes, and may have
one value in place of the samples.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import (
    around_formula,
    greater,
    inlined,
    inlined_strictly,
    lesser,
    operands_at,
)

Formula = Callable[..., tuple[Any, Any]]
Reduction = Callable[..., tuple[Floats, Floats]]

COMPILED_FROM_VALUES = 200_000
_LN_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
_ROUNDER = 1.5 * 2**52 + 1023  # a sum with it ends in the bits of a float's exponent


def extent(formula: Formula) -> Reduction:
    """The least of the formula's first values, and the greatest of its second."""
    return _reduction(formula, _extents, lambda low, high: (low.min(axis=-1), high.max(axis=-1)))


def summed_exponentials(formula: Formula) -> Reduction:
    """Σ exp of each of the formula's values, which are not above zero."""
    return _reduction(
        formula, _sums, lambda one, other: (np.exp(one).sum(axis=-1), np.exp(other).sum(axis=-1))
    )


def _reduction(formula: Formula, loop: Callable[..., None], plain: Reduction) -> Reduction:
    fused = around_formula(loop, formula)

    def reduce(first: Floats, *others: Floats | float) -> tuple[Floats, Floats]:
        if first.size < COMPILED_FROM_VALUES:
            return plain(*formula(first, *others))
        operands = tuple(_spread_over(first.shape, each) for each in (first, *others))
        found = np.empty((2, *operands[0].shape[:2]))
        fused(operands, first.shape[-1], found)
        return found[0].reshape(first.shape[:-1]), found[1].reshape(first.shape[:-1])

    return reduce


def _spread_over(shape: tuple[int, ...], operand: Floats | float) -> Floats:
    """As `operands_at` takes it."""
    values, rows = np.array(operand, float, copy=None, ndmin=1), shape[:-1] or (1,)
    if values.shape[-1] == 1:
        return np.broadcast_to(values[..., 0], rows).reshape(-1, rows[-1])
    if values.strides[-1] != values.itemsize:
        values = values.copy()
    return np.broadcast_to(values, (*rows, shape[-1])).reshape(-1, rows[-1], shape[-1])


def _formula(*operands: float) -> tuple[float, float]:
    """`around_formula` puts the real one in its place."""
    raise NotImplementedError


def _extents(operands: tuple[Floats, ...], samples: int, found: Floats) -> None:
    for step, output in np.ndindex(found.shape[1:]):
        least, greatest, unknown = np.inf, -np.inf, 0
        for sample in range(samples):
            low, high = _formula(*operands_at(operands, (step, output, sample)))
            least, greatest = lesser(least, low), greater(greatest, high)
            unknown |= _either_is_nan(low, high)
        found[0, step, output] = np.nan if unknown else least
        found[1, step, output] = np.nan if unknown else greatest


def _sums(operands: tuple[Floats, ...], samples: int, found: Floats) -> None:
    for step, output in np.ndindex(found.shape[1:]):
        first = second = 0.0
        for sample in range(samples):
            one, other = _formula(*operands_at(operands, (step, output, sample)))
            first, second = first + _exp(one), second + _exp(other)
        found[0, step, output], found[1, step, output] = first, second


@inlined_strictly
def _either_is_nan(one: float, other: float) -> bool:
    return math.isnan(one) | math.isnan(other)


@inlined
def _exp(power: float) -> float:
    """To rounding. The library's own is a call, which keeps a loop off vector instructions."""
    power = greater(power, -700.0)
    twos = np.float64(power * (1 / _LN_2) + _ROUNDER)
    rest, series = power - (twos - _ROUNDER) * _LN_2, 0.0
    for term in _TAYLOR:
        series = series * rest + term
    return series * float(np.int64(twos.view(np.int64) << 52).view(np.float64))
