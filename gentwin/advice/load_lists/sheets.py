"""A file, a DataFrame or rows as sheets of text, before any cell has a meaning."""

import csv
import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from gentwin.advice.load_lists.load_list import MOST_ROWS
from gentwin.common.errors import InputError
from gentwin.params.yaml_file import read_yaml

MAX_LIST_BYTES = 10_000_000
_MOST_COLUMNS = 200
_SEPARATORS = ",;\t|"
_SWALLOWED_ROW = re.compile(r"\n.*[,;\t|] *\d[\d.]* *[,;\t|]")


@dataclass(frozen=True)
class Sheet:
    rows: list[list[str]]
    name: str | None = None  # in a workbook
    keyed: bool = False  # whether the first row is known to be the whole header


def sheets_of(given: Any, source: str) -> list[Sheet]:
    """A text file gives a sheet for each separator that it may have."""
    if isinstance(given, str | PathLike):
        return _in_file(Path(given), source)
    if isinstance(given, pd.DataFrame):
        cells = given.astype(object).where(given.notna(), None).to_numpy().tolist()
        header = [" ".join(map(str, k)) if isinstance(k, tuple) else k for k in given.columns]
        return [_keyed([header, *cells])]
    if not isinstance(given, list | tuple) or not all(isinstance(r, Mapping) for r in given):
        raise InputError(
            f"{source} must be a list of rows, each like {{name: Pump, kw: 30, pf: 0.85}}."
        )
    if not given:
        raise InputError(f"{source} holds no loads. Give a row for each, with name, kw and pf.")
    keys = list(dict.fromkeys(key for row in given for key in row))
    _require_size(len(given), len(keys), source)
    return [_keyed([keys, *([row.get(key) for key in keys] for row in given)])]


def too_long(source: str) -> InputError:
    return InputError(
        f"{source} has over {MOST_ROWS:,} rows, which is the limit. Give each distribution "
        "board's small loads as one row, or make a list for each bus."
    )


def _require_size(rows: int, columns: int, source: str) -> None:
    if rows > 2 * MOST_ROWS:  # The exact count waits until the header is known.
        raise too_long(source)
    if columns > _MOST_COLUMNS:
        raise InputError(f"{source} has over {_MOST_COLUMNS} columns. Delete those not needed.")


def _keyed(rows: list[list[Any]]) -> Sheet:
    texts = [["" if v is None or v != v else str(v).strip() for v in row] for row in rows]
    return Sheet(texts, keyed=True)


def _in_file(path: Path, name: str) -> list[Sheet]:
    # The readers are slow to import.
    from gentwin.measurements.logs.formats.excel import sheet_texts
    from gentwin.measurements.logs.formats.refusals import refusing_damage
    from gentwin.measurements.logs.formats.table import Source
    from gentwin.measurements.logs.formats.text import find_encoding, line_blocks

    if not path.is_file():
        raise InputError(f"{name} cannot be read: there is no such file. Check the path.")
    if path.stat().st_size > MAX_LIST_BYTES:
        raise InputError(
            f"{name} is over {MAX_LIST_BYTES // 10**6} MB, and a list has at most "
            f"{MOST_ROWS:,} rows. Save the list alone as CSV."
        )
    if path.suffix.lower() in (".yaml", ".yml"):
        content = read_yaml(path) or []
        rows = content.get("loads", content) if isinstance(content, dict) else content
        return sheets_of(rows if isinstance(rows, list) else None, name)
    source = Source(path, name, "name", max_bytes=10 * MAX_LIST_BYTES)
    with path.open("rb") as file:
        head = file.read(4)
    if head == b"PAR1":
        with refusing_damage(source, "a Parquet file"):
            frame = pd.read_parquet(path)
        return sheets_of(frame, name)
    if head in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        texts = sheet_texts(source, zipped=head.startswith(b"PK"))
        return [Sheet(_split(text, ",", name), sheet) for sheet, text in texts.items()]
    data = b"".join(line_blocks(source))
    text = data.decode(find_encoding(data, source), "replace").replace("\x1a", "")
    if not text.strip():
        raise InputError(f"{name} is empty. Export or copy it again.")
    return [Sheet(_split(text, mark, name)) for mark in _SEPARATORS if mark in text]


def _split(text: str, separator: str, name: str) -> list[list[str]]:
    try:
        rows = list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise InputError(f"{name} has a quotation mark that is never closed. Close it.") from None
    for number, row in enumerate(rows, start=1):
        if any("\n" in cell and _SWALLOWED_ROW.search(cell) for cell in row):
            raise InputError(f"{name}, row {number}: a quotation mark is not closed. Close it.")
    return [[" ".join(re.sub("[\ufeff\u200b]", "", c).split()) for c in row] for row in rows]
