"""Other people's recordings, against what an independent reader found in them."""

import json

import numpy as np
import pytest

from gentwin.measurements.logs.formats.time_reader import TimeReader
from support.tables import read_table


def recordings(real_recordings, pattern):
    found = [
        (listing.with_name(name), expected)
        for listing in sorted(real_recordings.glob(f"{pattern}/EXPECTED.json"))
        for name, expected in json.loads(listing.read_text()).items()
    ]
    assert found
    return found


def assert_channel(values, expected):
    if "n" not in expected:
        assert values[:2].tolist() == [word == "True" for word in expected["first"]]
        return
    assert len(values) == expected["n"]
    first = np.array(expected["first"], dtype=float)
    np.testing.assert_allclose(values[:3], first, 2e-6, 1e-9, err_msg=expected["name"])
    assert np.sqrt(np.nanmean(values**2)) == pytest.approx(expected["rms"], rel=2e-6)


def test_comtrade(real_recordings):
    for path, expected in recordings(real_recordings, "comtrade_*"):
        table, values = read_table(path)
        analogs = zip(table.columns, values.values(), expected["channels"], strict=False)
        for column, samples, channel in analogs:
            assert (column.name, column.unit) == (channel["name"], channel.get("unit", column.unit))
            assert_channel(samples, channel)
        kinds = [column.kind for column in table.columns[:-1]]
        # EXPECTED.json gives no counts for these; they are from the files' second lines.
        counts = {"sample_ascii.cff": (4, 4), "sample_float32.cff": (1, 1)}.get(path.name)
        found = kinds.count("number"), kinds.count("status")
        assert found == (counts or (expected["n_analog"], expected["n_status"]))
        assert table.format.endswith(expected["format"].upper())
        assert (np.diff(values["time_s"]) > 0).all()
        # The stamps of test2 step back, and those of other files are constant or start late.
        if expected.get("raw_ts_first", [1])[0] == 0 and expected["raw_ts_last"] > 0:
            stamped_s = expected["raw_ts_last"] * float(expected["timemult"]) / 1e6
            overlap_s = 0.6 if path.name == "test2.cfg" else 0
            assert values["time_s"][-1] == pytest.approx(stamped_s + overlap_s, rel=2e-3)


def test_a_gap_that_the_rate_hides_is_kept_and_reported(real_recordings):
    table, values = read_table(real_recordings / "comtrade_go/test2.dat")
    assert values["time_s"][199:201] == pytest.approx([0.199, 17.092])
    for fact in ("gbk", "gap of 16.892 s before sample 201", "step back"):
        assert fact in " ".join(table.notes)


@pytest.mark.parametrize("pattern", ["gen_*", "pmu_*", "scope_*"])
def test_csv(real_recordings, pattern):
    for path, expected in recordings(real_recordings, pattern):
        _, values = read_table(path)
        for channel in expected["channels"]:
            assert_channel(
                values[channel["name"].strip().replace("Unnamed: 0", "column 1")], channel
            )


@pytest.mark.parametrize(
    ("name", "start_s", "step_s"),
    [
        ("scope_rigol/DS1054Z-A.csv", -3e-7, 5e-10),
        ("scope_rigol/DS1204B-A-original.csv", -0.032768, 8e-6),
        ("pmu_lbnl/B90_raw_data.csv", 0, 1 / 120),
    ],
)
def test_the_layout_settles_the_time(real_recordings, name, start_s, step_s):
    table, _ = read_table(real_recordings / name)
    time_s = TimeReader(table, table.time_position).seconds(
        next(table.batches([table.time_position]))
    )
    assert (time_s[0], time_s[1] - time_s[0]) == pytest.approx((start_s, step_s), rel=1e-3)


def test_matlab(real_recordings):
    for path, expected in recordings(real_recordings, "mat_*"):
        table, values = read_table(path)
        (variable,) = expected["vars"].values()
        matrix = np.array(list(values.values()))
        assert (list(matrix.shape), table.time_position) == (variable["shape"], 0)
        np.testing.assert_allclose(matrix[0, :3], variable["first_row_first"], 1e-6)
        np.testing.assert_allclose(matrix[:3, 0], variable["first_col_first"], 1e-6)


def test_tdms(real_recordings):
    for path, expected in recordings(real_recordings, "tdms_*"):
        table, values = read_table(path)
        step_s = values["time_s"][1] - values["time_s"][0]
        assert step_s == pytest.approx(expected["channels"][0]["dt"])
        for column, channel in zip(table.columns[:-1], expected["channels"], strict=True):
            assert channel["name"].endswith(column.name)
            assert column.unit == (channel["unit"] or "")
            assert_channel(values[column.name][:: round(channel["dt"] / step_s)], channel)
