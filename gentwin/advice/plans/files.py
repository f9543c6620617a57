"""Plans as files: a table such as CSV, or YAML with the same names."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from gentwin.advice.forecasting.frames import column_key
from gentwin.advice.plans.tables import checked_rows, refuse_other_meanings
from gentwin.advice.plans.trips import TRIP
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.measurements.logs.formats.cells import is_missing
from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.frame import read_frame
from gentwin.measurements.logs.frame_names import with_standard_names
from gentwin.params.yaml_file import read_yaml

YAML_SUFFIXES = (".yaml", ".yml")
MAX_YAML_BYTES = 200_000


def read_plan_file(path: Path, layout: Layout) -> pd.DataFrame:
    if path.suffix.lower() not in YAML_SUFFIXES:
        units = _stated_units(path)
        trip = next((name for name in units if column_key(name) == TRIP), None)
        frame = read_frame(path, words=trip)
        refuse_other_meanings(list(units), str(path))
        if trip:
            frame = frame.assign(**{trip: _trip_cells(path, trip, frame)})
        return with_standard_names(frame, layout, str(path), units)
    if path.is_file() and path.stat().st_size > MAX_YAML_BYTES:
        raise InputError(f"{path} is over {MAX_YAML_BYTES // 1000} kB. Save so long a plan as CSV.")
    content = read_yaml(path)
    rows = content["plan"] if isinstance(content, dict) and set(content) == {"plan"} else content
    frame = pd.DataFrame(checked_rows(rows, layout, str(path)))
    return frame.astype({name: float for name in frame if name != TRIP})


def _trip_cells(path: Path, header: str, numbers: pd.DataFrame) -> list[Any]:
    """As they are written, since a set may be called 02 or NA."""
    table = open_table(Source(path, str(path), exact_text=True))
    (at, *others) = (at for at, each in enumerate(table.columns) if column_key(each.name) == TRIP)
    if others:
        raise InputError(f"{path} has more than one column named {header!r}. Keep one.")
    if table.columns[at].kind == "number" and not table.format.startswith(("CSV", "TSV", "Excel")):
        return [cell for batch in table.batches([at]) for cell in batch.numbers[at].tolist()]
    cells = [
        str(cell or "").strip()
        for batch in table.batches([], [at])
        for cell in batch.stamps[at].to_pylist()
    ]
    # Some programs write NA in every empty cell. A row of only a time must still trip something.
    na_is_empty = all(cells) and len(cells) > 1
    found: list[str | None] = []
    for cell, filled in zip(cells, numbers.count(axis="columns"), strict=True):
        is_name = cell.casefold() == "na" and not (na_is_empty and filled > 1)
        found.append(
            re.sub(r"^(\d+)[.,]0+$", r"\1", cell) if is_name or not is_missing(cell) else None
        )
    return found


def _stated_units(path: Path) -> dict[str, str]:
    """Time stamps have been read as seconds, whatever stands above them."""
    columns = open_table(Source(path, str(path))).columns
    return {column.name: "s" if column.kind == "stamp" else column.unit for column in columns}
