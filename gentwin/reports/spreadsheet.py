"""A table as CSV, at full precision."""

import csv
import io
import math

from gentwin.reports.page import Cell, Table, visible


def to_csv(table: Table, source: str) -> str:
    """The last column says where the data came from. What was not measured is empty."""
    text = io.StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons keeps a user's text whole.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerow([*(_inert(column.heading) for column in table.columns), "Source"])
    writer.writerows([*map(_inert, row), source] for row in table.rows)
    return text.getvalue()


def _inert(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return "" if math.isnan(cell) else cell
    text = visible(cell)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
