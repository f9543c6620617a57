"""The column in which a plan trips a set of a plant."""

import math
import re
from collections.abc import Iterable
from numbers import Real

from gentwin.common.errors import InputError

TRIP = "trip"


def tripped_sets(cells: Iterable[object], source: str) -> list[list[str]]:
    """For each row, the names in its cell. Sets that trip together have commas between them."""
    found = []
    for number, cell in enumerate(cells, start=1):
        if isinstance(cell, bool) or not (cell is None or isinstance(cell, str | Real)):
            raise InputError(f"{source}, row {number}: trip is {cell!r}. Give a set's name.")
        if isinstance(cell, Real):  # a set may be called 2, and a table then holds 2.0
            cell = None if math.isnan(cell) else f"{cell:g}"
        found.append([name for part in (cell or "").split(",") if (name := part.strip())])
    return found


def refuse_other_trip_columns(headers: Iterable[object], source: str) -> None:
    """A trip that was passed over as a note would leave every set on line."""
    for header in map(str, headers):
        key = header.strip().casefold()
        if key != TRIP and re.search(r"(?<![a-z])trip(s|ped)?(?![a-z])", key):
            raise InputError(
                f"{source} has a column {header}, which is not read. Name it trip, with a set's "
                "name in the row at which it trips, or remove it."
            )
