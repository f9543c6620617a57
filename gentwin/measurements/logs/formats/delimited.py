"""CSV and TSV. Arrow reads each block of lines; one that it refuses is read cell by cell."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from gentwin.common.arrays import Indices
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.cells import (
    MARKS,
    MISSING_WORDS,
    find_decimal_mark,
    parse_numbers,
    read_plain_block,
)
from gentwin.measurements.logs.formats.dialect import find_dialect
from gentwin.measurements.logs.formats.margins import split_off_cut_line
from gentwin.measurements.logs.formats.table import Batch, Source, Table, find_column, quoted
from gentwin.measurements.logs.formats.text import encoding_note, find_encoding, line_blocks
from gentwin.measurements.logs.formats.time_layout import (
    JoinedDateTable,
    SpacedTable,
    date_and_clock,
    is_unnamed_time,
)
from gentwin.params.logs import DecimalMark

_LINE_FEED = ord("\n")
_NULL_VALUES = [*MISSING_WORDS, *(word.upper() for word in MISSING_WORDS)]
_NULLS = {"null_values": _NULL_VALUES, "strings_can_be_null": True}


class DelimitedTable(Table):
    row_word = "line"

    def __init__(self, source: Source, sheet: Callable[[], Iterator[bytes]] | None = None) -> None:
        """`sheet` stands in for the file: it gives blocks of comma-separated lines in UTF-8."""
        self.source = source
        self._blocks = sheet or partial(line_blocks, source)
        head = next(self._blocks(), b"")
        self._encoding = find_encoding(head, source)
        text = head.decode(self._encoding, "replace")
        self._dialect = find_dialect(text, source, "," if sheet else None)
        per_cent = self._dialect.per_cent if source.is_recording else ()
        self.columns = tuple(
            replace(column, kind="number", unit="%") if at in per_cent else column
            for at, column in enumerate(self._dialect.columns)
        )
        self.format = "TSV" if self._dialect.separator == "\t" else "CSV"
        self.notes = (*encoding_note(self._encoding), *self._dialect.notes)
        first_row = self._dialect.first_row
        self.time_position = self._dialect.time_position
        if (
            self.time_position is None
            and first_row
            and is_unnamed_time(self.columns[0], first_row[0])
        ):
            self.time_position = 0
            self.note("The first column has no name and holds times, so it is the time.")
        if source.is_recording and not sheet:
            self._blocks = partial(line_blocks, source, ending=self._without_cut_line)

    def with_time_layout(self) -> Table:
        """This table or, where it gives time in pieces, one that puts them together."""
        if self.time_position is not None:
            return self
        if self._dialect.spacing:
            return SpacedTable(self, self._dialect.spacing)
        named = find_column(self, self.source.time_header)
        pieces = date_and_clock(self._dialect.first_row)
        if pieces and named in (None, *pieces):
            return JoinedDateTable(self, *pieces)
        return self

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        mark = self.source.decimal_mark
        blocks = self._blocks()
        first_line = self._dialect.lines_before_data + 1
        below_header = next(blocks).split(b"\n", first_line - 1)[-1]
        for block in filter(None, chain([below_header], blocks)):
            line_count = int(np.count_nonzero(np.frombuffer(block, np.uint8) == _LINE_FEED))
            lines = np.arange(first_line, first_line + line_count)
            first_line += line_count
            batch = self._read_fast(block, lines, numbers, stamps, mark)
            if batch is None:
                rows, lines = self._split_rows(block, lines)
                mark = mark or self._find_mark(rows)
                cells = {at: [row[at] for row in rows] for at in (*numbers, *stamps)}
                batch = Batch(
                    {at: parse_numbers(self, at, cells[at], lines, mark) for at in numbers},
                    {at: pa.array(cells[at], pa.string()) for at in stamps},
                    lines,
                )
            elif mark is None and b"." in block:
                mark = "point"
            if len(batch.rows):
                yield batch

    def _without_cut_line(self, text: bytes) -> bytes:
        width = len(self.columns) - self._dialect.optional_cells
        whole, cut = split_off_cut_line(text, self._dialect.separator, width)
        if cut:
            line = quoted(cut.decode(self._encoding, "replace"))
            self.note(f"The last line, {line}, is not a whole row and is left out.")
        return whole

    def _read_fast(
        self,
        block: bytes,
        lines: Indices,
        numbers: Sequence[int],
        stamps: Sequence[int],
        mark: DecimalMark | None,
    ) -> Batch | None:
        """None unless the block is plain: one row to a line, and every cell readable."""
        separator, width = self._dialect.separator, self._dialect.cells_per_row
        if separator == " ":  # Arrow cannot take a run of spaces as one separator.
            return None
        if self.source.exact_text:
            return None
        if max((*numbers, *stamps), default=0) >= width:
            return None
        if mark is None and separator != "," and (b"." in block or b"," in block):
            return None
        types = dict.fromkeys(numbers, pa.float64()) | dict.fromkeys(stamps, pa.string())
        types |= dict.fromkeys(range(len(self.columns), width), pa.null())
        parse, point = arrow_csv.ParseOptions(delimiter=separator), MARKS[mark or "point"]
        table = read_plain_block(block, width, types, parse, decimal_point=point, **_NULLS)
        if table is None:
            return None
        if len(table) != len(lines):
            ends = np.flatnonzero(np.frombuffer(block, np.uint8) == _LINE_FEED)
            lines = lines[np.diff(ends, prepend=-1) > 1]
        may_hold_bare_separators = all(column.null_count for column in table.columns)
        if len(table) != len(lines) or may_hold_bare_separators:
            return None
        return Batch(
            {at: table[str(at)].to_numpy() for at in numbers},
            {at: table[str(at)].combine_chunks() for at in stamps},
            lines,
        )

    def _find_mark(self, rows: list[list[str]]) -> DecimalMark | None:
        """Every numeric column has a say, so that the mark does not depend on which are read."""
        numbers = [at for at, column in enumerate(self.columns) if column.kind == "number"]
        mark = find_decimal_mark(row[at] for row in rows for at in numbers)
        return mark or ("point" if self._dialect.separator == "," else None)

    def _split_rows(self, block: bytes, lines: Indices) -> tuple[list[list[str]], Indices]:
        """The rows that are not blank, and the line on which each starts."""
        # Ctrl-Z ends a file that was written under DOS.
        text = block.decode(self._encoding, "replace").replace("\x1a\n", "\n")
        reader = csv.reader(
            io.StringIO(text), delimiter=self._dialect.separator, skipinitialspace=True
        )
        rows, starts, start = [], [], 0
        try:
            for cells in map(self._without_side_cells, reader):
                if any(map(str.strip, cells)) and cells[0] not in self._dialect.heading_keys:
                    lacking = len(self.columns) - len(cells)
                    if self.source.short_rows or lacking <= self._dialect.optional_cells:
                        cells += [""] * lacking
                    self._check_row(cells, lines[start], reader.line_num - start)
                    rows.append(cells)
                    starts.append(start)
                start = reader.line_num
        except csv.Error:
            raise self._open_quote(lines[start]) from None
        return rows, lines[starts]

    def _without_side_cells(self, cells: list[str]) -> list[str]:
        """In text, only an empty cell between tells them from a row that a stray mark has split."""
        width = len(self.columns)
        if len(cells) <= width or not self.source.is_recording:
            return cells
        beside = [cell.strip() for cell in cells[width:]]
        apart = not beside[0] or self.format.startswith("Excel")
        if not (apart and any(beside)) or any("\n" in cell for cell in beside):
            return cells
        self.note(f"The cells to the right of {self.columns[-1].name} are not read.")
        return cells[:width]

    def _check_row(self, cells: list[str], line: int, lines_spanned: int) -> None:
        width, separator = len(self.columns), self._dialect.separator
        if lines_spanned > 1:
            # A note may run over lines, but a stray quote must not swallow rows of data.
            later_lines = (part for cell in cells for part in cell.split("\n")[1:])
            if any(part.count(separator) >= width - 1 for part in later_lines):
                raise self._open_quote(line)
        if len(cells) < width:
            remedy = "The file may be cut short: complete or delete that line."
        elif len(cells) > width and any(map(str.strip, cells[width:])):
            remedy = "Name every column, and keep the separator out of numbers and notes."
        else:
            return
        raise InputError(
            f"{self.source.name}, {self.row_word} {line}: {quoted(separator.join(cells))} fills "
            f"{len(cells)} column{'s' * (len(cells) > 1)} and the header has {width}. {remedy}"
        )

    def _open_quote(self, line: int) -> InputError:
        return InputError(
            f"{self.source.name}, line {line}: a cell does not end. Close its quote, or export "
            "the file again if it is damaged there."
        )
