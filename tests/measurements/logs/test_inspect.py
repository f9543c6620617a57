import json

import numpy as np
import pandas as pd
import pytest
from ruamel.yaml import YAML

from gentwin.measurements.logs import open_log
from gentwin.measurements.logs.validation.rules import validate_log
from gentwin.params import Params, load_params
from gentwin.params.editing import with_values
from gentwin.workspace.scaffold import template
from support.command_line import ask
from support.meter_logs import rms_log, waveform_log


def gentwin(*arguments):
    return ask(*arguments).stdout


def inspected(path, *options):
    return json.loads(gentwin("inspect", path, "--json", *options))


def test_a_log_is_described_in_its_own_units(tmp_path):
    rows = rms_log(30).query("not 10 < time_s < 12")
    rows = rows.assign(p_kw=50 + 40 * (rows.time_s // 7 % 2), q_kvar=10.0)
    theirs = rows.assign(p_kw=rows.p_kw * 1000).rename(columns={"p_kw": "Load $_$ #: (W)"})
    theirs.to_csv(tmp_path / "l.csv", index=False)
    found = inspected(tmp_path / "l.csv", "--plot", tmp_path / "l.png")
    assert (found["samples"], found["rate_hz"], found["events"]) == (len(rows), 200, 4)
    assert found["gaps"] == [{"at_s": 10, "length_s": 2}]
    assert found["duration_s"] == pytest.approx(29.995)
    load = found["channels"][2]
    assert (load["unit"], load["role"], load["min"], load["max"]) == ("W", "active power", 5e4, 9e4)
    assert load["rms"] == pytest.approx(np.sqrt(np.mean(rows.p_kw**2)) * 1000)
    pasted = Params(**YAML(typ="safe").load(found["mapping"]))
    assert open_log(tmp_path / "l.csv", pasted).commands[0].header == "Load $_$ #: (W)"
    assert (tmp_path / "l.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ("a,b\n1,2\n3,4\n5,6\n", 3),
        ("time,x\n0,1\n", 1),
        ("time,x,y\n0,,1\n0,,inf\n", 2),
        ("time,voltage_v,frequency_hz,p_kw\n0,,,\n1,,,\n", 2),
        ("time,va_v,vb_v,vc_v,p_kw\n0,1e308,0,0,1e308\n0.001,-1e308,0,0,1\n", 2),
    ],
)
def test_a_file_that_cannot_train_is_still_described(tmp_path, text, samples):
    (tmp_path / "log.csv").write_text(text)
    assert inspected(tmp_path / "log.csv")["samples"] == samples
    assert f"Samples: {samples}" in gentwin("inspect", tmp_path / "log.csv")


@pytest.mark.slow
def test_every_real_recording_is_described(real_recordings):
    skipped = (".txt", ".json", ".dat")
    paths = [path for path in real_recordings.glob("*/*") if path.suffix.lower() not in skipped]
    found = {path.name: inspected(path) for path in paths}
    assert len(found) > 30
    assert all(each["samples"] > 0 and each["rate_hz"] > 0 for each in found.values())
    assert [round(gap["length_s"], 2) for gap in found["test2.cfg"]["gaps"]] == [16.89]
    assert "could be several" in found["2.cfg"]["questions"][0]
    used = [each["name"] for each in found["real_1999_bin.cfg"]["channels"] if each["used"]]
    assert [name[-2:] for name in used] == ["IA", "IB", "IC", "VA", "VB", "VC"]


def test_init_from_a_slow_meter_without_q(tmp_path):
    rows = rms_log(600, rate_hz=10)
    meter = {
        "Time (s)": rows.time_s,
        "U L1-L2 (V)": rows.voltage_v * 400 / 277,
        "Freq (Hz)": rows.frequency_hz - 10,
        "P (kW)": rows.p_kw,
    }
    pd.DataFrame(meter).to_csv(tmp_path / "log.csv", index=False)
    gentwin("init", tmp_path / "twin", "--from", tmp_path / "log.csv")
    params = load_params(tmp_path / "twin/params.yaml")
    assert (params.generator.nominal_voltage_v, params.generator.nominal_frequency_hz) == (230, 50)
    assert list(params.channels.commands) == ["p_kw"]
    assert (params.signals, params.model) == (Params().signals, Params().model)
    assert validate_log(tmp_path / "log.csv", params) == []
    written = (tmp_path / "twin/params.yaml").read_text()
    comments = [line.partition("#")[2] for line in template("params.yaml").splitlines()]
    assert all(comment in written for comment in comments)


def test_init_from_waveforms_finds_the_nominal_values(tmp_path):
    waveform_log(2, rms_v=6350, frequency_hz=49.6).to_csv(tmp_path / "log.csv", index=False)
    gentwin("init", tmp_path / "twin", "--from", tmp_path / "log.csv")
    params = load_params(tmp_path / "twin/params.yaml")
    assert (params.generator.nominal_voltage_v, params.generator.nominal_frequency_hz) == (6351, 50)
    assert params.model == Params().model


@pytest.mark.parametrize("name", ["train_ex_1.csv", "train_ex_9.csv", "test_ex_22.csv"])
def test_init_from_the_micro_turbine(real_recordings, tmp_path, name):
    log = real_recordings / "gen_uci_microturbine" / name
    gentwin("init", tmp_path / "twin", "--from", log)
    params = load_params(tmp_path / "twin/params.yaml")
    assert params.layout.rate_hz == 1
    assert (*params.layout.command_names, *params.layout.output_names) == (
        "input_voltage",
        "el_power",
    )
    assert 100 <= max(params.model.window_samples) <= 520
    assert max(params.evaluation.horizons_s) >= 150


def test_no_values_leave_the_template_as_it_is():
    assert with_values(template("params.yaml"), {}) == template("params.yaml")
