"""Times that do not simply rise, and names that the values belie."""

import datetime
import struct
import tracemalloc

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from gentwin.common.errors import InputError
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.measurements.logs.log import open_log
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.params import Params
from support import log_writers
from support.meter_logs import rms_log, waveform_log
from support.tables import read_table

ROWS = rms_log(20, 10)
START = pd.Timestamp("2025-06-17 09:30:00")


def read(path, **channels):
    log = open_log(path, Params(channels=channels))
    chunks = list(log.chunks())
    columns = (np.concatenate([getattr(c, key) for c in chunks]) for key in ("time_s", "commands"))
    return log, *columns


@pytest.mark.parametrize(
    ("name", "role", "unit"),
    [
        ("kW tot", "active power", "kW"),
        ("Gen Total Watts (kW)", "active power", "kW"),
        ("PT (W)", "active power", "W"),
        ("Gfrq [Hz]", "frequency", "Hz"),
        ("Reactive Power K VAr", "reactive power", "kvar"),
        ("b:tnow in s", "time", "s"),
        ("Valve Position in p.u.", None, "pu"),
        ("Voltage N-G (V)", None, "V"),
        ("Turbine Speed (rpm)", "speed", "rpm"),
    ],
)
def test_names(name, role, unit):
    assert (meaning_of(name).role, meaning_of(name).unit) == (role, unit)


@pytest.mark.parametrize("first", [0, 3])
def test_rows_that_share_a_whole_second_are_spread_over_it(tmp_path, first):
    rows = ROWS[first:-4]
    stamps = START + pd.to_timedelta(rows.time_s // 1, "s")
    rows.assign(time_s=stamps).to_csv(tmp_path / "a.csv", index=False)
    log, time_s, _ = read(tmp_path / "a.csv")
    np.testing.assert_allclose(time_s, rows.time_s)
    assert "About 10 rows share each stamp" in " ".join(log.notes)


def test_a_long_log_is_read_in_reverse_with_its_true_start(tmp_path):
    rows = rms_log(800)
    stamped = rows.assign(time_s=START + pd.to_timedelta(np.rint(1000 * rows.time_s), "ms"))
    stamped[::-1].to_parquet(tmp_path / "a.parquet", index=False)
    log, time_s, commands = read(tmp_path / "a.parquet")
    assert log.epoch_s == pytest.approx(START.timestamp(), abs=1e-3)
    np.testing.assert_allclose(time_s, rows.time_s, atol=1e-9)
    np.testing.assert_array_equal(commands[:, 0], rows.p_kw)


def test_a_clock_that_restarts_splits_the_log(tmp_path):
    pd.concat([ROWS, rms_log(20, 10, seed=1)]).to_csv(tmp_path / "a.csv", index=False)
    frame = processed_frame(tmp_path / "a.csv", Params())
    assert (frame.time_s.diff() > 1).sum() == 1
    found = inspect_log(tmp_path / "a.csv").summary()
    assert (found["questions"], "starts over" in " ".join(found["notes"])) == ([], True)


def test_what_a_refresh_would_refuse_is_open(tmp_path):
    ROWS.iloc[[*range(50), 52, 51, *range(53, 200)]].to_csv(tmp_path / "a.csv", index=False)
    assert "The time goes back" in inspect_log(tmp_path / "a.csv").summary()["questions"][0]


def test_excel_times_run_on_past_midnight(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(list(ROWS))
    for at, row in enumerate(ROWS[:20].to_numpy().tolist()):
        book.active.append([(86_390 + at) / 86_400, *row[1:]])
        book.active.cell(at + 2, 1).number_format = "h:mm:ss"
    book.save(tmp_path / "a.xlsx")
    np.testing.assert_allclose(np.diff(read(tmp_path / "a.xlsx")[1]), 1, atol=2e-3)


def test_matlabs_days_are_read_in_its_files_and_asked_about_elsewhere(tmp_path):
    rows = ROWS.rename(columns={"time_s": "time"})
    rows["time"] = 719_529 + (START.timestamp() + rows.time) / 86_400
    scipy.io.savemat(tmp_path / "a.mat", log_writers.vectors(rows))
    log = read(tmp_path / "a.mat")[0]
    assert (log.rate_hz, log.epoch_s) == pytest.approx((10, START.timestamp()), rel=1e-4)
    rows.to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match="time_unit to s or matlab_days"):
        read(tmp_path / "a.csv")
    assert read(tmp_path / "a.csv", time_unit="matlab_days")[0].rate_hz == log.rate_hz


def write_segments(path, starts_s, **properties):
    with TdmsWriter(path) as writer:
        for start_s in starts_s:
            start = {"wf_start_time": START.to_pydatetime() + datetime.timedelta(seconds=start_s)}
            values = np.arange(100.0)
            writer.write_segment([ChannelObject("G", n, values, properties | start) for n in "ab"])


def test_tdms_heeds_its_time_unit_and_each_segments_start(tmp_path):
    write_segments(tmp_path / "a.tdms", [0, 1, 30], wf_increment=10.0, wf_xunit_string="ms")
    table, values = read_table(tmp_path / "a.tdms")
    assert values["time_s"][[1, 199, 200]] == pytest.approx([0.01, 1.99, 30])
    assert table.epoch_s == START.timestamp()


def test_tdms_that_was_never_closed_gives_what_is_whole(tmp_path):
    write_segments(path := tmp_path / "a.tdms", [0, 1], wf_increment=0.01)
    content = bytearray(path.read_bytes())
    struct.pack_into("<Q", content, content.rindex(b"TDSm") + 12, 2**64 - 1)
    path.write_bytes(content[:-243])
    table, values = read_table(path)
    assert values["a"].tolist() == values["b"].tolist() == [*range(100), *range(69)]
    assert "stopped before closing" in table.notes[0]


def test_comtrade_skew_is_taken_out(tmp_path):
    rows, skew_s = waveform_log(1).drop(columns=["p_kw", "q_kvar"]), 841e-6
    for third, phase in enumerate("abc"):
        angle = 2 * np.pi * (60 * (rows.time_s + skew_s) - third / 3) - np.arccos(0.8)
        rows[f"i{phase}_a"] = 100 * 2**0.5 * np.cos(angle)
    log_writers.comtrade(rows, path := tmp_path / "a.cfg")
    lines = path.read_text().splitlines()
    path.write_text("\n".join(x.replace(",0,0,", ",0,841,") if ",G1,A," in x else x for x in lines))
    np.testing.assert_allclose(read(path)[2][5:], np.tile([66.48, 49.86], (1995, 1)), rtol=1e-3)


def test_a_fault_does_not_drag_the_nominal_voltage_down(tmp_path):
    rows = waveform_log(1)
    rows.loc[rows.time_s > 0.15, ["va_v", "vb_v", "vc_v"]] *= 0.7
    rows.to_parquet(tmp_path / "a.parquet")
    assert "nominal_voltage_v: 277" in inspect_log(tmp_path / "a.parquet", False).mapping()


@pytest.mark.parametrize(
    ("columns", "complaint"),
    [
        ({"Voltage": 0.997, "f (Hz)": 60, "P (kW)": 50}, 'logged_in: "pu"'),
        ({"Voltage (V)": 277, "Frequency": 1800, "P (kW)": 50}, 'logged_in: "rpm"'),
        ({"Voltage (V)": 277, "f (Hz)": 60, "P (kW)": 50e3, "I1 (A)": 70}, "which fits W"),
        ({"Voltage (V)": 277, "f (Hz)": 60, "Load (%)": 0.5}, "is in per cent"),
        ({"Voltage (V)": 277, "f (Hz)": 60, "P (kW)": [80, 35] * 100}, "several machines"),
    ],
)
def test_values_that_belie_a_name_are_asked_about(tmp_path, columns, complaint):
    ROWS[["time_s"]].assign(**columns).to_csv(tmp_path / "a.csv", index=False)
    with pytest.raises(InputError, match=complaint):
        read(tmp_path / "a.csv", commands=["p_kw"])


@pytest.mark.slow
def test_one_row_per_tag_is_read_in_any_order_and_in_flat_memory(tmp_path):
    peaks = []
    for seconds in (500, 2500):
        rows, path = rms_log(seconds), tmp_path / f"{seconds}.parquet"
        rows.melt("time_s", var_name="Tag", value_name="Value").to_parquet(path)
        tracemalloc.start()
        total = sum(chunk.commands[:, 0].sum() for chunk in open_log(path, Params()).chunks())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert total == pytest.approx(rows.p_kw.sum())
    assert peaks[1] < 1.3 * peaks[0]
