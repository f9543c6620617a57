"""Prune loses nothing that any commit, stash or experiment needs, whatever the cache type."""

import shutil

import pytest

import gentwin
from support.workspaces import add_log, gentwin_json, quick_workspace, run, set_params

pytestmark = pytest.mark.slow


def git(root, *arguments):
    return run("git", *arguments, cwd=root).stdout


def commit(root, message):
    git(root, "add", "--all")
    git(root, "commit", "--message", message)


def cached(root):
    return {path.name for path in root.glob(".dvc/cache/files/md5/*/*")}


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
