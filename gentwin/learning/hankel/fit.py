"""Choose the Hankel model's configuration, then fit it with or without folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gentwin.common.records import Record
from gentwin.learning.hankel.cross_fit import cross_fit
from gentwin.learning.hankel.model import Surrogate
from gentwin.learning.hankel.selection import select_across, select_model
from gentwin.learning.modelling.choice import Search
from gentwin.learning.modelling.folds import Spans
from gentwin.learning.modelling.spans import join_records
from gentwin.params import Params

_QUICK_REGRESSORS = 2600


@dataclass(frozen=True, eq=False)
class HankelFit:
    model: Surrogate
    without: dict[Spans, Surrogate]  # by the fold that it lacks
    search: Search


def fit_hankel(
    train: Sequence[Record],
    tune: Sequence[Record],
    folds: Sequence[Spans],
    params: Params,
    say: Callable[[str], None],
) -> HankelFit:
    """With no folds, the model is fitted on `train` alone."""
    if not folds:
        found = select_model(train, tune, params, say)
        return HankelFit(found.model, {}, found.search)
    records = join_records([*train, *tune], params.layout.rate_hz)
    if by_runs := _runs_left_out(records, folds, params):
        search = select_across(by_runs, params, say)
    else:
        search = select_model(train, tune, params, say).search
    say(f"Fitting again with some steps left out, {len(folds)} times")
    return HankelFit(*cross_fit(records, folds, search.chosen, params), search)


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
