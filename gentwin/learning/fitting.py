"""From the data before the test to the best kind of model, and the folds that size its bands."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.parallel import in_parallel
from gentwin.common.records import Record
from gentwin.common.wording import counted
from gentwin.learning.bands.held_out import cross_fitted, held_out
from gentwin.learning.hankel.fit import fit_hankel
from gentwin.learning.modelling.accuracy import Yardstick, accuracy_of, tuning_loss
from gentwin.learning.modelling.choice import Choice, KindResult, Search
from gentwin.learning.modelling.folds import Fold, Spans, cut_folds
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.run_levels import levelled
from gentwin.learning.modelling.spans import join_records
from gentwin.learning.modelling.training_range import event_rule_of
from gentwin.learning.physics.fit import PhysicsFit, fit_physics
from gentwin.learning.physics.hybrid import Hybrid, residual_of
from gentwin.params import Params

FEWEST_EACH_WAY = 3
# A kind that is slower to run must beat the one before it by this share of the loss.
_WORTH_IT = 0.02
_QUICKEST_FIRST = ("hankel", "physics", "hybrid")
# On few steps, the other kinds are tried only if the physics model's loss is above this.
_GOOD_LOSS = 0.3
_SLOW_ROW = 8  # model samples


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    folds: Sequence[Fold]  # none with the fixed split
    choice: Choice


def fit_model(
    train: Sequence[Record],
    tune: Sequence[Record],
    params: Params,
    say: Callable[[str], None] = lambda line: None,
) -> Fit:
    records = at_one_level([*train, *tune], params)
    contest = _Contest(records[: len(train)], records[len(train) :], params, say)
    lanes = [["physics", "hybrid"], ["hankel"]]
    if contest.few or contest.slow:  # Then how physics fares decides whether the others are tried.
        lanes = [["physics", "hankel", "hybrid"]]
    wanted = [[kind for kind in lane if kind in params.model.kinds] for lane in lanes]
    in_parallel(contest.enter_each, filter(None, wanted))
    return contest.winner()


def at_one_level(records: Sequence[Record], params: Params) -> Sequence[Record]:
    return levelled(records, params.layout, params.events) if params.model.run_levels else records


@dataclass
class _Contest:
    """Each kind is fitted on the same data, and scored on samples that it did not see."""

    train: Sequence[Record]
    tune: Sequence[Record]
    params: Params
    say: Callable[[str], None]
    fitted: dict[str, tuple[Model, list[Fold]]] = field(default_factory=dict)
    results: dict[str, KindResult] = field(default_factory=dict)
    searches: dict[str, Search] = field(default_factory=dict)
    physics: PhysicsFit | NotEnoughDataError | None = None

    def __post_init__(self) -> None:
        layout, split = self.params.layout, self.params.split
        self.records: Sequence[Record] = self.train
        self.folds: list[Spans] = []
        if split.cross_fit:
            self.records = join_records([*self.train, *self.tune], layout.rate_hz)
        rule = event_rule_of(self.records, layout, self.params.events)
        self.changes = np.concatenate([rule.detect(r.commands).changes[:, 0] for r in self.records])
        self.few = split.cross_fit and len(self.changes) < split.train_events + split.tune_events[0]
        self.slow = any(record.row_samples(layout.rate_hz) > _SLOW_ROW for record in self.records)
        up, down = int((self.changes > 0).sum()), int((self.changes < 0).sum())
        if self.few and min(up, down) < FEWEST_EACH_WAY:
            raise NotEnoughDataError(
                f"The logs hold {counted(up, 'step')} up and {down} down, and a twin needs "
                f"{FEWEST_EACH_WAY} each way. Add a log with more; `gentwin design-test` writes a "
                "schedule."
            )
        if split.cross_fit:
            self.folds = cut_folds(self.records, rule, split.folds, layout.rate_hz)

    def enter_each(self, kinds: Sequence[str]) -> None:
        for kind in kinds:
            self._enter(kind)

    def _enter(self, kind: str) -> None:
        if obstacle := self._obstacle(kind):
            self.results[kind] = KindResult(kind, math.nan, obstacle)
            return
        self.say(f"Fitting the {kind} model")
        try:
            fit = {"hankel": self._hankel, "physics": self._physics, "hybrid": self._hybrid}[kind]
            self.fitted[kind] = fit()
        except NotEnoughDataError as error:
            self.results[kind] = KindResult(kind, math.nan, str(error))
            self.say(f"The {kind} model is left out. {error}")
        else:
            self.results[kind] = KindResult(kind, self._loss(*self.fitted[kind]))

    def winner(self) -> Fit:
        results = [self.results[kind] for kind in _QUICKEST_FIRST if kind in self.results]
        best = None
        for result in (result for result in results if math.isfinite(result.loss)):
            best = result if best is None or result.loss < (1 - _WORTH_IT) * best.loss else best
        if best is None:
            notes = dict.fromkeys(r.note or "Its forecasts are not finite." for r in results)
            if "hankel" in self.params.model.kinds:
                raise NotEnoughDataError(" ".join(notes))
            raise InputError(
                f"No model could be fitted. {' '.join(notes)} Add hankel to model.kinds in "
                "params.yaml."
            )
        uses_physics = best.kind != "hankel" and isinstance(self.physics, PhysicsFit)
        identified = tuple(self._fitted_physics().identified) if uses_physics else ()
        choice = Choice(best.kind, tuple(results), identified=identified, **self.searches)
        return Fit(*self.fitted[best.kind], choice)

    def _obstacle(self, kind: str) -> str | None:
        layout, physics = self.params.layout, self.results.get("physics")
        if kind != "hankel" and not layout.is_generator_set:
            return "It needs voltage or frequency against P and Q."
        settled = physics is not None and math.isfinite(physics.loss)
        if self.slow and (kind == "hybrid" or settled):
            return "The log has too few readings a second for it."
        if self.few and physics is not None and physics.loss <= _GOOD_LOSS:
            return f"{len(self.changes)} steps are too few for it to improve on the physics model."
        return None

    def _hankel(self) -> tuple[Model, list[Fold]]:
        fit = fit_hankel(self.train, self.tune, self.folds, self.params, self.say)
        self.searches["hankel"] = fit.search
        return fit.model, [Fold(*fold) for fold in fit.without.items()]

    def _physics(self) -> tuple[Model, list[Fold]]:
        fit = self._fitted_physics()
        return fit.model, [Fold(*fold) for fold in fit.without.items()]

    def _hybrid(self) -> tuple[Model, list[Fold]]:
        """What physics leaves is small and short, so a corner of the search is enough."""
        physics, model = self._fitted_physics(), self.params.model
        corner = {
            "window_samples": (min(model.window_samples),),
            "weighted": (min(model.weighted),),
        }
        params = self.params.model_copy(update={"model": model.model_copy(update=corner)})
        train, tune = (
            [residual_of(physics.model, record) for record in part]
            for part in (self.train, self.tune)
        )
        rest = fit_hankel(train, tune, self.folds, params, self.say)
        self.searches["hybrid"], seen = rest.search, physics.model.training_range
        folds = [Fold(s, Hybrid(seen, physics.without[s], m)) for s, m in rest.without.items()]
        return Hybrid(seen, physics.model, rest.model), folds

    def _fitted_physics(self) -> PhysicsFit:
        if self.physics is None:
            try:
                self.physics = fit_physics(self.records, self.folds, self.params, self.say)
            except NotEnoughDataError as error:
                self.physics = error
        if isinstance(self.physics, NotEnoughDataError):
            raise self.physics
        return self.physics

    def _loss(self, model: Model, folds: Sequence[Fold]) -> float:
        start = max(self.params.model.window_samples)  # so that all kinds skip the same samples
        if folds:
            forecasts = cross_fitted(folds, self.records, start=start)
        else:
            forecasts = held_out(model, self.tune, start=start)
        seen, decay_s = model.training_range, self.params.metrics.event_decay_s
        own, constant = np.zeros((2, 2, 4, len(seen.mean)))
        with np.errstate(over="ignore", invalid="ignore"):
            while forecasts:
                held = forecasts.pop()  # so that only one forecast is kept at a time
                yardstick = Yardstick(
                    [held.record],
                    [held.start],
                    seen,
                    rate_hz=model.layout.rate_hz,
                    event_decay_s=decay_s,
                )
                own += yardstick.sums([held.forecast])
                constant += yardstick.sums_of_constant(seen.mean)
            return tuning_loss(accuracy_of(own), accuracy_of(constant), self.params.model.loss)
