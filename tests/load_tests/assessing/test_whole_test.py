"""What an inspector would fail, and the ordinary sets that must still pass."""

import numpy as np
import pandas as pd
import pytest

import gentwin

HOLD_S = 20
FULL_TEST = (0, 50, 100, 0)
RATED = {"nominal_voltage_v": 230, "nominal_frequency_hz": 50, "rating": "400kW"}


def load_test(percents=FULL_TEST, volts=230, sag=0, hertz=50, droop=0, dip_hz=2, hunting=0):
    """Sag and droop are in per cent at full load, and so is the hunting, from lowest to highest."""
    time_s = np.arange(20 * HOLD_S * len(percents)) / 20
    shares = np.array(percents) / 100
    share = shares[(time_s // HOLD_S).astype(int)]
    x = time_s % HOLD_S / 0.3
    swing = np.diff(shares, prepend=shares[0])[(time_s // HOLD_S).astype(int)] * x * np.exp(1 - x)
    ripple = (0.01 + hunting / 4) * np.sin(3 * time_s)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "voltage_v": volts * (1 - sag / 100 * share) - 20 * swing + np.sin(7 * time_s) / 10,
            "frequency_hz": hertz - droop / 2 * share - dip_hz * swing + ripple,
            "p_kw": 400 * share,
        }
    )


@pytest.fixture
def assess(tmp_path):
    def assess(rows, limits="G2", **options):
        rows.to_parquet(tmp_path / "log.parquet", index=False)
        return gentwin.assess(tmp_path / "log.parquet", limits, **(RATED | options))

    return assess


@pytest.mark.parametrize(
    ("shape", "best"),
    [
        ({}, "G3"),
        ({"droop": 3}, "G3"),
        ({"hertz": 52, "droop": 4}, "G2"),
        ({"hertz": 51, "droop": 4}, "G2"),
        ({"sag": 2}, "G2"),
        ({"hunting": 1}, "G2"),
        ({"hertz": 52, "droop": 8}, "G1"),
        ({"dip_hz": 6.5}, "G1"),
        ({"sag": 6}, None),
        ({"hertz": 48}, None),
        ({"hertz": 52}, None),
        ({"volts": 209}, None),
    ],
)
def test_a_preset_passes_exactly_the_sets_that_earn_its_class(assess, shape, best):
    for name in ("G1", "G2", "G3"):
        found = assess(load_test(**shape), name)
        assert (found.best_class, found.passed) == (best, name <= (best or ""))


@pytest.mark.parametrize("limits", ["G2", "G3", "marine"])
@pytest.mark.parametrize("nominal_v", [230, None])
def test_a_voltage_that_sags_fails_whether_or_not_its_nominal_is_known(assess, limits, nominal_v):
    assert not assess(load_test(sag=6), limits, nominal_voltage_v=nominal_v).passed


def test_a_level_is_not_judged_against_a_guess(assess):
    found = assess(load_test(volts=209), nominal_voltage_v=None)
    assert (found.passed, found.to_dict()["levels_not_judged"]) == (True, ["voltage_v"])
    assert "level was not judged" in found.headline
    assert not assess(load_test(hertz=48), nominal_frequency_hz=None).passed


@pytest.mark.parametrize("rating", ["400kW", None])
def test_a_droop_set_tested_to_half_load_is_not_called_fast(assess, rating):
    assert assess(load_test((0, 25, 50, 0), hertz=52, droop=4), rating=rating).passed


def test_a_gas_set_may_dip_further(assess):
    rows = load_test((0, 100, 75, 50, 25, 0), dip_hz=7)
    assert [assess(rows, limits).passed for limits in ("G2", "g2-gas")] == [False, True]
    assert assess(load_test(), "G1-gas").best_class == "G3-gas"


@pytest.mark.parametrize(
    ("hertz", "from_s", "to_s", "percents"),
    [
        (43, 8, 9, FULL_TEST),
        (43, 0.5, 1, FULL_TEST),
        (20, 8, 9, FULL_TEST),
        (47, 4, 12, FULL_TEST),
        (43, 0, 2, (50, 0)),
    ],
)
def test_a_fall_before_the_first_step_fails(assess, hertz, from_s, to_s, percents):
    rows = load_test(percents)
    rows.loc[rows.time_s.between(from_s, to_s), "frequency_hz"] = hertz
    found = assess(rows)
    assert not found.passed
    assert found.best_class in ("G1", None)  # which allows 42.5 Hz, and 10 s to recover
    assert "with no step: Frequency" in found.to_dict()["failures"][0]


@pytest.mark.parametrize("start", [[0, 0, 0.2, 1.15, 1], [0.8, 0.8, 0.8, 0.9, 1]])
def test_cranking_idling_and_running_down_are_not_judged(assess, start):
    rows = load_test()
    speed = np.interp(rows.time_s, [0, 2, 5, 8, 10, 72, 78], [*start, 1, 0])
    rows[["voltage_v", "frequency_hz"]] *= speed[:, None]
    assert assess(rows).best_class == "G3"


@pytest.mark.parametrize(
    ("percents", "missing"),
    [
        ((0, 3, 6, 3, 0), ["steps up from 0 kW", "a rejection from 400 kW"]),
        ((0, 50, 100, 50, 0), ["a rejection from 400 kW"]),
        ((0, 50, 55, 60, 100, 0), ["steps up from 200 kW"]),
        ((0, 40, 70, 90, 100, 0), []),
    ],
)
def test_a_class_needs_a_test_that_could_show_it(assess, percents, missing):
    found = assess(load_test(percents)).to_dict()
    assert (found["passed"], found["best_class"]) == (True, None if missing else "G3")
    for start, told in zip(missing, found["missing_steps"], strict=True):
        assert told.startswith(start)
        assert told in found["class_statement"]


def test_a_guessed_rating_earns_no_class(assess):
    found = assess(load_test((0, 3, 0)), rating=None)
    assert (found.passed, found.best_class) == (True, None)
    assert "--rating" in found.class_statement
