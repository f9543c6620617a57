"""Retrain the model with parts of the method taken away, and score each on held-out data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Record
from gentwin.learning.bands.held_out import HeldOut, held_out
from gentwin.learning.bands.levels import LevelRule
from gentwin.learning.evaluation.look_ahead import LookAhead, measure_look_ahead
from gentwin.learning.evaluation.scores import accuracies
from gentwin.learning.hankel.identify import hankel_basis, identify, training_gram
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.hankel.training import prepare_training
from gentwin.learning.modelling.choice import Configuration, Search
from gentwin.learning.modelling.interface import Model
from gentwin.params import Params
from gentwin.params.model import FeatureSet, ModelParams
from gentwin.reports.study.spectrum import Spectrum

CONSTANT = "Constant forecast"
# An unstable model whose RMSE is this many times a constant forecast's has left the data behind.
DIVERGED_RATIO = 10
_PAPER_HORIZON_S = 2.0


@dataclass(frozen=True)
class Variant:
    name: str
    feature_set: FeatureSet
    weighted: bool
    projected: bool = True


VARIANTS = (
    Variant("No events", "levels", weighted=False),
    Variant("Features only", "paper", weighted=False),
    Variant("Weighted basis only", "levels", weighted=True),
    Variant("Full", "paper", weighted=True),
    Variant("Full, no stability projection", "paper", weighted=True, projected=False),
    Variant("Load-dependent features only", "load_dependent", weighted=False),
    Variant("Full with load-dependent features", "load_dependent", weighted=True),
)


@dataclass(frozen=True)
class VariantScores:
    rmse: dict[str, float]  # of the open-loop rollout across the test
    per_event: LookAhead
    shortest: LookAhead
    fitted_radius: float
    diverged: bool


@dataclass(frozen=True)
class Ablation:
    search: Search
    variants: dict[Variant, VariantScores | None]  # None where the ridge is too small to fit it
    constant: VariantScores
    spectra: dict[str, Spectrum]  # unweighted and weighted


class _Constant(HeldOut):
    """The evaluation's constant forecast: the training mean, at the level that the model finds."""

    def restarted(self, origin: int, samples: int) -> Floats:
        return np.tile(self.model.training_range.mean + self.level_at(origin), (samples, 1))


def ablation_horizon_s(horizons_s: Sequence[float]) -> float:
    """The paper's 2 s, or else the horizon in its place: the second longest."""
    if _PAPER_HORIZON_S in horizons_s:
        return _PAPER_HORIZON_S
    return sorted(set(horizons_s))[-2:][0]


def run_ablation(
    search: Search,
    candidate: Model,
    train: Sequence[Record],
    test: Sequence[Record],
    levels: LevelRule | None,
    params: Params,
    announce: Callable[[str], None] = lambda line: None,
) -> Ablation:
    """Every variant has the window, rank and ridge that `search` chose."""
    chosen = search.chosen
    scores: dict[Variant, VariantScores | None] = {}
    spectra = {}
    shared = _at_choice(params.model, chosen, params.split.cross_fit)
    prepared = prepare_training(train, params.layout, shared, params.events)
    for kind, weighted in (("unweighted", False), ("weighted", True)):
        announce(f"Summing the {kind} Gram matrix")
        training = prepared if weighted else prepared.unweighted()
        gram = training_gram(training, shared)
        spectra[kind] = Spectrum(hankel_basis(gram, chosen.window)[0])
        for variant in (found for found in VARIANTS if found.weighted == weighted):
            announce(f"Retraining: {variant.name}")
            single = shared.model_copy(
                update={"window_samples": (chosen.window,), "feature_sets": (variant.feature_set,)}
            )
            model = next(identify(training, gram, single, project=variant.projected), None)
            scores[variant] = score_variant(model, test, levels, params) if model else None
        del gram  # or two would be held at once
    if not any(scores.values()):
        raise InputError(
            "No variant could be fitted. Add larger values to model.ridges and refresh."
        )
    return Ablation(
        search,
        {variant: scores[variant] for variant in VARIANTS},
        score_constant(candidate, test, levels, params),
        spectra,
    )


def score_variant(
    model: Surrogate, test: Sequence[Record], levels: LevelRule | None, params: Params
) -> VariantScores:
    forecasts = held_out(model, test, levels)
    return _score(model, forecasts, params, model.fitted_radius, model.spectral_radius >= 1)


def score_constant(
    candidate: Model, test: Sequence[Record], levels: LevelRule | None, params: Params
) -> VariantScores:
    forecasts = [
        _Constant(held.record, held.events, held.start, candidate, levels)
        for held in held_out(candidate, test)
    ]
    return _score(candidate, forecasts, params, fitted_radius=np.nan, unstable=False)


def _score(
    model: Model, forecasts: Sequence[HeldOut], params: Params, fitted_radius: float, unstable: bool
) -> VariantScores:
    horizons_s = params.evaluation.horizons_s
    with np.errstate(over="ignore", invalid="ignore"):
        ours, constant = accuracies(model, forecasts, params.metrics.event_decay_s)
        per_event, shortest = measure_look_ahead(
            forecasts, model.layout, [ablation_horizon_s(horizons_s), min(horizons_s)]
        )
    rmse, limit = ours.overall, DIVERGED_RATIO * constant.overall
    diverged = unstable and not (rmse <= limit).all()
    return VariantScores(model.layout.by_output(rmse), per_event, shortest, fitted_radius, diverged)


def _at_choice(searched: ModelParams, chosen: Configuration, cross_fitted: bool) -> ModelParams:
    longest = chosen.window if cross_fitted else max(searched.window_samples)
    return searched.model_copy(
        update={
            # The longest window decides which rows train, so these are the candidate's own rows.
            "window_samples": (chosen.window, longest),
            "ranks": (chosen.rank,),
            "ridges": (chosen.ridge,),
            "feature_sets": tuple(variant.feature_set for variant in VARIANTS),
        }
    )
