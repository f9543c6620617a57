"""What is known of the time before a forecast: measured samples, or a steady load."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gentwin.arrays import Floats
from gentwin.bands.levels import Level
from gentwin.errors import InputError
from gentwin.forecasting.frames import LARGEST_VALUE, numeric_columns
from gentwin.modelling.interface import Model

Load = Sequence[float] | float

_RATE_TOLERANCE = 0.01


@dataclass(frozen=True, eq=False)
class History:
    """`outputs` is None for steady running, and `commands` then holds the one load."""

    commands: Floats
    outputs: Floats | None = None
    unmodelled_kvar: float | None = None  # the stated Q, for a model that was trained without it
    doubt: str | None = None  # why the measurements say that the bands cannot be trusted now
    stated: Floats | None = None  # in steady running, each output as read now; NaN if not given

    def at_trained_level(self, level: Level) -> Floats | None:
        return None if self.outputs is None else self.outputs - level.offset


def steady_history(start: Load, model: Model, source: str = "The starting load") -> History:
    names = model.layout.command_names
    try:
        load = np.array(start, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError, OverflowError):
        load = np.array([])
    if names == ["p_kw"] and load.shape == (2,) and (abs(load) <= LARGEST_VALUE).all():
        return History(load[None, :1], unmodelled_kvar=float(load[1]))
    if load.shape != (len(names),) or not (abs(load) <= LARGEST_VALUE).all():
        raise InputError(f"{source} must be {len(names)} finite numbers: {', '.join(names)}.")
    return History(load[None])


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
    return History(commands, outputs)
