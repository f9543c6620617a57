import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from gentwin.common.errors import InputError
from gentwin.measurements.logs import read_frame
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.measurements.logs.formats import comtrade_data, variables
from gentwin.params import Params
from support import log_writers
from support.log_writers import WRITERS, comtrade, xlsx
from support.meter_logs import rms_log
from support.tables import read_table

ROWS = rms_log(1)
SIXTEEN_BITS = ("1991.cfg", "1999.CFG", "ascii.cff")


@pytest.fixture(autouse=True)
def _many_small_batches(monkeypatch):
    monkeypatch.setattr(comtrade_data, "_BLOCK_BYTES", 1000)
    monkeypatch.setattr(variables, "_BATCH_VALUES", 10_000)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    """Two seconds of waveforms around a load step, and their processed signals."""
    path = tmp_path_factory.mktemp("simulated") / "run.csv"
    command = ["simulate", str(path), "--seconds", "20", "--seed", "1"]
    subprocess.run([sys.executable, "-m", "gentwin", *command], check=True, capture_output=True)
    run = read_frame(path)[["time_s", "va_v", "vb_v", "vc_v", "p_kw", "q_kvar"]]
    step = np.flatnonzero(np.diff(run["p_kw"]))[0]
    run = run[max(step - 3000, 0) :][:4000].reset_index(drop=True)
    run["time_s"] = np.arange(len(run)) / 2000
    run.to_csv(path, index=False)
    return run, processed_frame(path, Params())


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_processed_signals(tmp_path, simulated, name):
    run, expected = simulated
    WRITERS[name](run, tmp_path / name)
    processed = processed_frame(tmp_path / name, Params())
    assert expected["p_kw"].nunique() > 1
    np.testing.assert_allclose(processed, expected, 1e-4 if name in SIXTEEN_BITS else 1e-6, 1e-9)


@pytest.mark.parametrize(("year", "epoch_s"), [(1991, 0), (1999, 0), (2013, 5.5 * 3600)])
def test_comtrade_states_its_start_ratios_and_statuses(tmp_path, year, epoch_s):
    comtrade(ROWS, tmp_path / "a.cfg", year=year, scaling="4160,104,S")
    table, values = read_table(tmp_path / "a.dat")
    assert (table.format, table.line_frequency_hz) == (f"COMTRADE {year}, BINARY", 60)
    assert table.epoch_s == 1_711_015_200.25 + epoch_s
    assert (table.columns[0].ratio, table.columns[0].circuit) == (1 if year == 1991 else 40, "G1")
    np.testing.assert_allclose(values["voltage_v"], ROWS["voltage_v"], atol=0.005)
    assert values["breaker"][:4].tolist() == [0, 1, 0, 1]


EVEN_US = np.arange(200) * 5000
GAPPED_US = EVEN_US + 3_000_000 * (np.arange(200) >= 110)
TWO_RATES_US = np.r_[EVEN_US[:100], 495_000 + 20_000 * np.arange(1, 101)]


@pytest.mark.parametrize(
    ("rates", "stamps_us", "expected_us", "note"),
    [
        (None, GAPPED_US, GAPPED_US, "gap of 3 s before sample 111"),
        (None, EVEN_US + 5000 * (EVEN_US > 99_000), EVEN_US + 5000 * (EVEN_US > 99_000), "gap"),
        (None, EVEN_US % 65_536, EVEN_US, "wrap"),
        (None, 0xFFFFFFFF, EVEN_US, "empty"),
        (None, EVEN_US // 20_000 * 20_000, EVEN_US, ""),
        (None, EVEN_US * 1000, EVEN_US, "1e+03 times"),
        ([(200, 100), (50, 200)], TWO_RATES_US, TWO_RATES_US, ""),
        ([(0, 200)], (EVEN_US + 2**32 - 9000) % 2**32, EVEN_US + 2**32 - 9000, "wrap"),
    ],
)
def test_comtrade_time(tmp_path, rates, stamps_us, expected_us, note):
    comtrade(ROWS, tmp_path / "a.cfg", rates=rates, stamps=stamps_us)
    table, values = read_table(tmp_path / "a.cfg")
    np.testing.assert_allclose(values["time_s"], expected_us / 1e6, rtol=0, atol=1e-9)
    assert note in " ".join(table.notes) if note else not table.notes


@pytest.mark.parametrize("version", ["4", "5", "7.3"])
@pytest.mark.parametrize("transposed", [False, True])
def test_one_matrix_with_time_first(tmp_path, version, transposed):
    matrix = {"opvar": ROWS.to_numpy().T if transposed else ROWS.to_numpy()}
    if version == "7.3":
        log_writers.mat73(matrix, tmp_path / "a.mat")
    else:
        scipy.io.savemat(tmp_path / "a.mat", matrix, format=version)
    table, values = read_table(tmp_path / "a.mat")
    assert (table.format, table.time_position) == (f"MATLAB v{version}", 0)
    np.testing.assert_array_equal([values[f"column {n}"] for n in range(1, 6)], ROWS.T)


def test_a_rate_among_the_variables_gives_the_time(tmp_path):
    content = {"Fs": 50, "v": np.int16([3, 1, 2]), "short": [1, 2], "z": [1j, 2, 3]}
    scipy.io.savemat(tmp_path / "a.mat", content)
    table, values = read_table(tmp_path / "a.mat")
    assert {name: each.tolist() for name, each in values.items()} == {
        "v": [3, 1, 2],
        "time_s": [0, 0.02, 0.04],
    }
    assert "z, short" in table.notes[-1]


def test_a_slower_tdms_channel_is_held_from_its_own_start(tmp_path):
    start = np.datetime64("2024-03-21T10:00:00")
    fast = {"wf_increment": 0.5, "wf_start_time": start}
    slow = {"wf_increment": 1.0, "wf_start_time": start + np.timedelta64(1, "s")}
    with TdmsWriter(tmp_path / "a.tdms") as writer:
        writer.write_segment([ChannelObject("fast", "v", np.arange(6.0), fast)])
        writer.write_segment([ChannelObject("slow", "p", np.array([7.0, 8.0]), slow)])
    table, values = read_table(tmp_path / "a.tdms")
    np.testing.assert_array_equal(values["p"], [np.nan, np.nan, 7, 7, 8, 8])
    assert (table.epoch_s, len(table.notes)) == (1_711_015_200, 1)


def test_excel_dates_run_through_midnight(tmp_path):
    start = datetime(2024, 3, 21, 23, 59, 59, 500_000)
    rows = [[start + timedelta(seconds=n / 2), 1.234 + n] for n in range(3)]
    xlsx({"Data": [["When", "p_kw"], *rows]}, tmp_path / "a.xlsx")
    _, values = read_table(tmp_path / "a.xlsx", decimal_mark="comma")
    np.testing.assert_allclose([values["When"], values["p_kw"] - 1.234], [[0, 0.5, 1], [0, 1, 2]])


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,7\n1,2.5,8\n",
        "Run 4\n0;1,5;7\n1;2,5;8\n",
        "0\t1.5\t7\t\n1\t2.5\t8\t\n",
        "0 1.5  7\n1 2.5  8",
    ],
)
def test_a_file_without_a_header_has_numbered_columns(tmp_path, text):
    (tmp_path / "a.txt").write_text(text)
    table, values = read_table(tmp_path / "a.txt")
    assert list(values) == ["column 1", "column 2", "column 3"]
    np.testing.assert_array_equal(list(values.values()), [[0, 1], [1.5, 2.5], [7, 8]])
    assert table.time_position is None


def test_a_header_is_found_below_a_padded_preamble(tmp_path):
    (tmp_path / "a.csv").write_text("Range,1,5,\n,,,\nZeit,U,I,f\n0,1,2,3\n1,4,5,6\n")
    assert list(read_table(tmp_path / "a.csv")[1]) == ["Zeit", "U", "I", "f"]


def test_blank_rows_do_not_stretch_counted_time(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"dt = 20 ms\r\r\nu,i\r\r\nV,-\r\r\n5,1\r\r\n6,2\r\r\n")
    table, values = read_table(tmp_path / "a.csv")
    assert values["time_s"].tolist() == [0, 0.02]
    assert [column.unit for column in table.columns] == ["V", "", "s"]


def test_a_plan_may_state_units_in_its_header(tmp_path):
    (tmp_path / "a.csv").write_text("Time [ms],p_kw (kW)\n500,40\n")
    assert read_frame(tmp_path / "a.csv").to_dict("list") == {"time_s": [0.5], "p_kw": [40]}
    (tmp_path / "a.csv").write_text("time_s,p_kw (W)\n0,40000\n")
    with pytest.raises(InputError, match="in W, and its name says kw"):
        read_frame(tmp_path / "a.csv")


@pytest.mark.parametrize("name", ["book.xlsx", "v5.mat", "rate.csv", "date and time.csv"])
def test_a_history_goes_through_the_same_readers(tmp_path, name):
    WRITERS[name](ROWS, tmp_path / name)
    np.testing.assert_allclose(read_frame(tmp_path / name)[list(ROWS)], ROWS, atol=1e-9)


def test_a_plan_is_not_picked_from_several_sheets(tmp_path):
    plan = [["time_s", "p_kw"], [0, 50]]
    xlsx({"Plan": plan, "History": log_writers.sheet_rows(ROWS)}, tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="several sheets: History, Plan"):
        read_frame(tmp_path / "a.xlsx")


def test_reading_csv_loads_no_other_reader(tmp_path):
    ROWS.to_csv(tmp_path / "a.csv", index=False)
    code = "import sys, gentwin.measurements.logs as logs; logs.read_frame(sys.argv[1]); "
    code += "print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True)
    assert not {
        "h5py",
        "nptdms",
        "python_calamine",
        "gentwin.measurements.logs.formats.matlab",
    } & set(loaded.split())
