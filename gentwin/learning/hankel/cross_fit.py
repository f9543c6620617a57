"""Fit one configuration on all the data, and once without each fold."""

from collections.abc import Sequence

import numpy as np

from gentwin.common.errors import InputError
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Record
from gentwin.learning.hankel.gram import Gram
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.hankel.training import prepare_training
from gentwin.learning.modelling.choice import Configuration
from gentwin.learning.modelling.folds import Spans
from gentwin.params import Params
from gentwin.params.model import ModelParams

_GRAMS_AT_ONCE_BYTES = 100_000_000  # of the folds; each needs as much again to be solved


def cross_fit(
    records: Sequence[Record], folds: Sequence[Spans], chosen: Configuration, params: Params
) -> tuple[Surrogate, dict[Spans, Surrogate]]:
    """Gram matrices add, so a fold costs the sum over its own rows and one solve."""
    single = at_configuration(params.model, chosen)
    training = prepare_training(records, params.layout, single, params.events)
    training = training if chosen.weighted else training.unweighted()

    def solve(gram: Gram) -> Surrogate:
        for model in identify(training, gram, single):
            return model
        raise InputError(
            f"The ridge {chosen.ridge:g} is too small for some of the fits. Remove the smallest "
            "values from model.ridges in params.yaml."
        )

    folds = [spans for spans in folds if any(training.blocks(chosen.window, spans))]
    total = training_gram(training, single)

    def fit_without(spans: Spans) -> Surrogate:
        if not spans:
            return solve(total)
        gram = training_gram(training, single, spans)
        for of_all, own in zip(total.parts, gram.parts, strict=True):
            np.subtract(of_all, own, out=own)
        return solve(gram)

    at_once = _GRAMS_AT_ONCE_BYTES // sum(part.nbytes for part in total.parts)
    whole, *without = in_parallel(fit_without, [(), *folds], at_once)
    return whole, dict(zip(folds, without, strict=True))


def at_configuration(searched: ModelParams, chosen: Configuration) -> ModelParams:
    return searched.model_copy(
        update={
            "window_samples": (chosen.window,),
            "ranks": (chosen.rank,),
            "ridges": (chosen.ridge,),
            "feature_sets": (chosen.feature_set,),
            "weighted": (chosen.weighted,),
        }
    )
