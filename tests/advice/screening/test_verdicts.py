"""No wrong green, and no needless refusal."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin import InputError, Twin
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.long_plans import shortened
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.wording import told_apart
from gentwin.advice.screening.screen import Screener
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.resolution import Resolution
from gentwin.params.limits import resolve_limits
from gentwin.testbed import Schedule, simulate_record
from support.kinds import diesel_advisor
from support.pairs import advisor_for, fit_on, params_for, run_of
from support.questions import HISTORIES, PLANS, draw, outcome, rates, replay
from support.simulated import as_frame, plan_of, quick_advisor
from support.trials import steps_of


def lowest(screening, name="frequency_hz"):
    return min(step.outputs[name].lowest.bound for step in screening.steps)


@pytest.mark.parametrize("learnt", [True, False])
@pytest.mark.parametrize("samples", [260, 4000])
def test_a_history_that_runs_low_is_carried_and_said(run, learnt, samples):
    screener = quick_advisor().screener
    bands = screener.bands if learnt else replace(screener.bands, levels=None)
    twin = Twin(replace(quick_advisor(), screener=Screener(screener.model, bands)))
    history = as_frame(run, steps_of(run)[6])[-samples:]
    plan = history[-1:].assign(time_s=0.0, p_kw=history.p_kw.iloc[-1] + 3)
    usual = twin.screen(history, plan)
    low = twin.screen(history.assign(frequency_hz=history.frequency_hz - 0.6), plan)
    assert lowest(low) < lowest(usual) - 0.45
    assert low.to_dict()["level"]["frequency_hz"] == pytest.approx(-0.6, abs=0.25)
    assert "Hz below its trained level" in " ".join(low.reasons)


def test_an_offset_too_large_to_trust_is_refused_whether_measured_or_stated(twin, run):
    history = as_frame(run, steps_of(run)[6])
    hold = history[-1:].assign(time_s=0.0)
    found = twin.screen(history.assign(frequency_hz=history.frequency_hz + 1.5), hold)
    assert found.verdict == "out_of_support"
    assert "up to 1.2 is trusted" in found.reasons[0]

    def stated(frequency_hz):
        now = History(np.array([[10.0, 2]]), stated=np.array([np.nan, frequency_hz]))
        step = Plan.of_steps(np.zeros(1), np.array([[30.0, 8]]))
        return quick_advisor().screen(now, step, None, {"frequency_hz": (57.8, None)})

    verdicts = [stated(hz).verdict for hz in (60, 59.4, 58.5)]
    assert verdicts == ["within_limits", "caution", "out_of_support"]


def test_sides_near_a_limit_add_up_and_those_far_from_it_cost_nothing():
    rule = ExtremesRule(50, 1000, 20, 200, 0.2, tail_scale=0.25, worst_side_share=0.35)
    assert rule.for_the_whole(np.array([0.1, 9, np.inf, 12])) == pytest.approx(0, abs=1e-9)
    assert rule.for_the_whole(np.full(30, 0.1)) == pytest.approx(0.25 * np.log(30))
    assert rule.for_the_whole(np.full(4, np.inf)) == 0


def test_thirty_steps_need_more_margin_than_one_and_small_ones_none(twin):
    one = twin.screen(None, plan_of((0, 35, 9)), start=(10, 2))
    limits = {"frequency_hz": (lowest(one) - 0.03, None)}

    def train(high):
        rows = [(0, 35, 9), *((5 * n, *(high, (10, 2))[n % 2]) for n in range(1, 60))]
        return twin.screen(None, plan_of(*rows), limits=limits, start=(10, 2))

    assert train((14, 3)).verdict == "within_limits"
    assert train((35, 9)).verdict == "caution"
    assert "plan" in train((35, 9)).to_dict()["reason_kinds"]


def test_recovery_is_to_the_settled_value_unless_the_band_is_absolute():
    twin, step = Twin(diesel_advisor("physics")), plan_of((0, 370, 277.5))
    found = twin.screen(None, step, limits="G2", start=(340, 255))
    assert found.verdict == "within_limits"
    band = found.steps[0].outputs["frequency_hz"].recovery.band
    assert band == pytest.approx((48.1, 49.1), abs=0.05)
    many = twin.screen_many(None, [(370, 277.5)], limits="G2", start=(340, 255))
    assert many.verdict[0] == "within_limits"
    absolute = {"frequency_hz": {"recovery_band": [49.5, 50.5], "recovery_s": 5}}
    assert twin.screen(None, step, limits=absolute, start=(340, 255)).verdict == "caution"


@pytest.mark.parametrize("ramp_s", [0, 3, 20])
def test_a_ramp_recovers_from_its_end(twin, ramp_s):
    # Not G3: this set's voltage wanders out of that class's ±1 % in steady running.
    found = twin.screen(None, plan_of((0, 40, 12), ramp_s=ramp_s), limits="G2", start=(10, 2))
    assert found.verdict == "within_limits"
    recovery = found.steps[-1].outputs["frequency_hz"].recovery
    assert recovery.from_s == pytest.approx(ramp_s, abs=0.01)


def test_a_plan_may_last_for_hours_and_keeps_its_times(twin):
    rows = [(300 * n + 1, *((25, 6), (10, 2))[n % 2]) for n in range(96)]
    found = twin.screen(None, plan_of(*rows), limits="G2", start=(10, 2))
    assert found.verdict == "within_limits"
    assert [step.time_s for step in found.steps] == [0, *(row[0] for row in rows)]
    late = twin.screen(None, plan_of(*rows, (30_000, 45, 15)), limits="3.5%", start=(10, 2))
    assert "after the step at 30000 s" in late.reasons[0]
    beyond = twin.screen(None, plan_of(*rows, (30_000, 145, 15)), start=(10, 2))
    assert "at 30000 s" in beyond.reasons[0]


def test_shortening_keeps_every_change_at_its_sample():
    loads = np.arange(8.0).reshape(4, 2)
    plan = Plan(
        np.array([90.03, 91, 400, 800]), loads, np.array([0, 7, 0, 0]), np.array([0, 0, 150, 0])
    )
    short, samples, skipped = shortened(plan, np.zeros(2) - 1, 12_000, 100, 10)
    real = skipped.real(np.arange(samples))
    assert samples < 700
    assert real[-1] == 11_999
    whole = plan.sampled(np.zeros(2) - 1, 12_000, 10)
    np.testing.assert_allclose(short.sampled(np.zeros(2) - 1, samples, 10), whole[real])


def test_a_small_blip_is_answered(twin):
    found = twin.screen(None, plan_of((1, 13, 2), pulse_s=0.2), start=(10, 2))
    assert (found.verdict, found.steps[1].kind) == ("within_limits", "pulse")


def test_messages_agree_with_themselves(twin):
    assert [told_apart(v, 57) for v in (56.9996, 56.5, 57.004)] == ["56.9996", "56.50", "57.004"]
    reason = twin.screen(None, plan_of((0, 0, 6)), start=(10, 2)).reasons[0]
    low, high = map(float, reason.partition("range: Q ")[2].partition(" kvar")[0].split(" to "))
    assert low <= high < 6
    ramp = twin.screen(None, plan_of((0.5, 90, 2), ramp_s=0.6), start=(10, 2))
    assert "The change that begins at 0.5 s" in ramp.reasons[1]


def test_a_blank_deadline_is_refused_and_a_bare_number_is_per_cent():
    layout = quick_advisor().layout
    with pytest.raises(InputError, match="recovery_s is blank"):
        resolve_limits(
            {"voltage_v": {"range": "9%", "recovery_band": "1%", "recovery_s": None}}, layout
        )
    assert resolve_limits("3", layout) == resolve_limits(3, layout) == resolve_limits("3%", layout)


@pytest.fixture(scope="module")
def by_phase():
    search = {"window_samples": [240], "ranks": [80], "ridges": [30], "weighted": [False]}
    params = params_for("gas", model=search | {"feature_sets": ["load_dependent"]})
    run = run_of("gas", 200, 1, phases=True)
    return advisor_for(fit_on([run], params), [run], params)


def test_the_verdict_says_whether_it_knows_each_phase(twin, by_phase):
    plan = plan_of((0, 40, 12))
    blind, knowing = (t.screen(None, plan, start=(10, 2)) for t in (twin, Twin(by_phase)))
    assert "learnt from no single phase" in blind.reasons[-1]
    assert "worst phase" in knowing.reasons[-1]
    screener = by_phase.screener
    gapless = replace(screener, bands=replace(screener.bands, phase_gap=None))
    mean = Twin(replace(by_phase, screener=gapless)).screen(None, plan, start=(10, 2))
    gap_v = lowest(mean, "voltage_v") - lowest(knowing, "voltage_v")
    real = simulate_record(Schedule([0, 4], [10, 40], [2, 12]), 9, 0, phases=True)
    assert gap_v > 0.5
    assert gap_v == pytest.approx(real.outputs[:, 0].min() - real.phase_extremes.min(), abs=0.15)


def test_ordinary_questions_against_the_simulators_worst_phase(by_phase):
    """A small version of benchmarks/screening.py."""
    families = [family for family in PLANS if family != "long plans"]
    asked = [draw("gas", families[n % 5], HISTORIES[n % 4], 900 + n) for n in range(200)]
    found = rates([outcome(by_phase, q, 4.0, replay(q, q.plan, phases=True)) for q in asked])
    assert found["violations"] > 25
    assert found["violations passed"] <= 0.02
    assert found["the same at the edge"] <= 0.05
    assert found["safe plans flagged or refused"] <= 0.25


def test_a_trickle_after_a_step_does_not_stop_its_recovery_clock():
    twin = Twin(diesel_advisor("physics"))
    limits = {"voltage_v": {"recovery_band": "2.5%", "recovery_s": 1.5}}
    plan = plan_of((1, 270, 202.5), (1.1, 271, 202.5), ramp_s=[0, 5])
    alone, joined = (twin.screen(None, p, None, limits, start=(0, 0)) for p in (plan[:1], plan))
    assert alone.verdict == joined.verdict == "caution"
    taken_s = [found.steps[-1].outputs["voltage_v"].recovery.time_s for found in (alone, joined)]
    assert taken_s[1] == pytest.approx(taken_s[0], abs=0.1)


def test_the_default_horizon_is_that_of_the_other_interfaces(twin):
    asked = {"history": None, "plan": [(1, 40, 12)], "start": (10, 2)}
    assert twin.screen(**asked).to_dict() == twin.screen(**asked, horizon_s=None).to_dict()


def test_one_size_of_block_needs_no_list(twin):
    one, listed = (twin.stage(None, (40, 2), start=(10, 2), blocks=b) for b in (15, [15]))
    assert one.to_dict() == listed.to_dict()


@pytest.mark.parametrize(
    ("limits", "verdict"),
    [
        ("20%", "out_of_support"),
        ("0.5%", "caution"),
        ({"frequency_hz": "20%"}, "within_limits"),
        ({"voltage_v": "20%"}, "out_of_support"),
    ],
)
def test_an_output_that_was_logged_too_slowly_never_passes(limits, verdict):
    advisor, slow = quick_advisor(), Resolution(unjudged={"voltage_v": "Too slow."})
    screener = Screener(advisor.model, replace(advisor.bands, resolution=slow))
    twin, ask = Twin(replace(advisor, screener=screener)), {"limits": limits, "start": (10, 2)}
    assert twin.screen(None, plan_of((0, 30, 6)), **ask).verdict == verdict
    assert twin.screen_many(None, [(30, 6)], **ask).verdict.tolist() == [verdict]
    assert (twin.headroom(None, **ask).up.change["p_kw"] >= 20) == (verdict == "within_limits")


@pytest.mark.parametrize(
    ("present", "complaint"),
    [
        ({"voltage_v": 480}, "looks line-to-line. Give it phase-to-neutral: 277.1"),
        ({"frequency_hz": "59,4"}, "as a number in Hz"),
        ({"frequency_hz": float("nan")}, "as a number in Hz"),
        ({"speed": 1800}, "no output speed"),
        (59.4, "must be a mapping"),
    ],
)
def test_a_present_reading_that_cannot_be_meant_is_refused(twin, present, complaint):
    with pytest.raises(InputError, match=complaint):
        twin.screen(None, plan_of((0, 30, 6)), start=(10, 2), present=present)
