"""From the data before the test to a model, and the folds that will size its bands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gentwin.modelling.choice import Choice
from gentwin.modelling.experience import event_rule_of
from gentwin.modelling.folds import Fold, Spans, cut_folds
from gentwin.modelling.interface import Model
from gentwin.modelling.run_levels import levelled
from gentwin.params import Params
from gentwin.records import Record
from gentwin.splitting.spans import join_records
from gentwin.surrogate.cross_fit import cross_fit
from gentwin.surrogate.selection import select_across, select_model

_QUICK_REGRESSORS = 2600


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
    records, rate_hz = at_one_level([*train, *tune], params), params.layout.rate_hz
    train, tune = records[: len(train)], records[len(train) :]
    if not params.split.cross_fit:
        found = select_model(train, tune, params, say)
        return Fit(found.model, (), found.choice)
    records = join_records(records, rate_hz)
    rule = event_rule_of(records, params.layout, params.events)
    folds = cut_folds(records, rule, params.split.folds, rate_hz)
    if by_runs := _runs_left_out(records, folds, params):
        choice = select_across(by_runs, params, say)
    else:
        choice = select_model(train, tune, params, say).choice
    say(f"Cross-fitting on {len(folds)} folds")
    return Fit(*cross_fit(records, folds, choice.chosen, params), choice)


def _runs_left_out(
    records: Sequence[Record], folds: Sequence[Spans], params: Params
) -> list[tuple[list[Record], list[Record]]]:
    """One tuning run can be unlike the rest. So a search that is quick is tried on each in turn."""
    runs = [{span.log_id for span in spans} for spans in folds]
    if params.regressors > _QUICK_REGRESSORS or sum(map(len, runs)) > len(set().union(*runs)):
        return []
    return [
        ([r for r in records if r.run not in left], [r for r in records if r.run in left])
        for left in runs
    ]


def at_one_level(records: Sequence[Record], params: Params) -> Sequence[Record]:
    return levelled(records, params.layout, params.events) if params.model.run_levels else records
