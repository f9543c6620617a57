from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.records import Record
from gentwin.learning.bands.held_out import cross_fitted
from gentwin.learning.fitting import fit_model
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.training import prepare_training
from gentwin.learning.modelling.folds import cut_folds, rows_within
from gentwin.measurements.events import EventRule
from gentwin.workspace.model_file import read_folds, write_folds
from support.systems import RATE_HZ, linear_record, small_params

RULE = EventRule((225, 225), 0, 0.2, 0.01, 1)
RECORD = linear_record(6000, 1, noise=0.1)


def records_of(runs):
    """`runs` holds the number of events in each record of each run."""
    records = []
    for run, counts in enumerate(runs):
        for place, events in enumerate(counts):
            commands = np.repeat(np.arange(events + 1) % 2 * 30.0, 7)[:, None] * [1, 0.3]
            records.append(Record(0 * commands, commands, 100.0 * place + 0.3, f"run {run}"))
    return records


def starts_in(records, spans):
    for record in records:
        starts = RULE.detect(record.commands).starts
        for start, stop in rows_within(record, spans, RATE_HZ):
            yield from starts[(start <= starts) & (starts < stop)]


@given(
    st.lists(st.lists(st.integers(0, 30), min_size=1, max_size=3), min_size=1, max_size=6).filter(
        lambda runs: sum(map(sum, runs)) >= 2
    ),
    st.none() | st.integers(2, 12),
)
@settings(max_examples=80)
def test_the_folds_hold_every_sample_and_event_once(runs, count):
    records = records_of(runs)
    folds = cut_folds(records, RULE, count, RATE_HZ)
    for record in records:
        times, starts = np.zeros(len(record)), RULE.detect(record.commands).starts
        for spans in folds:
            for start, stop in rows_within(record, spans, RATE_HZ):
                times[start:stop] += 1
                assert start == 0 or start in starts
        assert (times == 1).all()
    events = [len(list(starts_in(records, spans))) for spans in folds]
    assert sum(events) == sum(map(sum, runs))
    assert min(events) >= 1
    assert 2 <= len(folds) <= (count or 30)


def test_several_runs_are_left_out_whole_unless_one_holds_most_events():
    def runs_by_fold(runs):
        folds = cut_folds(records_of(runs), RULE, 3, RATE_HZ)
        return [{span.log_id[-1] for span in spans} for spans in folds]

    assert runs_by_fold([[10, 10], [15], [8], [6]]) == [{"0"}, {"1"}, {"2", "3"}]
    assert runs_by_fold([[50], [5], [5]]) == [{"0"}, {"0"}, {"0", "1", "2"}]


@pytest.mark.parametrize(("events", "sizes"), [(12, [1] * 12), (60, [6] * 10), (150, [30] * 5)])
def test_one_run_is_cut_evenly_and_the_finer_the_shorter_it_is(events, sizes):
    records = records_of([[events]])
    folds = cut_folds(records, RULE, None, RATE_HZ)
    assert [len(list(starts_in(records, spans))) for spans in folds] == sizes


def fitted(**model):
    params = small_params(model=model, split={"folds": 3})
    train, tune = RECORD.part(0, 4800, RATE_HZ), RECORD.part(4800, 6000, RATE_HZ)
    return fit_model([train], [tune], params), params


@pytest.mark.parametrize("weighted", [True, False])
def test_a_folds_model_equals_a_direct_fit_on_the_other_rows(weighted):
    fit, params = fitted(weighted=[weighted])
    training = prepare_training([RECORD], params.layout, params.model, params.events)
    training = training if weighted else training.unweighted()
    probe = linear_record(800, 2, noise=0.1)

    def direct(spans):
        gram = training_gram(training, params.model, spans, dense=True)
        return next(identify(training, gram, params.model)).rollout_record(probe)

    assert len(fit.folds) == 3
    np.testing.assert_allclose(fit.model.rollout_record(probe), direct(None), rtol=0, atol=1e-7)
    for fold in fit.folds:
        others = tuple(span for other in fit.folds if other is not fold for span in other.spans)
        found = fold.model.rollout_record(probe)
        np.testing.assert_allclose(found, direct(others), rtol=0, atol=1e-7)
        assert abs(found - fit.model.rollout_record(probe)).max() > 1e-3


def test_cross_fitted_forecasts_score_each_sample_after_the_warm_up_once():
    fit, _ = fitted()
    forecasts = cross_fitted(fit.folds, [RECORD])
    np.testing.assert_array_equal(np.vstack([h.truth for h in forecasts]), RECORD.outputs[22:])
    events = fit.model.events.detect(RECORD.commands)
    assert sum(len(held.scored_events) for held in forecasts) == len(events)
    assert cross_fitted(fit.folds, [replace(RECORD, run="another")]) == []


def test_stored_folds_read_back_whole(tmp_path):
    folds = fitted()[0].folds
    write_folds(tmp_path / "folds.npz", folds)
    for stored, fold in zip(read_folds(tmp_path / "folds.npz"), folds, strict=True):
        assert stored.spans == fold.spans
        assert stored.model.configuration == fold.model.configuration
        assert stored.model.events == fold.model.events
        np.testing.assert_array_equal(
            stored.model.rollout_record(RECORD), fold.model.rollout_record(RECORD)
        )


def test_the_search_and_the_folds_give_the_same_bytes_on_any_number_of_cores(monkeypatch):
    def on(cores):
        monkeypatch.setattr("os.cpu_count", lambda: cores)
        fit, _ = fitted(window_samples=[14, 22], weighted=[True, False], ridges=[1, 100])
        models = [fit.model, *(fold.model for fold in fit.folds)]
        return fit.choice.hankel.trials, [model.forcing.tobytes() for model in models]

    assert on(1) == on(4)
