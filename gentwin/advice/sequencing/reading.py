"""A list of loads, from a file, a DataFrame or rows."""

import difflib
import re
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gentwin.advice.sequencing.load_list import COLUMNS, MOST_LOADS, LoadList, checked_loads
from gentwin.common.errors import InputError
from gentwin.params.yaml_file import read_yaml

MAX_LIST_BYTES = 1_000_000
_WORDS = ("name", "starter")
_UNITS = {"kw": "kW", "start_s": "s"}
_SPELLINGS = {
    **{re.sub("_", "", column): column for column in COLUMNS},
    **dict.fromkeys(("load", "loadname", "consumer"), "name"),
    **dict.fromkeys(("pkw", "powerkw", "loadkw", "ratedkw"), "kw"),
    **dict.fromkeys(("powerfactor", "cosphi", "cosφ"), "pf"),
    **dict.fromkeys(("qty", "quantity"), "count"),
    "startpowerfactor": "start_pf",
}


def read_loads(given: Any, source: str | None = None) -> LoadList:
    """`source` stands for a path in messages."""
    if isinstance(given, str | PathLike):
        source = source or str(given)
        given = _rows_in(Path(given), source)
    elif isinstance(given, pd.DataFrame):
        given = given.astype(object).where(given.notna(), None).to_dict("records")
    source = source or "The load list"
    if not isinstance(given, list | tuple) or not all(isinstance(r, Mapping) for r in given):
        raise InputError(
            f"{source} must be a list of rows, each like {{name: Pump, kw: 30, pf: 0.85}}."
        )
    keys = list(dict.fromkeys(key for row in given[: MOST_LOADS + 1] for key in row))
    names = {key: _column(key, source) for key in keys}
    rows = [_renamed(row, names, source) for row in given[: MOST_LOADS + 1]]
    found = checked_loads(rows, source)
    if unread := [str(key) for key in keys if not names[key] and key != "note"]:
        notes = [*found.assumptions, f"Not read: {', '.join(unread)[:200]}."]
        return replace(found, assumptions=notes)
    return found


def _column(key: Any, source: str) -> str | None:
    """A near miss is refused, since a surge that went unread would pass what should not."""
    plain = re.sub(r"[\W_]", "", str(key).casefold())
    if plain in _SPELLINGS or plain in ("note", "notes"):
        return _SPELLINGS.get(plain)
    close = difflib.get_close_matches(plain, [c for c in _SPELLINGS if len(c) > 4], 1, 0.8)
    if close or re.search("start|surge|inrush", plain):
        raise InputError(
            f"{source} has a column {key}, which is not known. Rename it to one of "
            f"{', '.join(COLUMNS)}, or to note."
        )
    return None


def _renamed(row: Mapping[Any, Any], names: dict[Any, str | None], source: str) -> dict[str, Any]:
    pairs = [(name, value) for key, value in row.items() if (name := names[key])]
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{source} gives one quantity in two columns. Delete one.")
    return dict(pairs)


def _rows_in(path: Path, name: str) -> Any:
    from gentwin.measurements.logs.formats.opening import (
        open_table,  # The readers are slow to import.
    )
    from gentwin.measurements.logs.formats.table import Source

    if path.is_file() and path.stat().st_size > MAX_LIST_BYTES:
        raise InputError(f"{name} is over 1 MB, and a list has at most {MOST_LOADS} loads.")
    if path.suffix.lower() in (".yaml", ".yml"):
        content = read_yaml(path) or []
        return content["loads"] if isinstance(content, dict) and "loads" in content else content
    table = open_table(Source(path, name, "name", short_rows=True, shows_notes=False))
    if "name" not in (columns := [_column(column.name, name) for column in table.columns]):
        raise InputError(f"{name} has no column name. Its first row must hold name, kw and pf.")
    headers = [column.name for column in table.columns]
    if any(columns.count(column) > 1 for column in filter(None, columns)):
        raise InputError(f"{name} gives one quantity in two columns. Delete one.")
    for each, column in zip(table.columns, columns, strict=True):
        unit = _UNITS.get(column or "")
        if unit and each.unit and each.unit.casefold() not in (unit.casefold(), "sec"):
            raise InputError(f"{name} gives {each.name} in {each.unit}. Convert it to {unit}.")
    words = [at for at, column in enumerate(columns) if column in _WORDS]
    numbers = [at for at, column in enumerate(columns) if column and at not in words]
    rows: list[dict[str, Any]] = []
    for batch in table.batches(numbers, words):
        cells = {headers[at]: batch.stamps[at].to_pylist() for at in words}
        cells |= {headers[at]: batch.numbers[at].tolist() for at in numbers}
        rows += [
            dict.fromkeys(headers) | dict(zip(cells, row, strict=True))
            for row in zip(*cells.values(), strict=True)
        ]
    return rows
