"""A few bad rows cost neither the log nor a step, and no real event goes with them."""

import numpy as np
import pandas as pd
import pytest

from gentwin.load_tests.assessing.assessment import assess
from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.conversion import convert_log, processed_frame
from gentwin.measurements.logs.sifting import Sifter
from gentwin.measurements.logs.validation.rules import validate_log
from gentwin.params import Params

SPEED = "Speed (rpm)"
GENERATOR = {"nominal_frequency_hz": 50, "nominal_voltage_v": 230, "poles": 4}
SPEED_ONLY = Params(
    generator=GENERATOR, channels={"outputs": {"frequency_hz": None}, "commands": {"p_kw": None}}
)


def trial(dip=0.04, rate_hz=20, peak_s=0.5, voltage=False):
    """Simulated: 100 kW on at 10 s and off at 25 s."""
    time_s = np.arange(40 * rate_hz) / rate_hz
    on, off = ((time_s - at_s).clip(0) / peak_s for at_s in (10, 25))
    swing = off * np.exp(1 - off) - on * np.exp(1 - on)
    noise = np.random.default_rng(0).normal(size=(2, len(time_s)))
    rows = pd.DataFrame({"time_s": time_s, SPEED: 1500 * (1 + dip * swing) + 0.2 * noise[0]})
    rows["p_kw"] = 100.0 * ((time_s >= 10) & (time_s < 25))
    return rows.assign(voltage_v=230 + 8 * swing + 0.1 * noise[1]) if voltage else rows


def spoilt(rows, at_s, values, column=SPEED):
    first = int(np.searchsorted(rows["time_s"], at_s - 1e-9))
    rows.loc[first : first + len(values) - 1, column] = values
    return rows


@pytest.fixture
def saved(tmp_path):
    def saved(rows):
        rows.to_csv(tmp_path / "trial.csv", index=False)
        return tmp_path / "trial.csv"

    return saved


def judged(path):
    return assess(path, "G2", nominal_frequency_hz=50, rating="100kW")


def dropped(notes):
    return sum(int(note.split()[1]) for note in notes if note.startswith("Dropped"))


BAD = {
    "false": [2270, 2270],
    "far too high": [19_000, 19_000],
    "a little high": [1700],
    "missed": [750],
    "zeros": [0] * 5,
    "early, then late": [2900, 1000, 0, 1100],
    "infinite": [np.inf, -np.inf],
    "blank": [np.nan] * 4,
    "markers": [-9999, 65535, 3.4e38],
}


@pytest.mark.parametrize("at_s", [9.9, 10.1, 10.4, 18, 25.05])
@pytest.mark.parametrize("case", BAD)
def test_bad_rows_are_counted_and_change_nothing_else(saved, tmp_path, case, at_s):
    clean = processed_frame(saved(trial()), SPEED_ONLY)
    path = saved(spoilt(trial(), at_s, BAD[case]))
    notes = convert_log(path, SPEED_ONLY, tmp_path / "out.parquet").notes
    errors = (processed_frame(path, SPEED_ONLY) - clean).abs()
    assert errors[["time_s", "p_kw"]].eq(0).all(axis=None)
    bridge = clean["time_s"].between(at_s, at_s + 0.5)  # with the filter's memory of it
    assert errors["frequency_hz"][~bridge].max() < 0.01
    assert errors["frequency_hz"].max() <= np.ptp(clean["frequency_hz"][bridge]) + 0.02
    found = judged(path)
    assert dropped(notes) == dropped(found.notes) == len(BAD[case])
    assert [step.passed for step in found.steps] == [True, True]
    assert found.steps[0].outputs["frequency_hz"].lowest == pytest.approx(48, abs=0.15)


@pytest.mark.parametrize(("at_s", "values"), [(0, [0, 0]), (0, [2270]), (39.9, [19_000, 19_000])])
def test_bad_rows_at_either_end_are_no_outage(saved, at_s, values):
    path = saved(spoilt(trial(), at_s, values))
    assert np.ptp(processed_frame(path, SPEED_ONLY)["time_s"]) > 39
    assert judged(path).passed


@pytest.mark.parametrize("column", ["voltage_v", "p_kw"])
@pytest.mark.parametrize("value", [-9999, 32767, -999.9, np.inf])
def test_a_marker_in_another_column_is_neither_a_dip_nor_a_step(saved, column, value):
    found = judged(saved(spoilt(trial(voltage=True), 18, [value] * 3, column)))
    assert [step.passed for step in found.steps] == [True, True]
    assert dropped(found.notes) == 3


def slowly_updated(rows, every):
    return rows.assign(**{SPEED: rows[SPEED].to_numpy()[rows.index // every * every]})


REAL = {
    "a trip": lambda: spoilt(trial(), 18, [0] * 440),
    "a trip in the last rows": lambda: spoilt(trial(), 24.9, [0, 0])[:500],
    "a stall and a restart": lambda: spoilt(trial(), 18, [0] * 20),
    "an overspeed": lambda: spoilt(trial(), 18, 1500 + 400 * np.hanning(21)),
    "a light engine's dip": lambda: trial(dip=0.25, peak_s=0.15),
    "a dip in one row of a slow log": lambda: spoilt(trial(rate_hz=1), 11, [1100]),
    "a dip in one row at 5 Hz": lambda: spoilt(trial(rate_hz=5), 10.4, [1250]),
    "a slow meter's dip": lambda: spoilt(slowly_updated(trial(), 5), 10.5, [1270] * 5),
    "a brief voltage dip": lambda: spoilt(trial(voltage=True), 18, [150], "voltage_v"),
    "a brief interruption": lambda: spoilt(trial(voltage=True), 18, [0, 0], "voltage_v"),
    "a brief swell": lambda: spoilt(trial(voltage=True), 18, [400], "voltage_v"),
}


@pytest.mark.parametrize("case", REAL)
def test_a_real_event_stays_and_fails(saved, case):
    found = judged(saved(REAL[case]()))
    assert dropped(found.notes) == 0
    assert any(output.failures for output in found.steps[0].outputs.values())


@pytest.mark.parametrize("at_s", np.arange(10.25, 10.55, 0.05).round(2))
def test_bad_rows_over_the_bottom_of_a_failing_dip_give_no_pass(saved, at_s):
    assert not judged(saved(spoilt(trial(dip=0.101), at_s, [0] * 5))).steps[0].passed


def test_a_bridge_that_could_hold_the_whole_dip_gives_no_pass(saved):
    speed = spoilt(trial(dip=0.15, rate_hz=5, peak_s=0.3), 10.2, [0] * 5)
    voltage = spoilt(trial(voltage=True), 10.05, [-9999] * 4, "voltage_v")
    for rows in (speed, voltage):
        assert "has a gap" in " ".join(judged(saved(rows)).steps[0].reasons)


def test_a_sensor_that_is_often_wrong_is_refused(saved):
    rows = trial()
    rows.loc[rows.index % 8 > 4, SPEED] = 0
    assert "is missing in" in validate_log(saved(rows), SPEED_ONLY)[0]
    assert not judged(saved(rows)).passed


@pytest.mark.parametrize("size", [1, 3, 64])
def test_rows_that_come_a_few_at_a_time_are_sifted_alike(saved, size):
    rows, random = trial(), np.random.default_rng(1)
    for values in [*BAD.values(), [0] * 9] * 3:
        spoilt(rows, random.uniform(0, 39), values, random.choice([SPEED, SPEED, "p_kw"]))
    log = open_log(saved(rows), SPEED_ONLY)
    chunks = list(log.chunks())

    def sifted(size):
        sifter = Sifter(log)
        parts = sifter.run(
            chunk.only(slice(at, at + size))
            for chunk in chunks
            for at in range(0, len(chunk.rows), size)
        )
        columns = [np.column_stack([p.time_s, p.measured, p.commands, p.bridged]) for p in parts]
        return np.vstack(columns), sifter.notes()

    np.testing.assert_equal(sifted(size), sifted(len(rows)))


def started_and_stopped(at_rest, idle_s):
    """A trial with rest, cranking, idling and a run-up before it, and a run-down after."""
    ramp = np.linspace
    before = [[at_rest] * 100, np.tile([150, 310, 0, 2600, 240], 8), ramp(240, 1200, 20)]
    before += [1200 + np.sin(np.arange(20 * idle_s)), ramp(1200, 1620, 10), ramp(1620, 1500, 20)]
    before, after = np.concatenate(before), [*ramp(1500, 60, 80), *[at_rest] * 200]
    rows = trial()
    speed = np.concatenate([before, rows[SPEED], after])
    p_kw = np.pad(rows["p_kw"], (len(before), len(after)))
    time_s = (np.arange(len(speed)) - len(before)) / 20
    return pd.DataFrame({"time_s": time_s + 100, SPEED: speed, "p_kw": p_kw})


@pytest.mark.parametrize(("at_rest", "idle_s"), [(0, 0), (np.inf, 0), (np.nan, 60), (65535, 1)])
def test_cranking_and_run_down_cost_neither_the_log_nor_a_step(saved, at_rest, idle_s):
    path = saved(spoilt(started_and_stopped(at_rest, idle_s), 110.5, [19_000] * 2))
    assert validate_log(path, SPEED_ONLY) == []
    kept = processed_frame(path, SPEED_ONLY)
    assert kept["time_s"][kept["p_kw"].diff().abs() > 0].tolist() == pytest.approx([110, 125])
    assert kept["frequency_hz"].between(47.9, 52.1).all()
    assert [step.passed for step in judged(path).steps] == [True, True]
