import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.testbed import ACCEPTANCE_S, MACHINES, Diesel, acceptance_schedule, random_schedule
from support.command_line import invoke


def command(*words):
    return invoke("simulate", *words)


@pytest.mark.parametrize(("name", "top_kw"), [("gas", 50), ("diesel", 400)])
def test_the_acceptance_test_has_sixteen_ordinary_steps(name, top_kw):
    schedule = acceptance_schedule(MACHINES[name])
    steps = np.diff(schedule.p_kw) / top_kw
    assert ((steps > 0).sum(), (steps < 0).sum()) == (8, 8)
    assert (np.abs(steps).min(), np.abs(steps).max()) == (0.25, 1)
    assert (schedule.p_kw[1:] * schedule.p_kw[:-1] == 0).sum() == 12
    assert_allclose(schedule.q_kvar, 0.75 * schedule.p_kw)
    assert_allclose(np.diff(schedule.time_s, append=ACCEPTANCE_S), 30, atol=0.5)
    assert len(set((schedule.time_s % 0.1).round(3))) > 12


def test_the_diesels_random_test_covers_its_rating_with_the_gas_sets_timing():
    schedule = random_schedule(6000, 0, Diesel())
    power_factors = schedule.p_kw / np.hypot(schedule.p_kw, schedule.q_kvar)
    assert 0 <= schedule.p_kw.min() < 4 < 396 < schedule.p_kw.max() <= 400
    assert 0.8 <= power_factors.min() < 0.81 < 0.99 < power_factors.max()
    assert_array_equal(schedule.time_s, random_schedule(6000, 0).time_s)


def test_holds_can_be_chosen():
    waits_s = np.diff(random_schedule(3000, 0, hold_s=(20, 30)).time_s)
    assert ((waits_s < 1.6) | (np.abs(waits_s - 25) < 5.01)).all()
    for hold_s in [(0, 0), (5, 3), (1, np.nan)]:
        with pytest.raises(InputError, match="Cannot hold"):
            random_schedule(10, 0, hold_s=hold_s)


@pytest.mark.parametrize("name", MACHINES)
def test_either_set_carries_its_acceptance_test(tmp_path, name):
    out = tmp_path / "run.csv"
    result = command(out, "--machine", name, "--test", "acceptance", "--rate", 5)
    assert result.exit_code == 0
    assert "holds RMS values" in result.stdout
    assert ("nominal_frequency_hz: 50" in result.stdout) == (name == "diesel")
    assert len(pd.read_csv(out)) == 5 * ACCEPTANCE_S


def test_json_gives_the_name_plate(tmp_path):
    result = command(tmp_path / "run.csv", "--machine", "diesel", "--seconds", 1, "--json")
    plate = {"nominal_voltage_v": 230.94, "nominal_frequency_hz": 50, "rated_kva": 500}
    assert json.loads(result.stdout)["generator"] == plate


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--machine", "steam"], "gas, diesel"),
        (["--test", "soak"], "random, acceptance"),
        (["--test", "acceptance", "--seconds", 60], "Leave out --seconds"),
    ],
)
def test_bad_options_are_named(tmp_path, words, message):
    result = command(tmp_path / "run.csv", *words)
    assert result.exit_code == 2
    assert message in result.stderr
