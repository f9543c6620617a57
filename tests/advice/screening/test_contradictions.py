"""A history whose steps contradict the twin gives no green, and an ordinary one is let be."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from gentwin import Twin
from gentwin.advice.plans.history_file import read_history_file
from gentwin.advice.screening.contradictions import contradiction
from gentwin.live.feed import Feed
from gentwin.testbed import Diesel, write_log
from support.histories import HOLD_S, RETUNINGS, held, retuned, run_through
from support.kinds import KINDS, diesel_advisor
from support.pairs import steps_within_the_test
from support.simulated import as_frame, plan_of

ON_AND_OFF, PLAN, LIMITS = (25, 275, 25), plan_of((0, 125, 93.75)), "20%"
QUARTER = "governor at a quarter"


@cache
def history(retuning=None, loads=ON_AND_OFF, rest_s=0.0):
    return as_frame(run_through(retuned("diesel", retuning), loads, rest_s=rest_s))


def joined(*frames):
    rows = pd.concat(frames, ignore_index=True)
    return rows.assign(time_s=frames[0].time_s[0] + np.arange(len(rows)) / 200)


def is_contradicted(frame, kind="physics"):
    found = Twin(diesel_advisor(kind)).screen(frame, PLAN, limits=LIMITS)
    return found.verdict == "out_of_support" and "contradict the twin" in found.reasons[0]


def pushed(live, frame, rows=700):
    for first in range(0, len(frame), rows):
        live.push(frame[first : first + rows])
    return live


@pytest.mark.parametrize("kind", KINDS)
def test_every_question_is_refused_long_after_the_model_has_forgotten_the_steps(kind):
    twin, changed = Twin(diesel_advisor(kind)), history(QUARTER, rest_s=100)
    assert twin.screen(history(rest_s=100), PLAN, limits=LIMITS).verdict == "within_limits"
    assert is_contradicted(changed, kind)
    reason = twin.screen(changed, PLAN, limits=LIMITS).reasons[0]
    assert twin.forecast(changed, PLAN).out_of_support == [reason]
    many = twin.screen_many(changed, [(60, 45), (125, 93.75)], limits=LIMITS)
    assert set(many.verdict) == {"out_of_support"}
    room = twin.headroom(changed, limits=LIMITS, power_factor=0.8)
    assert (room.holding, room.up.change["p_kw"], room.up.reason) == ("out_of_support", 0, reason)
    loads = pd.DataFrame({"name": ["heater"], "kw": [40], "pf": [0.8]})
    for found in (
        twin.stage(changed, (125, 93.75), limits=LIMITS),
        twin.sequence(changed, loads, limits=LIMITS),
    ):
        assert (found.plan, found.screening.verdict) == (None, "out_of_support")
        assert reason in found.message


def test_the_reason_gives_the_step_and_what_was_measured_then():
    frame = history(QUARTER)
    reason = Twin(diesel_advisor("physics")).screen(frame, PLAN).reasons[0]
    assert "the step at 29.9 s, from 275 kW, 206.2 kvar to 25 kW, 18.8 kvar" in reason
    age_s = float(reason.split(" s after")[0].split()[-1])
    read_hz = float(reason.split("frequency read ")[1].split()[0])
    bound_hz = float(reason.split("its bound is ")[1].split()[0])
    assert read_hz == pytest.approx(np.interp(29.9 + age_s, frame.time_s, frame.frequency_hz), 0.01)
    assert read_hz > bound_hz


@pytest.mark.parametrize("retuning", RETUNINGS)
def test_two_steps_show_each_kind_of_retuning(retuning):
    assert is_contradicted(history(retuning))


def test_the_rivals_disagreement_does_not_hide_a_slow_recovery():
    pairs = 400 * np.random.default_rng(5).uniform((0.05, 0.55), (0.2, 0.85), (10, 2))
    for low, high in pairs:
        assert is_contradicted(history("slow recovery of speed", (low, high, low)))


def test_one_step_is_enough_and_a_gap_does_not_hide_it():
    frame = history(QUARTER, rest_s=100)
    assert is_contradicted(frame[frame.time_s < 22])
    assert is_contradicted(frame[~frame.time_s.between(50, 60)])


def test_like_steps_that_agree_clear_it_and_small_ones_do_not():
    changed = history(QUARTER)
    assert is_contradicted(joined(changed, history(None, (25, 75, 25, 75, 25))))
    assert not is_contradicted(joined(changed, history()))


@pytest.mark.parametrize("kind", KINDS)
def test_an_unchanged_machine_is_not_refused_however_long_its_history(kind):
    frame = as_frame(steps_within_the_test("diesel", 60, seed=11))
    assert not any(is_contradicted(frame[:stop], kind) for stop in range(3000, len(frame), 4700))


@pytest.mark.parametrize("from_s", [0, 12, 22, 37])
def test_a_trimmed_set_point_is_no_changed_machine(from_s):
    frame = history(rest_s=60).copy()
    frame.loc[frame.time_s >= from_s, ["voltage_v", "frequency_hz"]] += np.array([4, 0.5])
    assert not is_contradicted(frame)


def test_stopping_the_set_after_its_load_is_off_is_no_changed_machine():
    stopped = history(None, (25, 275, 0)).copy()
    stopped[["voltage_v", "frequency_hz"]] *= np.interp(stopped.time_s, [32, 45], [1, 0])[:, None]
    again = history(None, (25, 30))
    assert not is_contradicted(pd.concat([stopped, again.assign(time_s=again.time_s + 600)]))


@pytest.mark.parametrize("retuning", [None, QUARTER])
def test_noise_neither_hides_a_change_nor_passes_for_one(retuning):
    frame = history(retuning).copy()
    noise = np.random.default_rng(0).normal(0, (2, 0.2), (len(frame) // 20 + 1, 2))
    frame[["voltage_v", "frequency_hz"]] += noise.repeat(20, axis=0)[: len(frame)]
    assert is_contradicted(frame) == bool(retuning)


def test_a_noisier_meter_is_no_changed_machine_even_if_no_step_clears_another():
    run = steps_within_the_test("diesel", 30, seed=12)
    noise = np.random.default_rng(1).normal(0, 0.003, (len(run) // 20 + 1, 2)).repeat(20, axis=0)
    run = replace(run, outputs=run.outputs * (1 + noise[: len(run)]))
    advisor = diesel_advisor("physics")
    events = advisor.model.events.detect(run.commands)
    steps = [advisor.support.past_steps.step(run, events, n) for n in range(len(events))]
    assert len(steps) >= 20
    assert contradiction([step for step in steps if step.tolerances > 1], advisor.layout) is None


@pytest.mark.parametrize("rate_hz", [1, 10])
@pytest.mark.parametrize("retuning", [None, QUARTER])
def test_a_slow_log_of_measured_power_as_a_file_and_live(rate_hz, retuning, tmp_path):
    advisor, plant = diesel_advisor("physics"), retuned("diesel", retuning)
    logger = {"rms": True, "rate_hz": rate_hz, "measured_power": True}
    log = tmp_path / "log.csv"
    write_log(log, 3 * HOLD_S + 90, 2, machine=plant, schedule=held(ON_AND_OFF), **logger)
    assert is_contradicted(read_history_file(log, advisor.params)) == bool(retuning)
    rows = pd.read_csv(log, comment="#")
    live = pushed(Twin(advisor).live(stale_after_s=None), rows, 3 * rate_hz)
    verdict = live.screen(PLAN, limits=LIMITS).verdict
    assert verdict == ("out_of_support" if retuning else "within_limits")


@pytest.mark.parametrize("rows", [700, 10**6])
def test_live_remembers_the_steps_until_like_ones_agree(rows):
    twin, changed = Twin(diesel_advisor("physics")), history(QUARTER, rest_s=400)
    live = pushed(twin.live(stale_after_s=None), changed, rows)
    assert live.history.p_kw.nunique() == 1
    found = live.screen(PLAN, limits=LIMITS)
    assert found.verdict == "out_of_support"
    assert found.reasons[0] == live.status.warning
    assert "the step at 29.9 s" in live.status.warning
    assert "1 more step was" in live.status.warning
    mended = history()
    pushed(live, mended.assign(time_s=mended.time_s + 1000), rows)
    assert "contradict" not in (live.status.warning or "")


def test_the_servers_feed_remembers_through_a_restart_and_forgets_with_a_new_version():
    advisor, feed = diesel_advisor("physics"), Feed()
    feed.source = object()  # a source's clock may start over at any time
    feed.push(advisor, history(QUARTER))
    feed.push(advisor, as_frame(run_through(Diesel(), [25])))
    assert "contradict" in feed.now(advisor).doubt
    assert feed.now(replace(advisor, version=2)).doubt is None
