"""Logs as they come off a test bed: cut short, annotated, oddly named, or with no load."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from gentwin import assess
from gentwin.common.errors import InputError
from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.measurements.logs.inspection.no_load import disturbances
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.params import Params
from support.log_writers import xlsx

T = np.arange(1400) / 20
NOISE = np.random.default_rng(0).normal(size=(3, len(T)))
ON = 1.0 * ((T >= 10) & (T < 40))


def dip(at_s):
    since = (T - at_s).clip(0) / 0.4
    return since * np.exp(1 - since)


SWING = dip(40) - dip(10)
V, F = (230 + 10 * SWING + 0.1 * NOISE[0]).round(2), (50 + 2 * SWING + 0.005 * NOISE[1]).round(4)
ROWS = pd.DataFrame({"time_s": T, "p_kw": 100 * ON, "voltage_v": V, "frequency_hz": F})
TEXT = ROWS.to_csv(index=False, lineterminator="\n")


def saved(folder, columns, name="run.csv"):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


def read(path, **channels):
    log = open_log(path, Params(channels={"commands": ["p_kw"], **channels}))
    rows = np.vstack([np.c_[each.time_s, each.commands, each.measured] for each in log.chunks()])
    return rows, " ".join(log.notes)


@pytest.mark.parametrize(
    "end", ["70", "70.0,0.0,23", "70.0,0.0,230.1,4", '70.0,0.0,230.1,"49', "70.0,0\0\0", "End\n\n"]
)
def test_a_half_written_last_line_is_left_out(tmp_path, end):
    (tmp_path / "run.csv").write_text(TEXT + end)
    rows, notes = read(tmp_path / "run.csv")
    np.testing.assert_allclose(rows, ROWS)
    assert "is not a whole row" in notes


def test_a_whole_last_line_needs_no_line_end(tmp_path):
    (tmp_path / "run.csv").write_text(TEXT + "70,0,230,50")
    assert read(tmp_path / "run.csv")[0][-1].tolist() == [70, 0, 230, 50]


def test_the_cut_end_of_a_long_log_with_dates_is_noted(tmp_path):
    stamps = pd.date_range("2025-03-21", periods=20_000, freq="s")
    lines = [f"{stamp:%Y-%m-%d,%H:%M:%S},5,230,50\n" for stamp in stamps]
    (tmp_path / "run.csv").write_text(f"Date,Time,p_kw,voltage_v,frequency_hz\n{''.join(lines)}20")
    rows, notes = read(tmp_path / "run.csv")
    assert len(rows) == 20_000
    assert "The last line, '20'," in notes


def test_a_cut_command_file_is_refused(tmp_path):
    (tmp_path / "run.commands.csv").write_text("time_s,p_kw\n0,0\n10,100\n40")
    with pytest.raises(InputError, match="cut short"):
        read(saved(tmp_path, ROWS))


@pytest.mark.parametrize("name", ["run.csv", "run.xlsx"])
@pytest.mark.parametrize("top", [0, 1, 500])
def test_a_summary_beside_the_table_is_not_read(tmp_path, name, top):
    cells = [["Elapsed (s)", "P (kW)", "U (V)", "f (Hz)"], *ROWS.to_numpy().tolist()]
    cells[top] += ["", "Mean Hz", 50.0]
    cells[top + 1] += ["", "Load (kW)", "see sheet 2"]
    if name == "run.xlsx":
        xlsx({"Log": cells}, tmp_path / name)
    else:
        (tmp_path / name).write_text("".join(",".join(map(str, row)) + "\n" for row in cells))
    rows, notes = read(tmp_path / name)
    np.testing.assert_allclose(rows, ROWS)
    assert "to the right of f (Hz) are not read" in notes


def test_a_list_of_changes_beyond_an_empty_column_is_no_summary(tmp_path):
    changes = ROWS.p_kw.where(ROWS.p_kw.diff() != 0)
    path = saved(tmp_path, ROWS.drop(columns="p_kw").assign(**{"": "", "Load (kW)": changes}))
    np.testing.assert_allclose(read(path)[0], ROWS)


@pytest.mark.parametrize("pinned", [{}, {"time": "Time"}])
@pytest.mark.parametrize(
    ("header", "per_s"), [("time_s", 1), ("t", 1), ("t", 1000), ("Time", 1000)]
)
def test_a_command_file_keeps_its_own_unit_of_time(tmp_path, pinned, header, per_s):
    saved(tmp_path, {header: per_s * np.r_[0, 10, 40], "p_kw": [0, 100, 0]}, "run.commands.csv")
    path = saved(tmp_path, {"Time": (1000 * T).round(), "voltage_v": V, "frequency_hz": F})
    np.testing.assert_allclose(read(path, time_unit="ms", **pinned)[0], ROWS)


NO_LOAD = {
    "speed": {"time_s": T, "Speed (rpm)": 30 * F},
    "voltage": {"time_s": T, "voltage_v": V},
    "dates": {"Time": pd.Timestamp("2025-03-21 23:59:40") + pd.to_timedelta(T, "s"), "RPM": 60 * F},
    "a restless term": {
        "time_s": T,
        "RPM": 30 * F,
        "P Cmd": NOISE[2].cumsum(),
        "RPM Change": np.gradient(30 * F),
    },
    "three terms": {"time_s": T, "RPM": 30 * F, "d RPM": np.gradient(F)}
    | {f"gov_{letter}": term for letter, term in zip("PID", NOISE, strict=True)},
}


@pytest.mark.parametrize("case", NO_LOAD)
def test_a_log_with_no_load_gets_a_command_file_that_works_once_filled_in(tmp_path, case):
    path = saved(tmp_path, NO_LOAD[case], "Run.csv.gz")
    with pytest.raises(InputError, match=r"shows no load.* as Run\.commands\.csv") as refusal:
        assess(path)
    found = inspect_log(path)
    assert found.suggestion.questions == (str(refusal.value),)
    assert {each["role"] for each in found.channels()} <= {"speed", "voltage", None}

    lines = str(refusal.value).partition("\n")[2]
    assert [line.split(",")[2] for line in lines.splitlines()[2:]] == ["load on", "load off"]
    (tmp_path / "Run.commands.csv").write_text(lines)
    with pytest.raises(InputError, match=r"line 2, column p_kw: '\?' is not a number"):
        assess(path)
    (tmp_path / "Run.commands.csv").write_text(lines.replace("?,load on", "9,").replace("?", "0"))
    assert [step.time_s for step in assess(path).steps] == pytest.approx([10, 40], abs=0.051)
    assert open_log(path, Params(**YAML(typ="safe").load(found.mapping()))).commands


def test_the_command_file_suits_the_logs_settings(tmp_path):
    path, rule = tmp_path / "run.csv", "channels: {time_unit: ms, decimal_mark: comma}"
    rows = pd.DataFrame({"time_s": 1000 * T + 250, "frequency_hz": F})
    rows.to_csv(path, sep=";", decimal=",", index=False)
    (tmp_path / "params.yaml").write_text(rule)
    with pytest.raises(InputError, match="shows no load") as refusal:
        assess(path, workspace=tmp_path)
    lines = str(refusal.value).partition("\n")[2]
    (tmp_path / "run.commands.csv").write_text(lines.replace("?;load on", "9;").replace("?", "0"))
    steps = assess(path, workspace=tmp_path).steps
    assert [step.time_s for step in steps] == pytest.approx([10.25, 40.25])


def test_cranking_false_pulses_and_a_stop_are_no_steps():
    speed = (F + 0.05 * NOISE[2]) * np.interp(T, [0, 1, 4, 60, 66], [0, 0.1, 1, 1, 0])
    speed[[20, 500, 501]] = np.inf, 76, 75
    times_s, fell = zip(*disturbances(T, speed), strict=True)
    assert times_s == pytest.approx((10, 40), abs=0.11)
    assert fell == (True, False)
    assert disturbances(T, 50 + 0.05 * NOISE[2]) == []


@pytest.mark.parametrize("header", ["load_percent", "LoadPct", "% Load", "Gen Load (%)"])
def test_a_load_in_per_cent_is_of_the_rating(tmp_path, header):
    path = saved(tmp_path, ROWS.drop(columns="p_kw").assign(**{header: 60 * ON}))
    assert assess(path).steps[0].after["percent"] == pytest.approx(60)
    assert assess(path, rating="400kW").steps[0].after["p_kw"] == pytest.approx(240)
    params = Params(generator={"rated_kva": 100, "rated_kw": 90}, channels={"commands": ["p_kw"]})
    assert next(open_log(path, params).chunks()).commands.max() == pytest.approx(54)


def test_per_cent_can_be_stated(tmp_path):
    path = saved(tmp_path, ROWS.rename(columns={"p_kw": "Load"}))
    assert read(path, commands={"p_kw": {"logged_in": "%"}})[0][:, 1].max() == pytest.approx(180)


@pytest.mark.parametrize(
    "names",
    [("Ctl_Uc", "Meas_UgRel", "Meas_PRel", "Meas_QRel"), ("Uc", "Vt_norm", "Ppu", "Q relative")],
)
def test_an_exciters_measurements_are_read_in_per_unit(tmp_path, names):
    columns = dict(zip(names, (1.2 - 0.1 * SWING, V / 230, 0.4 * ON, 0.3 * ON), strict=True))
    path = saved(tmp_path, {"time_s": T} | columns)
    step, _ = assess(path, nominal_voltage_v=230, rating="500kVA").steps
    assert (step.after["p_kw"], step.after["q_kvar"]) == pytest.approx((200, 150))
    assert step.outputs["voltage_v"].lowest == pytest.approx(220, abs=0.3)


@pytest.mark.parametrize(
    ("name", "quantity"), [("t_rel", "time"), ("Ctrl Load (kW)", "power"), ("Ctrl_P_pu", None)]
)
def test_a_word_is_weighed_with_the_rest_of_the_name(name, quantity):
    assert meaning_of(name).quantity == quantity
