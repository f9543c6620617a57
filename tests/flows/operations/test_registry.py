import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gentwin
from gentwin.common.files import file_sha256
from gentwin.workspace.model_file import read_model
from support.command_line import ask_json
from support.workspaces import add_log, gentwin_json, run, set_params


@pytest.fixture(scope="module")
def recalibrated(promoted, tmp_path_factory):
    """Version 2 is version 1's model with new bands."""
    root = Path(shutil.copytree(promoted[0], tmp_path_factory.mktemp("recalibrated") / "generator"))
    add_log(root, "run3.parquet", 900, seed=3)
    return root, gentwin_json(root, "recalibrate")


@pytest.fixture
def two_versions(recalibrated, tmp_path):
    return Path(shutil.copytree(recalibrated[0], tmp_path / "two"))


def rewrite(path, content):
    path.chmod(0o644)
    path.write_bytes(content)


def forge(version, name, content):
    """Change a file and its hash in the manifest too."""
    rewrite(version / name, content)
    manifest = json.loads((version / "manifest.json").read_text())
    manifest["files"][name] = file_sha256(version / name)
    rewrite(version / "manifest.json", json.dumps(manifest).encode())


def changed_model(path, scratch, change):
    arrays = dict(np.load(path))
    np.savez(scratch / "changed.npz", **arrays | change(arrays))
    return (scratch / "changed.npz").read_bytes()


@pytest.mark.slow
def test_recalibration_keeps_the_model_and_tests_on_later_data_than_it_calibrates(recalibrated):
    root, answer = recalibrated
    first, second = (
        json.loads(p.read_text()) for p in sorted(root.glob("models/versions/*/manifest.json"))
    )
    assert (answer["outcome"], answer["version"]) == ("promoted", 2)
    assert second["files"]["model.npz"] == first["files"]["model.npz"]
    assert second["files"]["bands.parquet"] != first["files"]["bands.parquet"]
    (calibration,), (test,) = second["data"]["calibration"], second["data"]["test"]
    assert (calibration["name"], calibration["stop_s"]) == ("run3.parquet", test["start_s"])
    assert second["data"]["train"] == first["data"]["train"]


@pytest.mark.slow
def test_a_rollback_is_recorded_and_the_next_run_does_not_undo_it(two_versions):
    assert gentwin_json(two_versions, "rollback", "--reason", "<b>too wide</b>")["champion"] == 1
    assert gentwin_json(two_versions, "recalibrate")["outcome"] == "unchanged"
    listed = gentwin_json(two_versions, "versions")
    assert (listed["champion"], listed["held"]) == (1, True)
    assert [version["status"] for version in listed["versions"]] == ["champion", "withdrawn"]
    assert listed["last_good_refresh"]["age_s"] > 0
    assert "from 2 to 1: <b>too wide</b>" in run("gentwin", "-C", two_versions, "versions").stdout
    assert "No version comes before" in gentwin_json(two_versions, "rollback", expect=2)["error"]
    assert "no version 7" in gentwin_json(two_versions, "rollback", "7", expect=2)["error"]
    assert gentwin_json(two_versions, "rollback", "v2") == {
        "champion": 2,
        "previous": 1,
        "held": False,
    }


@pytest.mark.slow
def test_a_damaged_version_does_not_become_the_champion(two_versions):
    rewrite(two_versions / "models/versions/v0001/bands.parquet", b"")
    assert "damaged" in gentwin_json(two_versions, "rollback", expect=2)["error"]
    assert gentwin.load(two_versions).version == 2


def test_a_model_from_a_newer_format_is_refused_by_name(workspace, tmp_path):
    version = workspace / "models/versions/v0001"

    def newer(arrays):
        return {"header": json.dumps(json.loads(str(arrays["header"])) | {"format_version": 9})}

    forge(version, "model.npz", changed_model(version / "model.npz", tmp_path, newer))
    with pytest.raises(
        gentwin.InputError, match=r"model\.npz has format version 9.*Upgrade gentwin"
    ):
        gentwin.load(workspace)


def test_an_audit_finds_an_edited_log_and_an_edited_model(workspace):
    (log,) = workspace.glob("data/raw/*/log.csv")
    rewrite(log, log.read_bytes().replace(b"277.", b"278.", 1))
    rewrite(workspace / "models/versions/v0001/model.npz", b"other")
    found = gentwin_json(workspace, "audit", expect=3)
    assert found["result"] == "different"
    assert "model.npz was changed" in found["findings"][0]
    assert "run2.csv was edited" in found["findings"][1]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("factor", "result"), [(1 + 1e-9, "within_tolerance"), (1.01, "different")]
)
def test_an_audit_tells_rounding_from_a_real_difference(workspace, tmp_path, factor, result):
    version = workspace / "models/versions/v0001"
    model = changed_model(
        version / "model.npz", tmp_path, lambda a: {"forcing": a["forcing"] * factor}
    )
    forge(version, "model.npz", model)
    manifest = json.loads((version / "manifest.json").read_text())
    manifest["code"]["modelling"], manifest["packages"]["gentwin"] = "other", "0.0.9"
    rewrite(version / "manifest.json", json.dumps(manifest).encode())
    found = gentwin_json(workspace, "audit", expect=3 * (result == "different"))
    assert found["result"] == result
    assert "install gentwin 0.0.9" in found["code"][0]


@pytest.mark.slow
def test_prune_shows_first_and_keeps_what_versions_need(two_versions):
    def files():
        return {path for path in two_versions.rglob("*") if path.is_file()}

    for coverage in (0.7, 0.9):  # A candidate that no version keeps, and back.
        set_params(two_versions, bands={"coverage": coverage})
        run("dvc", "repro", "--single-item", "calibrate", cwd=two_versions)
    before = files()
    shown = gentwin_json(two_versions, "prune")
    assert files() == before
    assert gentwin_json(two_versions, "prune", "--yes")["files"] == shown["files"]
    assert shown["files"]["cached outputs of old candidates"]
    assert all(
        path.is_relative_to(two_versions / ".dvc/cache") or ".gentwin" in path.parts
        for path in before - files()
    )

    for folder in (*two_versions.glob("data/raw/*/"), *two_versions.glob("models/versions/*/")):
        shutil.rmtree(folder)
    run("dvc", "checkout", cwd=two_versions)
    assert read_model(two_versions / "models/versions/v0001/model.npz").window == 60
    assert gentwin.load(two_versions).version == 2
    assert len(list(two_versions.glob("data/raw/*/log.json"))) == 3


@pytest.mark.slow
def test_a_fresh_clone_pulls_forecasts_and_audits(two_versions, tmp_path):
    for command in (
        ["init"],
        ["config", "user.name", "Test"],
        ["config", "user.email", "t@example.org"],
    ):
        run("git", *command, cwd=two_versions)
    run("dvc", "remote", "add", "--default", "store", tmp_path / "remote", cwd=two_versions)
    set_params(two_versions, git={"commit": True})
    assert gentwin_json(two_versions, "recalibrate")["outcome"] == "unchanged"
    gentwin_json(two_versions, "prune", "--yes")
    run("dvc", "push", cwd=two_versions)
    run("git", "clone", two_versions, clone := tmp_path / "clone")
    shutil.rmtree(two_versions)
    assert "dvc pull" in gentwin_json(clone, "audit", expect=2)["error"]
    run("dvc", "pull", cwd=clone)
    assert gentwin_json(clone, "forecast", "--from", "10,2", "--to", "30,5")["version"] == 2
    assert gentwin_json(clone, "audit")["result"] == "identical"


@pytest.mark.slow
def test_a_log_that_the_champion_was_fitted_on_cannot_check_it(workspace, tmp_path):
    again = add_log(workspace, "again.csv", 900, seed=1)
    assert (
        "was not fitted on, and found none"
        in gentwin_json(workspace, "check", again, expect=2)["error"]
    )


def test_a_release_lets_scheduled_runs_promote_and_keeps_the_champion(stored):
    assert ask_json(stored, "versions")["held"]
    gentwin_json(stored, "rollback", "--release")
    listed = ask_json(stored, "versions")
    assert (listed["held"], listed["champion"], len(listed["rollbacks"])) == (False, 1, 1)
