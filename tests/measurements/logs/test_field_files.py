"""Files in the layouts that people have, each against its right result."""

import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ruamel.yaml import YAML

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.measurements.logs.companions import log_files
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.measurements.logs.log import open_log
from gentwin.params import Params, load_params
from gentwin.tasks.ingest import ingest
from gentwin.workspace import raw
from gentwin.workspace.scaffold import create_workspace
from support.damage import damage
from support.log_writers import xlsx
from support.meter_logs import rms_log
from support.workspaces import run, settle


def expectations(field_files):
    return json.loads((field_files / "EXPECTED.json").read_text())


def with_advice_pasted(path):
    """The parameters that a user has after pasting the mapping, then each rule as it is printed."""
    values = YAML(typ="safe").load(inspect_log(path, count_events=False).mapping())
    for _ in range(6):
        try:
            open_log(path, params := Params(**values))
        except InputError as error:
            advice = YAML(typ="safe").load(str(error).partition("for example:\n")[2])
            assert advice, error  # noqa: PT017
            values["channels"].setdefault("files", []).extend(advice["channels"]["files"])
        else:
            return params
    raise AssertionError("the advice goes round in a circle")


@pytest.mark.slow
def test_inspect_gives_each_its_right_result(field_files):
    for expected in expectations(field_files):
        found, name = inspect_log(field_files / expected["file"]).summary(), expected["file"]
        for key in {"samples", "rate_hz", "events"} & expected.keys():
            assert found[key] == pytest.approx(expected[key], rel=1e-3), name
        channels = {channel["name"]: channel for channel in found["channels"]}
        for channel in expected.get("channels", ()):
            shown = {key: channels[channel["name"]][key] for key in channel}
            assert shown == channel | {"rms": pytest.approx(channel["rms"], rel=1e-5)}, name
        asked = " ".join(found["questions"])
        assert all(words in asked for words in expected.get("message_names", ()))
        assert not any(words in asked for words in expected.get("message_must_not_contain", ()))
        if "nominal_voltage_v" in expected:
            assert f"nominal_voltage_v: {expected['nominal_voltage_v']}" in found["mapping"]


def test_each_is_processed_to_its_own_loads_once_the_advice_is_pasted(field_files):
    peaks_kw = {"fast_rms": (200, 300), "ringing": (800, 870)}
    for name in (expected["file"] for expected in expectations(field_files)):
        params = with_advice_pasted(field_files / name)
        if name.endswith(".cev"):
            with pytest.raises(NotEnoughDataError, match="outlasts the start-up"):
                processed_frame(field_files / name, params)
            continue
        frame = processed_frame(field_files / name, params)
        low, high = next(
            (kw for start, kw in peaks_kw.items() if name.startswith(start)), (209, 211)
        )
        assert low <= frame.p_kw.max() <= high, name
        for channel in params.layout.outputs:
            assert frame[channel.name].median() == pytest.approx(channel.base, rel=0.01), name


def test_init_keeps_open_what_is_open(field_files, tmp_path):
    log = field_files / "watts_without_unit.csv"
    assert 'logged_in: "W"' in run("gentwin", "init", tmp_path / "set", "--from", log).stdout
    params = load_params(tmp_path / "set/params.yaml")
    assert (params.generator.rated_kva, params.layout.command_names) == (210, ["p_kw"])
    with pytest.raises(InputError, match="has no unit"):
        open_log(log, params)


@settings(max_examples=30)
@given(
    header=st.sampled_from(["P_total", "Active Power", "Load", "PT"]),
    unit=st.sampled_from([("W", 1e3), ("kW", 1), ("MW", 1e-3)]),
    witness=st.sampled_from(["current", "q"]),
    rival=st.sampled_from([None, "Gen Load (%)", "Time (ms)"]),
    name=st.sampled_from(["log.csv", "test [2].csv", "book.xlsx"]),
)
def test_pasted_advice_lets_the_file_through_with_the_right_values(
    tmp_path_factory, header, unit, witness, rival, name
):
    truth, path = rms_log(12, 20), tmp_path_factory.mktemp("advice") / name
    rows = truth.rename(columns={"p_kw": header, "time_s": "Time (s)"})
    rows[header] *= unit[1]
    if witness == "current":
        rows["I1"] = 1000 * np.hypot(truth.p_kw, rows.pop("q_kvar")) / 3 / truth.voltage_v
    if rival:
        rows[rival] = 1000 * truth.time_s if "Time" in rival else truth.p_kw / 1.8
    if name.endswith("xlsx"):
        xlsx({"Cover": [["Site", 3]], "Data": [list(rows), *rows.to_numpy().tolist()]}, path)
    else:
        rows.to_csv(path, index=False)
    chunks = list(open_log(path, with_advice_pasted(path)).chunks())
    np.testing.assert_allclose(np.concatenate([c.commands[:, 0] for c in chunks]), truth.p_kw)
    np.testing.assert_allclose(np.concatenate([c.time_s for c in chunks]), truth.time_s)


@pytest.mark.slow
@pytest.mark.parametrize("trials", [6, 100])
def test_a_damaged_one_is_read_or_refused_by_name(field_files, tmp_path, trials):
    random = np.random.default_rng(trials)
    for name in (each["file"] for each in expectations(field_files) if ".xls" not in each["file"]):
        files = [
            shutil.copyfile(each, tmp_path / each.name) for each in log_files(field_files / name)
        ]
        for _ in range(trials):
            victim = files[random.integers(len(files))]
            original = victim.read_bytes()
            victim.write_bytes(damage(original, random))
            try:
                inspect_log(tmp_path / name, count_events=False)
            except InputError as error:
                assert name in str(error)  # noqa: PT017
            victim.write_bytes(original)


def test_pscads_names_go_into_the_store_with_its_numbers(field_files, tmp_path):
    workspace = create_workspace(tmp_path / "set")
    for name in ("emt_run_01.out", "emt_run.inf"):
        settle(shutil.copyfile(field_files / name, workspace.inbox / name))
    assert ingest(workspace, Params()).taken == ("emt_run_01.out",)
    log = raw.read_raw_log(*raw.log_folders(workspace.incoming))
    assert log.is_intact_in(workspace.incoming)
    chunks = open_log(log.path_in(workspace.incoming), Params(), log.name).chunks()
    assert max(chunk.commands[:, 0].max() for chunk in chunks) == pytest.approx(210)
