"""What lies around a log's table and is no part of it: cells beside it, and a cut last line."""

import csv
import re
from collections.abc import Sequence

from gentwin.measurements.logs.formats.cells import is_missing, kind_of_cell
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.units import quantity_of, unit_in_name

_LEAST_ROWS = 30
_SIDE_SHARE = 0.25  # of the rows, at most, have a cell beside the table


def table_width(rows: Sequence[Sequence[str]], source: Source) -> int | None:
    """The columns before an empty one, if only a few rows go on beyond it, as a summary does."""
    if not source.is_recording or len(rows) < _LEAST_ROWS:
        return None
    filled = {at for cells in rows for at, cell in enumerate(cells) if cell}
    for gap in range(min(filled) + 2, max(filled)):
        if gap not in filled and sum(any(row[gap:]) for row in rows) < _SIDE_SHARE * len(rows):
            inside = [cell for cells in rows for cell in cells[:gap]]
            beside = [cell for cells in rows for cell in cells[gap:]]
            # A list of load changes is as sparse as a summary.
            holds_the_load = _names_power(beside) and not _names_power(inside)
            return None if holds_the_load or set(beside) & set(source.other_headers) else gap
    return None


def _names_power(cells: Sequence[str]) -> bool:
    return any(quantity_of(unit_in_name(cell) or cell) == "power" for cell in set(cells))


def split_off_cut_line(text: bytes, separator: str, width: int) -> tuple[bytes, bytes]:
    """The end of a file as its whole lines, and what its writer left unfinished."""
    body = text.rstrip(b"\0\x1a\n ")  # A loss of power leaves zeros.
    above, _, last = body.rpartition(b"\n")
    if not last or above.count(b'"') % 2:
        return text, b""
    cells, before = (_cells(line, separator) for line in (last, above.rpartition(b"\n")[2]))
    is_cut = len(cells) < width
    if b"\n" not in text[len(body) :] and len(cells) == len(before):
        is_cut = is_cut or last.count(b'"') % 2 == 1 or _is_stump(cells[-1], before[-1])
    if is_cut and any(cells):
        return body[: -len(last)], last
    return text.rstrip(b"\0"), b""


def _cells(line: bytes, separator: str) -> list[str]:
    try:
        rows = csv.reader([line.decode("latin-1")], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in next(rows)]
    except csv.Error:
        return []


def _is_stump(cell: str, above: str) -> bool:
    """Whether it has lost more than decimals, as 4 has under 49.98."""
    if is_missing(cell) or kind_of_cell(above) == "text":
        return False
    lost_exponent = "e" in above.lower() and "e" not in cell.lower()
    lost_digits = len(cell) < len(re.split("[.,]", above)[0])
    return lost_exponent or lost_digits or kind_of_cell(cell) != kind_of_cell(above)
