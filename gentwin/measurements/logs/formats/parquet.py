"""Parquet, read a batch at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gentwin.common.arrays import Floats, Indices
from gentwin.measurements.logs.formats.cells import find_decimal_mark, kind_of_column, parse_numbers
from gentwin.measurements.logs.formats.refusals import damaged
from gentwin.measurements.logs.formats.table import (
    Batch,
    Column,
    Kind,
    Source,
    Table,
    cell_error,
    unnamed_column,
)

_BATCH_ROWS = 1 << 16
_SAMPLE_ROWS = 300


class ParquetTable(Table):
    format = "Parquet"

    def __init__(self, source: Source) -> None:
        self.source = source
        with self._opened() as file:
            self._fields = list(file.schema_arrow)
            self.columns = tuple(
                Column(field.name.strip() or unnamed_column(at), _kind_of_field(file, field))
                for at, field in enumerate(self._fields)
            )

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        names = {at: self._fields[at].name for at in (*numbers, *stamps)}
        wanted, first_row = list(set(names.values())), 1
        with self._opened() as file:
            # Arrow's threads would each keep their own memory.
            for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
                rows = np.arange(first_row, first_row + len(batch))
                first_row += len(batch)
                if len(batch):
                    yield Batch(
                        {at: self._as_numbers(batch[names[at]], at, rows) for at in numbers},
                        {at: _decoded(batch[names[at]]) for at in stamps},
                        rows,
                    )

    def _as_numbers(self, values: pa.Array, position: int, rows: Indices) -> Floats:
        values = _decoded(values)
        if pa.types.is_string(values.type):
            cells = values.fill_null("").to_pylist()
            mark = self.source.decimal_mark or find_decimal_mark(cells)
            return parse_numbers(self, position, cells, rows, mark)
        if not _is_numeric(values.type):
            problem = f"it holds {values.type}, not numbers. Choose or export another column."
            raise cell_error(self, rows[0], position, problem)
        return np.asarray(values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))

    @contextmanager
    def _opened(self) -> Iterator[pq.ParquetFile]:
        try:
            with self.source.path.open("rb") as file:
                # Without a buffer size, Arrow loads a whole row group at once.
                yield pq.ParquetFile(
                    file, buffer_size=1 << 20, pre_buffer=False, page_checksum_verification=True
                )
        except (OSError, UnicodeError, pa.ArrowException):
            raise damaged(self.source, "a Parquet file") from None


def _kind_of_field(file: pq.ParquetFile, field: pa.Field) -> Kind:
    if _is_numeric(field.type):
        return "number"
    if pa.types.is_temporal(field.type):
        return "stamp"
    sample = next(file.iter_batches(_SAMPLE_ROWS, columns=[field.name]), None)
    if sample is None or sample.num_columns != 1:
        return "text"
    values = _decoded(sample.column(0))
    if pa.types.is_string(values.type):
        return kind_of_column(values.drop_null().to_pylist())
    return "number" if _is_numeric(values.type) else "text"


def _is_numeric(kind: pa.DataType) -> bool:
    types = pa.types
    tests = (types.is_floating, types.is_integer, types.is_decimal, types.is_boolean, types.is_null)
    return any(test(kind) for test in tests)


def _decoded(values: pa.Array) -> pa.Array:
    """Categories as their values, and every kind of text as plain strings."""
    if pa.types.is_dictionary(values.type):
        values = values.dictionary_decode()
    if pa.types.is_large_string(values.type) or pa.types.is_string_view(values.type):
        return values.cast(pa.string())
    return values
