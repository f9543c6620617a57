import json

import numpy as np
import pandas as pd
import pytest

import gentwin
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.params import load_params
from gentwin.testbed import write_log
from gentwin.workspace.model_file import read_model
from support import plain
from support.command_line import ask, ask_json
from support.simulated import plan_of

STEP = plan_of((1.0, 40, 12))


@pytest.fixture(scope="module")
def fresh_log(tmp_path_factory):
    path = tmp_path_factory.mktemp("fresh") / "log.csv"
    write_log(path, 120, seed=7, rms=True)
    return path


@pytest.fixture(scope="module")
def history(promoted, fresh_log):
    return processed_frame(fresh_log, load_params(promoted[0] / "params.yaml"))


def test_a_forecast_from_history_equals_the_step_loop_and_tracks_the_plant(twin, promoted, history):
    past, future = history[:4000], history[4000:5500]
    changes = future[future.p_kw.diff().ne(0)]
    plan = changes.assign(time_s=changes.time_s - future.time_s.iloc[0])
    frame = twin.forecast(past, plan, horizon_s=30).to_frame()

    model = read_model(promoted[0] / "models/versions/v0001/model.npz")
    names = ["voltage_v", "frequency_hz"]
    phi = plain.standardised_features(model, history[["p_kw", "q_kvar"]].to_numpy())
    expected = plain.step_loop(model, model.encode(past[names].to_numpy()), phi, 3999, 1500)
    np.testing.assert_allclose(frame[names], expected, rtol=0, atol=1e-8)
    np.testing.assert_array_equal(frame.p_kw, future.p_kw)
    truth = future.voltage_v.to_numpy()
    assert ((frame.voltage_v_low <= truth) & (truth <= frame.voltage_v_high)).mean() > 0.85


def test_a_step_from_steady_running_dips_after_it_and_not_before(twin):
    frame = twin.forecast(None, STEP, horizon_s=5, start=(10, 2)).to_frame()
    assert list(frame)[:4] == ["time_s", "voltage_v", "voltage_v_low", "voltage_v_high"]
    assert (len(frame), frame.time_s[0]) == (250, 0)
    assert np.ptp(frame.frequency_hz[:51]) < 1e-9
    assert frame.p_kw[49:51].tolist() == [10, 40]
    assert 1.2 < frame.time_s[frame.frequency_hz.idxmin()] < 2
    assert frame.frequency_hz.min() < 58.5


def test_a_later_row_of_the_plan_changes_nothing_before_it(twin):
    longer = plan_of((1.0, 40, 12), (3.0, 5, 1))
    short, long = (twin.forecast(None, p, start=(10, 2)).to_frame() for p in (STEP, longer))
    pd.testing.assert_frame_equal(short[:150], long[:150], rtol=0, atol=1e-10)


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        (plan_of(), "0 rows"),
        (plan_of((2, 1, 1), (1, 2, 2)), "row 2: time_s 1 is earlier"),
        (plan_of((1, 1, 1), (1, 2, 2)), "repeats"),
        (plan_of((0, np.nan, 1)), "row 1: p_kw is empty"),
        (plan_of((0, 1, np.inf)), "q_kvar is empty or not finite"),
        (plan_of((-1, 1, 1)), "Time 0 is now"),
        (plan_of((0, "ten", 1)), "Give plain numbers"),
        (STEP.drop(columns="q_kvar"), "no column q_kvar"),
        (STEP.iloc[[0] * 100_001], "100,000"),
        ({"time_s": 0}, "DataFrame"),
        ([(0, 1)], "row 1: give"),
    ],
)
def test_a_bad_plan_is_refused(twin, plan, complaint):
    with pytest.raises(gentwin.InputError, match=complaint):
        twin.forecast(None, plan, start=(10, 2))


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda history: history[:20], "too short"),
        (lambda history: history[:0], "too short"),
        (lambda history: history[::2], "runs at 25 Hz, and the model needs 50 Hz"),
        (lambda history: history[::-1], "not in time order"),
        (lambda history: history.drop(history.index[-20]), "19 samples since its last gap"),
        (lambda h: h.assign(voltage_v=h.voltage_v.shift(-3)), "0 samples since its last gap"),
    ],
)
def test_a_bad_history_is_refused(twin, history, spoil, complaint):
    with pytest.raises(gentwin.InputError, match=complaint):
        twin.forecast(spoil(history), STEP)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"start": (1,)},
        {"start": (1, np.nan)},
        {"start": (1, 1), "horizon_s": 0},
        {"start": (1, 1), "horizon_s": 1e9},
        {"start": (1, 1), "horizon_s": np.nan},
    ],
)
def test_a_bad_start_or_horizon_is_refused(twin, options):
    with pytest.raises(gentwin.InputError):
        twin.forecast(None, STEP, **options)


def test_an_edited_model_and_an_empty_folder_are_named(workspace, tmp_path):
    model = workspace / "models/versions/v0001/model.npz"
    model.chmod(0o644)
    model.write_bytes(model.read_bytes() + b" ")
    with pytest.raises(gentwin.InputError, match=r"model\.npz is damaged"):
        gentwin.load(workspace)
    with pytest.raises(gentwin.InputError, match="is not a workspace"):
        gentwin.load(tmp_path)


def test_the_command_gives_table_json_csv_and_plot(twin, promoted, tmp_path):
    plan, csv, plot = tmp_path / "plan.csv", tmp_path / "out.csv", tmp_path / "out.png"
    STEP.to_csv(plan, index=False)
    command = ("-C", promoted[0], "forecast", plan, "--from", "10,2")
    assert "lowest frequency" in ask(*command).stdout
    answer = json.loads(ask(*command, "--csv", csv, "--plot", plot, "--json").stdout)
    expected = twin.forecast(None, STEP, 6.0, start=(10, 2)).to_frame()
    pd.testing.assert_frame_equal(pd.DataFrame(answer["forecast"]), expected)
    pd.testing.assert_frame_equal(pd.read_csv(csv), expected, check_dtype=False)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert "is an input" in ask(*command, "--csv", plan, expect=2).stderr


def test_a_raw_and_a_processed_history_give_one_forecast(promoted, fresh_log, tmp_path):
    root, plan, processed = promoted[0], tmp_path / "plan.csv", tmp_path / "history.parquet"
    STEP.to_csv(plan, index=False)
    ask_json(root, "preprocess", fresh_log, "--out", processed)
    raw, converted = (
        ask_json(root, "forecast", plan, "--history", log) for log in (fresh_log, processed)
    )
    assert raw["forecast"] == converted["forecast"]


@pytest.mark.parametrize("reading", [0.0, np.nan])
def test_a_history_whose_end_is_dead_or_missing_is_refused(promoted, fresh_log, tmp_path, reading):
    rows = pd.read_csv(fresh_log)
    rows.loc[rows.time_s > 116, "voltage_v"] = reading
    rows.to_csv(log := tmp_path / "log.csv", index=False)
    refused = ask_json(promoted[0], "screen", "--history", log, "--to", "25,6", expect=2)
    assert "as it is now" in refused["error"]


@pytest.mark.parametrize("name", gentwin.__all__)
def test_every_exported_name_can_be_imported(name):
    assert getattr(gentwin, name).__name__ == name


def test_a_plan_may_be_a_path_or_a_list(twin, tmp_path):
    STEP.to_csv(path := tmp_path / "plan.csv", index=False)
    expected = twin.screen(None, STEP, start=(10, 2)).to_dict()
    for plan in (path, str(path), [(1.0, 40, 12)], STEP.to_dict("records")):
        assert twin.screen(None, plan, start="10 kW, 2 kvar").to_dict() == expected
