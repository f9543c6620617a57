"""What the text of a cell means: a number, a time stamp, nothing, or a mistake."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow.csv import ConvertOptions, ParseOptions, ReadOptions, read_csv

from gentwin.common.arrays import Floats, Indices
from gentwin.measurements.logs.formats.table import (
    AmbiguousCellError,
    Kind,
    Table,
    cell_error,
    quoted,
)
from gentwin.params.logs import DecimalMark

MISSING_WORDS = ("", "nan", "-nan", "na", "n/a", "#n/a", "null", "none")
TRUTH_WORDS = {"false": 0.0, "true": 1.0}
MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}

_TYPOGRAPHY = str.maketrans("−–－．，\u00a0\u202f\u2009'’", "---.,     ")
_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
_STAMP = re.compile(
    r"(.{6,30}[ T]|\d{4}-\d\d-\d\d[_-])?\d{1,3}:\d\d(:\d\d)?([.,]\d+)?\s*[\w+:-]{0,9}"
)
# 1.234 or 1,234: a fraction in one country, a thousand in another.
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def _number_pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ]\d{{3}})+"
    return re.compile(rf"[+-]?(?:(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][+-]?\d+)?")


_NUMBER = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}


def _tidy(cell: str) -> str:
    return (cell if cell.isascii() and "'" not in cell else cell.translate(_TYPOGRAPHY)).strip()


def is_missing(cell: str) -> bool:
    return cell.strip().casefold() in MISSING_WORDS


def kind_of_cell(cell: str) -> Kind:
    text = _tidy(cell)
    if _NUMBER["point"].fullmatch(text) or _NUMBER["comma"].fullmatch(text):
        return "number"
    return "stamp" if _STAMP.fullmatch(text) else "text"


def kind_of_column(cells: Iterable[str]) -> Kind:
    """What most of the cells are. An empty column counts as numbers, all missing."""
    filled = [cell for cell in cells if not is_missing(cell)]
    if filled and all(cell.strip().casefold() in TRUTH_WORDS for cell in filled):
        return "status"
    kinds = [kind_of_cell(cell) for cell in filled]
    in_order: tuple[Kind, ...] = ("number", "stamp", "text")
    return max(in_order, key=kinds.count)


def is_per_cent(cells: Iterable[str]) -> bool:
    """Whether most of the cells are like 60%."""
    filled = [cell.strip() for cell in cells if not is_missing(cell)]
    signed = sum(cell.endswith("%") and kind_of_cell(cell[:-1]) == "number" for cell in filled)
    return 2 * signed > len(filled)


def find_decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark of the first cell that can be read in one way only."""
    for cell in cells:
        text = _tidy(cell).removesuffix("%").rstrip()
        marks = [mark for mark in MARKS if _NUMBER[mark].fullmatch(text)]
        if len(marks) == 1:
            return marks[0]
    return None


def parse_numbers(
    table: Table, position: int, cells: Sequence[str], rows: Indices, mark: DecimalMark | None
) -> Floats:
    """Stop at the first cell that is not plainly a number or plainly missing."""
    pattern = _NUMBER[mark or "point"]
    decimal, group = (",", ".") if mark == "comma" else (".", ",")
    stated = table.source.decimal_mark is not None
    is_clock = table.columns[position].name in table.source.clock_headers
    values = np.empty(len(cells))
    for at, cell in enumerate(cells):
        text = _tidy(cell)
        if table.columns[position].unit == "%":
            text = text.removesuffix("%").rstrip()
        if not stated and (mark is None or group in text) and _EITHER.fullmatch(text):
            fraction, whole = text.replace(",", "."), re.sub("[.,]", "", text)
            problem = (
                f"{quoted(cell)} may mean {fraction} or {whole}. Write {fraction}0 or {whole}"
                + table.source.or_set("channels.decimal_mark to point or comma")
            )
            error = cell_error(table, rows[at], position, problem)
            raise AmbiguousCellError(error, "decimal_mark", ("point", "comma"))
        if pattern.fullmatch(text):
            values[at] = float(text.replace(group, "").replace(" ", "").replace(decimal, "."))
        elif is_missing(text):
            values[at] = math.nan
        elif table.columns[position].kind == "status" and text.casefold() in TRUTH_WORDS:
            values[at] = TRUTH_WORDS[text.casefold()]
        elif _INFINITY.fullmatch(text):
            values[at] = float(text)
        elif (table.source.words_are_missing and text[0].isalpha()) or (
            is_clock and kind_of_cell(cell) == "text"
        ):
            values[at] = math.nan
        else:
            raise cell_error(table, rows[at], position, _not_a_number(cell, mark))
    return values


def _not_a_number(cell: str, mark: DecimalMark | None) -> str:
    if kind_of_cell(cell) == "number":
        return (
            f"{quoted(cell)} does not have the decimal {mark or 'point'} of the other numbers. "
            "Use one decimal mark throughout."
        )
    return (
        f"{quoted(cell)} is not a number. Write a plain number such as -12.5, without a unit, "
        "or delete the row if it is not data."
    )


def read_plain_block(
    block: bytes, width: int, types: dict[int, pa.DataType], parse: ParseOptions, **convert: Any
) -> pa.Table | None:
    """Only the typed columns, each named by its position. None if Arrow refuses a cell."""
    named = {str(at): kind for at, kind in types.items()}
    header = ReadOptions(column_names=[str(at) for at in range(width)])
    options = ConvertOptions(column_types=named, include_columns=list(named), **convert)
    try:
        return read_csv(pa.py_buffer(block), header, parse, options)
    except pa.ArrowInvalid:
        return None
