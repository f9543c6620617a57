"""Forecasts restarted from the measured window before each event."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.records import Layout
from gentwin.learning.bands.held_out import HeldOut


@dataclass(frozen=True)
class LookAhead:
    horizon_s: float
    events: int
    rmse: dict[str, float]
    nadir_error: dict[str, float]  # mean distance between the measured and the forecast minimum


def measure_look_ahead(
    forecasts: Sequence[HeldOut], layout: Layout, horizons_s: Sequence[float]
) -> list[LookAhead]:
    """An event counts at each horizon that fits in its record."""
    horizons = [max(layout.samples_in(horizon_s), 1) for horizon_s in horizons_s]
    counts = np.zeros(len(horizons))
    squares, nadirs = np.zeros((2, len(horizons), len(layout.outputs)))
    for held in forecasts:
        for start in held.events.starts[held.scored_events].tolist():
            truth = held.record.outputs[start : start + max(horizons)]
            forecast = held.restarted(start, len(truth))
            for index, samples in enumerate(horizons):
                if samples <= len(truth):
                    counts[index] += 1
                    squares[index] += ((forecast - truth)[:samples] ** 2).mean(axis=0)
                    nadirs[index] += abs(forecast[:samples].min(0) - truth[:samples].min(0))
    with np.errstate(invalid="ignore"):
        rmse, nadirs = np.sqrt(squares / counts[:, None]), nadirs / counts[:, None]
    return [
        LookAhead(horizon_s, int(count), layout.by_output(errors), layout.by_output(nadir_errors))
        for horizon_s, count, errors, nadir_errors in zip(
            horizons_s, counts, rmse, nadirs, strict=True
        )
    ]
