from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin import InputError, Twin
from gentwin.advice.screening.recovery import RecoveryClock
from gentwin.advice.screening.screen import Screener
from gentwin.learning.hankel.cross_fit import at_configuration
from gentwin.params import Params
from support.pairs import bands_for, fit_on
from support.simulated import as_frame, fresh_run, plan_of, quick_advisor, quick_model
from support.systems import POOLS, calibrated, fit_one, linear_record, step_commands
from support.trials import screen_each, step_test, steps_of

BIG, SMALL = plan_of((1, 42, 13)), plan_of((1, 16, 4))
TIGHT = {"frequency_hz": (58.2, 61.8)}


def screen(twin, plan, limits=TIGHT, horizon_s=5.0, start=(10, 2)):
    return twin.screen(None, plan, horizon_s, limits, start=start)


def test_a_small_step_passes_with_its_margins(twin):
    result = screen(twin, SMALL)
    assert result.verdict == "within_limits"
    assert [step.kind for step in result.steps] == ["hold", "step"]
    lowest, frame = result.steps[1].outputs["frequency_hz"].lowest, result.forecast.to_frame()
    assert lowest.value == frame.frequency_hz.min()
    assert lowest.bound <= frame.frequency_hz_low.min()
    assert lowest.margin == pytest.approx(lowest.bound - 58.2) == result.tightest.margin
    assert lowest.percent == pytest.approx(100 * (lowest.value - 60) / 60)
    assert result.steps[1].outputs["voltage_v"].lowest.margin is None


def test_a_large_step_is_caution_from_where_its_band_crosses(twin):
    result = screen(twin, BIG)
    frame = result.forecast.to_frame()
    assert result.verdict == "caution"
    assert "Frequency may fall to 57." in result.reasons[0]
    crossing_s = result.steps[1].outputs["frequency_hz"].lowest.crossing_s
    assert crossing_s == frame.time_s[frame.frequency_hz_low < 58.2].iloc[0]


def test_the_bound_on_extremes_cautions_where_the_pointwise_band_would_pass(twin):
    hold = plan_of((0, 10, 2))
    edge = twin.forecast(None, hold, start=(10, 2)).to_frame().frequency_hz_low.min()
    assert screen(twin, hold, {"frequency_hz": (edge - 0.01, None)}).verdict == "caution"


@pytest.mark.parametrize("time_s", [4.95, 8.0])
def test_a_short_horizon_cannot_hide_a_dip(twin, time_s):
    assert screen(twin, plan_of((time_s, 42, 13))).verdict == "caution"


@pytest.mark.parametrize(
    ("recovery_s", "horizon_s", "verdict", "reason"),
    [
        (3, 5, "within_limits", "stay within"),
        (6, 5, "within_limits", "stay within"),
        (3, 1.02, "caution", "not determined"),
        (3, 1.6, "caution", "not determined"),
        (0.5, 5, "caution", "its band takes 1."),
    ],
)
def test_recovery_is_judged_within_the_horizon(twin, recovery_s, horizon_s, verdict, reason):
    limits = {"frequency_hz": {"recovery_band": "±1%", "recovery_s": recovery_s}}
    result = screen(twin, BIG, limits, horizon_s)
    assert result.verdict == verdict
    assert reason in " ".join(result.reasons)


def test_recovery_runs_until_the_signal_stays_inside():
    strays = np.array([0, 1, 1, 0, 1, 0, 0, 0, 0, 0], dtype=bool)
    clock = RecoveryClock(deadline=8, settle=6, horizon=10)
    assert clock.taken(strays) == 5
    assert np.isnan(RecoveryClock(deadline=3, settle=6, horizon=4).taken(strays))
    assert [clock.taken_in_plan(strays, 0, [stop], held=False) for stop in (1, 2, 4, 8)] == [5] * 4
    assert clock.taken_in_plan(strays, 0, [1], held=True) == 0


def test_neither_a_tiny_later_change_nor_a_short_horizon_hides_a_late_recovery(twin):
    limits = {"voltage_v": {"recovery_band": "1%", "recovery_s": 1.05}}
    for time_s in np.arange(0.8, 1.3, 0.05):
        assert screen(twin, plan_of((0, 45, 15), (time_s, 45.01, 15)), limits).verdict == "caution"
        assert screen(twin, plan_of((0, 45, 15)), limits, horizon_s=time_s).verdict == "caution"


def test_a_ramp_up_and_back_is_no_hold(twin):
    there_and_back = plan_of((0, 30, 8), (5, 10, 2), ramp_s=5)
    assert [step.kind for step in screen(twin, there_and_back, horizon_s=None).steps] == ["ramp"]


@pytest.mark.parametrize(
    ("plan", "start", "horizon_s", "cause"),
    [
        (plan_of((1, 120, 10)), (40, 10), 5, "outside the trained range: P 0"),
        (plan_of((1, 5, 15)), (10, 2), 5, "kvar at 5 kW"),
        (plan_of((1, 20, -8)), (20, 2), 5, "outside the trained range"),
        (plan_of((0, 20, 5)), (90, 5), 5, "The load at the start"),
        (plan_of((1, 25, 5), (1.05, 40, 8)), (10, 2), 5, "too closely"),
        (plan_of((1, 40, 8), (1.005, 10, 2)), (10, 2), 5, "too closely"),
        (plan_of((1.001, 40, 8), (1.002, 10, 2)), (10, 2), 5, "between the model's samples"),
    ],
)
def test_what_was_not_trained_is_out_of_support(twin, plan, start, horizon_s, cause):
    result = screen(twin, plan, "±50%", horizon_s, start)
    assert (result.verdict, result.steps, result.tightest) == ("out_of_support", [], None)
    assert cause in " ".join(result.reasons)


@pytest.mark.parametrize(
    "plan",
    [
        plan_of((1, 40, 12), ramp_s=2),
        plan_of((1, 30, 8), pulse_s=0.5),
        plan_of(*((1 + i / 10, 13 + 3 * i, 3 + i) for i in range(10))),
        plan_of((0, 20, 5), (2, 35, 5), (4, 35, 12), (6, 12, 3)),
        plan_of((1, 10.2, 2)),
    ],
)
def test_ordinary_plans_are_not_refused(twin, plan):
    assert screen(twin, plan, "±15%").verdict == "within_limits"


def twin_of(commands, calibration_commands, **bands):
    params = Params(
        signals={"model_rate_hz": 50},
        channels={"commands": ["p_kw", "q_kvar"][: commands.shape[1]]},
        model={"window_samples": [22], "ranks": [12], "ridges": [1], "feature_sets": ["paper"]},
    )
    model = fit_one([linear_record(len(commands), 1, 0.05, commands)], params)[1]
    held_out = linear_record(len(calibration_commands), 2, 0.05, calibration_commands)
    screener = Screener(model, calibrated(model, [held_out], **bands))
    return Twin(replace(quick_advisor(), screener=screener, params=params))


def test_step_size_direction_and_thin_evidence_are_named():
    stairs = np.repeat(
        np.cumsum(np.random.default_rng(0).uniform(1, 2, (30, 2)), axis=0), 200, axis=0
    )
    wide = step_commands(20_000, 1)

    def reasons(twin, target, start=(20, 20)):
        return " ".join(screen(twin, plan_of((1, *target)), "±50%", start=start).reasons)

    climbing = twin_of(stairs, stairs)
    assert "stay within" in reasons(climbing, (21.5, 21.5))
    assert "outside the trained steps" in reasons(climbing, (30, 30))
    assert "outside the trained steps" in reasons(climbing, (18.5, 18.5))
    assert "larger than the checked" in reasons(twin_of(wide, 2 * stairs), (30, 10), (20, 9))
    assert "too little evidence" in reasons(twin_of(wide, 2 * stairs), (17, 9), (20, 9))
    assert "Insufficient evidence" in reasons(
        twin_of(wide, wide[:900], min_events=0, **POOLS), (21, 9), (20, 9)
    )


def test_with_no_q_in_training_a_plan_that_changes_q_is_out_of_support():
    commands = step_commands(20_000, 1, commands=1)
    without_q = twin_of(commands, commands[:9000])
    assert screen(without_q, plan_of((1, 20, 2)), "±50%").verdict == "within_limits"
    assert "trained without Q" in screen(without_q, plan_of((1, 20, 6)), "±50%").reasons[0]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda h: h.assign(voltage_v=h.voltage_v + 12), "voltage is unlike anything seen"),
        (lambda h: h[-240:].assign(frequency_hz=55.0), "frequency is unlike anything seen"),
        (lambda h: h.assign(voltage_v=h.voltage_v + (h.index % 2)), "far noisier"),
    ],
)
def test_a_history_unlike_anything_seen_is_out_of_support(twin, run, spoil, cause):
    history = as_frame(run, steps_of(run)[5])
    hold = history[-1:].assign(time_s=0.0)
    assert twin.screen(history, hold).verdict == "within_limits"
    result = twin.screen(spoil(history), hold)
    assert result.verdict == "out_of_support"
    assert cause in result.reasons[0]


def test_real_histories_are_accepted_even_when_short_and_mid_transient(twin, run):
    frame = as_frame(run)
    for stop in range(300, len(frame), 397):
        for history in (frame[:stop], frame[stop - 240 : stop]):
            reasons = twin.screen(history, history[-1:].assign(time_s=0.0)).reasons
            assert "unlike" not in " ".join(reasons)


def test_a_fresh_history_narrows_the_band_at_first(twin, run):
    history = as_frame(run, steps_of(run)[5])
    load = history[-1:].assign(time_s=0.0)
    fresh = twin.forecast(history, load).half_widths
    steady = twin.forecast(None, load, start=load[["p_kw", "q_kvar"]].to_numpy()[0]).half_widths
    assert (fresh[5] < 0.5 * steady[5]).all()
    np.testing.assert_allclose(fresh[700:], steady[700:])


@given(st.integers(0, 500), st.sampled_from([None, 70, 150, 500]), st.sampled_from(["2%", "G3"]))
@settings(max_examples=12)
def test_screen_many_equals_screen(twin, run, seed, samples_after_a_step, limits):
    targets = np.random.default_rng(seed).uniform([0, 0], [54, 16], (12, 2))
    history = samples_after_a_step and as_frame(run, steps_of(run)[2] + samples_after_a_step)
    start = (20, 6) if history is None else None
    table = twin.screen_many(history, targets, 4.5, limits, start=start)
    for row in table.itertuples():
        one = twin.screen(history, plan_of((0, row.p_kw, row.q_kvar)), 4.5, limits, start=start)
        assert row.verdict == one.verdict
        if one.steps:
            assert row.margin_percent == pytest.approx(one.tightest.percent)
            highest = one.steps[0].outputs["voltage_v"].highest
            assert (row.voltage_v_highest, row.voltage_v_highest_bound) == pytest.approx(
                (highest.value, highest.bound)
            )


@pytest.mark.parametrize(
    "candidates", [[], [(1, np.nan)], [(1, 2, 3)], pd.DataFrame({"p_kw": [1]})]
)
def test_bad_candidates_are_refused(twin, candidates):
    with pytest.raises(InputError):
        twin.screen_many(None, candidates, start=(10, 2))


def test_a_plan_past_the_horizon_limit_is_an_error(twin):
    with pytest.raises(InputError, match="the limit is 604800 s"):
        screen(twin, plan_of((1.7e9, 20, 5)))


@pytest.fixture(scope="module", params=["cross-fitted", "pools"])
def screeners(request):
    model = quick_model()
    if request.param == "pools":
        runs = (fresh_run(300, 200 + n) for n in range(6))
        return [Screener(model, calibrated(model, [run], **POOLS)) for run in runs]
    params = Params(
        model=at_configuration(Params(model={"kinds": ["hankel"]}).model, model.configuration)
    )
    fits = ((fit_on([run], params), run) for run in (fresh_run(1200, 200 + n) for n in range(3)))
    return [Screener(fit.model, bands_for(fit, [run], params)) for fit, run in fits]


@pytest.mark.slow
@pytest.mark.parametrize("measured", [False, True])
def test_verdicts_against_the_simulator(screeners, measured):
    """A small version of benchmarks/screening.py."""
    steps = step_test(200, seed=400)
    rates = pd.DataFrame([screen_each(s, steps, 3.0, measured) for s in screeners]).mean()
    assert 0.2 < rates["violating"] < 0.4
    assert rates["violations passed"] <= 0.02 < rates["point forecast: violations passed"]
    pools = hasattr(screeners[0].bands.band, "radii")  # the paper's rule is the blunter
    assert rates["safe steps flagged or refused"] <= (0.27 if pools else 0.25)
    # So many safe steps lie within the noise of the limit that even a bound sized with hindsight
    # flags 19 to 22 % of them. What counts is how little the calibrated one adds to that.
    added = rates["safe steps flagged or refused"] - rates["the same with hindsight"]
    assert added <= (0.07 if pools else 0.035)
    assert 0.85 <= rates["extremes bound held"] <= 0.96
    assert rates["band coverage, first 0.3 s"] >= 0.87
