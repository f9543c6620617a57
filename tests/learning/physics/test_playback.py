"""The fit's batch of windows, and the restarts that share rollouts, against one forecast each."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin.common.records import Record
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.modelling.training_range import training_range_of
from gentwin.learning.physics import parameters
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.playback import Playback
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.learning.physics.windows import choose_steps, windows_around
from gentwin.params import Params

PARAMS = Params()
LAYOUT = PARAMS.layout
VALUES = np.array([parameters.starting_values(inertia_s=each) for each in (0.7, 1, 2)])


def record_of(path, holds, period=1):
    loads = np.random.default_rng(0).uniform(0, 200, (len(holds), 2))
    commands = loads.repeat(holds, axis=0)
    outputs = Physics(None, path, parameters.starting_values(droop=0.03)).forecast(commands)
    outputs += np.random.default_rng(1).normal(0, 0.01, outputs.shape)
    return Record(outputs[::period].repeat(period, axis=0), commands, log_rate_hz=200 / period)


@pytest.mark.parametrize(
    ("outputs", "low_pass_hz", "period", "averaging"),
    [
        (slice(2), (12, 6), 1, True),
        (slice(2), (None, None), 20, True),
        (slice(2), (None, 3), 20, False),
        (slice(1, 2), (6,), 1, True),
    ],
)
def test_the_windows_errors_are_those_of_plain_forecasts(outputs, low_pass_hz, period, averaging):
    layout = replace(LAYOUT, outputs=LAYOUT.outputs[outputs])
    path = SignalPath(layout, 500, low_pass_hz, averaging)
    records = [record_of(path, [600, 2400, 500, 1500], period)]
    rule = training_range_of(records, layout, PARAMS.events, 200).rule
    windows = list(windows_around(records, choose_steps(records, rule), rule, path))
    found = Playback(path, windows).errors(VALUES)
    for run, values in enumerate(VALUES):
        plain = []
        for window in windows:
            forecast = Physics(None, path, values).forecast(window.record.commands)
            spans = window.row_starts[:, None] - np.arange(period if averaging else 1)
            shown = forecast[np.maximum(spans, 0)].mean(axis=1)
            plain += [(shown - window.record.outputs[window.rows]) * window.weights]
        np.testing.assert_allclose(found[..., run], np.vstack(plain), atol=1e-10)
    assert len(windows) == 3
    assert abs(found).max() > 0.01


def test_a_batch_of_forecasts_equals_one_by_one():
    model = Physics(None, SignalPath(LAYOUT, 500, (12, 6), averaging=True), VALUES[0])
    loads = np.random.default_rng(0).uniform(0, 200, (35, 3, 2))
    batch = [own.repeat([50 + n, 100, 150 - n], axis=0) for n, own in enumerate(loads)]
    plain = np.stack([model.forecast(commands) for commands in batch], axis=2)
    np.testing.assert_allclose(model.forecasts(batch), plain, rtol=1e-12)


def test_a_restart_is_the_same_whatever_was_asked_before():
    path = SignalPath(LAYOUT, 500, (12, 6), averaging=True)
    record = record_of(path, [700, 9000, *[600] * 24])
    model = Physics(training_range_of([record], LAYOUT, PARAMS.events, 200), path, VALUES[0])
    held = HeldOut(record, model.events.detect(record.commands), 200, model)
    random = np.random.default_rng(0)
    for origin in [*range(200, len(record), 500), *random.integers(200, len(record), 50)]:
        first, samples = max(origin - model.memory_samples, 0), random.integers(1, 1500)
        plain = model.forecast(record.commands[first : origin + samples], origin - first)
        np.testing.assert_array_equal(held.restarted(origin, samples), plain)
