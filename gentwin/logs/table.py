"""What every file format is read as: named columns, and rows in batches."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, Protocol

import pyarrow as pa

from gentwin.arrays import Floats, Indices
from gentwin.errors import InputError
from gentwin.params.logs import DecimalMark

Kind = Literal["number", "stamp", "text"]


@dataclass(frozen=True)
class Source:
    """A file, and what the caller knows about it."""

    path: Path
    name: str  # what messages call it
    time_header: str = "time_s"  # marks the header among the lines of a preamble
    other_headers: tuple[str, ...] = ()  # tell one code page from another
    decimal_mark: DecimalMark | None = None
    has_params: bool = False  # whether a setting in params.yaml can be offered as a remedy

    def or_set(self, setting: str) -> str:
        """The end of a remedy's sentence."""
        return f", or set {setting} in params.yaml." if self.has_params else "."


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    unit: str = ""  # where the file states one


@dataclass(frozen=True, eq=False)
class Batch:
    """At least one row. Both mappings go by column position; missing numbers are NaN."""

    numbers: dict[int, Floats]
    stamps: dict[int, pa.Array]  # text or one of Arrow's temporal types
    rows: Indices  # where each row is in the file, counted from 1


class Table(Protocol):
    source: Source
    columns: tuple[Column, ...]
    row_word: str  # "line" or "row"

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        """Every row from the top, in bounded memory."""


def find_column(table: Table, header: str) -> int | None:
    """The position of a header. An exact match wins over one in another letter case."""
    names = [column.name for column in table.columns]
    matches = [at for at, name in enumerate(names) if name == header.strip()] or [
        at for at, name in enumerate(names) if name.casefold() == header.strip().casefold()
    ]
    if len(matches) > 1:
        raise InputError(
            f"{table.source.name} has {len(matches)} columns named {header!r}. "
            "Rename or delete all but one."
        )
    return matches[0] if matches else None


def cell_error(table: Table, row: int, position: int, problem: str) -> InputError:
    column = table.columns[position].name
    return InputError(f"{table.source.name}, {table.row_word} {row}, column {column}: {problem}")


def quoted(text: str) -> str:
    """A cell or a line, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
