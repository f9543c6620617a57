from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from gentwin.common.records import Record
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.extremes import ExtremesRule
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.scaled import ScaledBand
from gentwin.learning.bands.scaled_sizing import fit_scaled_band
from gentwin.learning.bands.settling import phase_edges_s
from gentwin.learning.evaluation.coverage import measure_coverage
from gentwin.measurements.events import EventRule
from gentwin.workspace.band_file import read_bands, write_bands
from support import plain
from support.systems import RATE_HZ, calibrated, fit_one, linear_record, small_params, step_commands

GRID = ContextGrid(small_params().layout, (0.05, 0.1), (0.1, 0.5, 1.0))
RULE = EventRule((225, 225), 0, 0.2, 0.01, 1, GRID.magnitude_edges)


def random_band(seed):
    growth = np.random.default_rng(seed).exponential(size=(2, 4, 3, 2))
    growth *= np.array([0.1, 30, 100, 1000])[:, None, None]
    return ScaledBand(GRID, 0.9, np.array([0.5, 0.1]), growth.reshape(8, 3, 2))


def steps_and_ramps(samples, seed):
    commands = step_commands(samples, seed, hold=(3, 90))
    commands[100:130] = np.linspace(commands[99], commands[130], 30)
    commands[200:, 0] = commands[199, 0]  # from here on, Q alone gives the direction
    return commands


@given(st.integers(0, 1000), st.integers(0, 280), st.integers(1, 300))
@settings(max_examples=25)
def test_half_widths_equal_a_sample_by_sample_loop(seed, start, length):
    band, events = random_band(seed), RULE.detect(steps_and_ramps(300, seed))
    stop = min(start + length, 300)
    expected = [plain.scaled_half_widths(band, events, sample) for sample in range(start, stop)]
    np.testing.assert_allclose(band.half_widths(events, stop, start), expected, rtol=1e-12)


@given(st.integers(0, 1000), st.sampled_from([1, 135, 300]), st.sampled_from([1, 20, 70]))
@settings(max_examples=20)
def test_step_widths_equal_the_loop_for_each_step(seed, past, samples):
    band, commands = random_band(seed), steps_and_ramps(300, seed)[:past]
    commands = np.vstack([commands, commands[-1:]])  # or the step would join the last event
    changes = np.array([[30, 5], [-12, 4], [0, -9], [0.5, 0], [0, 0]])
    found = band.step_widths(RULE, commands, samples)(changes)
    for change, widths in zip(changes, found, strict=True):
        series = np.vstack([commands, np.tile(commands[-1] + change, (samples, 1))])
        events, ahead = RULE.detect(series), range(len(commands), len(series))
        expected = [plain.scaled_half_widths(band, events, sample) for sample in ahead]
        np.testing.assert_allclose(widths.T, expected, rtol=1e-12)


def forecast_as(outputs, commands, forecast):
    model = SimpleNamespace(
        uses_history=True,
        warm_up_samples=1,
        memory_samples=len(commands),
        forecast=lambda commands, past=0, measured=None: forecast[past : len(commands)],
        as_logged=lambda forecast, record, first: forecast,
    )
    return HeldOut(Record(outputs, commands), RULE.detect(commands), 1, model)


def known_errors(seed):
    """Normal errors whose variance fades over 1 s, and is four times as large after a step up."""
    commands = step_commands(50_000, seed, hold=(100, 150))
    events = RULE.detect(commands)
    latest, ages = events.latest(50_000), events.age_samples(50_000)
    gains = np.where(events.changes[:, 0] > 0, 2000, 500) * events.magnitudes**2
    deviations = np.outer(np.sqrt(1 + gains[latest] * np.maximum(1 - ages / 50, 0)), [0.3, 0.02])
    errors = np.random.default_rng([seed, 1]).normal(0, deviations)
    return forecast_as(errors, commands, 0 * errors), deviations


@pytest.mark.parametrize(("target", "deviations_needed"), [(0.8, 1.618), (0.9, 1.949)])
def test_the_fit_recovers_a_known_growth_and_covers_from_both_sides(target, deviations_needed):
    band, _ = fit_scaled_band([known_errors(1)[0]], GRID, target)
    test, deviations = known_errors(2)
    ratios = band.half_widths(test.events, len(test)) / (deviations_needed * deviations)
    assert deviations[:, 0].max() > 8 * deviations[:, 0].min()
    np.testing.assert_allclose(np.quantile(ratios, [0.02, 0.98], axis=0), 1, atol=0.15)
    report = measure_coverage([test], band, 1.0)
    assert report.overall.joint_coverage == pytest.approx(target, abs=0.02)
    for name, found in report.by_group.items():
        assert found.joint_coverage == pytest.approx(target, abs=0.04), name


@pytest.mark.parametrize("time_constant_s", [0.2, 2.0])
def test_the_time_to_settle_follows_the_system(time_constant_s):
    commands, decay = step_commands(30_000, 1, (900, 1100)), np.exp(-1 / RATE_HZ / time_constant_s)
    clean = lfilter([1, -1], [1, -decay], commands - commands[0], axis=0)
    noisy = clean + np.random.default_rng(0).normal(0, 0.01, clean.shape)
    edges_s = phase_edges_s([forecast_as(noisy, commands, clean)], RATE_HZ)
    # It is within 4 % of its swing after ln 25 time constants, and a quarter is added to that.
    assert edges_s[-1] == pytest.approx(1.25 * np.log(25) * time_constant_s, rel=0.1)
    assert (np.diff([0, *edges_s]) > 0).all()


@given(st.integers(0, 1000), st.integers(1, 200), st.booleans(), st.booleans())
@settings(max_examples=50)
def test_the_score_is_the_smallest_multiplier_at_which_the_bounds_hold(
    seed, samples, pointwise, overlapping
):
    rng, quiet = np.random.default_rng(seed), np.array([0.3, 0.1])
    forecast = rng.normal(size=(samples, 2)).cumsum(axis=0)
    truth = forecast + rng.normal(0, 2, forecast.shape)
    widths = quiet + rng.uniform(0, 1, forecast.shape)
    rule = ExtremesRule(30, 250, 5, 50, 0.2, pointwise=pointwise)

    envelope = rule.envelope(forecast.T, widths.T, quiet, overlapping)

    def holds(multiplier):
        low, high = envelope.bounds(multiplier)
        return ((low <= truth) & (truth <= high)).all()

    score = envelope.reaching(truth.min(axis=0), truth.max(axis=0)).max()
    assert holds(score + 1e-9)
    assert not holds(score - 1e-9)


@pytest.mark.parametrize("run_levels", [True, False])
def test_stored_scaled_bands_read_back_whole(tmp_path, run_levels):
    model = fit_one([linear_record(6000, 1, noise=0.1)], small_params())[1]
    runs = [replace(linear_record(4000, seed, 0.1), run=f"run {seed}") for seed in (2, 3)]
    bands = calibrated(model, runs, run_levels)
    write_bands(tmp_path / "bands.parquet", bands)
    stored = read_bands(tmp_path / "bands.parquet")
    np.testing.assert_allclose(stored.band.growth, bands.band.growth, rtol=1e-14)
    np.testing.assert_array_equal(stored.band.quiet, bands.band.quiet)
    np.testing.assert_array_equal(stored.changes, bands.changes)
    np.testing.assert_equal(vars(stored.lead), vars(bands.lead))
    assert (stored.band.grid, stored.coverage) == (bands.band.grid, bands.coverage)
    assert stored.extremes == bands.extremes
    assert stored.longest_rollout_samples == bands.longest_rollout_samples
    if run_levels:
        np.testing.assert_equal(asdict(stored.levels), asdict(bands.levels))
    else:
        assert stored.levels is None
