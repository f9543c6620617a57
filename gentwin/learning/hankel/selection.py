"""Choose the configuration by the transient-aware loss on the tuning data."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Record
from gentwin.learning.hankel.gram import Gram
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.hankel.training import TrainingSet, prepare_training
from gentwin.learning.modelling.accuracy import Yardstick, tuning_loss
from gentwin.learning.modelling.choice import Configuration, Search, Trial, weighting_label
from gentwin.params import Params
from gentwin.params.model import ModelParams

_Searched = tuple[list[Trial], tuple[float, Surrogate] | None]  # and the best, with its loss


@dataclass(frozen=True, eq=False)
class Selection:
    model: Surrogate
    trials: tuple[Trial, ...]
    warnings: tuple[str, ...]

    @property
    def search(self) -> Search:
        return Search(self.model.configuration, self.warnings, self.trials)


def select_model(
    train: Sequence[Record],
    tune: Sequence[Record],
    params: Params,
    say: Callable[[str], None] = lambda line: None,
) -> Selection:
    """Score every candidate by an open-loop rollout, after its stability projection."""
    layout = params.layout
    training = prepare_training(train, layout, params.model, params.events)
    skip = max(params.model.window_samples)
    tune = [record for record in tune if len(record) > skip + 1]
    yardstick = Yardstick(
        tune,
        [skip] * len(tune),
        training.training_range,
        rate_hz=layout.rate_hz,
        event_decay_s=params.metrics.event_decay_s,
    )
    constant = yardstick.score_constant(training.output_scaling.mean)
    if not np.isfinite(constant.event).all():
        raise NotEnoughDataError(
            "The tuning data holds no load change after its first window. Add a log of load steps."
        )

    def search(rows: TrainingSet, gram: Gram, window: int) -> _Searched:
        trials, best = [], None
        say(f"Searching window {window}, {weighting_label(rows.weights.weighted)}")
        grid = params.model.model_copy(update={"window_samples": (window,)})
        for model in identify(rows, gram, grid):
            with np.errstate(over="ignore", invalid="ignore"):
                accuracy = yardstick.score([model.rollout_record(r) for r in tune])
                loss = tuning_loss(accuracy, constant, params.model.loss)
            if np.isfinite(loss) and (best is None or loss < best[0]):
                best = (loss, replace(model))  # without the responses that it has stored
            trials.append(Trial(model.configuration, loss, model.fitted_radius))
        return trials, best

    # One Gram matrix at a time, for its size. The longest window takes longest, so it goes first.
    found: list[_Searched] = []
    duration_s = sum(map(len, training.records)) / layout.rate_hz
    windows = sorted(set(params.model.window_samples), reverse=True)
    for weighted in dict.fromkeys(w and training.weights.weighted for w in params.model.weighted):
        rows = training if weighted else training.unweighted()
        say(f"Summing {duration_s:,.0f} s of data with {weighting_label(weighted)}")
        found += in_parallel(partial(search, rows, training_gram(rows, params.model)), windows)[
            ::-1
        ]
    trials = [trial for own, _ in found for trial in own]
    best = min((best for _, best in found if best), key=lambda best: best[0], default=None)
    if best is None:
        raise InputError(
            "No setting gave a finite forecast. Add larger values to model.ridges in params.yaml."
        )
    return Selection(
        best[1],
        tuple(trials),
        _warnings(best[1].configuration, best[1].fitted_radius, params.model),
    )


def select_across(
    splits: Sequence[tuple[Sequence[Record], Sequence[Record]]],
    params: Params,
    say: Callable[[str], None],
) -> Search:
    """The lowest mean loss over several pairs of training and tuning data."""
    searches = []
    for number, (train, tune) in enumerate(splits, start=1):
        say(f"Trying settings, round {number} of {len(splits)}")
        with suppress(NotEnoughDataError):  # such as a fold whose steps are all too early
            searches.append({t.configuration: t for t in select_model(train, tune, params).trials})
    trials = [
        Trial(
            point,
            float(np.mean([search[point].loss for search in searches])),
            max(search[point].fitted_radius for search in searches),
        )
        for point in (searches[0] if searches else ())
        if all(point in search for search in searches)
    ]
    best = min((t for t in trials if np.isfinite(t.loss)), key=lambda t: t.loss, default=None)
    if best is None:
        raise NotEnoughDataError("No model fits every run that is left out. Add a longer log.")
    chosen = best.configuration
    return Search(chosen, _warnings(chosen, best.fitted_radius, params.model), tuple(trials))


def _warnings(chosen: Configuration, fitted_radius: float, params: ModelParams) -> tuple[str, ...]:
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
    if fitted_radius >= 1:
        warnings.append(
            f"The fitted dynamics were unstable (spectral radius {fitted_radius:.6f}) and "
            "were projected."
        )
    return tuple(warnings)
