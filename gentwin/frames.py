"""Take numeric columns from a user's DataFrame, or say what is wrong with it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gentwin.arrays import Floats
from gentwin.errors import InputError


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
    rows = slice(-last_rows if last_rows else None, None)
    columns = []
    for name in names:
        if (count := keys.count(column_key(name))) != 1:
            raise InputError(
                f"{source} has {'no' if not count else 'more than one'} column {name}. "
                f"It needs {', '.join(names)}, and has {', '.join(map(str, labels)) or 'none'}."
            )
        column = frame[labels[keys.index(column_key(name))]]
        try:
            if column.dtype.kind in "mMbc":
                raise TypeError(column.dtype)
            columns.append(column.iloc[rows].to_numpy(np.float64, na_value=np.nan))
        except (TypeError, ValueError):
            raise InputError(
                f"{source}: column {name} holds {column.dtype} values. Give plain numbers."
            ) from None
    return np.column_stack(columns)
