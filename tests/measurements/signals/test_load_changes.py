from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gentwin.measurements.events import change_samples
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.measurements.processed import read_records
from gentwin.measurements.signals.load_changes import recover_steps
from gentwin.params import Params
from gentwin.testbed import (
    ACCEPTANCE_S,
    MACHINES,
    acceptance_schedule,
    generator_params,
    random_schedule,
    write_log,
)

DIESEL = MACHINES["diesel"]
ACCEPTANCE = acceptance_schedule(DIESEL)
RINGING = Path(__file__).parent / "data/ringing_power_extra_steps.csv"


def recovered(log, params, folder):
    """The instants of the steps, the levels around them, and the notes."""
    notes = convert_log(log, params, folder / "out.parquet").notes
    (record,) = read_records(folder / "out.parquet", params.layout)
    steps = change_samples(record.commands)
    instants_s = record.start_s + steps / params.layout.rate_hz
    return instants_s, record.commands[[0, *steps]], " ".join(notes)


def acceptance_log(folder, **options):
    path = folder / "log.parquet"
    write_log(
        path, ACCEPTANCE_S, 1, machine=DIESEL, schedule=ACCEPTANCE, measured_power=True, **options
    )
    return path


@pytest.mark.parametrize(
    ("rate_hz", "sampled"),
    [(200, False), (50, False), (10, False), (1, False), (5, True), (1, True)],
)
def test_a_load_bank_test_gives_its_set_points(tmp_path, rate_hz, sampled):
    log = acceptance_log(tmp_path, rate_hz=rate_hz, sampled=sampled)
    instants_s, levels, notes = recovered(log, Params(generator=generator_params(DIESEL)), tmp_path)
    np.testing.assert_allclose(instants_s, ACCEPTANCE.time_s[1:], atol=0.05 + sampled / rate_hz / 2)
    np.testing.assert_allclose(levels.T, [ACCEPTANCE.p_kw, ACCEPTANCE.q_kvar], rtol=0.02, atol=0.5)
    assert "2.0 for P" in notes
    assert "doubtful" not in notes


@pytest.mark.parametrize(("rate_hz", "model_rate_hz"), [(10, 200), (5, 200), (1, 200), (5, 5)])
def test_sag_is_no_step_with_frequency_and_p_alone(tmp_path, rate_hz, model_rate_hz):
    params = Params(
        generator=generator_params(DIESEL),
        channels={"outputs": ["frequency_hz"], "commands": ["p_kw"]},
        signals={"model_rate_hz": model_rate_hz},
    )
    instants_s, levels, _ = recovered(acceptance_log(tmp_path, rate_hz=rate_hz), params, tmp_path)
    np.testing.assert_allclose(instants_s, ACCEPTANCE.time_s[1:], atol=0.3)
    np.testing.assert_allclose(levels[:, 0], ACCEPTANCE.p_kw, rtol=0.02, atol=0.5)


@pytest.mark.parametrize("name", MACHINES)
def test_close_steps_and_pulses_are_kept(tmp_path, name):
    machine, log = MACHINES[name], tmp_path / "log.parquet"
    schedule = random_schedule(400, 4, machine)
    write_log(log, 400, 4, machine=machine, rate_hz=10, measured_power=True)
    instants_s, levels, _ = recovered(log, Params(generator=generator_params(machine)), tmp_path)
    true = np.column_stack([schedule.time_s, schedule.p_kw, schedule.q_kvar])
    true = true[true[:, 0] < 400]
    assert np.diff(true[:, 0]).min() < 1
    np.testing.assert_allclose(instants_s, true[1:, 0], atol=0.05)
    np.testing.assert_allclose(levels, true[:, 1:], atol=0.02 * true[:, 1].max())


def test_ringing_power_gives_five_steps(tmp_path):
    inspection = inspect_log(RINGING)
    instants_s, levels, _ = recovered(RINGING, inspection.suggestion.params, tmp_path)
    np.testing.assert_allclose(instants_s, [9.95, 21.95, 33.95, 45.95, 57.95], atol=0.01)
    np.testing.assert_allclose(levels[:, 0], [60, 330, 520, 680, 840, 60], rtol=0.02)
    np.testing.assert_allclose(inspection.event_times_s, instants_s)


def test_one_step_from_waveforms_with_currents(tmp_path):
    time_s = np.arange(0, 15, 1 / 2000)
    age_s = (time_s - 5.013).clip(0)
    supply = 1 - 0.2 * (np.exp(-age_s / 2) - np.exp(-age_s / 0.05))
    rows = {"time_s": time_s}
    for phase, turn in zip("abc", (0, 1 / 3, 2 / 3), strict=True):
        rows[f"v{phase}_v"] = 277 * 2**0.5 * supply * np.sin(2 * np.pi * (60 * time_s - turn))
        rows[f"i{phase}_a"] = rows[f"v{phase}_v"] * (age_s > 0) * 160e3 / (3 * 277**2)
    pd.DataFrame(rows).to_parquet(log := tmp_path / "log.parquet")
    params = Params(channels={"currents": ["ia_a", "ib_a", "ic_a"]})
    instants_s, levels, _ = recovered(log, params, tmp_path)
    np.testing.assert_allclose(instants_s, [5.013], atol=0.015)
    np.testing.assert_allclose(levels, [[0, 0], [160, 0]], atol=2)


def test_a_level_that_still_moves_is_reported(tmp_path):
    time_s = np.arange(0, 24, 0.1)
    age_s = (time_s - 20).clip(0)
    p_kw = (age_s > 0) * (120 + 10 * age_s) + np.random.default_rng(0).normal(0, 0.2, len(time_s))
    rows = pd.DataFrame({"time_s": time_s, "frequency_hz": 60.0, "p_kw": p_kw})
    rows.to_parquet(log := tmp_path / "log.parquet")
    params = Params(channels={"outputs": ["frequency_hz"], "commands": ["p_kw"]})
    instants_s, _, notes = recovered(log, params, tmp_path)
    assert len(instants_s) == 1
    assert "not seen to settle in the holds that start at 20." in notes


@pytest.mark.parametrize("log_rate_hz", [1, 200])
@pytest.mark.parametrize("samples", [0, 1, 2, 9, 10, 25, 300])
def test_a_short_history_keeps_its_level(samples, log_rate_hz):
    measured = np.random.default_rng(0).normal(100, 0.1, (samples, 1))
    demand = recover_steps(
        measured, np.array([225.0]), 200, supply=np.ones((samples, 1)), log_rate_hz=log_rate_hz
    )
    np.testing.assert_allclose(demand.levels, np.full((samples, 1), 100), atol=0.3)
