"""Forecasts restarted from the measured window before each event."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.records import Record
from gentwin.surrogate.model import Surrogate


@dataclass(frozen=True)
class LookAhead:
    horizon_s: float
    events: int
    rmse: dict[str, float]
    nadir_error: dict[str, float]  # mean distance between the measured and the forecast minimum


def measure_look_ahead(
    model: Surrogate, records: Sequence[Record], horizons_s: Sequence[float]
) -> list[LookAhead]:
    """An event counts at each horizon that fits in its record."""
    layout = model.layout
    horizons = [max(layout.samples_in(horizon_s), 1) for horizon_s in horizons_s]
    counts = np.zeros(len(horizons))
    squares, nadirs = np.zeros((2, len(horizons), len(layout.outputs)))
    for record in records:
        trace = model.feature_map.trace(record.commands)
        starts = model.events.detect(record.commands).starts
        for start in starts[starts >= model.window].tolist():
            truth = record.outputs[start : start + max(horizons)]
            state = model.encode(record.outputs[:start])
            forecast = model.rollout(state, trace, start - 1, len(truth))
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
