"""Choose the configuration by the transient-aware loss on the tuning data."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from gentwin.errors import InputError, NotEnoughDataError
from gentwin.params import Params
from gentwin.params.model import LossParams, ModelParams
from gentwin.records import Record
from gentwin.surrogate.accuracy import Accuracy, Yardstick
from gentwin.surrogate.identify import identify, training_gram
from gentwin.surrogate.model import Configuration, Surrogate
from gentwin.surrogate.training import TrainingSet, prepare_training


@dataclass(frozen=True)
class Trial:
    configuration: Configuration
    loss: float
    fitted_radius: float


@dataclass(frozen=True, eq=False)
class Selection:
    model: Surrogate
    trials: tuple[Trial, ...]
    warnings: tuple[str, ...]


def select_model(
    train: Sequence[Record],
    tune: Sequence[Record],
    params: Params,
    on_trial: Callable[[Trial], None] = lambda trial: None,
) -> Selection:
    """Score every candidate by an open-loop rollout, after its stability projection."""
    layout = params.layout
    training = prepare_training(train, layout, params.model, params.events)
    yardstick = Yardstick(
        tune,
        training.events,
        skip=max(params.model.window_samples),
        median=training.output_median,
        rate_hz=layout.rate_hz,
        event_decay_s=params.metrics.event_decay_s,
    )
    constant = yardstick.score_constant(training.output_scaling.mean)
    if not np.isfinite(constant.event).all():
        raise NotEnoughDataError(
            "The tuning data holds no load change after its first window. Add a log of load steps."
        )

    best, trials = None, []
    for model in _candidates(training, params.model):
        with np.errstate(over="ignore", invalid="ignore"):
            accuracy = yardstick.score([model.rollout_record(r) for r in yardstick.records])
            loss = tuning_loss(accuracy, constant, params.model.loss)
        if np.isfinite(loss) and (best is None or loss < best[0]):
            best = (loss, model)
        trials.append(Trial(model.configuration, loss, model.fitted_radius))
        on_trial(trials[-1])
    if best is None:
        raise InputError(
            "No candidate gave a finite rollout. Add larger values to model.ridges in params.yaml."
        )
    return Selection(best[1], tuple(trials), _warnings(best[1], params.model))


def _candidates(training: TrainingSet, params: ModelParams) -> Iterator[Surrogate]:
    for weighted in dict.fromkeys(
        wanted and training.weights.weighted for wanted in params.weighted
    ):
        rows = training if weighted else training.unweighted()
        yield from identify(rows, training_gram(rows, params), params)


def tuning_loss(accuracy: Accuracy, constant: Accuracy, weights: LossParams) -> float:
    """The weighted mean of the four measures, each relative to a constant forecast's.

    So volts, hertz and rates weigh alike, and a constant forecast scores 1.
    """
    ratios = np.array(list(asdict(accuracy).values())) / list(asdict(constant).values())
    betas = [weights.overall, weights.event, weights.peak, weights.rate]
    return float(np.average(ratios.mean(axis=1), weights=betas))


def _warnings(model: Surrogate, params: ModelParams) -> tuple[str, ...]:
    chosen = model.configuration
    warnings = [
        f"The chosen {name}, {value:g}, is the {edge} of model.{key}; a wider search may do better."
        for name, key, value, grid in (
            ("window", "window_samples", chosen.window, params.window_samples),
            ("rank", "ranks", chosen.rank, params.ranks),
            ("ridge", "ridges", chosen.ridge, params.ridges),
        )
        for edge, limit in (("smallest", min(grid)), ("largest", max(grid)))
        if value == limit and len(set(grid)) > 1
    ]
    if model.fitted_radius >= 1:
        warnings.append(
            f"The fitted dynamics were unstable (spectral radius {model.fitted_radius:.6f}) and "
            "were projected."
        )
    return tuple(warnings)
