"""The paper's four RMSE measures of an open-loop rollout, and the loss that they make up."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass

import numpy as np

from gentwin.common.arrays import Floats, plain_floats
from gentwin.common.compiled import compiled
from gentwin.common.records import Record
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.measurements.events import EventRule
from gentwin.params.model import LossParams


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
    """Scores forecasts of the same records, each from its sample in `starts` on.

    A peak weight is the measured value's squared distance from the training median.
    """

    def __init__(
        self,
        records: Sequence[Record],
        starts: Sequence[int],
        seen: TrainingRange,
        *,
        rate_hz: float,
        event_decay_s: float,
    ) -> None:
        self._rate_hz, self._median = rate_hz, plain_floats(seen.median)
        self._truths = [
            plain_floats(r.outputs[start:]) for r, start in zip(records, starts, strict=True)
        ]
        self._event_weights = [
            event_weights(seen.rule, record.commands, event_decay_s * rate_hz)[start:]
            for record, start in zip(records, starts, strict=True)
        ]
        samples = sum(map(len, self._truths))
        self._totals = np.zeros((4, len(self._median)))
        self._totals[0], self._totals[3] = samples, samples - len(self._truths)
        self._totals[1] = sum(weights.sum() for weights in self._event_weights)
        self._totals[2] = sum(((truth - self._median) ** 2).sum(axis=0) for truth in self._truths)

    def score(self, forecasts: Sequence[Floats]) -> Accuracy:
        """Each forecast ends where its record ends. Measures with no weight come out as NaN."""
        return accuracy_of(self.sums(forecasts))

    def sums(self, forecasts: Sequence[Floats]) -> Floats:
        """Weighted squares and their weights. Those of other records may be added to them."""
        sums = np.zeros_like(self._totals)
        for forecast, truth, event in zip(
            forecasts, self._truths, self._event_weights, strict=True
        ):
            _add_squares(plain_floats(forecast[-len(truth) :]), truth, event, self._median, sums)
        sums[3] *= self._rate_hz**2
        return np.array([sums, self._totals])

    def score_constant(self, level: Floats) -> Accuracy:
        return accuracy_of(self.sums_of_constant(level))

    def sums_of_constant(self, level: Floats) -> Floats:
        return self.sums([np.broadcast_to(level, truth.shape) for truth in self._truths])


@compiled
def _add_squares(
    forecast: Floats, truth: Floats, event: Floats, median: Floats, sums: Floats
) -> None:
    """In one pass, since a search scores hundreds of long forecasts."""
    if forecast.shape != truth.shape:
        raise ValueError("The forecast does not cover the record.")
    for output in range(truth.shape[1]):
        overall = at_events = at_peaks = rate = last = 0.0
        for sample in range(len(truth)):
            error = forecast[sample, output] - truth[sample, output]
            overall += error**2
            at_events += event[sample] * error**2
            at_peaks += (truth[sample, output] - median[output]) ** 2 * error**2
            rate += (error - last) ** 2 if sample else 0.0
            last = error
        sums[0, output] += overall
        sums[1, output] += at_events
        sums[2, output] += at_peaks
        sums[3, output] += rate


def accuracy_of(sums: Floats) -> Accuracy:
    with np.errstate(invalid="ignore"):
        return Accuracy(*np.sqrt(sums[0] / sums[1]))


def tuning_loss(accuracy: Accuracy, constant: Accuracy, weights: LossParams) -> float:
    """The weighted mean of the four measures, each relative to a constant forecast's.

    So volts, hertz and rates weigh alike, and a constant forecast scores 1.
    """
    ratios = np.array(astuple(accuracy)) / np.array(astuple(constant))
    betas = [weights.overall, weights.event, weights.peak, weights.rate]
    return float(np.average(ratios.mean(axis=1), weights=betas))
