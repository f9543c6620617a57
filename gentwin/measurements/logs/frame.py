"""Small tables, such as plans and histories, read whole."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Column, Source, Table, find_column
from gentwin.measurements.logs.formats.time_reader import (
    TimeReader,
    refuse_day_counts,
    require_times,
)
from gentwin.measurements.logs.units import conversion_factor, is_unit, unit_in_name

MAX_FRAME_BYTES = 100_000_000
MAX_FRAME_ROWS = 2_000_000


def read_frame(path: Path | str, words: str | None = None) -> pd.DataFrame:
    """The numeric columns, with NaN for empty cells. Notes are left out, and the column `words`.

    Dates and times of day become seconds from the first row. A clock that starts within its
    first hour, such as 00:00:02, is elapsed time and keeps its zero.
    """
    path = Path(path)
    if path.is_file() and path.stat().st_size > MAX_FRAME_BYTES:
        raise _too_large(path, f"{MAX_FRAME_BYTES // 10**6} MB")
    table = open_table(Source(path, str(path), max_bytes=MAX_FRAME_BYTES, shows_notes=False))
    if not any(map(_is_named, table.columns)):
        raise InputError(
            f"{path} has no row of column names, such as time_s, above its numbers. Add one."
        )
    time_at = _find_time(table)
    positions = [
        at for at, column in enumerate(table.columns) if at == time_at or _holds_numbers(column)
    ]
    positions = [at for at in positions if table.columns[at].name != words]
    for at in positions:
        _check_header(table, table.columns[at])
    stamps = [at for at in positions if at == time_at and table.columns[at].kind == "stamp"]
    numbers = [at for at in positions if at not in stamps]
    clocks = {at: TimeReader(table, at) for at in stamps}

    parts: dict[int, list[Floats]] = {at: [] for at in positions}
    row_count = 0
    for batch in table.batches(numbers, stamps) if positions else ():
        row_count += len(batch.rows)
        if row_count > MAX_FRAME_ROWS:
            raise _too_large(path, f"{MAX_FRAME_ROWS:,} rows")
        for at in positions:
            parts[at].append(clocks[at].seconds(batch) if at in clocks else batch.numbers[at])
        if time_at is not None and not stamps:
            require_times(table, time_at, batch)
            if row_count == len(batch.rows):
                refuse_day_counts(table, time_at, batch)
    if row_count == 0:
        raise InputError(f"{path} has no rows of numbers below its header. Add at least one.")

    values = {at: np.concatenate(parts[at]) for at in positions}
    for at in stamps:
        if values[at][0] >= 3600:
            values[at] = np.round(values[at] - values[at][0], 9)
    frame: dict[str, Floats] = {}
    for at in positions:
        column = table.columns[at]
        name, factor = _plain_name(column.name), column.ratio
        if at == time_at and (at == table.time_position or name.casefold() == "time"):
            name, factor = _time_in_seconds(table, at)
        if name in frame:
            raise InputError(f"{path} has 2 columns named {name!r}. Rename or delete one.")
        frame[name] = values[at] * factor
    return pd.DataFrame(frame)


def _plain_name(header: str) -> str:
    """p_kw (kW) is p_kw, and Time [ms] is Time. In P (kW) the unit is part of the name."""
    bare = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", "", header)
    has_unit = is_unit(header[len(bare) :].strip(" ()[]"))
    return bare if has_unit and (unit_in_name(bare) or bare.casefold() == "time") else header


def _time_in_seconds(table: Table, position: int) -> tuple[str, float]:
    """The column's name and factor. Bare numbers of no stated unit are not called seconds."""
    column = table.columns[position]
    if column.kind == "stamp":
        return "time_s", 1.0
    factor = conversion_factor(column.unit or unit_in_name(column.name), "s")
    return ("time_s", factor) if factor else (column.name, 1.0)


def _find_time(table: Table) -> int | None:
    names = [_plain_name(column.name).casefold() for column in table.columns]
    named = [names.index(name) if name in names else None for name in ("time_s", "time")]
    stamped = [at for at, column in enumerate(table.columns) if column.kind == "stamp"]
    settled = table.time_position if named[0] is None else None
    return next((at for at in (settled, *named, *stamped) if at is not None), None)


def _is_named(column: Column) -> bool:
    return re.fullmatch(r"(column \d+)?", column.name) is None


def _holds_numbers(column: Column) -> bool:
    """A name such as p_kw promises numbers, so words below it are mistakes and not notes."""
    return _is_named(column) and (column.kind == "number" or bool(unit_in_name(column.name)))


def _check_header(table: Table, column: Column) -> None:
    find_column(table, column.name)  # Refuses a name that is there twice.
    promised = unit_in_name(_plain_name(column.name))
    for place, unit in (("units row", column.unit), ("header", unit_in_name(column.name))):
        if conversion_factor(unit, promised) not in (None, 1):
            raise InputError(
                f"{table.source.name}: the {place} gives {column.name} in {unit}, and its "
                f"name says {promised}. Convert the values, or correct the unit."
            )


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(
        f"{path} is over the limit of {limit} for a plan or a history. Keep only the rows that "
        "the forecast needs."
    )
