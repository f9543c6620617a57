"""Tables in which a column of labels says what each row is of: a machine, or a historian's tag."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Batch, Column, DerivedTable, Table
from gentwin.measurements.logs.formats.time_reader import TimeReader

_TAG = r"tag|signal|channel|point|var(?=name)|variable|item|name|parameter|metric|_?field|entity"
_MACHINE = r"unit|gen(erator|set)?|machine|device|meter|source|id|slave|addr(ess)?|serial"
_SUFFIX = r"[ _]?(name|id|no\.?|number|path|addr(ess)?)?"
_LABEL_NAME = re.compile(f"({_TAG}|{_MACHINE}){_SUFFIX}")
_MACHINE_NAME = re.compile(f"({_MACHINE}){_SUFFIX}")
_VALUE_NAME = re.compile(r"(_|var|float|tag ?)?val(ue)?|wert|reading")
_UNIT_NAME = re.compile(r"(eng(ineering)?[ _.]*)?units?|uom")
_TEXT_FORMATS = ("CSV", "TSV", "Excel", "Parquet")
_HEAD_ROWS = 2000
_MOST_MACHINES = 16
_MOST_TAGS = 500
_BATCH_ROWS = 1 << 16


def labels_in(batch: Batch, at: int) -> list[str]:
    return [(label or "").strip() for label in batch.stamps[at].cast(pa.string()).to_pylist()]


def _label_columns(table: Table) -> Iterator[int]:
    for at, column in enumerate(table.columns) if table.format.startswith(_TEXT_FORMATS) else ():
        named = _LABEL_NAME.fullmatch(column.name.casefold())
        if column.kind == "text" or (named and column.kind == "number"):
            yield at


def _head_labels(table: Table, at: int) -> list[str]:
    try:
        return next((labels_in(b, at)[:_HEAD_ROWS] for b in table.batches([], [at])), [])
    except pa.ArrowException:  # a column of lists, or the like
        return []


def tag_columns(table: Table) -> tuple[int, int] | None:
    """The positions of the tag and the value, in a table of one row per tag."""
    names = [column.name.casefold() for column in table.columns]
    values = [at for at, name in enumerate(names) if _VALUE_NAME.fullmatch(name)]
    tags = [at for at in _label_columns(table) if _LABEL_NAME.fullmatch(names[at])]
    tags.sort(
        key=lambda at: (
            names[at] == "unit",
            table.columns[at].kind != "text",
            bool(_MACHINE_NAME.fullmatch(names[at])),
        )
    )
    return (tags[0], values[0]) if len(values) == 1 and tags else None


def _owner_column(table: Table, tag_at: int) -> tuple[int, list[str]] | None:
    """A column that names several machines for the same tag, with those names."""
    tags = _head_labels(table, tag_at)
    for at in _label_columns(table):
        if _MACHINE_NAME.fullmatch(table.columns[at].name.casefold()):
            labels = _head_labels(table, at)
            kinds = list(filter(None, dict.fromkeys(labels)))
            pairs = {pair for pair in zip(tags, labels, strict=False) if all(pair)}
            if len(pairs) > len(dict(pairs)) and len(kinds) <= _MOST_MACHINES:
                return at, kinds
    return None


def machine_column(table: Table) -> tuple[int, list[str]] | None:
    """A column whose few labels take turns, with those labels."""
    if tagged := tag_columns(table):
        return _owner_column(table, tagged[0])
    for at in _label_columns(table):
        labels = _head_labels(table, at)
        kinds = list(dict.fromkeys(labels))
        turns = sum(a != b for a, b in pairwise(labels))
        few = 2 <= len(kinds) <= min(_MOST_MACHINES, len(labels) // 4)
        # One machine may report less often than another.
        share = 0.2 if _MACHINE_NAME.fullmatch(table.columns[at].name.casefold()) else 0.8
        if few and all(kinds) and turns > share * len(labels):
            return at, kinds
    return None


def machines_in_blocks(
    table: Table, time_at: int, new_clock: Callable[[], TimeReader]
) -> tuple[int, list[str]] | None:
    """A column that names another machine just where the time turns back, with both names."""
    for at in _label_columns(table):
        if at == time_at or not _MACHINE_NAME.fullmatch(table.columns[at].name.casefold()):
            continue
        clock, time_s, labels = new_clock(), np.empty(0), np.empty(0, dtype=str)
        for batch in table.timed_batches(time_at, texts=[at]):
            time_s = np.append(time_s[-1:], clock.seconds(batch))
            labels = np.append(labels[-1:], labels_in(batch, at))
            ways = np.sign(np.diff(time_s))
            for row in np.flatnonzero((ways * ways.sum() < 0) & (labels[1:] != labels[:-1])):
                return at, labels[row : row + 2].tolist()
    return None


class SelectedRows(DerivedTable):
    """Only the rows with one label."""

    def __init__(self, table: Table, at: int, label: str) -> None:
        super().__init__(table)
        self._at, self._label = at, label
        self.note(f"Only the rows whose {table.columns[at].name} is {label} are read.")

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        own, found = [at for at in numbers if at != self._at], False
        for batch in self.inner_batches(own, list(dict.fromkeys([*stamps, self._at]))):
            kept = np.array(labels_in(batch, self._at)) == self._label
            if kept.any():
                found = True
                values = {at: batch.numbers.get(at, np.zeros(len(kept)))[kept] for at in numbers}
                times = {at: batch.stamps[at].filter(kept) for at in stamps}
                yield Batch(values, times, batch.rows[kept])
        if not found:
            raise InputError(
                f"{self.source.name} has no row whose {self.columns[self._at].name} is "
                f"{self._label}. Correct channels.only_rows in params.yaml."
            )


class PivotedTable(Table):
    """A column for each tag, on the times of the one that is logged most often.

    Each tag's rows wait in a temporary file, so that they may come in any order of tags.
    """

    def __init__(
        self, table: Table, time_at: int, tag_at: int, value_at: int, clock: TimeReader
    ) -> None:
        self.source, self.format = table.source, f"{table.format}, one row per tag"
        self._folder = TemporaryDirectory(prefix="gentwin-", ignore_cleanup_errors=True)
        self._counts: dict[str, int] = {}
        self._units: dict[str, str] = {}
        self._spool(table, time_at, tag_at, value_at, clock)
        if not self._counts:
            raise InputError(f"{self.source.name} has no rows with a tag. Export it again.")
        tags = list(self._counts)
        self._lead = tags.index(max(tags, key=self._counts.__getitem__))
        self.columns = tuple(Column(tag, "number", self._units[tag]) for tag in tags)
        self.add_time_column()
        # Dates count from the file's first row, which may be the newest.
        oldest_s = float(np.fromfile(self._path(self._lead), count=1)[0])
        self._origin_s = 0.0 if clock.epoch_s is None else min(oldest_s, 0.0)
        self.epoch_s = clock.epoch_s and clock.epoch_s + self._origin_s
        held = f"Each tag is a column, held until its next row, on the times of {tags[self._lead]}."
        self.notes = (*table.notes, f"{held} Words and values of bad quality are missing.")

    def _spool(
        self, table: Table, time_at: int, tag_at: int, value_at: int, clock: TimeReader
    ) -> None:
        names = [column.name.casefold() for column in table.columns]
        texts = [at for at, each in enumerate(table.columns) if each.kind == "text"]
        unit_at = [at for at in texts if _UNIT_NAME.fullmatch(names[at]) and at != tag_at][:1]
        quality_at = [at for at in texts if names[at] in ("quality", "status")][:1]
        last_s: dict[str, float] = {}
        directions: dict[str, set[float]] = {}
        for batch in table.timed_batches(time_at, [value_at], [tag_at, *unit_at, *quality_at]):
            rows = np.column_stack([clock.seconds(batch), batch.numbers[value_at]])
            for at in quality_at:
                rows[[each[:3].lower() == "bad" for each in labels_in(batch, at)], 1] = np.nan
            labels = labels_in(batch, tag_at)
            as_array, units = np.array(labels), [labels_in(batch, at) for at in unit_at]
            for tag in filter(None, dict.fromkeys(labels)):
                own = rows[as_array == tag]
                self._units.setdefault(tag, units[0][labels.index(tag)] if units else "")
                self._counts[tag] = self._counts.get(tag, 0) + len(own)
                if len(self._counts) > _MOST_TAGS:
                    raise InputError(
                        f"{self.source.name} has over {_MOST_TAGS} tags. Export fewer."
                    )
                steps_s = np.diff(own[:, 0], prepend=last_s.get(tag, own[0, 0]))
                directions.setdefault(tag, set()).update(np.unique(np.sign(steps_s[steps_s != 0])))
                if len(directions[tag]) > 1:
                    raise InputError(
                        f"{self.source.name}: the times of {tag} go back. Sort the rows by time."
                    )
                last_s[tag] = own[-1, 0]
                with self._path(list(self._counts).index(tag)).open("ab") as file:
                    own.tofile(file)
        for at, tag in enumerate(self._counts):
            if directions[tag] == {-1}:
                self._reverse(self._path(at), self._counts[tag])

    def _reverse(self, path: Path, count: int) -> None:
        newest_first = path.rename(path.with_suffix(".reversed"))
        with path.open("wb") as file:
            for start in reversed(range(0, count, _BATCH_ROWS)):
                pairs = np.fromfile(newest_first, count=2 * _BATCH_ROWS, offset=16 * start)
                file.write(pairs.reshape(-1, 2)[::-1].tobytes())
        newest_first.unlink()

    def _path(self, at: int) -> Path:
        return Path(self._folder.name) / str(at)

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        count = list(self._counts.values())[self._lead]
        for start in range(0, count, _BATCH_ROWS):
            pairs = np.fromfile(self._path(self._lead), count=2 * _BATCH_ROWS, offset=16 * start)
            time_s = pairs[::2].copy()
            values = {
                at: time_s - self._origin_s if at == self.time_position else self._held(at, time_s)
                for at in numbers
            }
            yield Batch(values, {}, start + 1 + np.arange(len(time_s)))

    def _held(self, at: int, time_s: Floats) -> Floats:
        rows = np.memmap(self._path(at), np.float64, "r").reshape(-1, 2)
        # Tags of one scan are stamped a little apart.
        slack_s = 0.25 * float(np.median(np.diff(time_s))) if len(time_s) > 1 else 0.0
        first, last = (bisect_right(rows[:, 0], edge + slack_s) for edge in time_s[[0, -1]])
        near = np.vstack([[-np.inf, np.nan], rows[max(first - 1, 0) : last]])
        return np.asarray(near[np.searchsorted(near[:, 0], time_s + slack_s, "right") - 1, 1])
