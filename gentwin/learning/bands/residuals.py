"""Errors of open-loop rollouts, each with the context and the event that it belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.held_out import HeldOut


@dataclass(frozen=True, eq=False)
class Residuals:
    errors: Floats  # (samples, outputs): absolute, in the outputs' units
    contexts: Indices
    # Samples share a number from one event to the next. So do those before a record's first.
    episodes: Indices


def residuals_of(forecasts: Sequence[HeldOut], grid: ContextGrid) -> Residuals:
    errors, contexts, episodes, numbered = [], [], [], 0
    for held in forecasts:
        errors.append(abs(held.forecast - held.truth))
        contexts.append(grid.label(held.events, len(held))[held.start :])
        episodes.append(held.events.latest(len(held))[held.start :] + 1 + numbered)
        numbered += len(held.events) + 1
    return Residuals(np.concatenate(errors), np.concatenate(contexts), np.concatenate(episodes))
