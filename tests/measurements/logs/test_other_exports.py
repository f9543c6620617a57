"""One load test, as other meters, historians and simulators would export it."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from nptdms import ChannelObject, TdmsWriter

from gentwin.common.errors import InputError
from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.params import Params
from support.meter_logs import rms_log, waveform_log
from support.tables import read_table

TRUTH = rms_log(12, 10)
T, V, F, P, Q = TRUTH.to_numpy().T
LINE_V, AMPERES = V * np.sqrt(3), 1000 * np.hypot(P, Q) / 3 / V
STAMPS = pd.Timestamp("2025-06-17 23:59:55") + pd.to_timedelta(np.rint(T * 1000), "ms")
PLAIN = {"Time (s)": T, "U (V)": V, "f (Hz)": F, "P (kW)": P, "Q (kvar)": Q}


def but(without, added):
    return {name: each for name, each in PLAIN.items() if name[0] not in without} | added


def stamped(form):
    return but("T", {"Time": STAMPS.strftime(form).str[:-3]})


def tags(time="Timestamp", tag="Tag", value="Value"):
    wide = pd.DataFrame(but("T", {time: STAMPS}))
    return wide.melt(time, var_name=tag, value_name=value).sort_values(time, kind="stable")


def assert_read_rightly(path, questions=0):
    suggestion = inspect_log(path, count_events=False).suggestion
    assert len(suggestion.questions) == questions, suggestion.questions
    chunks = open_log(path, suggestion.params).chunks()
    rows = np.vstack([np.c_[each.time_s, each.measured, each.commands] for each in chunks])
    rows[:, 0] -= rows[0, 0]
    np.testing.assert_allclose(rows, TRUTH, rtol=1e-5, atol=1e-4)
    return suggestion


READ = {
    "French": but(
        "UfPQ",
        {"Tension L1-L2 (V)": LINE_V, "Fréquence (Hz)": F, "Puiss. (kW)": P, "Réactif (kvar)": Q},
    ),
    "PowerFactory": but(
        "UfP",
        {"m:Ul in kV": LINE_V / 1000, "m:fehz in Hz": F, "Active Power/Terminal i in MW": P / 1000},
    ),
    "line voltage by its power": but("U", {"Voltage": LINE_V, "Current": AMPERES}),
    "a bus": but("U", {"Gen Voltage L-L (V)": LINE_V, "Bus Voltage L-N (V)": V + 9}),
    "Fahrenheit beside speed": but("f", {"Exhaust Temp (F)": 3 * P, "Speed (rpm)": 30 * F}),
    "a sum of phases": but("P", {"Active Power Sum L1-L3 [W]": 1000 * P}),
    "a set point at rest": but("", {"Pref (pu)": 0 * P + 0.7}),
    "camel case": but("T", {"timeMs": 1000 * T}),
    "a unit after a comma": but("T", {"t,ms": 1000 * T}),
    "ticks": but(
        "T", {"Time": 621355968 * 10**9 + (STAMPS - pd.Timestamp(0)) // pd.Timedelta("100ns")}
    ),
    "a colon before milliseconds": stamped("%H:%M:%S:%f"),
    "a dash before the clock": stamped("%Y-%m-%d-%H:%M:%S.%f"),
    "a packed date": stamped("%Y%m%d %H:%M:%S.%f"),
    "newest first over midnight": pd.DataFrame(stamped("%H:%M:%S.%f"))[::-1],
    "tags, newest first": tags()[::-1],
    "tags by other names": tags("_time", "_field", "_value"),
    "a state under a machine's name": but("", {"Genset": np.where(T < 5, "Idle", "Loaded")}),
    "an averaging time": but("P", {"P (kW) (0.1 s)": P}),
    "tags with words": pd.concat([tags(), tags()[:1].assign(Tag="Breaker", Value="Closed")]),
}
ASKED = {
    "a meter's rolling demand": but("", {"kW Demand": pd.Series(P).expanding().mean() / 2}),
    "a lone power": but("P", {"Effekt (kW)": P}),
    "var called kvar": but("Q", {"Q (kvar)": 1000 * Q, "I (A)": AMPERES}),
    "watts called kW": but("P", {"P (kW)": 1000 * P}),
    "kV beside current": but("U", {"Voltage": V / 1000, "I (A)": AMPERES}),
    "hundredths of a hertz": but("f", {"Frequency": 100 * F}),
    "hertz called per unit": but("f", {"Frequency p.u.": F}),
    "per cent": but("f", {"Frequency (%)": F / 0.6}),
    "milliseconds": but("T", {"Time": 1000 * T}),
    "days": but("T", {"Time": 0.4 + T / 86_400}),
    "tags with two clocks": tags("TimeString").assign(Time_ms=lambda x: x.index % len(T)),
    "two machines' tags": pd.concat(
        [tags().assign(Device="G1"), tags().assign(Device="G2", Value=1.0)]
    ),
    "two machines, one after the other": pd.concat(
        [pd.DataFrame(PLAIN).assign(Genset="Port"), pd.DataFrame(PLAIN).assign(Genset="Stbd")]
    ),
    "tenths of a kilowatt": but("P", {"P (0.1 kW)": 10 * P}),
    "tenths of a volt": but("U", {"Voltage [V x10]": 10 * V}),
    "megawatts in small letters": but("P", {"P (mW)": P / 1000}),
    "two machines that share the load": pd.concat(
        [pd.DataFrame(PLAIN).assign(Address=n) for n in (1, 2)]
    ).sort_index(kind="stable"),
}


@pytest.mark.parametrize("case", [*READ, *ASKED])
def test_it_is_read_rightly_or_one_answer_makes_it_so(tmp_path, case):
    pd.DataFrame((READ | ASKED)[case]).to_csv(tmp_path / "log.csv", index=False)
    assert_read_rightly(tmp_path / "log.csv", questions=case in ASKED)


def test_what_the_values_showed_goes_into_the_mapping(tmp_path):
    columns = but("Uf", {"Voltage": LINE_V, "Current": AMPERES, "RPM": 30 * F})
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    params = assert_read_rightly(tmp_path / "log.csv").params
    assert (params.generator.poles, params.channels.line_to_line) == (4, True)


def test_a_workspace_made_for_the_undivided_voltage_keeps_it(tmp_path):
    columns = but("U", {"Voltage": LINE_V, "Current": AMPERES})
    pd.DataFrame(columns).to_csv(tmp_path / "log.csv", index=False)
    log = open_log(tmp_path / "log.csv", Params(generator={"nominal_voltage_v": 480}))
    np.testing.assert_allclose(next(log.chunks()).measured[:9, 0], LINE_V[:9])


def test_a_reversed_load_is_noted(tmp_path):
    pd.DataFrame(but("P", {"P (W)": -1000 * P})).to_csv(tmp_path / "log.csv", index=False)
    assert "p_kw.scale to -0.001" in " ".join(open_log(tmp_path / "log.csv", Params()).notes)


@pytest.mark.parametrize("case", ["ticks", "tags, newest first"])
def test_dates_count_from_the_oldest_row(tmp_path, case):
    pd.DataFrame(READ[case]).to_csv(tmp_path / "log.csv", index=False)
    log = open_log(tmp_path / "log.csv", Params())
    assert next(log.chunks()).time_s[0] == 0
    assert log.epoch_s == pytest.approx(STAMPS[0].timestamp(), abs=1e-3)


def test_a_value_of_bad_quality_is_missing(tmp_path):
    rows = tags().assign(Quality="Good")
    rows.loc[7, ["Value", "Quality"]] = 0, "Bad"
    rows.to_csv(tmp_path / "log.csv", index=False)
    voltage_v = next(open_log(tmp_path / "log.csv", Params()).chunks()).measured[:, 0]
    assert np.flatnonzero(np.isnan(voltage_v)).tolist() == [7]


def test_whole_seconds_that_start_over(tmp_path):
    pd.DataFrame(but("T", {"Time": T // 1 % 6})).to_csv(tmp_path / "log.csv", index=False)
    chunks = open_log(tmp_path / "log.csv", Params()).chunks()
    steps_s = np.diff(np.concatenate([each.time_s for each in chunks]))
    assert steps_s[59] > 600
    np.testing.assert_allclose(np.delete(steps_s, 59), 0.1)


def test_a_clock_with_no_colons_is_not_taken_for_seconds(tmp_path):
    clock = pd.date_range("2025-06-17 09:30", periods=len(T), freq="s").strftime("%H%M%S")
    pd.DataFrame(but("T", {"Time": clock})).to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(InputError, match="no colons"):
        open_log(tmp_path / "log.csv", Params())


@pytest.mark.parametrize(
    "head",
    [
        "Time,U,f,P,Q\n,Avg,Avg,Avg,Avg\ns,V,Hz,kW,kvar\n",
        "TIMESTAMP,U,f,P,Q\ns,V,Hz,kW,kvar\n,Avg,Avg,Avg,Avg\n",
    ],
)
def test_a_header_of_three_rows(tmp_path, head):
    (tmp_path / "log.csv").write_text(head + TRUTH.to_csv(index=False, header=False))
    assert_read_rightly(tmp_path / "log.csv")


def test_labview_with_a_header_for_each_segment(tmp_path):
    head = (
        ",\nChannels,4,,,\nY_Unit_Label,V,Hz,kW,kvar\nDelta_X,0.1,0.1,0.1,0.1\n"
        "***End_of_Header***\nX_Value,U,f,P,Q,Comment\n"
    )
    parts = (head + part.to_csv(index=False, header=False) for part in (TRUTH[:50], TRUTH[50:]))
    (tmp_path / "log.lvm").write_text("LabVIEW Measurement,\n" + "".join(parts))
    assert_read_rightly(tmp_path / "log.lvm")


def test_tdms_units_in_other_spellings(tmp_path):
    clock = {"wf_increment": 100.0, "wf_xunit_string": "Time [ms]"}
    channels = zip("UfPQ", (V, F, P, Q), ("V", "Hz", "kW", "kvar"), strict=True)
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment(
            [ChannelObject("G", n, x, clock | {"NI_UnitDescription": u}) for n, x, u in channels]
        )
    assert_read_rightly(tmp_path / "log.tdms")


def test_tdms_times_win_over_labviews_default_increment(tmp_path):
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        writer.write_segment(
            [ChannelObject("G", name, x, {"wf_increment": 0.001}) for name, x in PLAIN.items()]
        )
    assert_read_rightly(tmp_path / "log.tdms")


def test_tdms_segments_with_their_own_offsets_show_the_gap(tmp_path):
    with TdmsWriter(tmp_path / "log.tdms") as writer:
        for offset_s in (2.0, 14.0, 60.0):
            clock = {"wf_increment": 0.1, "wf_start_offset": offset_s}
            writer.write_segment(
                [ChannelObject("G", *pair, clock) for pair in but("T", {}).items()]
            )
    time_s = read_table(tmp_path / "log.tdms")[1]["time_s"]
    assert time_s[[0, 120, 239, 240]] == pytest.approx([2, 14, 25.9, 60])


def test_simulinks_usual_names(tmp_path):
    rows = waveform_log(0.5)
    phases = rows[["va_v", "vb_v", "vc_v"]].to_numpy()
    variables = {"tout": rows.time_s.to_numpy(), "Vabc": phases, "Iabc": phases / 2.77}
    scipy.io.savemat(tmp_path / "run.mat", variables)
    chunk = next(open_log(tmp_path / "run.mat", Params()).chunks())
    np.testing.assert_allclose(chunk.commands[:, 0], 3 * 27.7, rtol=1e-3)
