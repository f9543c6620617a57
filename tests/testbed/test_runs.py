from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.measurements.signals import Preprocessor
from gentwin.params import Params
from gentwin.testbed import (
    Drift,
    Machine,
    Schedule,
    random_schedule,
    simulate,
    simulate_record,
    write_log,
)

STEP = Schedule([0, 0.1 + 0.2], [10, 40], [2, 9])


def table(chunks):
    return pd.concat(map(pd.DataFrame, chunks), ignore_index=True)


def test_random_commands_keep_to_the_papers_envelope():
    schedule = random_schedule(36_000, 0)
    p_kw, q_kvar, waits_s = schedule.p_kw, schedule.q_kvar, np.diff(schedule.time_s)
    assert 0 <= p_kw.min() < 1 < 48 < p_kw.max() <= 49
    assert 0 <= q_kvar.min() < 1 < 17 < q_kvar.max() <= 18
    assert np.hypot(p_kw, q_kvar).max() <= 50
    assert (p_kw >= 0.8 * np.hypot(p_kw, q_kvar) - 1e-9).all()
    assert waits_s.mean() == pytest.approx(6, abs=0.2)
    assert 0.05 < (waits_s < 2).mean() < 0.15
    kinds = 2 * (np.diff(p_kw) > 0) + (np.diff(q_kvar) > 0)
    assert np.bincount(kinds, minlength=4).min() > 0.1 * len(kinds)


def test_a_longer_schedule_extends_a_shorter_one():
    short, long = random_schedule(100, 3), random_schedule(200, 3)
    assert_array_equal(long.p_kw[long.time_s < 100], short.p_kw)
    assert random_schedule(100, 4).p_kw[0] != short.p_kw[0]


@pytest.mark.parametrize("rate_hz", [2000, 700, 7681.5])
@pytest.mark.parametrize("chunk_samples", [1, 7, 500])
def test_chunk_size_changes_nothing(rate_hz, chunk_samples):
    run = STEP, 0.4, 5, Machine(spikes_per_s=20), Drift("governor", 0.2), rate_hz
    whole = table(simulate(*run))
    assert len(whole) == np.ceil(0.4 * rate_hz)
    assert_array_equal(table(simulate(*run, chunk_samples=chunk_samples)), whole)


def test_the_sample_rate_does_not_change_the_motion():
    machine = Machine(sensor_noise_pu=0, spikes_per_s=0)
    fast, slow = (table(simulate(STEP, 1, 0, machine, rate_hz=hz)) for hz in (6000, 2000))
    assert_allclose(fast[::3], slow, atol=1e-6)


def test_noise_seeds_share_the_commands():
    first, again, other = (simulate_record(STEP, 5, seed) for seed in (1, 1, 2))
    assert_array_equal(first.outputs, again.outputs)
    assert_array_equal(first.commands, other.commands)
    assert (np.abs(first.outputs - other.outputs).max(axis=0) > [0.5, 0.05]).all()
    assert (first.start_s, len(first)) == (0.6, 880)


def test_a_command_changes_on_its_own_sample():
    assert table(simulate(STEP, 1, 0)).p_kw[599:601].tolist() == [10, 40]


@pytest.mark.parametrize("name", ["run.csv", "run.parquet"])
@pytest.mark.parametrize("rms", [False, True])
def test_a_written_log_gives_the_same_record(tmp_path, name, rms):
    path, seen_s = tmp_path / name, []
    write_log(path, 40, 7, rms=rms, progress=seen_s.append)
    log = pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path)
    measured = ["voltage_v", "frequency_hz"] if rms else ["va_v", "vb_v", "vc_v"]
    rate_hz = 200 if rms else 2000
    assert list(log) == ["time_s", "p_kw", "q_kvar", *measured, "simulated"]
    assert_array_equal(log.time_s, np.arange(40 * rate_hz) / rate_hz)
    assert (log.simulated == 1).all()
    assert seen_s == sorted(seen_s)
    assert seen_s[-1] == 40
    assert list(tmp_path.iterdir()) == [path]

    block = Preprocessor(Params(), waveforms=not rms, input_rate_hz=rate_hz).push(
        log.time_s.to_numpy(), log[measured].to_numpy(), log[["p_kw", "q_kvar"]].to_numpy()
    )
    record = simulate_record(random_schedule(40, 7), 40, 7)
    assert_allclose(block.outputs[-len(record) :], record.outputs, atol=0.002)
    assert_array_equal(block.commands[-len(record) :], record.commands)


def test_a_start_makes_unix_time(tmp_path):
    start = datetime(2025, 3, 1, tzinfo=UTC)
    write_log(tmp_path / "run.csv", 1, 0, schedule=STEP, start=start)
    time_s = pd.read_csv(tmp_path / "run.csv").time_s
    assert_allclose(time_s - start.timestamp(), np.arange(2000) / 2000, atol=1e-6)


def test_a_failed_run_leaves_the_old_file(tmp_path):
    path = tmp_path / "run.parquet"
    path.write_text("old")
    with pytest.raises(InputError, match="tripped"):
        write_log(path, 60, 0, schedule=Schedule([0, 40], [0, 500], [0, 0]))
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "old"


def test_an_unwritable_path_is_named(tmp_path):
    (tmp_path / "file").touch()
    for name in ("run.txt", "file/run.csv"):
        with pytest.raises(InputError, match="cannot be written"):
            write_log(tmp_path / name, 1, 0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Schedule([], [], []), "a row or more"),
        (lambda: Schedule([0, 1], [1], [1, 2]), "one length"),
        (lambda: Schedule([0, 0], [1, 2], [1, 2]), "later"),
        (lambda: Schedule([0], [np.nan], [0]), "p_kw"),
        (lambda: Drift("rust"), "combustion, governor, regulator"),
        (lambda: Drift("governor", -1), "0 or more"),
        (lambda: Machine(inertia_s=0), "inertia_s"),
        (lambda: Machine(exciter_lag_s=0), "exciter_lag_s"),
        (lambda: random_schedule(np.nan, 0), "Cannot simulate"),
        (lambda: random_schedule(10, -1), "seed"),
        (lambda: simulate(STEP, 0, 0), "Cannot simulate"),
        (lambda: simulate(STEP, 1, 0, rate_hz=100), "Cannot record"),
        (lambda: simulate_record(STEP, 0.3, 0), "start-up"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
