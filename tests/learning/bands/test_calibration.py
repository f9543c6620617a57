import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.errors import NotEnoughDataError
from gentwin.learning.bands.conformal import conformal_quantile, scores_needed
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.bands.residuals import Residuals
from gentwin.learning.bands.table_sizing import table_from_residuals
from gentwin.learning.evaluation.coverage import measure_coverage
from gentwin.measurements.events import EventRule
from gentwin.params.model import BandsParams
from gentwin.workspace.band_file import read_bands, write_bands
from support.systems import POOLS, calibrated, fit_one, linear_record, small_params, step_commands

GRID = ContextGrid(small_params().layout, (0.05, 0.1), (0.1, 0.5, 1.0))
RULE = EventRule((225, 225), 0, 0.2, 0.01, 1, GRID.magnitude_edges)
EACH_RULE = pytest.mark.parametrize("rule", [{}, POOLS], ids=["scaled", "pools"])


@pytest.fixture(scope="module")
def model():
    return fit_one([linear_record(20_000, 1, noise=0.1)], small_params())[1]


def test_the_quantile_is_the_papers_order_statistic_and_is_never_clamped():
    assert conformal_quantile(np.arange(1.0, 100), 0.9) == 90
    assert conformal_quantile(np.arange(1.0, 101), 0.9) == 91
    assert scores_needed(0.9) == 9
    assert conformal_quantile(np.arange(1.0, 10), 0.9) == 9
    assert conformal_quantile(np.arange(1.0, 9), 0.9) == np.inf


@given(st.integers(0, 1000))
@settings(max_examples=25)
def test_contexts_equal_a_sample_by_sample_labelling(seed):
    commands = step_commands(500, seed, hold=(2, 120))
    commands[250:, 1] = commands[250, 1]
    events = RULE.detect(commands)
    expected = []
    for sample in range(500):
        begun = np.flatnonzero(events.starts <= sample)
        age_s = (sample - events.starts[begun[-1]]) / 50 if len(begun) else math.inf
        if age_s >= 1.0:
            expected.append(GRID.steady)
            continue
        dp, dq = (events.after - events.before)[begun[-1]]
        size = sum(math.hypot(dp, dq) / 225 > edge for edge in GRID.magnitude_edges)
        phase = sum(age_s >= edge for edge in GRID.phase_edges_s)
        expected.append(np.ravel_multi_index((size, phase, 2 * (dp < 0) + (dq < 0)), GRID.shape))
    assert GRID.label(events, 500).tolist() == expected


@pytest.mark.parametrize("min_events", [0, 6])
def test_the_table_equals_the_papers_equations_with_back_off(min_events):
    rng = np.random.default_rng(0)
    contexts = rng.choice(GRID.steady + 1, 1500, p=rng.dirichlet([0.25] * (GRID.steady + 1)))
    errors, episodes = (
        abs(rng.normal(size=(1500, 2))) * [1, 0.2],
        contexts % 7 + rng.integers(3, size=1500),
    )
    params = BandsParams(min_samples=50, min_magnitude_samples=400, min_events=min_events)
    table = table_from_residuals(Residuals(errors, contexts, episodes), GRID, params)

    def quantile(values):
        return sorted(values)[math.ceil((len(values) + 1) * 9 / 10) - 1]

    def pool(c):
        pools = [(contexts == c, 50)]
        if c != GRID.steady:
            pools += [(contexts // 4 == c // 4, 50), (contexts // 12 == c // 12, 400)]
        fit = (m for m, n in pools if m.sum() >= n and len(set(episodes[m])) >= min_events)
        return next(fit, contexts >= 0)

    pools = [pool(c) for c in range(GRID.steady + 1)]
    scales = np.array([[quantile(column) for column in errors[members].T] for members in pools])
    scores = (errors / scales[contexts]).max(axis=1)
    expected = [1.05 * quantile(scores[m]) * scale for m, scale in zip(pools, scales, strict=True)]
    np.testing.assert_allclose(table.radii, expected, rtol=1e-9)
    assert len({evidence.level for evidence in table.evidence}) >= 3


def test_radii_are_smoothed_over_the_past_only(model):
    bands = calibrated(model, [linear_record(20_000, 2, 0.1)], min_samples=20, **POOLS).band
    events = model.events.detect(step_commands(600, 3))
    raw = bands.radii[bands.grid.label(events, 600)]
    padded = np.vstack([bands.radii[[-1] * 4], raw])
    expected = [padded[k : k + 5].mean(axis=0) for k in range(600)]
    assert np.ptp(raw[:, 0]) > 0
    np.testing.assert_allclose(bands.half_widths(events, 600), expected)


@pytest.mark.parametrize(
    "target", [0.9, *(pytest.param(share, marks=pytest.mark.slow) for share in (0.8, 0.95))]
)
@EACH_RULE
def test_joint_coverage_meets_its_target_from_both_sides(model, rule, target):
    coverages = []
    for seed in range(12):
        calibration, test = (linear_record(15_000, first + seed, 0.1) for first in (100, 200))
        bands = calibrated(model, [calibration], coverage=target, inflation=1.0, **rule)
        forecasts = held_out(model, [test], bands.levels)
        coverages.append(measure_coverage(forecasts, bands.band, event_decay_s=1.0).overall)
    assert np.mean([found.joint_coverage for found in coverages]) == pytest.approx(
        target, abs=0.012
    )
    assert all(found.interval[0] < found.joint_coverage < found.interval[1] for found in coverages)


@EACH_RULE
def test_too_few_events_are_insufficient_evidence(model, rule):
    with pytest.raises(NotEnoughDataError, match="Insufficient evidence"):
        calibrated(model, [linear_record(500, 2, 0.1)], **rule)


def test_the_stored_table_reads_back_whole(model, tmp_path):
    bands = calibrated(model, [linear_record(9000, 2, 0.1)], **POOLS)
    write_bands(tmp_path / "bands.parquet", bands)
    stored = read_bands(tmp_path / "bands.parquet").band
    np.testing.assert_array_equal(stored.radii, bands.band.radii)
    assert (stored.grid, stored.evidence) == (bands.band.grid, bands.band.evidence)
