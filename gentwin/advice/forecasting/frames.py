"""Take numeric columns from a user's DataFrame, or say what is wrong with it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd

# Beyond this the squares in the features lose all precision, and then overflow.
LARGEST_VALUE = 1e12


def column_key(label: object) -> str:
    return str(label).strip().casefold()


def numeric_columns(
    frame: pd.DataFrame, names: Sequence[str], source: str, last_rows: int | None = None
) -> Floats:
    """(rows, names). Letter case in the headers is forgiven, and other columns are ignored."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"{source} must be a pandas DataFrame, not {type(frame).__name__}.")
    labels = frame.columns.tolist()
    keys = list(map(column_key, labels))
    for name in names:
        if (count := keys.count(column_key(name))) != 1:
            raise InputError(
                f"{source} has {'no' if not count else 'more than one'} column {name}. "
                f"It needs {', '.join(names)}, and has {', '.join(map(str, labels)) or 'none'}."
            )
    places = [keys.index(column_key(name)) for name in names]
    if last_rows and len(frame) > last_rows:
        frame = frame.iloc[-last_rows:]
    # Taking all columns at once is several times faster, and a forecast takes only milliseconds.
    if (values := frame.to_numpy()).dtype.kind in "fiu":
        return np.asarray(values.T[places].T, dtype=np.float64)
    return np.column_stack([_numbers(frame.iloc[:, place], source) for place in places])


def _numbers(column: pd.Series[Any], source: str) -> Floats:
    with suppress(TypeError, ValueError, OverflowError):
        if column.dtype.kind not in "mMbc":  # dates and truth values would convert in silence
            return column.to_numpy(np.float64, na_value=np.nan)
    raise InputError(
        f"{source}: column {column.name} holds {column.dtype} values. Give plain numbers."
    )
