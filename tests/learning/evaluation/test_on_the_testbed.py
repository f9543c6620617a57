"""Small versions of benchmarks/accuracy.py."""

import numpy as np
import pytest

from gentwin.learning.bands.held_out import held_out
from gentwin.learning.evaluation.coverage import measure_coverage
from gentwin.testbed import Machine, Schedule, simulate_record
from support.pairs import bands_for, failed_gates, figures, fit_on, params_for, run_of
from support.simulated import fresh_run, quick_model
from support.systems import POOLS, calibrated


@pytest.mark.slow
def test_the_rollout_comes_within_three_per_cent_of_the_noise_floor():
    runs = [fresh_run(600, 100, noise_seed) for noise_seed in range(1000, 1008)]
    truths = np.array([run.outputs[240:] for run in runs])
    floor = np.sqrt(truths.var(axis=0, ddof=1).mean(axis=0))

    def excess(model):
        errors = np.array([model.rollout_record(run) for run in runs]) - truths
        return np.sqrt((errors**2).mean(axis=(0, 1))) / floor - 1

    assert (excess(quick_model()) < 0.03).all()
    assert excess(quick_model("paper"))[0] > excess(quick_model())[0]


@pytest.mark.slow
def test_coverage_over_fresh_pairs_meets_the_target_where_the_papers_rule_falls_short():
    model = quick_model()
    pairs = [(fresh_run(300, 200 + pair), fresh_run(600, 300 + pair)) for pair in range(20)]

    def reports(min_events):
        rule = POOLS | {"min_events": min_events, "run_levels": False}
        return [
            measure_coverage(
                held_out(model, [test]), calibrated(model, [calibration], **rule).band, 1.0
            )
            for calibration, test in pairs
        ]

    ours, papers = reports(10), reports(0)
    joint = np.mean([report.overall.joint_coverage for report in ours])
    by_type = [[kind.joint_coverage for kind in r.by_event_type.values()] for r in ours]
    assert 0.895 <= joint <= 0.925
    assert np.mean(by_type, axis=0).min() >= 0.87
    assert np.mean([report.overall.joint_coverage for report in papers]) < joint - 0.01


def test_a_fast_ramp_is_forecast_like_the_step_that_it_nearly_is():
    shares = np.linspace(0, 1, 11)
    ramp = Schedule([0, *(2 + np.arange(10) / 200)], 5 + 40 * shares, 1 + 14 * shares)
    run, model = simulate_record(ramp, 8, 0, Machine().without_noise()), quick_model()
    errors = model.rollout_record(run) - run.outputs[model.window :]
    assert run.outputs[:, 0].min() < 262
    assert abs(errors[:, 0]).max() < 2


def test_a_small_diesel_pair_meets_its_coverage():
    search = {"window_samples": [200], "ranks": [40], "ridges": [30], "weighted": [False]}
    params = params_for("diesel", model=search | {"feature_sets": ["load_dependent"]})
    run, test = run_of("diesel", 60, seed=1), run_of("diesel", 60, seed=2)
    fit = fit_on([run], params)
    bands = bands_for(fit, [run], params)
    found = figures(fit.model, bands, test)
    # One small pair; benchmarks/bands.py holds the mean of twenty to a narrower range.
    assert 0.86 <= found["all samples"] <= 0.97
    assert min(found[part] for part in ("first 0.3 s", "steps up", "steps down")) >= 0.82
    assert failed_gates(fit.model, bands, test, params) == []
