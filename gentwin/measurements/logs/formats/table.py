"""What every file format is read as: named columns, and rows in batches."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import pyarrow as pa

from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import InputError
from gentwin.params.logs import DecimalMark

Kind = Literal["number", "stamp", "text", "status"]  # a status reads as the numbers 0 and 1


class AmbiguousCellError(InputError):
    """A cell reads in more ways than one, until `setting` is given one of the `values`."""

    def __init__(self, cause: object, setting: str = "", values: Sequence[str] = ()) -> None:
        super().__init__(str(cause))
        self.setting, self.values = setting, values


@dataclass(frozen=True)
class Source:
    """A file, and what the caller knows about it."""

    path: Path
    name: str  # what messages call it
    time_header: str = "time_s"  # marks the header among the lines of a preamble
    other_headers: tuple[str, ...] = ()  # tell one code page from another
    decimal_mark: DecimalMark | None = None
    has_params: bool = False  # whether a setting in params.yaml can be offered as a remedy
    max_bytes: int = 20_000_000_000  # on disk, and unpacked
    short_rows: bool = False  # whether a row may leave out its last cells
    on_disk: bool = True  # if not, it has no files beside it
    shows_notes: bool = True  # if not, a reader refuses where it would choose and say so
    is_recording: bool = False  # if so, a cut last line and cells beside the table are left out
    words_are_missing: bool = False  # if not, a word among numbers stops the read
    exact_text: bool = False  # if not, a word such as NA in a column of text may come as None
    # A recording's time column, once it is found. Any word in it reads as missing.
    clock_headers: set[str] = field(default_factory=set, compare=False)

    def or_set(self, setting: str) -> str:
        """The end of a remedy's sentence."""
        return f", or set {setting} in params.yaml." if self.has_params else "."


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    unit: str = ""  # where the file states one
    ratio: float = 1.0  # from the file's values, which batches hold, to primary values
    phase: str = ""
    circuit: str = ""
    skew_s: float = 0.0  # how long after its row's time it was sampled


@dataclass(frozen=True, eq=False)
class Batch:
    """At least one row. Both mappings go by column position; missing numbers are NaN."""

    numbers: dict[int, Floats]
    stamps: dict[int, pa.Array]  # text or one of Arrow's temporal types
    rows: Indices  # where each row is in the file, counted from 1


class Table(ABC):
    """The defaults hold for a format that says nothing more about its columns."""

    source: Source
    columns: tuple[Column, ...]
    format: str  # such as "COMTRADE 1999, BINARY"
    row_word = "row"  # or "line", or "sample"
    notes: tuple[str, ...] = ()  # what the reader decided or repaired; reading may add more
    time_position: int | None = None  # where the format or the layout settles the time column
    epoch_s: float | None = None  # Unix time of that column's zero, where the format states one
    line_frequency_hz: float | None = None

    @abstractmethod
    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        """Every row from the top, in bounded memory."""

    def timed_batches(
        self, time_at: int, numbers: Sequence[int] = (), texts: Sequence[int] = ()
    ) -> Iterator[Batch]:
        """With the time column too, as stamps or as numbers."""
        if self.columns[time_at].kind == "stamp":
            return self.batches(list(dict.fromkeys(numbers)), [*texts, time_at])
        return self.batches(list(dict.fromkeys([time_at, *numbers])), texts)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes = (*self.notes, text)

    def add_time_column(self, name: str = "time_s") -> None:
        """For seconds that the reader computes."""
        self.time_position = len(self.columns)
        self.columns = (*self.columns, Column(name, "number", "s"))


class DerivedTable(Table):
    """Another table, with its rows or its time changed."""

    def __init__(self, inner: Table) -> None:
        self.inner, self.source, self.columns = inner, inner.source, inner.columns
        self.format, self.row_word, self.notes = inner.format, inner.row_word, inner.notes
        self.time_position = inner.time_position

    def inner_batches(self, numbers: Sequence[int], stamps: Sequence[int]) -> Iterator[Batch]:
        yield from self.inner.batches(numbers, stamps)
        for text in self.inner.notes:
            self.note(text)


def unnamed_column(position: int) -> str:
    return f"column {position + 1}"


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
