import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gentwin.common.records import Record
from gentwin.measurements.events import change_samples
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.logs.validation.rules import validate_log
from gentwin.measurements.processed import read_records
from gentwin.measurements.signals import Block, Preprocessor, repairs
from gentwin.measurements.signals.load_changes import looks_measured, recover_steps
from gentwin.measurements.signals.single_phase import SinglePhase
from gentwin.params import Params
from gentwin.testbed import random_schedule, simulate
from support.simulated import fresh_run, quick_model
from support.systems import fit_one

BASES = np.array([225.0, 225.0])


def as_measured(run, seed, noise_kw=0.5, sag=1.0):
    """A transducer's reading of a load that sags with the voltage."""
    drawn = run.commands * (run.outputs[:, :1] / 277) ** sag
    lagged = lfilter([0.6], [1, -0.4], drawn - drawn[0], axis=0) + drawn[0]
    return lagged + np.random.default_rng(seed).normal(0, noise_kw, drawn.shape)


@pytest.mark.parametrize("noise_kw", [0.05, 0.5, 2.0])
def test_noise_does_not_become_events(noise_kw):
    run = fresh_run(600, 5)
    measured = as_measured(run, 0, noise_kw, sag=0)
    assert looks_measured(measured, BASES, 200)
    levels = recover_steps(measured, BASES, 200).levels
    true, found = change_samples(run.commands), change_samples(levels)
    assert 0.9 * len(true) <= len(found) <= 1.03 * len(true)
    assert np.median(abs(found[:, None] - true).min(axis=1)) <= 1
    assert np.median(abs(levels - run.commands)) < 0.1 * noise_kw + 0.01


def test_set_points_and_ramps_are_left_as_they_are():
    ramps = np.interp(np.arange(20_000), np.arange(0, 20_001, 1000), np.arange(21) % 2 * 40.0)
    assert not looks_measured(fresh_run(600, 5).commands, BASES, 200)
    assert not looks_measured(np.column_stack([ramps, ramps]), BASES, 200)


def test_a_twin_from_measured_power_comes_within_ten_per_cent_of_one_from_commands():
    run, test = fresh_run(2400, 1), fresh_run(600, 2)
    model = {"window_samples": [240], "ranks": [80], "ridges": [30], "weights": {"cap": 1}}
    params = Params(model=model | {"feature_sets": ["load_dependent"]})
    demand = recover_steps(as_measured(run, 0), BASES, 200, supply=run.outputs / [277, 60])
    recovered = Record(run.outputs, demand.levels)
    measured, commanded = (
        np.sqrt(np.mean((twin.rollout_record(test) - test.outputs[240:]) ** 2, axis=0))
        for twin in (fit_one([recovered], params)[1], quick_model())
    )
    assert (measured < 1.1 * commanded).all()


@pytest.fixture(scope="module")
def waveforms():
    return pd.concat(
        map(pd.DataFrame, simulate(random_schedule(120, 3), 120, 3)), ignore_index=True
    )


def test_a_start_a_trip_and_a_stop_are_cut_and_reported(waveforms, tmp_path):
    strength = np.interp(
        waveforms.time_s, [5, 10, 50, 50.2, 62, 66, 105, 110], [0, 1, 1, 0, 0, 1, 1, 0]
    )
    phases = ["va_v", "vb_v", "vc_v"]
    noise = np.random.default_rng(0).normal(0, 0.5, (len(waveforms), 3))
    log = waveforms.assign(**(waveforms[phases].mul(strength, axis=0) + noise))
    log.assign(p_kw=log.p_kw + noise[:, 0]).to_parquet(path := tmp_path / "log.parquet")
    assert validate_log(path, Params()) == []
    notes = " ".join(convert_log(path, Params(), tmp_path / "out.parquet").notes)
    records = read_records(tmp_path / "out.parquet", Params().layout)
    edges_s = [(record.start_s, record.start_s + len(record) / 200) for record in records]
    np.testing.assert_allclose(edges_s, [(15, 45), (71, 100.3)], atol=0.6)
    assert "of start-up, shutdown or trip: 0.6 to 14." in notes
    assert "steps recovered" in notes
    assert "reverse" not in notes
    clean = fresh_run(120, 3)
    first = round((records[1].start_s - clean.start_s) * 200)
    np.testing.assert_allclose(
        records[1].outputs, clean.outputs[first:][: len(records[1])], atol=0.3
    )


def test_a_long_log_in_pieces_equals_the_log_whole(monkeypatch):
    run = fresh_run(600, 5)
    outputs = run.outputs.copy()
    outputs[33_000:36_000] = 0
    whole = Block(np.arange(len(run)) / 200, outputs, as_measured(run, 0, sag=0))

    def repaired():
        fixer = repairs.Repairs(Params())
        rows = [np.column_stack([b.time_s, b.commands]) for b in fixer.run([whole])]
        return np.vstack(rows), fixer.notes()[0]

    expected = repaired()
    monkeypatch.setattr(repairs, "_PIECE_SAMPLES", 40_000)
    monkeypatch.setattr(repairs, "_CONTEXT_SAMPLES", 6000)
    found = repaired()
    assert found[1] == expected[1]
    np.testing.assert_array_equal(found[0][:, 0], expected[0][:, 0])
    assert np.mean(abs(found[0] - expected[0]) > 0.1) < 0.01


def test_one_phase_gives_the_rms_and_frequency_of_three(waveforms):
    time_s, phase_v = waveforms.time_s.to_numpy(), waveforms.va_v.to_numpy()
    phases = SinglePhase(2000, 60).three_phases(time_s, phase_v)
    chunked = SinglePhase(2000, 60)
    pieces = [
        chunked.three_phases(time_s[k : k + 777], phase_v[k : k + 777]) for k in range(0, 7770, 777)
    ]
    np.testing.assert_array_equal(np.vstack(pieces), phases[:7770])

    preprocessor = Preprocessor(Params(), waveforms=True, input_rate_hz=2000)
    found, clean = (
        preprocessor.push(time_s, phases, np.zeros((len(time_s), 2))).outputs,
        fresh_run(120, 3).outputs,
    )
    assert np.ptp(clean[:, 1]) > 3
    errors = found - clean
    assert abs(errors[:, 0].mean()) < 0.007 * 277  # the testbed's phases are 0.5 % unbalanced
    assert (errors.std(axis=0) < [0.25, 0.02]).all()
