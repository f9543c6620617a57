"""Other names, units and wirings give the signals of the clean log, or ask."""

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from gentwin.advice.plans.files import read_plan_file
from gentwin.common.errors import InputError
from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.params import Params
from gentwin.testbed import write_log

ROOT3 = np.sqrt(3)
FOUR_POLES = Params(generator={"poles": 4})
UNIX_S = 1_700_000_000


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    logs = {}
    for kind in ("waveforms", "readings"):
        path = tmp_path_factory.mktemp("clean") / "log.parquet"
        write_log(path, 14, 1, rms=kind == "readings")
        logs[kind] = pd.read_parquet(path), processed_frame(path, Params())
        assert logs[kind][1]["p_kw"].nunique() > 1
    return logs


@pytest.fixture
def saved(tmp_path):
    def saved(columns, name="log.csv"):
        pd.DataFrame(columns).to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return saved


def whole(log):
    return np.vstack([np.c_[each.time_s, each.measured, each.commands] for each in log.chunks()])


def loads(x):
    return {"time_s": x.time_s, "p_kw": x.p_kw, "q_kvar": x.q_kvar}


def changes(x):
    return x[["p_kw", "q_kvar"]].diff().ne(0).any(axis=1)


def phases(x, names, factor=1.0):
    return {name: x[f"v{phase}_v"] * factor for name, phase in zip(names, "abc", strict=True)}


@pytest.mark.parametrize(
    ("name", "unit", "role", "found_unit"),
    [
        ("2-VGERA", "", "voltage a", ""),
        ("J2 -VA", "V", "voltage a", "V"),
        ("LINE VA", "", "voltage a", ""),
        ("U21", "V", "line voltage ba", "V"),
        ("UL1", "kV", "voltage a", "kV"),
        ("U L1-L2 [kV]", "", "line voltage ab", "kV"),
        ("Voltage A", "", "voltage a", ""),
        ("Voltage A-N (V)", "", "voltage a", "V"),
        ("Voltage L-L avg (V)", "", "line voltage", "V"),
        ("Gen 2 Voltage", "", "voltage", ""),
        ("ia_a", "", "current a", "A"),
        ("Gen Freq (Hz)", "", "frequency", "Hz"),
        ("RPM", "", "speed", "rpm"),
        ("Gen kW", "", "active power", "kW"),
        ("ReactivePower_Mvar", "", "reactive power", "Mvar"),
        ("P setpoint [MW]", "", "active power set point", "MW"),
        ("Time (ms)", "", "time", "ms"),
        ("Battery Voltage (V)", "", None, "V"),
        ("Apparent Power", "kVA", None, "kVA"),
        ("Power factor", "", None, ""),
        ("P", "bar", None, "bar"),
        ("3U0", "V", None, "V"),
        ("CB_Closed", "V", None, "V"),
    ],
)
def test_names(name, unit, role, found_unit):
    meaning = meaning_of(name, unit)
    assert (meaning.role, meaning.unit) == (role, found_unit)


READINGS = {
    "kV and MW": lambda x: {
        "Time (ms)": x.time_s * 1000,
        "Gen Voltage [kV]": x.voltage_v / 1000,
        "Gen Freq (Hz)": x.frequency_hz,
        "P (MW)": x.p_kw / 1000,
        "Q (var)": x.q_kvar * 1000,
    },
    "line to line and rpm": lambda x: (
        loads(x) | {"Voltage L-L (V)": x.voltage_v * ROOT3, "Speed (rpm)": x.frequency_hz * 30}
    ),
    "per unit": lambda x: {
        "t": x.time_s,
        "Vab (pu)": x.voltage_v / 277,
        "f [p.u.]": x.frequency_hz / 60,
        "P_pu": x.p_kw / 225,
        "Q_pu": x.q_kvar / 225,
    },
    "per phase": lambda x: {
        "time": x.time_s,
        "Hz": x.frequency_hz,
        **{f"UL{n}": x.voltage_v + n - 2 for n in (1, 2, 3)},
        **{f"P L{n} (kW)": x.p_kw * n / 6 for n in (1, 2, 3)},
        "kvar": x.q_kvar,
    },
    "set points beside power": lambda x: {
        **x[["time_s", "voltage_v", "frequency_hz"]],
        "P (kW)": x.p_kw + 3,
        "P set (kW)": x.p_kw,
        "Q (kvar)": x.q_kvar + 3,
        "Q cmd (kvar)": x.q_kvar,
    },
    "sparse cells": lambda x: {**x, **x[["p_kw", "q_kvar"]].where(changes(x))},
}
WAVEFORMS = {
    "kV": lambda x: loads(x) | phases(x, ["UL1 (kV)", "UL2 (kV)", "UL3 (kV)"], 1e-3),
    "per unit of RMS": lambda x: loads(x) | phases(x, ["Va_pu", "Vb_pu", "Vc_pu"], 1 / 277),
    "per unit of peak": lambda x: (
        loads(x) | phases(x, ["Va_pu", "Vb_pu", "Vc_pu"], 1 / 277 / np.sqrt(2))
    ),
}
LINES = {
    "three": lambda x: {"Vab": x.va_v - x.vb_v, "Vbc": x.vb_v - x.vc_v, "Vca": x.vc_v - x.va_v},
    "two": lambda x: {"U21": x.vb_v - x.va_v, "U32": x.vc_v - x.vb_v},
    "two from one phase": lambda x: {"Vab": x.va_v - x.vb_v, "Vcb": x.vc_v - x.vb_v},
}


@pytest.mark.parametrize(
    ("kind", "spelling"),
    [*(("readings", key) for key in READINGS), *(("waveforms", key) for key in WAVEFORMS)],
)
def test_each_spelling_gives_the_clean_signals(clean, saved, kind, spelling):
    rows, expected = clean[kind]
    path = saved((READINGS | WAVEFORMS)[spelling](rows))
    np.testing.assert_allclose(processed_frame(path, FOUR_POLES), expected, atol=1e-6)
    assert open_log(path, FOUR_POLES).notes


@pytest.mark.parametrize("spelling", LINES)
def test_line_voltages_give_the_clean_signals_less_their_common_part(clean, saved, spelling):
    rows, expected = clean["waveforms"]
    path = saved(loads(rows) | LINES[spelling](rows))
    waves = rows[["va_v", "vb_v", "vc_v"]].to_numpy()
    found = whole(open_log(path, Params()))[:, 1:4]
    np.testing.assert_allclose(found, waves - waves.mean(axis=1, keepdims=True), atol=1e-9)
    error = (processed_frame(path, Params()) - expected).abs().max()
    assert error["voltage_v"] < 0.3
    assert error["frequency_hz"] < 1e-3


def test_an_old_scale_for_line_voltage_is_not_applied_twice(clean, saved):
    rows, _ = clean["readings"]
    path = saved({**loads(rows), "Vab": rows.voltage_v * ROOT3})
    outputs = {"voltage_v": {"column": "Vab", "scale": 1 / ROOT3}}
    found = whole(open_log(path, Params(channels={"outputs": outputs})))
    np.testing.assert_allclose(found[:, 1], rows.voltage_v)


@pytest.mark.parametrize("origin_s", [0, UNIX_S])
@pytest.mark.parametrize("sparse", [True, False])
def test_separate_commands_give_the_clean_signals(clean, saved, origin_s, sparse):
    rows, expected = clean["readings"]
    rows = rows.assign(time_s=rows.time_s + origin_s)
    listed = rows[changes(rows)] if sparse else rows
    earlier = {"Time (s)": origin_s - 7.3, "P (W)": 1.0, "Q (kvar)": 1.0}
    commands = {"Time (s)": listed.time_s, "P (W)": listed.p_kw * 1e3, "Q (kvar)": listed.q_kvar}
    saved(pd.concat([pd.DataFrame([earlier]), pd.DataFrame(commands)]), "log.commands.csv")
    path = saved(rows.drop(columns=["p_kw", "q_kvar"]))
    np.testing.assert_allclose(processed_frame(path, Params()), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("times_s", "complaint"),
    [([100, 200], "do not overlap"), ([-9, -5], "do not overlap"), ([UNIX_S], "cannot be aligned")],
)
def test_commands_from_another_time_are_refused(clean, saved, times_s, complaint):
    saved({"time_s": times_s, "p_kw": 1.0, "q_kvar": 2.0}, "log.commands.csv")
    path = saved(clean["readings"][0].drop(columns=["p_kw", "q_kvar"]))
    with pytest.raises(InputError, match=complaint):
        whole(open_log(path, Params()))


def test_rows_that_a_recording_of_commands_does_not_cover_are_left_out(clean, saved):
    rows = clean["readings"][0]
    saved(loads(rows.query("2 <= time_s <= 9")), "log.commands.csv")
    log = open_log(saved(rows.drop(columns=["p_kw", "q_kvar"])), Params())
    np.testing.assert_allclose(whole(log)[[0, -1], 0], [2, 9], atol=0.02)
    assert "first 2.000 s" in " ".join(log.notes)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("names", ["Va Vb Vc Ia Ib Ic", "Vab Vbc Ia Ic", "Vb Ia Ib Ic"])
def test_lagging_power_from_currents(saved, order, names):
    time_s = np.arange(2000) / 2000
    angles = {p: 2 * np.pi * (60 * time_s - order * n / 3) for n, p in enumerate("abc")}
    waves = {f"V{p}": 277 * np.sqrt(2) * np.cos(angle) for p, angle in angles.items()}
    waves |= {f"I{p}": 100 * np.sqrt(2) * np.cos(angle - 0.5) for p, angle in angles.items()}
    waves |= {"Vab": waves["Va"] - waves["Vb"], "Vbc": waves["Vb"] - waves["Vc"]}
    log = open_log(saved({"time": time_s} | {n: waves[n] for n in names.split()}), Params())
    assert (log.measured_commands, log.single_phase) == (True, names.startswith("Vb"))
    expected = 3 * 27.7 * np.array([np.cos(0.5), np.sin(0.5)])
    np.testing.assert_allclose(whole(log)[1000:, -2:].mean(axis=0), expected, rtol=1e-6)


def test_power_matches_the_laboratory_bench(real_recordings):
    paths = sorted(real_recordings.glob("gen_usp_lab/FAULT_GER_ZN*.csv"))
    assert len(paths) == 2
    params = Params(channels={"currents": ["9-IGERAT", "10-IGERBT", "11-IGERCT"]})
    for path in paths:
        bench = pd.read_csv(path)
        cycles = int(bench.iloc[:, -1].to_numpy().argmax()) // 16
        assert cycles >= 4
        expected = bench[["17-Active Power", "18-Reactive Power"]][: 16 * cycles].mean() / 1000
        found = whole(open_log(path, params))[: 16 * cycles, -2:].mean(axis=0)
        assert np.abs(found - expected).max() < 0.01 * np.hypot(*expected)


@pytest.mark.parametrize(
    ("kind", "spoil", "complaint"),
    [
        ("readings", lambda x: {"P": x.pop("p_kw")}, "P has no unit"),
        ("readings", lambda x: {"G1: #kW": x.p_kw, 'G2 "kW"': x.pop("p_kw")}, None),
        ("readings", lambda x: {"G1 #f (Hz)": x.frequency_hz, "G2 f": x.pop("frequency_hz")}, "G2"),
        ("readings", lambda x: {"Time": x.time_s, "Elapsed": 2 * x.pop("time_s")}, "time could be"),
        (
            "waveforms",
            lambda x: (
                phases(x, ["G1 Va", "G1 Vb", "G1 Vc"])
                | {f"G2 V{p}": x.pop(f"v{p}_v") / 2 for p in "abc"}
            ),
            "G2 Va",
        ),
    ],
)
def test_a_doubt_is_an_error_whose_mapping_can_be_pasted(clean, saved, kind, spoil, complaint):
    rows = clean[kind][0][:500]
    expected = whole(open_log(saved(rows, "clean.csv"), Params()))
    rows = rows.copy()
    added = spoil(rows)
    path = saved({**rows, **added}, "run [1].csv")
    with pytest.raises(InputError, match=complaint or "could be any of") as error:
        open_log(path, Params())
    params = Params(**YAML(typ="safe").load(str(error.value).partition("example:\n")[2]))
    np.testing.assert_allclose(whole(open_log(path, params)), expected)


def test_rules_apply_by_pattern_and_survive_storage():
    rule = {"logs": "Relay_*", "commands": {"p_kw": {"logged_in": "W"}}}
    later = {"logs": "*", "time": "T", "commands": {"p_kw": {"logged_in": "MW"}}}
    params = Params(channels={"commands": {"p_kw": {"column": "P"}}, "files": [rule, later]})
    for each in (params, Params(**params.model_dump(mode="json"))):
        relay, other = (each.channels.for_log(name) for name in ("may/relay_1.cfg", "meter.csv"))
        entry = relay.commands["p_kw"]
        assert (relay.time, entry.column, entry.logged_in) == ("T", "P", "W")
        assert other.commands["p_kw"].logged_in == "MW"


@pytest.mark.parametrize(
    ("change", "remedy"),
    [({"q_kvar": "other"}, r"commands to \[p_kw\]"), ({"frequency_hz": "rpm"}, "generator.poles")],
)
def test_what_is_lacking_is_named(clean, saved, change, remedy):
    with pytest.raises(InputError, match=remedy):
        open_log(saved(clean["readings"][0].rename(columns=change)), Params())


@pytest.mark.parametrize("header", ["Time (ms),P [MW],Q (var)", "Time,P,Q\nms,MW,var"])
def test_a_plan_may_use_other_names_and_units(tmp_path, header):
    (tmp_path / "plan.csv").write_text(f"{header}\n0,0.05,1000\n1500,0.12,2000\n")
    plan = read_plan_file(tmp_path / "plan.csv", Params().layout)
    np.testing.assert_allclose(plan[["time_s", "p_kw", "q_kvar"]], [[0, 50, 1], [1.5, 120, 2]])


def test_a_plan_in_an_unknown_unit_is_refused(tmp_path):
    (tmp_path / "plan.csv").write_text("time,P,Q\n0,50,10\n")
    with pytest.raises(InputError, match="P has no unit"):
        read_plan_file(tmp_path / "plan.csv", Params().layout)
