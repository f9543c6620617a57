"""Tell the terms of a controller from the power and the current that share their letters."""

import re

import numpy as np

from gentwin.measurements.logs.meaning.timed_table import Signal, TimedTable

_TERM = re.compile(r"(?<![a-z])[pi](?![a-z])")
_RESTLESS_SHARE = 0.3  # of the rows


def is_controller_term(timed: TimedTable, signal: Signal) -> bool:
    """A bare P or I with the other terms beside it, or that is commanded and never rests."""
    name = _spaced(signal.name)
    if signal.meaning.unit or not signal.meaning.quantity or not _TERM.search(name):
        return False
    names = {_spaced(column.name) for column in timed.table.columns}
    p, i, d, q = (_TERM.sub(letter, name, count=1) in names for letter in "pidq")
    if p and not q and (d or (i and not timed.holding("voltage"))):
        return True
    if not signal.meaning.set_point or timed.table.columns[signal.position].kind != "number":
        return False
    changes = abs(np.diff(timed.sample(signal.position))) > 0
    return bool(changes.sum() > max(_RESTLESS_SHARE * len(changes), 100))


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
