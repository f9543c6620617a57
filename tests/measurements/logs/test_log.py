import numpy as np
import pandas as pd
import pytest

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.conversion import convert_log, processed_frame
from gentwin.measurements.logs.formats import text
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from support.meter_logs import rms_log, waveform_log

START = pd.Timestamp("2024-03-01 10:00:00", tz="UTC")


@pytest.fixture(autouse=True)
def _many_small_blocks(monkeypatch):
    monkeypatch.setattr(text, "_HEAD_BYTES", 4096)
    monkeypatch.setattr(text, "_BLOCK_BYTES", 20_001)


def whole(log):
    return np.vstack([np.c_[each.time_s, each.measured, each.commands] for each in log.chunks()])


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sep": ";", "decimal": ",", "lineterminator": "\r\n", "encoding": "utf-16"},
        {"lineterminator": "\r", "quoting": 1, "compression": "gzip"},
    ],
)
def test_no_row_is_lost_or_changed_between_blocks(tmp_path, options):
    rows = rms_log(10)
    rows.assign(note="two\nlines").to_csv(tmp_path / "log", index=False, **options)
    log = open_log(tmp_path / "log", Params())
    assert (log.waveforms, log.rate_hz, log.epoch_s, log.simulated) == (False, 200, None, False)
    np.testing.assert_array_equal(whole(log), rows)


def test_a_bad_cell_deep_in_the_file_is_named_by_its_line(tmp_path):
    lines = rms_log(10).to_csv(index=False).splitlines()
    lines[700:700] = ["", ""]
    lines[1500] = "7.485,277,ERR,50,10"
    (tmp_path / "log.csv").write_text("\r\n".join(lines))
    with pytest.raises(InputError, match="line 1501, column frequency_hz: 'ERR'"):
        whole(open_log(tmp_path / "log.csv", Params()))


def test_columns_are_mapped_scaled_and_put_in_layout_order(tmp_path):
    rows = rms_log(1)
    theirs = rows.assign(p_kw=rows["p_kw"] * 1000).iloc[:, ::-1]
    theirs.columns = ["Q_KVAR ", "Мощность", "Frequency_Hz", "voltage_v", "Время"]
    theirs.to_csv(tmp_path / "log.csv", index=False, encoding="cp1251")
    commands = {"q_kvar": None, "p_kw": {"column": "мощность", "scale": 0.001}}
    params = Params(channels={"time": "Время", "commands": commands})
    np.testing.assert_allclose(whole(open_log(tmp_path / "log.csv", params)), rows)


def test_a_stated_unit_is_converted(tmp_path):
    rms_log(1).rename(columns={"p_kw": "P (W)"}).to_csv(tmp_path / "log.csv", index=False)
    params = Params(channels={"commands": {"p_kw": {"column": "P (W)"}}})
    log = open_log(tmp_path / "log.csv", params)
    np.testing.assert_allclose(whole(log)[:, -1], rms_log(1)["p_kw"] / 1000)
    assert "Converted P (W) from W to kW." in log.notes


def test_a_missing_column_lists_those_there_are(tmp_path):
    rms_log(1).rename(columns={"p_kw": "pkw"}).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match=r"no column p_kw\. Its columns are .* perhaps 'pkw'"):
        open_log(tmp_path / "log.csv", Params())


@pytest.mark.parametrize(
    ("suffix", "spell", "settings"),
    [
        ("csv", lambda stamps: stamps, {}),
        ("csv", lambda stamps: stamps.dt.tz_convert("Asia/Kolkata"), {}),
        ("csv", lambda s: s.dt.strftime("%d/%m/%Y %H:%M:%S.%f"), {"date_order": "day_first"}),
        ("csv", lambda stamps: stamps.astype("int64") / 1e9, {}),
        ("csv", lambda stamps: stamps.astype("int64") / 1e6, {}),
        ("csv", lambda stamps: stamps.astype("int64"), {}),
        ("parquet", lambda stamps: stamps.dt.tz_convert("America/New_York"), {}),
        ("parquet", lambda stamps: stamps.astype(str), {}),
    ],
)
def test_absolute_stamps_become_exact_relative_times(tmp_path, suffix, spell, settings):
    rows = waveform_log(1).assign(simulated=1)
    stamps = START + pd.to_timedelta((rows["time_s"] * 1e9).round().astype("int64"), unit="ns")
    stamped = rows.drop(columns="time_s").assign(stamp=spell(stamps))
    getattr(stamped, f"to_{suffix}")(tmp_path / "log", index=False)
    log = open_log(tmp_path / "log", Params(channels={"time": "stamp", **settings}))
    assert (log.waveforms, log.rate_hz, log.simulated) == (True, 2000, True)
    assert log.epoch_s == pytest.approx(START.timestamp(), abs=1e-6)
    np.testing.assert_array_equal(whole(log)[:, 0], rows["time_s"])


def test_a_stated_decimal_mark_settles_an_ambiguous_file(tmp_path):
    (tmp_path / "log.csv").write_text("time_s;frequency_hz;p_kw\n0;60;1.200\n1;60;900\n")
    channels = {"outputs": ["frequency_hz"], "commands": ["p_kw"]}
    with pytest.raises(InputError, match=r"channels\.decimal_mark"):
        whole(open_log(tmp_path / "log.csv", Params(channels=channels)))
    for mark, p_kw in (("point", 1.2), ("comma", 1200)):
        params = Params(channels={**channels, "decimal_mark": mark})
        assert whole(open_log(tmp_path / "log.csv", params))[0, 2] == p_kw


def test_conversion_gives_the_same_records_from_either_format(tmp_path):
    rows = waveform_log(6, rms_v=270, frequency_hz=59.5).query("not 3 < time_s < 4")
    rows.to_csv(tmp_path / "log.csv", index=False)
    rows.to_parquet(tmp_path / "log.parquet")
    summary = convert_log(tmp_path / "log.csv", Params(), tmp_path / "out.parquet")

    written = pd.read_parquet(tmp_path / "out.parquet")
    pd.testing.assert_frame_equal(written, processed_frame(tmp_path / "log.parquet", Params()))
    assert list(written) == ["time_s", "voltage_v", "frequency_hz", "p_kw", "q_kvar"]
    first, second = read_records(tmp_path / "out.parquet", Params().layout)
    assert len(first) + len(second) == summary.samples
    assert first.start_s < 3 < 4 < second.start_s
    np.testing.assert_allclose(second.outputs[-1], [270, 59.5], rtol=2e-3)
    with pytest.raises(InputError, match="200 Hz, not 100 Hz"):
        read_records(tmp_path / "out.parquet", Params(signals={"model_rate_hz": 100}).layout)


@pytest.mark.parametrize(
    ("rows", "error", "message"),
    [
        (pd.concat([rms_log(5), rms_log(5)[500:]]), InputError, "line 1002, column time_s"),
        (rms_log(0.1), NotEnoughDataError, "outlasts the start-up"),
    ],
)
def test_a_failed_conversion_leaves_no_file(tmp_path, rows, error, message):
    rows.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(error, match=message):
        convert_log(tmp_path / "log.csv", Params(), tmp_path / "out.parquet")
    assert [path.name for path in tmp_path.iterdir()] == ["log.csv"]


def with_bad_times(path, rows, cell, dated):
    log = rms_log(5)
    times = START + pd.to_timedelta(log.time_s, unit="s") if dated else log.time_s
    log["time_s"] = times.astype(str)
    log.drop(index=rows).to_csv(path.with_name("without.csv"), index=False)
    log.loc[rows, "time_s"] = cell
    log.to_csv(path, index=False)
    return path


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("cell", ["", "ERR", "#VALUE!", "--"])
@pytest.mark.parametrize("rows", [[0, 300, 301], [7, 640, 999]])
def test_a_few_rows_with_no_time_are_dropped_and_counted(tmp_path, rows, cell, dated):
    log = open_log(with_bad_times(tmp_path / "log.csv", rows, cell, dated), Params())
    np.testing.assert_array_equal(whole(log), whole(open_log(tmp_path / "without.csv", Params())))
    assert [note for note in log.notes if "Dropped" in note] == [
        f"Dropped 3 rows with no readable time, the first at line {rows[0] + 2}."
    ]


def test_many_rows_with_no_time_refuse_the_log(tmp_path):
    path = with_bad_times(tmp_path / "log.csv", list(range(500, 600)), "", dated=False)
    with pytest.raises(InputError, match=r"line 502, column time_s: .* too many to drop"):
        whole(open_log(path, Params()))
