"""A recording without the few rows whose time is blank or unreadable."""

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from gentwin.common.arrays import Flags
from gentwin.measurements.logs.formats.table import Batch, DerivedTable, Table, cell_error

_FEW_ROWS = 20
_FEW_SHARE = 0.01  # of the rows read so far, where that is more
_SOME_TIME = r"\d[:-]\d\d"  # the rest of a stamp is for its reader to judge


class TimedRows(DerivedTable):
    """Such a row cannot be placed, so it leaves a gap, as if the logger had skipped it."""

    def __init__(self, table: Table, time_at: int) -> None:
        super().__init__(table)
        self._at = time_at
        self._dropped: set[int] = set()
        self._count_note = ""
        self.epoch_s, self.line_frequency_hz = table.epoch_s, table.line_frequency_hz
        if table.columns[time_at].kind == "number":
            table.source.clock_headers.add(table.columns[time_at].name)

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        read = lost = 0
        for batch in self.inner_batches(numbers, stamps):
            kept, read = self._has_time(batch), read + len(batch.rows)
            if kept.all():
                yield batch
                continue
            rows = batch.rows[~kept]
            lost += len(rows)
            if lost > max(_FEW_ROWS, _FEW_SHARE * read) or lost == read:
                problem = (
                    f"the time is missing or unreadable in {lost:,} of the first {read:,} rows, "
                    "which is too many to drop. Correct the times or delete those rows."
                )
                raise cell_error(self, min(self._dropped, default=rows[0]), self._at, problem)
            self._count(rows.tolist())
            if kept.any():
                values = {at: column[kept] for at, column in batch.numbers.items()}
                texts = {at: column.filter(kept) for at, column in batch.stamps.items()}
                yield Batch(values, texts, batch.rows[kept])

    def _has_time(self, batch: Batch) -> Flags:
        if self._at in batch.numbers:
            return np.asarray(abs(batch.numbers[self._at]) < 1e20)
        if (stamps := batch.stamps.get(self._at)) is None:
            return np.ones(len(batch.rows), dtype=bool)
        if not pa.types.is_string(stamps.type):
            return np.asarray(stamps.is_valid())
        import pyarrow.compute as pc  # Arrow's kernels are slow to import.

        return np.asarray(pc.match_substring_regex(stamps, _SOME_TIME).fill_null(False))

    def _count(self, rows: list[int]) -> None:
        """The file is read several times, and to different depths, for one note."""
        self._dropped.update(rows)
        self.notes = tuple(note for note in self.notes if note != self._count_note)
        count, first = len(self._dropped), f"{self.row_word} {min(self._dropped)}"
        self._count_note = (
            f"Dropped 1 row with no readable time, at {first}."
            if count == 1
            else f"Dropped {count:,} rows with no readable time, the first at {first}."
        )
        self.note(self._count_note)
