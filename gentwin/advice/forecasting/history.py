"""What is known of the time before a forecast: measured samples, or a steady load."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from gentwin.advice.forecasting.frames import LARGEST_VALUE, column_key, numeric_columns
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.common.records import Layout, Record
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model

_RATE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class History:
    """`outputs` is None for steady running, and `commands` then holds the one load."""

    commands: Floats
    outputs: Floats | None = None
    unmodelled_kvar: float | None = None  # the present Q, for a model that was trained without it
    doubt: str | None = None  # why the measurements say that the bands cannot be trusted now
    stated: Floats | None = None  # in steady running, each output as read now; NaN if not given
    # All its unbroken stretches, whose steps are evidence long after the model has forgotten them.
    # A forecast has no need of them, so they are read when asked for.
    records: Callable[[], list[Record]] = list

    def at_trained_level(self, level: Level) -> Floats | None:
        return None if self.outputs is None else self.outputs - level.offset


def measured_history(frame: pd.DataFrame, model: Model, source: str = "The history") -> History:
    """The newest unbroken stretch of a processed frame. A gap or a missing value breaks it."""
    layout = model.layout
    names = ["time_s", *layout.output_names, *layout.command_names]
    values = numeric_columns(frame, names, source, last_rows=model.memory_samples)
    periods = np.diff(values[:, 0]) * layout.rate_hz
    regular = abs(periods - 1) <= _RATE_TOLERANCE
    finite = np.asarray((abs(values) <= LARGEST_VALUE).all(axis=1))
    if (
        len(periods)
        and regular[-model.warm_up_samples :].mean() < 0.5
        and finite[-model.warm_up_samples :].all()
    ):
        period = float(np.median(periods[-model.warm_up_samples :]))
        found = (
            f"runs at {layout.rate_hz / period:.6g} Hz" if period > 0 else "is not in time order"
        )
        raise InputError(
            f"{source} {found}, and the model needs {layout.rate_hz:g} Hz. "
            "Convert the log with `gentwin preprocess`."
        )
    breaks = np.append(np.flatnonzero(~regular), np.flatnonzero(~finite))
    values = values[breaks.max(initial=-1) + 1 :]
    if len(values) < model.warm_up_samples:
        since = " since its last gap or missing value" if len(breaks) else ""
        raise InputError(
            f"{source} is too short: it has {len(values)} samples{since}, and the model needs "
            f"{model.warm_up_samples} ({model.warm_up_samples / layout.rate_hz:g} s). Give a "
            "longer one, or a steady starting load instead."
        )
    outputs, commands = np.hsplit(values[:, 1:], [len(layout.outputs)])
    records = partial(_stretches, frame.copy(deep=False), names, layout, source)
    return History(commands, outputs, _unmodelled_kvar(frame, model, source), records=records)


def _stretches(frame: pd.DataFrame, names: list[str], layout: Layout, source: str) -> list[Record]:
    values = numeric_columns(frame, names, source)
    if not (finite := (abs(values) <= LARGEST_VALUE).all(axis=1)).all():
        values = values[finite]
    breaks = np.flatnonzero(abs(np.diff(values[:, 0]) * layout.rate_hz - 1) > _RATE_TOLERANCE)
    edge = 1 + len(layout.outputs)
    return [
        Record(rows[:, 1:edge], rows[:, edge:], float(rows[0, 0]))
        for rows in np.split(values, breaks + 1)
        if len(rows) > 2
    ]


def _unmodelled_kvar(frame: pd.DataFrame, model: Model, source: str) -> float | None:
    if "q_kvar" in model.layout.command_names or "q_kvar" not in map(column_key, frame.columns):
        return None
    recent = numeric_columns(frame, ["q_kvar"], source, last_rows=model.warm_up_samples)
    known = recent[np.isfinite(recent)]
    return float(known[-1]) if len(known) else None
