"""Named vectors and matrices, as in MAT and HDF5 files, laid side by side as a table."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.refusals import refusing_damage, require_width
from gentwin.measurements.logs.formats.table import Batch, Column, Source, Table, unnamed_column
from gentwin.measurements.logs.formats.time_layout import names_time

_BATCH_VALUES = 1 << 20
_RATE_NAMES = ("fs", "samplerate", "sample_rate", "sampling_rate", "rate_hz")
_INCREMENT_NAMES = ("dt", "ts", "tinterval", "increment")
_START_NAMES = ("t0", "tstart")


@dataclass(frozen=True)
class Variable:
    """Samples run along the longer side."""

    name: str
    shape: tuple[int, int]
    read: Callable[[slice, slice], np.ndarray]
    label: str = ""  # the name that the file gives it, where that is not the variable's
    unit: str = ""

    @property
    def length(self) -> int:
        return max(self.shape)

    @property
    def width(self) -> int:
        return min(self.shape)

    def samples(self, start: int, stop: int) -> Floats:
        """(width, samples)"""
        part, whole = slice(start, stop), slice(None)
        in_rows = self.shape[1] >= self.shape[0]
        with np.errstate(invalid="ignore"):
            values = self.read(whole, part) if in_rows else self.read(part, whole).T
            return np.array(values, dtype=float, order="C")


def matrix_shape(shape: Sequence[int]) -> tuple[int, int] | None:
    """None for an empty array, or one with more than two sides longer than 1."""
    sides = [side for side in shape if side != 1]
    if len(sides) > 2 or math.prod(shape) == 0:
        return None
    rows, columns = [1, 1, *sides][-2:]
    return rows, columns


class VariableTable(Table):
    row_word = "sample"

    def __init__(
        self, source: Source, format: str, variables: list[Variable], skipped: list[str]
    ) -> None:
        self.source, self.format = source, format
        self._length = max((each.length for each in variables), default=0)
        if self._length < 2:
            raise InputError(
                f"{source.name} holds no vector or matrix of real numbers. Save each channel as a "
                "numeric vector, or all as one matrix with time first; tables, timetables and "
                "timeseries objects cannot be read."
            )
        self._variables = [each for each in variables if each.length == self._length]
        require_width(source, sum(each.width for each in self._variables))
        units = [each.unit for each in self._variables for _ in range(each.width)]
        self.columns = tuple(
            Column(name, "number", unit) for name, unit in zip(self._names(), units, strict=True)
        )
        self._spacing_s: tuple[float, float] | None = None
        if not any(map(names_time, self.columns)):
            self._settle_time([each for each in variables if each.length == 1])
        skipped = skipped + [each.name for each in variables if 1 < each.length < self._length]
        if skipped:
            self.note(
                f"Left out, since they are not {self._length} real numbers long: "
                f"{', '.join(skipped[:20])}{' and more' * (len(skipped) > 20)}."
            )

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        places = [(each, row) for each in self._variables for row in range(each.width)]
        own = {at: places[at] for at in numbers if at < len(places)}
        step = max(_BATCH_VALUES // len(places), 1)
        for start in range(0, self._length, step):
            index = np.arange(start, min(start + step, self._length))
            with refusing_damage(self.source, f"a {self.format} file"):
                used = {each for each, _ in own.values()}
                blocks = {each: each.samples(start, start + step) for each in used}
            values = {at: blocks[each][row] for at, (each, row) in own.items()}
            if self._spacing_s:
                values[len(places)] = self._spacing_s[0] + index * self._spacing_s[1]
            yield Batch(values, {}, index + 1)

    def _names(self) -> list[str]:
        if len(self._variables) == 1 and self._variables[0].width > 1:
            return [unnamed_column(at) for at in range(self._variables[0].width)]
        # The fields of one structure go by their own names.
        leaves = [each.name.rpartition(".")[2] for each in self._variables]
        names = []
        for each, leaf in zip(self._variables, leaves, strict=True):
            name = each.label or (leaf if leaves.count(leaf) == 1 else each.name)
            names += [name] if each.width == 1 else [f"{name} {n + 1}" for n in range(each.width)]
        return names

    def _settle_time(self, scalars: list[Variable]) -> None:
        first = self._variables[0]
        if first.width > 1:
            time = first.samples(0, 1000)[0]
            if (time[1:] >= time[:-1]).all() and np.mean(time[1:] > time[:-1]) > 0.5:
                self.time_position = 0
                self.note(f"The first channel of the matrix {first.name} rises, so it is the time.")
                return
        values = {
            each.name.rpartition(".")[2].lower(): float(each.samples(0, 1)[0, 0])
            for each in scalars
        }
        usable = {name: value for name, value in values.items() if 1e-15 < value < 1e15}
        steps_s = [(name, 1 / usable[name]) for name in _RATE_NAMES if name in usable]
        steps_s += [(name, usable[name]) for name in _INCREMENT_NAMES if name in usable]
        if steps_s:
            name, step_s = steps_s[0]
            start_s = next((values[each] for each in _START_NAMES if each in values), 0.0)
            self._spacing_s = start_s, step_s
            self.add_time_column()
            self.note(f"Time is counted in steps of {step_s:g} s, from the variable {name}.")
