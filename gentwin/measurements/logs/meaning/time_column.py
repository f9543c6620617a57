"""Which column holds the time."""

import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Table, find_column, unnamed_column
from gentwin.measurements.logs.formats.time_reader import UNIX_TIMES_S, TimeReader
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.measurements.logs.meaning.questions import (
    MissingChannelError,
    ask_for_mapping,
    listed,
    no_column,
)
from gentwin.params.logs import STANDARD_TIME

HEAD_ROWS = 2000
_FRACTIONS = {1e-3: r"ms|msec|millis(ec(ond)?s?)?|millitm", 1e-6: r"[uµμ]s|usec|microseconds?"}


def find_time(table: Table, header: str = STANDARD_TIME) -> int:
    if (position := find_column(table, header)) is not None:
        return position
    if table.time_position is not None:
        return table.time_position
    found = _candidates(table) if header == STANDARD_TIME else []
    if not found:
        raise MissingChannelError(no_column(table, header, "channels.time"), "time")
    return found[0] if len(found) == 1 else _best_of(table, found)


def fraction_column(table: Table, head_s: Floats) -> tuple[int, float] | None:
    """The column that completes whole seconds, and its unit."""
    whole = len(head_s) > 1 and not (head_s % 1).any()
    for at, column in enumerate(table.columns) if whole else ():
        for unit_s, pattern in _FRACTIONS.items():
            if column.kind == "number" and re.fullmatch(pattern, column.name.lower().strip("[]()")):
                values = first_rows(batch.numbers[at] for batch in table.batches([at]))
                if (
                    (values >= 0).all()
                    and (values * unit_s < 1).all()
                    and (values != head_s / unit_s).any()
                ):
                    return at, unit_s
    return None


def first_rows(parts: Iterable[Floats], count: int = HEAD_ROWS) -> Floats:
    """No more parts are read than it takes."""
    taken, left = [], count
    for part in parts:
        taken.append(part[:left])
        if (left := left - len(part)) <= 0:
            break
    return np.concatenate(taken or [np.empty(0)], dtype=np.float64)


def _candidates(table: Table) -> list[int]:
    columns = table.columns
    named = [
        at
        for at, column in enumerate(columns)
        if column.kind != "status" and meaning_of(column.name, column.unit).quantity == "time"
    ]
    if found := named or [at for at, column in enumerate(columns) if column.kind == "stamp"]:
        return found
    if columns and columns[0].kind == "number":
        values = first_rows(batch.numbers[0] for batch in table.batches([0]))
        steps = np.diff(values)
        if len(steps) and (steps >= 0).all() and np.mean(steps > 0) > 0.9:
            is_unix = any(
                UNIX_TIMES_S[0] < values[0] / 1000**power < UNIX_TIMES_S[1] for power in range(4)
            )
            # Whole numbers may count the rows, and then say nothing of the rate.
            if is_unix or (columns[0].name == unnamed_column(0) and (values % 1).any()):
                return [0]
    return []


def _best_of(table: Table, found: list[int]) -> int:
    """The finest of those that can be read, if they agree."""
    heads: dict[int, Floats] = {}
    for at in found:
        with suppress(InputError):
            heads[at] = first_rows(map(TimeReader(table, at).seconds, table.timed_batches(at)))
    heads = {at: head for at, head in heads.items() if len(head) and np.ptp(head)}
    ranked = sorted(heads, key=lambda at: -len(np.unique(heads[at]))) or found
    spans_s = [float(np.ptp(head)) for head in heads.values()]
    coarsest_s = max((float(np.median(np.diff(np.unique(h)))) for h in heads.values()), default=0)
    if spans_s and np.ptp(spans_s) <= min(coarsest_s, 0.2 * max(spans_s)) + 0.01 * max(spans_s):
        return ranked[0]
    names = [table.columns[at].name for at in ranked]
    problem = f"the time could be any of {listed(names)}."
    columns = [{"time": name} for name in names]
    raise ask_for_mapping(table.source.name, problem, columns[0], columns)
