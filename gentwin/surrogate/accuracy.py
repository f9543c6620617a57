"""The paper's four RMSE measures of an open-loop rollout."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.records import Record
from gentwin.surrogate.events import EventRule


@dataclass(frozen=True, eq=False)
class Accuracy:
    """RMSE of each output, in its own unit; `rate` is in that unit per second."""

    overall: Floats
    event: Floats
    peak: Floats
    rate: Floats


def event_weights(rule: EventRule, commands: Floats, decay_samples: float) -> Floats:
    """1 at each event, decaying exponentially until the next; 0 before the first."""
    return np.exp(-rule.detect(commands).age_samples(len(commands)) / decay_samples)


class Yardstick:
    """Scores forecasts of the same records, leaving out the first `skip` samples of each.

    A peak weight is the measured value's squared distance from the training median.
    """

    def __init__(
        self,
        records: Sequence[Record],
        rule: EventRule,
        *,
        skip: int,
        median: Floats,
        rate_hz: float,
        event_decay_s: float,
    ) -> None:
        self.records = [record for record in records if len(record) > skip + 1]
        self._rate_hz = rate_hz
        self._truths = [record.outputs[skip:] for record in self.records]
        self._event_weights = [
            event_weights(rule, record.commands, event_decay_s * rate_hz)[skip:]
            for record in self.records
        ]
        self._peak_weights = [(truth - median) ** 2 for truth in self._truths]
        samples = sum(map(len, self._truths))
        self._totals = np.zeros((4, len(median)))
        self._totals[0], self._totals[3] = samples, samples - len(self._truths)
        self._totals[1] = sum(weights.sum() for weights in self._event_weights)
        self._totals[2] = sum(weights.sum(axis=0) for weights in self._peak_weights)

    def score(self, forecasts: Sequence[Floats]) -> Accuracy:
        """Each forecast ends where its record ends. Measures with no weight come out as NaN."""
        sums = np.zeros_like(self._totals)
        for forecast, truth, event, peak in zip(
            forecasts, self._truths, self._event_weights, self._peak_weights, strict=True
        ):
            errors = forecast[-len(truth) :] - truth
            squares, rates = errors * errors, np.diff(errors, axis=0) * self._rate_hz
            sums += [
                np.einsum("ij->j", squares),
                event @ squares,
                np.einsum("ij,ij->j", peak, squares),
                np.einsum("ij,ij->j", rates, rates),
            ]
        with np.errstate(invalid="ignore"):
            return Accuracy(*np.sqrt(sums / self._totals))

    def score_constant(self, level: Floats) -> Accuracy:
        return self.score([np.broadcast_to(level, truth.shape) for truth in self._truths])
