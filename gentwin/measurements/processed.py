"""Processed Parquet: time_s, the outputs and the commands, at the model rate.

The phase extremes are two more columns, which a file may lack and a reader may pass over.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.files import atomic_path
from gentwin.common.formats import FORMATS, Content
from gentwin.common.records import Layout, Record

_METADATA_KEY = b"gentwin"
_BATCH_ROWS = 1 << 15
_PHASE_COLUMNS = ["phase_extremes.lowest_v", "phase_extremes.highest_v"]

# Takes time_s (samples,), then outputs, commands and any phase extremes, each (samples, columns).
Append = Callable[[Floats, Floats, Floats, Floats | None], None]


def column_names(layout: Layout) -> list[str]:
    return ["time_s", *layout.output_names, *layout.command_names]


@contextmanager
def write_processed(
    path: Path, layout: Layout, log_rate_hz: float | None = None, *, phases: bool = False
) -> Iterator[Append]:
    """Yield a function that appends samples. The file appears whole, if the block succeeds."""
    names = column_names(layout) + _PHASE_COLUMNS * phases
    rates = {"rate_hz": layout.rate_hz, "log_rate_hz": log_rate_hz}
    header = json.dumps({"format_version": FORMATS["processed"].version, **rates})
    schema = pa.schema([(name, pa.float64()) for name in names], {_METADATA_KEY: header})
    with (
        atomic_path(path) as partial,
        partial.open("wb") as file,
        pq.ParquetWriter(file, schema, use_dictionary=layout.command_names) as writer,
    ):

        def append(
            time_s: Floats, outputs: Floats, commands: Floats, extremes: Floats | None
        ) -> None:
            if len(time_s):
                phases_v = () if extremes is None else extremes.T
                columns = [time_s, *outputs.T, *commands.T, *phases_v]
                writer.write_table(pa.table(columns, schema=schema))

        yield append


def is_processed(path: Path) -> bool:
    try:
        return _METADATA_KEY in (pq.read_schema(path).metadata or {})
    except (OSError, pa.ArrowException):
        return False


def read_records(path: Path, layout: Layout, *, phases: bool = True) -> list[Record]:
    """The unbroken stretches of a processed file, as views of one array of its samples."""
    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
            log_rate_hz = _checked_header(parquet.schema_arrow, path, layout).get("log_rate_hz")
            time_s, outputs, commands, extremes = _read_samples(parquet, layout, phases)
    except (OSError, pa.ArrowException) as error:
        cause = getattr(error, "strerror", None) or "it is not whole Parquet"
        raise InputError(
            f"{path} cannot be read: {cause}. Run `gentwin refresh` to make it again."
        ) from None
    jumps = np.flatnonzero(np.abs(np.diff(time_s) * layout.rate_hz - 1) > 0.5) + 1
    return [
        Record(
            outputs[start:stop],
            commands[start:stop],
            float(time_s[start]),
            log_rate_hz=log_rate_hz,
            phase_extremes=None if extremes is None else extremes[start:stop],
        )
        for start, stop in pairwise([0, *jumps.tolist(), len(time_s)])
        if stop > start
    ]


def _read_samples(
    parquet: pq.ParquetFile, layout: Layout, phases: bool
) -> tuple[Floats, Floats, Floats, Floats | None]:
    samples = parquet.metadata.num_rows
    time_s = np.empty(samples)
    outputs = np.empty((samples, len(layout.outputs)))
    commands = np.empty((samples, len(layout.commands)))
    targets = dict(zip(column_names(layout), [time_s, *outputs.T, *commands.T], strict=True))
    extremes = None
    if phases and set(_PHASE_COLUMNS) <= set(parquet.schema_arrow.names):
        extremes = np.empty((samples, 2))
        targets.update(zip(_PHASE_COLUMNS, extremes.T, strict=True))
    start = 0
    for batch in parquet.iter_batches(_BATCH_ROWS, columns=list(targets), use_threads=False):
        for name, target in targets.items():
            target[start : start + len(batch)] = batch[name].to_numpy(zero_copy_only=False)
        start += len(batch)
    return time_s, outputs, commands, extremes


def _checked_header(schema: pa.Schema, path: Path, layout: Layout) -> Content:
    remedy = "Preprocess its log again with the parameters of this model."
    if missing := [name for name in column_names(layout) if name not in schema.names]:
        raise InputError(f"{path} has no column {', '.join(missing)}. {remedy}")
    if text := (schema.metadata or {}).get(_METADATA_KEY):
        header = FORMATS["processed"].upgrade(json.loads(text), path)
        if header["rate_hz"] != layout.rate_hz:
            raise InputError(
                f"{path} holds samples at {header['rate_hz']:g} Hz, not {layout.rate_hz:g} Hz. "
                f"{remedy}"
            )
        return header
    return {}
