"""Find the separator, the header and the units row in the first lines of a text file."""

import csv
import io
from dataclasses import dataclass
from itertools import islice, product

from gentwin.errors import InputError
from gentwin.logs.cells import kind_of_cell, kind_of_column
from gentwin.logs.table import Column, Source, quoted
from gentwin.logs.units import is_unit

# The comma comes last and loses ties, because it is also a decimal mark.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 300


@dataclass(frozen=True)
class Dialect:
    separator: str
    columns: tuple[Column, ...]
    cells_per_row: int  # more than the columns where rows end in separators
    lines_before_data: int


@dataclass(frozen=True)
class _Row:
    cells: list[str]
    last_line: int
    filled: int
    values: int  # cells that are numbers or time stamps

    @property
    def is_labels(self) -> bool:
        return self.filled >= 2 and self.values == 0

    @property
    def is_data(self) -> bool:
        return self.values >= 2

    @property
    def units(self) -> list[str]:
        """Empty unless this is a row of units."""
        units = [cell.strip("[]() ") for cell in self.cells]
        known = any(map(is_unit, units)) or set(units) <= {"", "-"}
        return units if known and not any(kind_of_cell(unit) == "number" for unit in units) else []


def find_dialect(head: str, source: Source) -> Dialect:
    if not head.strip():
        raise InputError(f"{source.name} is empty. Export or copy it again.")
    readings = [(separator, _split(head, separator)) for separator in _SEPARATORS]
    for time_header, (separator, rows) in product((source.time_header, "time"), readings):
        if (header := _header_by_name(rows, time_header)) is not None:
            return _describe(separator, rows, header)
    readings.sort(key=lambda reading: -sum(row.values for row in reading[1]))
    separator, rows = readings[0]
    if (header := _header_by_shape(rows)) is not None:
        return _describe(separator, rows, header)
    first_line = head.strip().partition("\n")[0]
    raise InputError(
        f"{source.name} has no row of column names, such as {source.time_header}, above rows of "
        f"numbers; it starts with {quoted(first_line)}. Name the columns, and separate them with "
        "commas, semicolons or tabs."
    )


def _split(head: str, separator: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for raw_cells in islice(reader, _SAMPLE_ROWS):
            cells = [" ".join(cell.replace("\ufeff", "").split()) for cell in raw_cells]
            if filled := [cell for cell in cells if cell]:
                values = sum(kind_of_cell(cell) != "text" for cell in filled)
                rows.append(_Row(cells, reader.line_num, len(filled), values))
    except csv.Error:  # An open quote. If it is among the data, reading reports its line.
        pass
    return rows


def _names(row: _Row) -> list[str]:
    names = [row.cells[0].removeprefix("#").strip(), *row.cells[1:]]
    while names and not names[-1]:
        names.pop()
    return names


def _header_by_name(rows: list[_Row], time_header: str) -> int | None:
    """The row that names the time column. A preamble may use the word too, in a shorter row."""
    wanted = " ".join(time_header.split()).casefold()
    header = None
    for at, row in enumerate(rows):
        named = row.filled >= 2 and wanted in (name.casefold() for name in _names(row))
        if named and (header is None or row.filled > rows[header].filled):
            header = at
        elif header is not None and row.is_data and row.filled >= rows[header].filled > 2:
            break
    return header


def _header_by_shape(rows: list[_Row]) -> int | None:
    """The row of words above the first row that is as wide as most rows of numbers."""
    widths = [len(row.cells) for row in rows if row.is_data]
    if not widths:
        return None
    width = max(widths, key=widths.count)
    first = next(at for at, row in enumerate(rows) if row.is_data and len(row.cells) == width)
    header = first - 2 if first >= 2 and rows[first - 1].units else first - 1
    return header if header >= 0 and rows[header].is_labels else None


def _describe(separator: str, rows: list[_Row], header: int) -> Dialect:
    names = _names(rows[header])
    units = rows[header + 1].units if header + 1 < len(rows) else []
    last_above = header + 1 if units else header
    data = [row.cells for row in rows[last_above + 1 :]]
    columns = tuple(
        Column(
            name,
            kind_of_column(cells[at] for cells in data if at < len(cells)),
            units[at] if at < len(units) else "",
        )
        for at, name in enumerate(names)
    )
    cells_per_row = max(len(names), len(data[0]) if data else 0)
    return Dialect(separator, columns, cells_per_row, rows[last_above].last_line)
