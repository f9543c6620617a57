from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.records import Record
from gentwin.learning.modelling.accuracy import Yardstick
from gentwin.measurements.events import EventRule, fit_event_rule
from support import plain
from support.systems import fit_one, linear_record, small_params, step_commands


@pytest.fixture(scope="module")
def model():
    return fit_one([linear_record(6000, 1, noise=0.1)], small_params())[1]


def assert_equals_step_loop(model, commands, origin):
    state = np.random.default_rng(origin).normal(size=model.configuration.rank)
    samples = len(commands) - origin - 1
    phi = plain.standardised_features(model, commands)
    np.testing.assert_allclose(
        model.rollout(state, model.feature_map.trace(commands), origin, samples),
        plain.step_loop(model, state, phi, origin, samples),
        rtol=0,
        atol=1e-8,
    )


@given(
    st.integers(0, 1000), st.integers(0, 150), st.integers(1, 700), st.sampled_from([2, 15, 200])
)
@settings(max_examples=40)
def test_precomputed_responses_equal_the_step_loop(model, seed, origin, samples, longest_hold):
    commands = step_commands(origin + 1 + samples, seed, hold=(1, longest_hold))
    assert_equals_step_loop(model, commands, origin)


@pytest.mark.parametrize("hold", [(1, 2), (300, 900)])
def test_a_rollout_longer_than_the_response_table_equals_the_step_loop(model, hold):
    assert model.responses.kick_table(9000).shape[1] < 5000
    assert_equals_step_loop(model, step_commands(9000, 5, hold), 100)


def test_a_mode_that_barely_decays_is_not_cut_off(model):
    slow = replace(model, transition=model.transition * 0.99999 / model.spectral_radius)
    assert_equals_step_loop(slow, step_commands(6000, 5), 30)


def test_steady_running_stays_steady(model):
    load = np.array([30.0, 9.0])
    outputs = model.rollout(model.steady_state(load), model.feature_map.trace(load[None]), 0, 600)
    np.testing.assert_allclose(outputs, np.broadcast_to(outputs[0], outputs.shape), atol=1e-9)
    truth = linear_record(5, 0, commands=np.tile(load, (5, 1))).outputs[0]
    np.testing.assert_allclose(outputs[0], truth, atol=0.1)


@given(st.integers(30, 590))
@settings(max_examples=20)
def test_changing_future_samples_changes_no_earlier_forecast(model, cut):
    record = linear_record(600, 4, noise=0.1)
    changed = Record(record.outputs.copy(), record.commands.copy())
    changed.commands[cut:] += 11
    changed.outputs[model.window :] = np.nan  # nothing measured is fed back
    before, after = model.rollout_record(record), model.rollout_record(changed)
    last = cut - model.window + 1
    np.testing.assert_allclose(after[:last], before[:last], rtol=0, atol=1e-10)
    assert abs(after[last:] - before[last:]).max() > 0.1


def test_neighbouring_changes_are_one_event_and_small_ones_are_none():
    commands = np.zeros((100, 2))
    commands[10:, 0] += 30
    commands[11:, 1] += 40  # Q a sample after P
    commands[50:, 0] += 0.1
    commands[70:, 0] -= np.minimum(np.arange(1, 31), 20)  # a ramp
    rule = EventRule((100, 100), noise_level=0, scale=0.4, threshold=0.02, merge_gap_samples=1)
    events = rule.detect(commands)
    assert (events.starts.tolist(), events.ends.tolist()) == ([10, 70], [11, 89])
    np.testing.assert_allclose(events.magnitudes, [0.5, 0.2])
    assert events.age_samples(100)[[9, 10, 69, 71]].tolist() == [np.inf, 0, 59, 1]


def test_the_threshold_comes_from_nonzero_changes_and_the_bins_are_quartiles():
    sizes = np.arange(1.0, 102)
    commands = np.repeat(np.cumsum([0, *sizes]), 50)[:, None]
    rule = fit_event_rule(
        [commands], [1.0], threshold_fraction=0.05, merge_gap_samples=1, magnitude_bins=4
    )
    assert rule.threshold == pytest.approx(0.05 * 96)
    assert rule.magnitude_edges == (29, 53, 77)


def test_the_four_rmse_measures_on_a_worked_example():
    commands = np.array([0.0, 0, 1, 1])[:, None]
    record = Record(np.array([9.0, 1, 2, 3])[:, None], commands)
    seen = SimpleNamespace(rule=EventRule((1.0,), 0, 1, 0.5, 1), median=np.array([1.0]))
    yardstick = Yardstick([record], [1], seen, rate_hz=2, event_decay_s=0.5 / np.log(2))
    found = yardstick.score([record.outputs[1:] + np.array([[1.0], [2], [4]])])
    assert found.overall == pytest.approx(np.sqrt(21 / 3))
    assert found.event == pytest.approx(np.sqrt((4 + 16 / 2) / 1.5))
    assert found.peak == pytest.approx(np.sqrt((4 + 4 * 16) / 5))
    assert found.rate == pytest.approx(np.sqrt((4 + 16) / 2))


@given(st.integers(0, 1000), st.booleans(), st.sampled_from([1, 90, 6000]))
@settings(max_examples=15)
def test_the_step_forecaster_equals_a_forecast_of_each_step(model, seed, measured, samples):
    past = linear_record(200, seed, 0.1, step_commands(200, seed, hold=(1, 60)))
    outputs = past.outputs if measured else None
    targets = np.vstack([step_commands(3, seed + 1, hold=(1, 2)), past.commands[-1]])
    expected = [
        model.forecast(np.vstack([past.commands, np.tile(target, (samples, 1))]), 200, outputs).T
        for target in targets
    ]
    found = model.step_forecaster(past.commands, outputs, samples)(targets)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8)
