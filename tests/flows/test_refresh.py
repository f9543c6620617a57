"""The refresh flow with real Prefect, DVC and Great Expectations."""

import json
import os
import re
import shutil
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from prefect import flow, get_client
from prefect.client.schemas.filters import FlowRunFilter

import gentwin
from gentwin.common.files import file_sha256, to_json
from gentwin.flows.steps import conclude
from gentwin.params import load_params
from gentwin.tasks.nothing_new import unchanged_result
from gentwin.testbed import write_log
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Version
from gentwin.workspace.scaffold import create_workspace
from support.workspaces import (
    add_log,
    gentwin_json,
    quick_workspace,
    run,
    set_params,
    settle,
    stage_commands,
)

EXAMPLES = Path(__file__).parents[2] / "examples"


def flow_runs(root):
    with get_client(sync_client=True) as client:
        found = [r for r in client.read_flow_runs() if r.parameters.get("workspace") == str(root)]
    return sorted(found, key=lambda flow_run: flow_run.start_time)


def artefact_hashes(root):
    return [file_sha256(root / "models/candidate" / n) for n in ("model.npz", "bands.parquet")]


def test_the_first_refresh_promotes_version_one(promoted):
    root, answer = promoted
    assert (answer["outcome"], answer["version"]) == ("promoted", 1)
    assert all(gate["passed"] for gate in answer["gates"])
    assert 0.87 <= answer["test"]["joint_coverage"] <= 0.96
    assert answer["test"]["event_rmse"]["voltage_v"] < 1.2
    manifest = json.loads((root / "models/versions/v0001/manifest.json").read_text())
    assert [segment["name"] for segment in manifest["data"]["test"]] == ["run2.csv"]
    assert manifest["simulated"]
    assert (root / "models/versions/v0001.dvc").exists()
    assert len(list(root.glob("data/raw/*.dvc"))) == 2
    assert not list((root / "data/inbox").iterdir())


def test_each_step_is_a_visible_prefect_task(promoted):
    first = flow_runs(promoted[0])[0]
    with get_client(sync_client=True) as client:
        tasks = client.read_task_runs(flow_run_filter=FlowRunFilter(id={"any_": [first.id]}))
    names = [task.name for task in sorted(tasks, key=lambda task: task.start_time)]
    steps = (
        "ingest validate verify preprocess set-inputs split train calibrate evaluate gate "
        "report promote"
    )
    assert names == steps.split()
    assert first.state.name == "Promoted"


def test_the_report_is_filed_three_times_and_needs_nothing_else(promoted):
    root, answer = promoted
    dated = Path(answer["report"])
    assert dated.parent == root / "reports"
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d{6}Z-promoted\.html", dated.name)
    frozen = Version(root / "models/versions/v0001").verified("report.html")
    assert dated.read_bytes() == frozen.read_bytes() == (root / "reports/latest.html").read_bytes()
    assert answer["report_problems"] == []
    assert str(root) not in (root / "models/history.json").read_text()

    html = dated.read_text()
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', html)
    )
    assert not re.search(r"<script|url\(|@import", html)
    assert html.count("(simulated data)") == html.count("<img") == 8
    sections = (
        "scope response steps machine gates data configuration accuracy coverage forecasts support"
    )
    assert re.findall(r'<section id="(\w+)"', html) == sections.split()
    assert "Promoted: version 1 is now the twin in use" in html
    assert all(gate["message"] in unescape(html) for gate in answer["gates"])
    assert f">{100 * answer['test']['joint_coverage']:.1f}<" in html


def test_the_summary_and_the_plots_are_artifacts_of_the_run(promoted):
    first = FlowRunFilter(id={"any_": [flow_runs(promoted[0])[0].id]})
    with get_client(sync_client=True) as client:
        artifacts = {a.key: a.data for a in client.read_artifacts(flow_run_filter=first)}
    assert "Promoted: version 1" in artifacts.pop("report-summary")
    assert len(artifacts) == 8
    assert all("](data:image/png;base64," in markdown for markdown in artifacts.values())


@pytest.mark.parametrize("trouble", ["drawing", "writing"])
def test_a_decision_stands_and_says_so_when_its_report_fails(workspace, trouble):
    (workspace / "models/history.json").unlink()
    gates = json.loads((workspace / "models/candidate/gates.json").read_text())
    gates["gates"][0]["passed"] = False
    (workspace / "models/candidate/gates.json").write_text(json.dumps(gates))
    if trouble == "drawing":
        (workspace / "models/candidate/bands.parquet").write_text("damaged")
    else:
        shutil.rmtree(workspace / "reports")
        (workspace / "reports").write_text("a file in the folder's place")

    @flow(persist_result=False)
    def ending():
        return conclude(Workspace(workspace), load_params(workspace / "params.yaml"), "refresh")

    decision = ending()
    assert (decision.outcome, decision.report) == ("rejected", None)
    (recorded,) = json.loads((workspace / "models/history.json").read_text())["decisions"]
    assert recorded["report_problems"] == list(decision.report_problems)
    assert "The decision stands." in decision.report_problems[0]
    assert not (workspace / "reports/latest.html").exists()


def test_the_band_table_can_be_read_by_a_person(promoted):
    table = pd.read_parquet(promoted[0] / "models/versions/v0001/bands.parquet")
    assert list(table) == ["term", "age_s", "radius_voltage_v", "radius_frequency_hz"]
    assert {"ΔP², up", "ΔQ², down"} <= set(table.term)
    assert table.term.iloc[-1] == "steady"
    assert 1 < table.radius_voltage_v.iloc[-1] < 3


@pytest.mark.slow
def test_dvc_agrees_with_the_flow_and_reruns_only_what_a_parameter_touches(workspace):
    assert stage_commands(workspace) == ["fingerprint"]
    by_the_flow = artefact_hashes(workspace)
    run("dvc", "repro", "--force", cwd=workspace)
    assert artefact_hashes(workspace) == by_the_flow
    assert "calibrate" in run("dvc", "dag", cwd=workspace).stdout
    assert "joint_coverage" in run("dvc", "metrics", "show", cwd=workspace).stdout
    run("dvc", "plots", "show", cwd=workspace)
    assert "joint_coverage" in (workspace / "dvc_plots/index.html").read_text()
    set_params(workspace, bands={"coverage": 0.92})
    assert stage_commands(workspace)[:4] == ["fingerprint", "calibrate", "evaluate", "gate"]
    assert gentwin.load(workspace).version == 1


@pytest.mark.slow
def test_a_repeated_log_and_a_bad_log_change_nothing(workspace):
    add_log(workspace, "run2 again.csv", 600, seed=2)
    watts = add_log(workspace, "watts.csv", 60, seed=3)
    pd.read_csv(watts).eval("p_kw = p_kw * 1000").to_csv(watts, index=False)
    settle(watts)
    answer = gentwin_json(workspace, "refresh")
    assert (answer["outcome"], answer["version"]) == ("unchanged", 1)
    assert answer["logs"]["duplicates"] == ["run2 again.csv"]
    assert [log["name"] for log in answer["logs"]["quarantined"]] == ["watts.csv"]
    assert answer["report"] == str(workspace / "reports/latest.html")
    assert len(list(workspace.glob("reports/*.html"))) == 2


@pytest.mark.slow
def test_a_new_log_is_promoted_against_the_champion_without_preprocessing_the_old(workspace):
    before = {path: path.stat().st_mtime_ns for path in workspace.glob("data/processed/*.parquet")}
    run("git", "init", "--quiet", cwd=workspace)
    run("git", "config", "user.name", "Test", cwd=workspace)
    run("git", "config", "user.email", "test@example.org", cwd=workspace)
    set_params(workspace, git={"commit": True})
    add_log(workspace, "run3.parquet", 600, seed=3)
    answer = gentwin_json(workspace, "refresh")
    assert (answer["outcome"], answer["version"]) == ("promoted", 2)
    assert "against_champion[voltage_v]" in [gate["name"] for gate in answer["gates"]]
    assert "1 (in use before this run)" in Path(answer["report"]).read_text()
    assert {path: path.stat().st_mtime_ns for path in before} == before
    assert gentwin.load(workspace / "models/versions/v0001").version == 1
    tracked = run("git", "ls-files", cwd=workspace).stdout.split()
    assert {"dvc.lock", "models/champion.json", "models/versions/v0002.dvc"} <= set(tracked)
    assert not [name for name in tracked if name.endswith((".parquet", ".npz", ".csv"))]
    assert "v0002.dvc" in run("dvc", "dag", "--dot", cwd=workspace).stdout
    assert not run("git", "status", "--porcelain", cwd=workspace).stdout


@pytest.mark.slow
def test_a_rejection_leaves_the_champion_and_says_by_how_much(workspace):
    pointer = (workspace / "models/champion.json").read_bytes()
    set_params(workspace, gates={"min_joint_coverage": 0.999})
    (workspace / "data/inbox/empty.csv").write_text("time_s\n")
    settle(workspace / "data/inbox/empty.csv")
    done = run("gentwin", "-C", workspace, "refresh", expect=3)
    assert "Rejected. The share of readings inside the forecast band is " in done.stdout
    assert "and must be at least 99" in done.stdout
    assert (workspace / "models/champion.json").read_bytes() == pointer
    (report,) = workspace.glob("reports/*-rejected.html")
    assert f"Report: {report}" in done.stdout
    assert report.read_bytes() == (workspace / "reports/latest.html").read_bytes()
    assert "Record another load test like the last" in report.read_text()
    assert "Version 1 is still the twin in use." in report.read_text()
    assert "empty.csv" in report.read_text()
    state = flow_runs(workspace)[-1].state
    assert (state.name, state.type.value) == ("Rejected", "FAILED")


@pytest.mark.slow
def test_corrupting_the_test_run_leaves_the_model_and_band_table_unchanged(promoted, tmp_path):
    root = quick_workspace(tmp_path / "corrupted")
    add_log(root, "run1.parquet", 2400, seed=1)
    test = add_log(root, "run2.csv", 600, seed=2)
    corrupted = pd.read_csv(test).eval("voltage_v = voltage_v + 6\np_kw = 0.6 * p_kw")
    corrupted.to_csv(test, index=False)
    settle(test)
    answer = gentwin_json(root, "refresh", expect=3)
    assert (answer["outcome"], answer["version"]) == ("rejected", None)
    assert artefact_hashes(root) == artefact_hashes(promoted[0])


@pytest.mark.slow
def test_too_little_data_says_how_much_is_needed(prefect_server, tmp_path):
    root = quick_workspace(tmp_path / "short")
    write_log(root / "data/inbox/short.csv", 40, seed=1)
    answer = gentwin_json(root, "refresh")
    assert (answer["outcome"], answer["version"]) == ("waiting", None)
    assert answer["report"] is None
    assert "needs at least 10" in answer["message"]


def test_a_misspelt_parameter_is_named_before_any_work(workspace):
    log = add_log(workspace, "new.csv", 5, seed=9)
    set_params(workspace, gates={"min_joint_coverge": 0.9})
    error = gentwin_json(workspace, "refresh", expect=2)["error"]
    assert "gates.min_joint_coverge: unknown key; did you mean min_joint_coverage?" in error
    assert log.exists()


@pytest.mark.slow
def test_measured_microturbine_logs_reach_a_gate_decision(
    prefect_server, real_recordings, tmp_path
):
    root = create_workspace(tmp_path / "turbine").root
    shutil.copyfile(EXAMPLES / "microturbine/params.yaml", root / "params.yaml")
    for log in real_recordings.glob("gen_uci_microturbine/*.csv"):
        settle(shutil.copyfile(log, root / "data/inbox" / log.name))
    answer = gentwin_json(root, "refresh", expect=3)
    test = json.loads((root / "data/state/split/test.json").read_text())["segments"]
    assert {segment["name"] for segment in test} == {"test_ex_4.csv", "test_ex_22.csv"}
    assert answer["test"]["event_rmse"]["el_power"] < 600
    assert not answer["simulated"]
    assert Path(answer["report"]).read_text().count("(measured data)") == 8
    assert len(gentwin_json(root, "study")["figures"]) == 10


@pytest.mark.slow
def test_with_nothing_new_no_server_is_needed_and_any_change_is_noticed(workspace):
    expected = gentwin_json(workspace, "refresh")
    assert json.loads(to_json(unchanged_result(workspace))) == expected
    (log,) = workspace.glob("data/raw/*/log.csv")
    status = log.stat()
    log.chmod(0o644)
    log.write_bytes(log.read_bytes().replace(b"277", b"278", 1))
    os.utime(log, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert unchanged_result(workspace) is None
