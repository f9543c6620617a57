"""Errors of open-loop rollouts, each with the context and the event that it belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats, Indices
from gentwin.bands.contexts import ContextGrid
from gentwin.records import Record
from gentwin.surrogate.model import Surrogate


@dataclass(frozen=True, eq=False)
class Residuals:
    errors: Floats  # (samples, outputs): absolute, in the outputs' units
    contexts: Indices
    # Samples share a number from one event to the next. So do those before a record's first.
    episodes: Indices


def rollout_residuals(model: Surrogate, grid: ContextGrid, records: Sequence[Record]) -> Residuals:
    errors = [np.zeros((0, len(model.layout.outputs)))]
    contexts, episodes = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    numbered = 0
    for record in records:
        if len(record) > model.window:
            events = model.events.detect(record.commands)
            errors.append(abs(model.rollout_record(record) - record.outputs[model.window :]))
            contexts.append(grid.label(events, len(record))[model.window :])
            episodes.append(events.latest(len(record))[model.window :] + 1 + numbered)
            numbered += len(events) + 1
    return Residuals(np.concatenate(errors), np.concatenate(contexts), np.concatenate(episodes))
