"""Training records with their statistics, served in standardised blocks of bounded size."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.records import Layout, Record
from gentwin.learning.hankel.features import Feature, FeatureMap, feature_set
from gentwin.learning.hankel.model import Scaling
from gentwin.learning.hankel.weights import RowWeights, WeightRule, fit_weight_rule
from gentwin.learning.modelling.folds import Spans, rows_within
from gentwin.learning.modelling.training_range import TrainingRange, training_range_of
from gentwin.params.model import EventsParams, ModelParams, WeightsParams

_BLOCK_ROWS = 50_000
_SCALED_ROWS = 20_000


@dataclass(frozen=True, eq=False)
class Block:
    """n regression rows. Row i reads samples i … i+q−1 and predicts sample i+q.

    The standardised features obey φ[k] = decays·φ[k−1] + drift + kick[k].
    """

    outputs: Floats  # (n + q, outputs)
    features: Floats  # (n + q, features)
    weights: RowWeights  # (n,)
    change_samples: Indices
    kicks: Floats  # (changes, features)
    decays: Floats
    drift: Floats

    @property
    def rows(self) -> int:
        return len(self.weights.total)

    @property
    def window(self) -> int:
        return len(self.outputs) - self.rows


@dataclass(frozen=True, eq=False)
class TrainingSet:
    records: Sequence[Record]
    training_range: TrainingRange
    weights: WeightRule
    feature_map: FeatureMap  # every feature that is searched and that varies
    feature_scaling: Scaling
    output_scaling: Scaling

    def unweighted(self) -> "TrainingSet":
        equal = WeightsParams(command_gain=0, transient_gain=0, sag_gain=0)
        return replace(self, weights=replace(self.weights, params=equal))

    def blocks(self, window: int, spans: Spans | None = None) -> Iterator[Block]:
        """With `spans`, only the rows that predict a sample within them."""
        scaling, decays = self.feature_scaling, self.feature_map.decays
        for record in self.records:
            stretches = [(0, len(record))]
            if spans is not None:
                stretches = list(rows_within(record, spans, self.feature_map.layout.rate_hz))
            if not stretches:
                continue
            weights = self.weights.weigh(record)
            trace = self.feature_map.trace(record.commands)
            edges = (
                (start, min(start + _BLOCK_ROWS + window, end))
                for first, end in stretches
                for start in range(max(first - window, 0), end - window, _BLOCK_ROWS)
            )
            for start, stop in edges:
                samples, kicks = trace.between(start + 1, stop - 1)
                features = trace.values(start, stop)
                features -= scaling.mean
                features /= scaling.deviation
                yield Block(
                    outputs=self.output_scaling.apply(record.outputs[start:stop]),
                    features=features,
                    weights=weights[start + window - 1 : stop - 1],
                    change_samples=samples - start,
                    kicks=kicks / scaling.deviation,
                    decays=decays,
                    drift=(decays - 1) * scaling.mean / scaling.deviation,
                )


def prepare_training(
    records: Sequence[Record], layout: Layout, model: ModelParams, events: EventsParams
) -> TrainingSet:
    window = max(model.window_samples)
    records = [record for record in records if len(record) > window]
    if not records:
        raise NotEnoughDataError(
            f"Training needs an unbroken record longer than the window of {window} samples "
            f"({window / layout.rate_hz:g} s). Add a longer log or shorten model.window_samples."
        )
    seen = training_range_of(records, layout, events, min(model.window_samples))
    wanted = [feature_set(name, model) for name in model.feature_sets]
    features: tuple[Feature, ...] = max(wanted, key=len)
    scaling = _scaling(_feature_chunks(FeatureMap(features, layout), records))
    varying = np.flatnonzero(scaling.deviation > 1e-12)
    output_scaling = _scaling(record.outputs for record in records)
    still = [] if len(varying) else layout.command_names
    still += [
        n for n, d in zip(layout.output_names, output_scaling.deviation, strict=True) if not d
    ]
    if still:
        raise NotEnoughDataError(
            f"The training data shows no change in {' and '.join(still)}. Add a log of load steps."
        )
    return TrainingSet(
        records=records,
        training_range=seen,
        weights=fit_weight_rule(records, layout, seen.rule, model.weights),
        feature_map=FeatureMap(tuple(features[index] for index in varying), layout),
        feature_scaling=scaling[varying],
        output_scaling=output_scaling,
    )


def _feature_chunks(feature_map: FeatureMap, records: Sequence[Record]) -> Iterator[Floats]:
    for record in records:
        trace = feature_map.trace(record.commands)
        for start in range(0, len(record), _SCALED_ROWS):
            yield trace.values(start, min(start + _SCALED_ROWS, len(record)))


def _scaling(chunks: Iterable[Floats]) -> Scaling:
    """Mean and deviation in one pass, measured from the first sample so that nothing cancels."""
    origin, count, sums, squares = None, 0, np.zeros(1), np.zeros(1)
    for chunk in chunks:
        origin = chunk[0].copy() if origin is None else origin
        shifted = chunk - origin
        count += len(chunk)
        sums = sums + shifted.sum(axis=0)
        squares = squares + np.einsum("ij,ij->j", shifted, shifted)
    variance = np.maximum(squares / count - (sums / count) ** 2, 0.0)
    return Scaling(np.add(sums / count, 0.0 if origin is None else origin), np.sqrt(variance))
