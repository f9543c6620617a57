"""Switching times that were noted by hand, on simulated logs."""

import numpy as np
import pandas as pd
import pytest

from gentwin import assess
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.logs.log import open_log
from gentwin.measurements.logs.noted_times import with_true_instants
from gentwin.measurements.signals.instants import find_instants
from gentwin.params import Params
from gentwin.testbed import MACHINES, Schedule, write_log
from support.pairs import params_for
from support.petrol import speeds_hz, write_trial

STEPS = [(0, 0), (10, 2), (22, 0.5), (34, 2.5), (46, 0)]
TRUE_S, LOADS = np.array(STEPS).T
SPEED_ONLY = Params(
    generator={"poles": 2, "rated_kva": 3},
    channels={"outputs": {"frequency_hz": {}}, "commands": {"p_kw": {}}},
)


def found(errors_s, meter=lambda speed_hz: speed_hz, seed=0):
    time_s, speed_hz = speeds_hz(STEPS, 58, np.random.default_rng(seed))
    noted = LOADS[np.searchsorted(TRUE_S + np.append(0, errors_s), time_s, "right") - 1]
    return find_instants(time_s, meter(speed_hz)[:, None] / 60, noted[:, None])


@pytest.mark.parametrize("seed", range(8))
def test_times_up_to_a_second_out_are_found_to_a_row_and_a_half(seed):
    rng = np.random.default_rng(seed)
    moves = found(rng.uniform(0.3, 1, 4) * rng.choice([-1, 1], 4), seed=seed).moves
    assert [move.found_s for move in moves] == pytest.approx(TRUE_S[1:], abs=0.075)


def test_one_slip_among_exact_times_moves_alone():
    (move,) = found([0, 0, 0.8, 0]).moves
    assert (move.noted_s, move.found_s) == pytest.approx((34.8, 34), abs=0.075)


def test_a_false_pulse_is_not_taken_for_the_response():
    def with_pulse(speed_hz):
        speed_hz[185:187] /= 2
        return speed_hz

    assert found([-0.6, 1, 1, -1], with_pulse).moves[0].found_s == pytest.approx(10, abs=0.075)


@pytest.mark.parametrize(
    "meter",
    [
        pytest.param(lambda hz: hz, id="prompt"),
        pytest.param(lambda hz: np.append(hz[:7], hz[:-7]), id="0.35 s late"),
        pytest.param(lambda hz: np.repeat(hz[15::20], 20)[np.arange(-15, 1145).clip(0)], id="1 Hz"),
        pytest.param(lambda hz: 0 * hz + 60, id="stuck"),
    ],
)
def test_exact_times_stay_whatever_the_meter(meter):
    assert not found([0, 0, 0, 0], meter).moves


@pytest.mark.parametrize("machine", MACHINES)
@pytest.mark.parametrize("rate_hz", [200, 10])
def test_exact_times_stay_in_a_crowded_test_of_a_wandering_machine(tmp_path, machine, rate_hz):
    path, params = tmp_path / "log.parquet", params_for(machine)
    write_log(path, 200, 1, machine=MACHINES[machine], rms=True, rate_hz=rate_hz)
    assert not with_true_instants(open_log(path, params), params).instants.moves


@pytest.mark.parametrize("typed", [False, True], ids=["command file", "typed column"])
def test_assess_and_the_refresh_move_the_steps_alike_and_say_so(tmp_path, typed):
    path = tmp_path / "trial.csv"
    write_trial(path, STEPS[:3], [0, 10.8, 21.3], np.random.default_rng(0), rough=False)
    if typed:
        path.with_suffix(".commands.csv").unlink()
        rows = pd.read_csv(path)
        rows["p_kw"] = LOADS[np.searchsorted([10.8, 21.3], rows.time_s, "right")]
        rows.to_csv(path, index=False)
    (tmp_path / "params.yaml").write_text("generator: {poles: 2}\n")
    assessment = assess(path, workspace=tmp_path)
    notes = convert_log(path, SPEED_ONLY, tmp_path / "out.parquet").notes
    samples = pd.read_parquet(tmp_path / "out.parquet")
    switched_s = samples.time_s[samples.p_kw.diff().abs() > 0].tolist()
    assert switched_s == pytest.approx([10, 22], abs=0.11)
    assert [step.time_s for step in assessment.steps] == pytest.approx(switched_s)
    (said,) = (note for note in notes if note.startswith("Moved"))
    assert "10.80 s by -0." in said
    assert "21.30 s by +0." in said
    assert said in assessment.notes


def test_waveforms_date_a_command_file_too(tmp_path):
    path, params = tmp_path / "scope.csv", params_for("gas")
    schedule = Schedule(np.array([0.0, 5]), np.array([20.0, 80]), np.array([10.0, 40]))
    write_log(path, 8, 1, schedule=schedule, rate_hz=1000)
    path.with_suffix(".commands.csv").write_text("time_s,p_kw,q_kvar\n0,20,10\n5.7,80,40\n")
    (move,) = with_true_instants(open_log(path, params), params).instants.moves
    assert move.found_s == pytest.approx(5, abs=0.05)  # as for steps from measured power
