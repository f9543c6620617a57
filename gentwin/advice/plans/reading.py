"""A plan, or candidate loads, in any form that a caller may give."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.plans.tables import plan_from_frame, plan_from_rows
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.common.records import Layout

PlanLike: TypeAlias = "pd.DataFrame | str | PathLike[str] | list[Any] | tuple[Any, ...]"


def read_plan(given: PlanLike, layout: Layout) -> Plan:
    """From a DataFrame, a file's path, or a list of mappings or of tuples."""
    if isinstance(given, pd.DataFrame):
        return plan_from_frame(given, layout)
    if isinstance(given, str | PathLike):
        from gentwin.advice.plans.files import read_plan_file  # the log readers are slow to import

        return plan_from_frame(read_plan_file(Path(given), layout), layout, str(given))
    if not isinstance(given, list | tuple):
        raise InputError(
            f"The plan must be a DataFrame, a path or a list of rows, not {type(given).__name__}."
        )
    rows = [_named(row, number, layout) for number, row in enumerate(given, start=1)]
    return plan_from_rows(rows, layout)


def candidate_frame(given: Any, layout: Layout) -> pd.DataFrame:
    """From a DataFrame, or from rows that are mappings or hold a value for each command."""
    if isinstance(given, pd.DataFrame):
        return given
    try:
        frame = pd.DataFrame(given)
        if isinstance(frame.columns, pd.RangeIndex):
            frame = frame.set_axis(_load_names(frame.shape[1], layout), axis="columns")
    except (TypeError, ValueError):
        names = ", ".join(layout.command_names)
        raise InputError(f"Give the candidates as rows of {names}.") from None
    return frame


def _named(row: Any, number: int, layout: Layout) -> Any:
    if not isinstance(row, list | tuple | np.ndarray):
        return row
    if hasattr(row, "_asdict"):
        return row._asdict()
    names = ["time_s", *_load_names(len(row) - 1, layout)]
    if len(row) != len(names):
        raise InputError(
            f"The plan, row {number}: give ({', '.join(names)}). For a ramp, a pulse or a power "
            "factor, give the row as a mapping."
        )
    return dict(zip(names, row, strict=True))


def _load_names(count: int, layout: Layout) -> list[str]:
    names = layout.command_names
    return ["p_kw", "q_kvar"] if names == ["p_kw"] and count == 2 else names
