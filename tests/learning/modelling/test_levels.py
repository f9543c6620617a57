from dataclasses import replace

import numpy as np
import pytest

from gentwin.advice.forecasting.forecasts import forecast_commands
from gentwin.advice.forecasting.history import History
from gentwin.common.records import Record
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.modelling.run_levels import run_levels
from support.pairs import bands_for, fit_on
from support.systems import linear_record, small_params, step_commands

PARAMS = small_params(model={"weighted": [False]})
OFFSETS = np.array([[3.0, -0.2], [-2.0, 0.3], [-1.0, -0.1]])
TEST = linear_record(8000, 9, noise=0.05)


def shifted(record, offset):
    return replace(record, outputs=record.outputs + offset)


def twin_of(offsets, params=PARAMS):
    runs = [
        replace(shifted(linear_record(6000, seed, noise=0.05), offset), run=str(seed))
        for seed, offset in enumerate(offsets)
    ]
    fit = fit_on(runs, params)
    return fit.model, bands_for(fit, runs, params)


@pytest.fixture(scope="module")
def equal():
    return twin_of(0 * OFFSETS)


@pytest.fixture(scope="module")
def unequal():
    return twin_of(OFFSETS)


@pytest.mark.parametrize("scale", [0, 1])
def test_known_offsets_are_told_from_droop_over_unequal_load_ranges(scale):
    records = []
    for seed, (low, share) in enumerate([(0, 0.4), (15, 0.7), (30, 0.4)]):
        commands = share * step_commands(6000, seed) + [low, low / 4]
        p, q = commands.T
        droop = np.column_stack([277 - 0.1 * p - 0.3 * q, 60 - 0.03 * p - 2e-4 * p**2])
        noise = np.random.default_rng(seed).normal(0, [0.2, 0.02], droop.shape)
        records.append(Record(droop + noise + scale * OFFSETS[seed], commands, run=str(seed)))
    found = np.array(list(run_levels(records, PARAMS.layout, PARAMS.events).values()))
    assert (np.ptp([record.outputs.mean(axis=0) for record in records], axis=0) > [3, 0.5]).all()
    assert (abs(found - scale * OFFSETS) < [0.05, 0.005]).all()


def test_runs_at_different_set_points_train_as_good_a_twin_as_equal_ones(equal, unequal):
    def errors_and_widths(model, bands, offset):
        (held,) = held_out(model, [shifted(TEST, offset)], bands.levels)
        widths = bands.band.half_widths(held.events, len(held))
        return np.array([np.sqrt(((held.forecast - held.truth) ** 2).mean(0)), widths.mean(0)])

    best = errors_and_widths(*equal, 0)
    np.testing.assert_allclose(errors_and_widths(*unequal, [2.5, 0.25]), best, rtol=0.15)
    found = [unequal[1].levels.runs[run].offset for run in "012"]
    np.testing.assert_allclose(found, OFFSETS, atol=0.04)


@pytest.mark.parametrize("after_an_event", [0, 1, 40])
def test_later_measurements_change_no_earlier_forecast(unequal, after_an_event):
    model, bands = unequal
    cut = model.events.detect(TEST.commands).starts[10] + after_an_event
    changed = shifted(TEST, np.outer(np.arange(len(TEST)) >= cut, [4, 0.4]))
    before, after = (held.forecast for held in held_out(model, [TEST, changed], bands.levels))
    known = cut - model.warm_up_samples + 1
    np.testing.assert_allclose(after[:known], before[:known], rtol=0, atol=1e-10)
    np.testing.assert_allclose(after[-1] - before[-1], [4, 0.4], rtol=0.02)


@pytest.mark.parametrize("twin", ["equal", "unequal"])
def test_a_measured_history_carries_its_level(request, twin):
    def forecast(offset):
        history = History(TEST.commands[:2000], TEST.outputs[:2000] + offset)
        return forecast_commands(*request.getfixturevalue(twin), history, TEST.commands[2000:3000])

    plain, raised = forecast(0), forecast([4, 0.4])
    assert (abs(raised.outputs - plain.outputs - [4, 0.4]) < [0.05, 0.015]).all()
    np.testing.assert_allclose(raised.half_widths[:, 1], plain.half_widths[:, 1], rtol=0.1)
    # At another frequency the volts-per-hertz knee moves, so the voltage is less sure.
    assert (raised.half_widths[:, 0] > plain.half_widths[:, 0]).all()


def test_with_no_history_the_band_widens_by_the_spread_of_the_runs(equal, unequal):
    load = np.array([[20.0, 5.0]])
    alike, apart = (forecast_commands(*twin, History(load), load) for twin in (equal, unequal))
    spread = OFFSETS.std(axis=0, ddof=1)
    np.testing.assert_allclose(unequal[1].levels.spread, spread, rtol=0.05)
    # Two independent normal outputs are both within 1.949 deviations nine times in ten.
    expected = np.hypot(unequal[1].band.quiet, 1.949 * spread)
    np.testing.assert_allclose(apart.half_widths[0], expected, rtol=0.05)
    np.testing.assert_allclose(alike.half_widths[0], equal[1].band.quiet, rtol=0.05)
