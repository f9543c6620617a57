"""Find the separator, the header and the units row in the first lines of a text file."""

import csv
import io
import re
from dataclasses import dataclass, replace
from itertools import islice, product

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.cells import is_per_cent, kind_of_cell, kind_of_column
from gentwin.measurements.logs.formats.margins import table_width
from gentwin.measurements.logs.formats.refusals import require_width
from gentwin.measurements.logs.formats.table import Column, Source, quoted, unnamed_column
from gentwin.measurements.logs.formats.time_layout import Spacing, names_time, spacing_in_preamble
from gentwin.measurements.logs.units import is_unit, unit_in_name

# The comma comes last and loses ties, because it is also a decimal mark.
_SEPARATORS = "\t;|,"
_SAMPLE_ROWS = 300
_PLAIN_NUMBER = r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?"
_NAME_KEYS = (
    "x_value",
    "tag",
    "name",
    "signal name",
    "signalname",
    "channel name",
    "channel",
    "ch",
)
_UNIT_KEYS = ("y_unit_label", "unit", "units", "verticalunit", "vunit")
_SPELT_UNITS = {"second", "seconds", "volt", "volts", "ampere", "amps", "watt", "hertz", "sequence"}


@dataclass(frozen=True)
class Dialect:
    separator: str
    columns: tuple[Column, ...]
    cells_per_row: int  # more than the columns where rows end in separators
    lines_before_data: int
    first_row: tuple[str, ...]
    spacing: Spacing | None = None
    notes: tuple[str, ...] = ()
    time_position: int | None = None
    optional_cells: int = 0  # at the end of a row
    heading_keys: frozenset[str] = frozenset()  # begin the rows that head each further segment
    per_cent: frozenset[int] = frozenset()  # the columns whose cells are like 60%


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
    def is_remarks(self) -> bool:
        """Such as Avg under each channel, and nothing under the time."""
        return self.is_labels and not self.cells[0] and not self.units

    @property
    def is_data(self) -> bool:
        return self.values >= 2

    @property
    def units(self) -> list[str]:
        """Empty unless this is a row of units."""
        units = [cell.strip("[]() ") for cell in self.cells]
        spelt = any(unit.casefold() in _SPELT_UNITS for unit in units)
        known = spelt or any(map(is_unit, units)) or set(units) <= {"", "-"}
        return units if known and not any(kind_of_cell(unit) == "number" for unit in units) else []


def find_dialect(head: str, source: Source, separator: str | None = None) -> Dialect:
    if not head.strip():
        raise InputError(f"{source.name} is empty. Export or copy it again.")
    readings = [(each, _split(head, each, source)) for each in separator or _SEPARATORS]
    for each, rows in readings:
        if (dialect := _by_keyed_rows(each, rows, source)) is not None:
            return dialect
    for time_header, (each, rows) in product((source.time_header, "time"), readings):
        if (header := _header_by_name(rows, time_header)) is not None:
            return _describe(each, rows, header)
    if not separator and not any(row.is_data for _, rows in readings for row in rows):
        readings = [(" ", _split(head, " ", source))]
    separator, rows = max(readings, key=lambda reading: _evidence(*reading))
    if (dialect := _by_shape(separator, rows)) is not None:
        return dialect
    first_line = head.strip().partition("\n")[0]
    raise InputError(
        f"{source.name} has no row of column names, such as {source.time_header}, above rows of "
        f"numbers; it starts with {quoted(first_line)}. Name the columns, and separate them with "
        "commas, semicolons or tabs."
    )


def _evidence(separator: str, rows: list[_Row]) -> tuple[int, bool, int]:
    """Rows of numbers. Commas also split 0,5;1,5;2,5 into numbers, so they lose a tie."""
    data = [row for row in rows if row.is_data]
    return len(data), separator != ",", sum(row.values for row in data)


def _split(head: str, separator: str, source: Source) -> list[_Row]:
    reader = csv.reader(io.StringIO(head), delimiter=separator, skipinitialspace=True)
    lines = {}
    try:
        for raw_cells in islice(reader, _SAMPLE_ROWS):
            require_width(source, sum(map(bool, raw_cells)))
            cells = [" ".join(cell.replace("\ufeff", "").split()) for cell in raw_cells]
            if any(cells):
                lines[reader.line_num] = cells
    except csv.Error:  # An open quote. If it is among the data, reading reports its line.
        pass
    width, rows = table_width(list(lines.values()), source), []
    for line, cells in lines.items():
        if filled := [cell for cell in cells[:width] if cell]:
            values = sum(kind_of_cell(cell) != "text" for cell in filled)
            rows.append(_Row(cells[:width], line, len(filled), values))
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


def _by_keyed_rows(separator: str, rows: list[_Row], source: Source) -> Dialect | None:
    """A preamble with a row for each property of the channels, as LabVIEW and recorders write."""
    starts = (
        at
        for at, row in enumerate(rows)
        if row.is_data and (not row.cells[0] or kind_of_cell(row.cells[0]) != "text")
    )
    first = next(starts, 0)
    keyed = {row.cells[0].casefold().strip(" #:."): _names(row) for row in rows[:first]}
    names = next((keyed[key] for key in _NAME_KEYS if len(keyed.get(key, ())) > 1), None)
    units = next((keyed[key] for key in _UNIT_KEYS if len(keyed.get(key, ())) > 1), [])
    labview = "x_value" in keyed and "delta_x" in keyed
    fits = names and (labview or (units and len(names) == len(_names(rows[first]))))
    if not names or not fits:
        return None
    names = names if labview else ["Time", *names[1:]]
    dialect = _dialect(
        separator, names, ["", *units[1:]], [], rows[first:], rows[first - 1].last_line
    )
    if not labview:
        stamped = dialect.columns[0].kind == "stamp"
        return replace(dialect, time_position=0 if stamped else None)
    if len(set(filter(None, keyed["delta_x"][1:]))) > 1:
        raise InputError(f"{source.name} has channels of different rates. Save each rate apart.")
    commented, timed = names[-1] == "Comment", bool(rows[first].cells[0])
    unread = {len(names) - 1} if commented else set()
    unread |= set() if timed else {0}
    columns = tuple(
        replace(c, kind="text") if at in unread else c for at, c in enumerate(dialect.columns)
    )
    settings = [
        f"{key} {keyed[key][1]}" for key in ("x0", "delta_x") if len(keyed.get(key, ())) > 1
    ]
    return replace(
        dialect,
        columns=columns,
        cells_per_row=max(len(rows[first].cells), len(names) - commented),
        spacing=None if timed else spacing_in_preamble(settings),
        time_position=0 if timed else None,
        optional_cells=commented,
        # With no time column, skipping a heading would hide the pause before its segment.
        heading_keys=frozenset(row.cells[0] for row in rows[:first] if timed) - {""},
    )


def _by_shape(separator: str, rows: list[_Row]) -> Dialect | None:
    """The data starts at the first row that is as wide as most rows of numbers."""
    for at, row in enumerate(rows[:-2]):
        if [name.casefold() for name in _names(row)[-2:]] == ["start", "increment"]:
            return _with_start_columns(separator, rows, at)
    data = [row for row in rows if row.is_data]
    if not data:
        return None
    widths, fills = [len(row.cells) for row in data], [row.filled for row in data]
    width, full = max(widths, key=widths.count), max(fills, key=fills.count)
    starts = [at for at, row in enumerate(rows) if row.is_data and len(row.cells) == width]
    # A spreadsheet pads its preamble to the full width, so labels below sparse rows still count.
    first_full = next((at for at in starts if rows[at].filled >= full), starts[0])
    labelled = [at for at in starts if 0 < at <= first_full and rows[at - 1].is_labels]
    first = (labelled or starts[:1])[-1]
    above = rows[max(first - 2, 0) : first]
    if len(above) == 2 and above[1].units and above[0].is_labels:
        return _describe(separator, rows, first - 2)
    if first > 2 and rows[first - 3].is_labels and above[0].units and above[1].is_remarks:
        return _describe(separator, rows, first - 3)
    if above and above[-1].is_labels:
        return _describe(separator, rows, first - 1)
    return _without_header(separator, rows, first)


def _without_header(separator: str, rows: list[_Row], first: int) -> Dialect:
    width = max(at + 1 for row in rows[first:] for at, cell in enumerate(row.cells) if cell)
    lines_above = rows[first - 1].last_line if first else 0
    dialect = _dialect(separator, [""] * width, [], rows[:first], rows[first:], lines_above)
    return replace(dialect, notes=("No row names the columns, so they are numbered.",))


def _with_start_columns(separator: str, rows: list[_Row], header: int) -> Dialect | None:
    """An oscilloscope's layout: Start and Increment head two cells of the units row."""
    names, below = _names(rows[header])[:-2], rows[header + 1]
    values = below.cells[len(names) : len(names) + 2]
    if (
        not names
        or len(values) < 2
        or not all(re.fullmatch(_PLAIN_NUMBER, each) for each in values)
    ):
        return None
    dialect = _dialect(separator, names, below.cells, [], rows[header + 2 :], below.last_line)
    start_s, increment_s = (float(each.replace(",", ".")) for each in values)
    numbered = below.cells[0].casefold() == "sequence"
    return replace(dialect, spacing=Spacing(start_s, increment_s, 0 if numbered else None))


def _describe(separator: str, rows: list[_Row], header: int) -> Dialect:
    below = rows[header + 1 : header + 3]
    units = below[0].units if below else []
    last_above = header + 1 if units else header
    if len(below) == 2 and units and below[1].is_remarks:
        last_above = header + 2
    elif len(below) == 2 and not units and below[0].is_labels and any(below[1].units):
        units, last_above = below[1].units, header + 2
    names, lines_above = _names(rows[header]), rows[last_above].last_line
    if header and rows[header - 1].is_labels:
        names = _with_objects(names, _names(rows[header - 1]))
    return _dialect(separator, names, units, rows[:header], rows[last_above + 1 :], lines_above)


def _with_objects(names: list[str], objects: list[str]) -> list[str]:
    """PowerFactory names each column's object in the row above. It tells two of one name apart."""
    if len(objects) != len(names) or len(set(objects[1:])) < 2 or not all(objects[1:]):
        return names
    if len(set(names)) == len(names) and not all(" in " in name for name in names[1:]):
        return names
    return [names[0], *map(" ".join, zip(objects[1:], names[1:], strict=True))]


def _dialect(
    separator: str,
    names: list[str],
    units: list[str],
    preamble: list[_Row],
    rows: list[_Row],
    lines_above: int,
) -> Dialect:
    data = [row.cells for row in rows]
    columns = tuple(
        Column(
            name or unnamed_column(at),
            kind_of_column(cells[at] for cells in data if at < len(cells)),
            units[at] if at < len(units) and units[at] != "-" else "",
        )
        for at, name in enumerate(names)
    )
    per_cent = frozenset(
        at
        for at, column in enumerate(columns)
        if _may_be_per_cent(column) and is_per_cent(cells[at] for cells in data if at < len(cells))
    )
    first_row = tuple(data[0]) if data else ()
    settings = [" ".join(row.cells).strip() for row in preamble]
    spacing = None if any(map(names_time, columns)) else spacing_in_preamble(settings)
    cells_per_row = max(len(names), len(first_row))
    first_row = first_row[: len(names)]
    return Dialect(
        separator, columns, cells_per_row, lines_above, first_row, spacing, per_cent=per_cent
    )


def _may_be_per_cent(column: Column) -> bool:
    """Under a heading in kW, 60% stays a mistake."""
    return column.kind == "text" and {column.unit, unit_in_name(column.name) or ""} <= {"", "%"}
