"""Runs that ran low say nothing of how high another may run."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin import Twin
from gentwin.advice.screening.screen import Screener
from gentwin.common.formats import FORMATS
from gentwin.learning.bands.levels import LevelRule, RunLevel
from gentwin.workspace.band_file import read_bands, write_bands
from support.kinds import diesel_advisor
from support.simulated import plan_of

QUIET = np.array([0.1])
ONE_LOW = [0.1] * 11 + [-1.1]


def rule(offsets, sided=True):
    runs = {str(at): RunLevel([offset], [0.0]) for at, offset in enumerate(offsets)}
    return LevelRule(100, QUIET, runs, sided=sided)


def test_a_low_run_widens_only_the_low_side():
    level = rule(ONE_LOW).unmeasured(QUIET, 0.9)
    assert level.below == pytest.approx(np.hypot(0.1, 1.1) - 0.1)
    assert level.above == pytest.approx(np.hypot(0.1, 1.6449 * 0.02**0.5) - 0.1, abs=1e-4)


@pytest.mark.parametrize("levels", [rule(ONE_LOW[-4:]), rule(ONE_LOW, sided=False)])
def test_a_few_runs_and_an_older_table_widen_both_sides(levels):
    level = levels.unmeasured(QUIET, 0.9)
    assert level.above == level.below == pytest.approx(np.hypot(0.1, 1.1) - 0.1)


def test_evenly_scattered_levels_are_still_covered():
    draws = np.random.default_rng(0).normal(size=(1500, 19))
    held = []
    for *seen, new in draws:
        level = rule(seen - np.mean(seen)).unmeasured(QUIET, 0.9)
        held.append((-level.below - QUIET <= new - np.mean(seen) <= level.above + QUIET).item())
    assert 0.88 <= np.mean(held) <= 0.97


def test_the_sides_are_stored_and_an_older_table_has_none(tmp_path):
    write_bands(tmp_path / "bands.parquet", diesel_advisor("physics").screener.bands)
    assert read_bands(tmp_path / "bands.parquet").levels.sided
    older = FORMATS["bands"].upgrade({"format_version": 2, "levels": {"runs": {}}}, tmp_path)
    assert not older["levels"]["sided"]


def test_one_step_and_many_get_the_same_sided_bounds():
    advisor = diesel_advisor("physics")
    model, bands = advisor.screener.model, advisor.screener.bands
    runs = {str(at): RunLevel([0, offset], [0, 0]) for at, offset in enumerate(ONE_LOW)}
    bounds = []
    for sided in (False, True):
        levels = replace(bands.levels, runs=runs, sided=sided)
        twin = Twin(replace(advisor, screener=Screener(model, replace(bands, levels=levels))))
        asked = {"limits": {"frequency_hz": [40, 63]}, "start": (100, 75)}
        one = twin.screen(None, plan_of((0, 160, 120)), **asked)
        many = twin.screen_many(None, np.array([[160, 120]]), **asked)
        assert many.margin_percent[0] == pytest.approx(one.tightest.percent, abs=0.01)
        found = one.steps[-1].outputs["frequency_hz"]
        bounds.append((found.lowest.bound, found.highest.bound))
    (low, high), (sided_low, sided_high) = bounds
    assert sided_low == pytest.approx(low)
    assert sided_high < high - 0.7
