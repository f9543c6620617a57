"""Prune loses nothing that any commit, stash or experiment needs, whatever the cache type."""

import hashlib
import json
import shutil

import pytest

import gentwin
from gentwin.common.files import write_text
from gentwin.tasks.prune import prunable
from gentwin.workspace.folders import Workspace
from support.workspaces import add_log, gentwin_json, quick_workspace, run, set_params


def git(root, *arguments):
    return run("git", *arguments, cwd=root).stdout


def commit(root, message):
    git(root, "add", "--all")
    git(root, "commit", "--message", message)


def cached(root):
    return {path.name for path in root.glob(".dvc/cache/files/md5/*/*")}


@pytest.mark.slow
@pytest.mark.parametrize("cache_type", ["copy", "hardlink", "symlink"])
def test_other_branches_stashes_and_experiments_keep_their_files(
    prefect_server, tmp_path, cache_type
):
    root = quick_workspace(tmp_path / "set")
    git(root, "init", "--initial-branch", "main")
    git(root, "config", "user.name", "Test")
    git(root, "config", "user.email", "test@example.org")
    run("dvc", "config", "cache.type", cache_type, cwd=root)
    add_log(root, "run1.parquet", 1200, seed=1)
    add_log(root, "run2.parquet", 400, seed=2)
    assert gentwin_json(root, "refresh")["outcome"] == "promoted"
    commit(root, "First")

    git(root, "switch", "--create", "trial")
    log = add_log(root, "run3.parquet", 60, seed=3).read_bytes()
    gentwin_json(root, "ingest")
    commit(root, "Another log")
    git(root, "switch", "main")
    run("dvc", "checkout", "--force", cwd=root)
    if cache_type == "copy":
        run("dvc", "exp", "run", "--set-param", "bands.coverage=0.8", cwd=root)
        set_params(root, bands={"coverage": 0.85})
        run("dvc", "repro", cwd=root)
        git(root, "stash")
    needed = cached(root)
    set_params(root, bands={"coverage": 0.7})
    run("dvc", "repro", cwd=root)
    git(root, "checkout", ".")
    run("dvc", "checkout", "--force", cwd=root)

    before = cached(root)
    assert gentwin_json(root, "prune", "--yes")["files"]["cached outputs of old candidates"]
    assert needed <= cached(root) < before
    assert gentwin.load(root).version == 1
    git(root, "switch", "trial")
    for folder in root.glob("data/raw/*/"):
        shutil.rmtree(folder)
    run("dvc", "checkout", "--force", cwd=root)
    assert log in [path.read_bytes() for path in root.glob("data/raw/*/log.parquet")]


def store(root, text, suffix=""):
    md5 = hashlib.md5(text.encode()).hexdigest() + suffix
    write_text(root / ".dvc/cache/files/md5" / md5[:2] / md5[2:], text)
    return md5


def would_go(root):
    return [path.name for paths in prunable(Workspace(root)).values() for path in paths]


@pytest.fixture
def old_model(tmp_path):
    """The hash of a candidate's model in the cache of `tmp_path / "set"`, which nothing needs."""
    md5 = store(root := tmp_path / "set", "a model")
    outs = [{"path": "models/candidate/model.npz", "md5": md5}]
    record = {"cmd": "python -m gentwin.tasks train", "outs": outs}
    write_text(root / ".dvc/cache/runs/ab/abc/record", json.dumps(record))
    assert would_go(root) == [md5[2:], "record"]
    return md5


def test_a_cache_behind_a_link_is_left_alone(tmp_path, old_model):
    cache = tmp_path / "set/.dvc/cache"
    cache.symlink_to(cache.rename(tmp_path / "shared"))
    assert not would_go(tmp_path / "set")


def test_a_version_of_a_workspace_that_borrows_the_cache_stays(tmp_path, old_model):
    store(tmp_path / "set", json.dumps([{"md5": old_model, "relpath": "model.npz"}]), ".dir")
    assert not would_go(tmp_path / "set")


def test_an_experiment_that_is_still_running_keeps_its_files(tmp_path, old_model):
    write_text(tmp_path / "set/.dvc/tmp/exps/standalone/tmp1/dvc.lock", f"md5: {old_model}")
    assert not would_go(tmp_path / "set")


@pytest.mark.slow
def test_a_committed_copy_does_not_hide_a_lock_file(tmp_path, old_model):
    root = tmp_path / "set"
    git(tmp_path, "init")
    for name in ("before.lock", "dvc.lock"):
        write_text(root / name, f"md5: {old_model}")
    git(root, "add", "before.lock", "dvc.lock")
    git(root, "-c", "user.name=Test", "-c", "user.email=test@example.org", "commit", "-m", "One")
    git(root, "rm", "dvc.lock")
    assert not would_go(root)


def test_only_gentwins_own_reports_go(tmp_path):
    own = [f"2030-05-{day}T030000Z-rejected.html" for day in range(10, 21)]
    for name in ("1-why-rejected.html", "2030-05-01T030000Z-rejected-annotated.html", *own):
        write_text(tmp_path / "reports" / name, "")
    assert would_go(tmp_path) == own[:1]
