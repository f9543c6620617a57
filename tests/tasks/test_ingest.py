import os
import shutil
import subprocess
import sys
import time

import pytest

from gentwin.common.errors import GentwinError
from gentwin.params import Params
from gentwin.tasks.ingest import ingest
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "twin")


def drop(workspace, name, content, age_s=60):
    path = workspace.inbox / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    os.utime(path, (time.time() - age_s,) * 2)
    return path


def incoming(workspace):
    logs = map(raw.read_raw_log, raw.log_folders(workspace.incoming))
    return {log.path_in(workspace.incoming).read_text(): log for log in logs}


def test_logs_count_by_content_and_not_by_name(workspace):
    for name, content in (("a/run.csv", "1"), ("b/run.csv", "2"), ("copy.csv", "1")):
        drop(workspace, name, content)
    result = ingest(workspace, Params())
    assert (result.taken, result.duplicates) == (("run.csv", "run.csv"), ("copy.csv",))
    assert incoming(workspace).keys() == {"1", "2"}
    assert not list(workspace.inbox.rglob("*.csv"))


def test_a_later_batch_gets_a_higher_arrival_number(workspace):
    drop(workspace, "a.csv", "1")
    drop(workspace, "b.csv", "2")
    ingest(workspace, Params())
    assert [log.arrival for log in incoming(workspace).values()] == [1, 1]
    workspace.incoming.rename(workspace.raw)
    drop(workspace, "c.csv", "3")
    drop(workspace, "a again.csv", "1")
    assert ingest(workspace, Params()).duplicates == ("a again.csv",)
    assert incoming(workspace)["3"].arrival == 2


def test_young_hidden_and_temporary_files_stay(workspace):
    names = (".gitkeep", ".partial-1.csv", "a.tmp", "b.PART", "~$c.csv", ".sync/d.csv")
    left = [drop(workspace, name, name) for name in names]
    left.append(drop(workspace, "young.csv", "young", age_s=0))
    drop(workspace, "old.csv", "old", age_s=600)
    result = ingest(workspace, Params(ingest={"settle_s": 100}))
    assert (result.taken, result.waiting) == (("old.csv",), ("young.csv",))
    assert all(path.exists() for path in left)


@pytest.mark.parametrize("age_s", [0, -86_400])
def test_a_fresh_or_misdated_file_is_watched_and_then_taken(workspace, age_s):
    drop(workspace, "a.csv", "1", age_s)
    assert ingest(workspace, Params(ingest={"settle_s": 0.2})).taken == ("a.csv",)


def test_a_file_that_grows_while_it_is_copied_waits(workspace, monkeypatch):
    path = drop(workspace, "a.csv", "1")
    copy = shutil.copyfile
    monkeypatch.setattr(shutil, "copyfile", lambda *paths: (copy(*paths), path.write_text("12")))
    assert ingest(workspace, Params()).waiting == ("a.csv",)
    assert path.read_text() == "12"
    assert not list(workspace.incoming.iterdir())


def test_odd_names_never_reach_the_store(workspace):
    names = ["-rf", "a b'\"$(x).CSV", "größe.csv.gz", "x.dvc", "dvc.yaml", "log.json", "a\nb"]
    for name in names:
        drop(workspace, name, repr(name))
    assert len(ingest(workspace, Params()).taken) == len(names)
    stored = {path.name for path in workspace.incoming.glob("*/*")}
    assert stored == {"log", "log.csv", "log.csv.gz", "log.json"}


def test_nothing_is_moved_through_a_link(workspace, tmp_path):
    original = drop(Workspace(tmp_path / "elsewhere"), "a.csv", "1")
    workspace.inbox.mkdir(parents=True)
    (workspace.inbox / "file.csv").symlink_to(original)
    (workspace.inbox / "folder").symlink_to(original.parent)
    (workspace.inbox / "dangling.csv").symlink_to(tmp_path / "gone")
    result = ingest(workspace, Params(ingest={"settle_s": 0}))
    assert (result.taken, result.unreadable) == (("file.csv",), ("dangling.csv", "folder"))
    assert original.read_text() == "1"
    assert not incoming(workspace)["1"].path_in(workspace.incoming).samefile(original)
    assert "link to a folder" in raw.list_quarantine(workspace.quarantine)[1].reasons[0]


def test_a_full_disk_leaves_the_log_in_the_inbox(workspace, monkeypatch):
    def fill_up(source, target):
        target.write_text("half")
        raise OSError(28, "No space left on device")

    path = drop(workspace, "a.csv", "1")
    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", fill_up)
        with pytest.raises(GentwinError, match=r"a\.csv .* No space left"):
            ingest(workspace, Params())
    assert path.exists()
    assert ingest(workspace, Params()).taken == ("a.csv",)


DIE_AT_NTH_SYNC = """
import itertools, os, pathlib, sys
from gentwin.params import Params
from gentwin.workspace.folders import Workspace
from gentwin.tasks.ingest import ingest
calls = itertools.count(1)
os.fsync = lambda _: next(calls) == int(sys.argv[2]) and os._exit(9)
ingest(Workspace(pathlib.Path(sys.argv[1])), Params())
"""


@pytest.mark.parametrize("sync", [1, 4, 6, 9])
def test_the_next_call_finishes_what_a_killed_one_began(workspace, sync):
    drop(workspace, "a.csv", "1")
    drop(workspace, "b.csv", "2")
    command = [sys.executable, "-c", DIE_AT_NTH_SYNC, workspace.root, str(sync)]
    assert subprocess.run(command, check=False).returncode == 9
    ingest(workspace, Params())
    assert {text: log.arrival for text, log in incoming(workspace).items()} == {"1": 1, "2": 1}
    assert len(list(workspace.incoming.iterdir())) == 2
    assert not list(workspace.inbox.iterdir())
