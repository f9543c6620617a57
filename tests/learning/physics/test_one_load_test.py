"""A twin from the diesel's sixteen steps."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin import InputError, Twin
from gentwin.common.errors import NotEnoughDataError
from gentwin.learning.physics import fit as physics_fit
from gentwin.testbed import Diesel, Schedule, simulate_record
from support.kinds import SMALL_SEARCH, diesel_advisor, diesel_fit, diesel_test
from support.pairs import (
    advisor_for,
    cross_validated_gates,
    figures,
    fit_on,
    logged_test,
    params_for,
    steps_within_the_test,
)
from support.simulated import plan_of


def failed(fit, run, params):
    bands = advisor_for(fit, [run], params).screener.bands
    gates = cross_validated_gates(fit, bands, [run], params)
    return {gate.name.partition("[")[0] for gate in gates if not gate.passed}


def test_it_passes_its_gates_and_halves_the_linear_models_error_on_fresh_steps():
    fit, params = diesel_fit("physics")
    assert not failed(fit, diesel_test(), params)
    fresh = steps_within_the_test("diesel", 80, 5)
    ours, linear = (
        figures(screener.model, screener.bands, fresh)
        for screener in (diesel_advisor(kind).screener for kind in ("physics", "hankel"))
    )
    assert ours["RMSE (V)"] < min(0.5, linear["RMSE (V)"] / 2)
    assert ours["RMSE (Hz)"] < min(0.1, linear["RMSE (Hz)"] / 2)
    assert 0.85 <= ours["all samples"] <= 0.98


def test_the_droop_and_the_inertia_are_the_machines():
    found = {entry.title: entry for entry in diesel_fit("physics")[0].choice.identified}
    assert found["Frequency droop"].value == pytest.approx(3 * 500 / 400, abs=0.3)
    values = diesel_fit("physics")[0].model.named_values
    assert values["inertia_s"] == pytest.approx(Diesel().inertia_s, rel=0.35)


@pytest.mark.slow
def test_the_fit_is_deterministic():
    fit, params = diesel_fit("physics")
    np.testing.assert_array_equal(fit_on([diesel_test()], params).model.values, fit.model.values)


@pytest.mark.parametrize(
    ("before", "after", "verdict"),
    [
        ((30, 22.5), (170, 127.5), "within_limits"),
        ((333, 250), (120, 90), "within_limits"),
        ((100, 75), (250, 75), "within_limits"),
        ((100, 75), (100, 160), "within_limits"),
        ((0, 0), (415, 311), "out_of_support"),
    ],
)
def test_it_answers_between_the_tested_steps_and_beside_them_up_to_the_rating(
    before, after, verdict
):
    twin, plan = Twin(diesel_advisor("physics")), plan_of((0, *after))
    found = twin.screen(None, plan, limits="30%", start=before)
    assert found.verdict == verdict
    if verdict == "within_limits":
        schedule = Schedule(np.array([0.0, 10]), *np.array([before, after], dtype=float).T)
        truth = simulate_record(schedule, 16, 1, Diesel()).outputs[-1200:]
        for output, values in zip(found.steps[0].outputs.values(), truth.T, strict=True):
            assert output.lowest.bound <= values.min() < values.max() <= output.highest.bound
    assert twin.forecast(None, plan, start=before).extrapolation == (verdict == "out_of_support")


def test_a_fit_that_does_not_converge_is_reported_and_not_chosen(monkeypatch):
    monkeypatch.setattr(physics_fit, "best_start", lambda problem: problem.centre)
    monkeypatch.setattr(physics_fit, "with_optional_parts", lambda *given: given[:2])
    monkeypatch.setattr(physics_fit, "_TRIAL_ROUNDS", 1)
    monkeypatch.setattr(physics_fit, "_ROUNDS", 2)
    params = params_for("diesel", ["physics", "hankel"], SMALL_SEARCH, split={"folds": 2})
    choice = fit_on([diesel_test()], params).choice
    assert choice.kind == "hankel"
    assert "had not converged" in choice.kinds[1].note
    with pytest.raises(InputError, match="had not converged"):
        fit_on([diesel_test()], params_for("diesel", ["physics"]))


def test_three_steps_each_way_are_needed():
    stairs = np.repeat(np.arange(13.0)[:, None] * [30, 22], 2000, axis=0)
    run = replace(diesel_test(), outputs=diesel_test().outputs[: len(stairs)], commands=stairs)
    with pytest.raises(NotEnoughDataError, match="12 steps up and 0 down"):
        fit_on([run], params_for("diesel", ["physics"]))


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["early", "late", "shuffled"])
def test_a_load_channel_that_is_shifted_or_shuffled_is_rejected(fault):
    run, params = diesel_test(), diesel_fit("physics")[1]
    commands = np.roll(run.commands, {"early": -200, "late": 200, "shuffled": 0}[fault], axis=0)
    if fault == "shuffled":
        edges = np.append(0, np.flatnonzero(np.diff(commands[:, 0])) + 1)
        loads = np.random.default_rng(0).permutation(commands[edges])
        commands = np.repeat(loads, np.diff(edges, append=len(run)), axis=0)
    run = replace(run, commands=commands)
    # The fit can bend its lags to an early load, so only the log's own timing shows that.
    gate = "response_lag" if fault == "early" else "swing_error"
    assert gate in failed(fit_on([run], params), run, params)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate_hz", "logger"),
    [
        (10, {"measured_power": True}),
        (5, {"sampled": True}),
        (1, {}),
        (1, {"measured_power": True}),
    ],
)
def test_a_slow_log_gives_the_nadir_and_a_voltage_verdict_only_if_it_can(tmp_path, rate_hz, logger):
    params = diesel_fit("physics")[1]
    run = logged_test("diesel", 2, params, tmp_path, rate_hz=rate_hz, **logger)
    fit = fit_on([run], params)
    assert not failed(fit, run, params)
    twin, plan = Twin(advisor_for(fit, [run], params)), plan_of((0, 200, 150))
    nadir_hz = twin.forecast(None, plan, start=(0, 0)).outputs[:, 1].min()
    assert nadir_hz == pytest.approx(50 * (1 - 0.041), abs=0.2)
    both = twin.screen(None, plan, limits="20%", start=(0, 0))
    many = twin.screen_many(None, [(200, 150)], limits="20%", start=(0, 0))
    assert both.verdict == many.verdict[0] == ("within_limits" if rate_hz > 1 else "out_of_support")
    assert ("Voltage gets no verdict" in both.reasons[0]) == (rate_hz == 1)
    alone = twin.screen(None, plan, limits={"frequency_hz": "10%"}, start=(0, 0))
    assert alone.verdict == "within_limits"
    assert alone.steps[0].outputs["frequency_hz"].lowest.bound < 50 * (1 - 0.041)


@pytest.mark.slow
def test_frequency_alone_works():
    channels = {"outputs": ["frequency_hz"], "commands": ["p_kw"]}
    params = params_for("diesel", ["physics"], channels=channels)
    whole = diesel_test()
    run = replace(whole, outputs=whole.outputs[:, 1:], commands=whole.commands[:, :1])
    fit = fit_on([run], params)
    assert not failed(fit, run, params)
    forecast = fit.model.forecast(np.repeat([[0.0], [200.0]], [1, 1000], axis=0))
    assert forecast.min() == pytest.approx(50 * (1 - 0.041), abs=0.2)


@pytest.mark.slow
def test_a_fold_that_starts_from_the_whole_fit_errs_about_as_a_cold_one():
    fit, params = diesel_fit("physics")
    run, errors = diesel_test(), []
    for fold in fit.folds[2:8]:
        (span,) = fold.spans
        start, stop = (edge - round(200 * run.start_s) for edge in (span.start, span.stop))
        rest = [run.part(0, start, 200), run.part(stop - 1000, len(run), 200)]
        cold = physics_fit.fit_physics(rest, [], params).model
        gaps = [(m.forecast(run.commands) - run.outputs)[start:stop] for m in (fold.model, cold)]
        errors.append([np.mean(gap**2, axis=0) for gap in gaps])
    warm, cold = np.sqrt(np.median(errors, axis=0))
    assert (warm > 0.7 * cold).all()


def test_a_slow_record_with_no_step_is_left_as_it_is():
    steady = replace(diesel_test().part(0, 400, 200), log_rate_hz=10)
    aligned = diesel_fit("physics")[0].model.aligned(steady)
    np.testing.assert_array_equal(aligned.commands, steady.commands)
