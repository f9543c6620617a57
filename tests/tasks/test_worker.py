import socket

import psutil
import pytest

from gentwin.common.errors import GentwinError
from gentwin.tasks.plumbing.dvc_commands import StageCrashError, reproduce
from gentwin.tasks.plumbing.worker import worker_for
from gentwin.workspace.folders import Workspace
from support.workspaces import quick_workspace

STOCK = "python -P -m gentwin.tasks fingerprint"


@pytest.fixture
def folder(tmp_path):
    return Workspace(quick_workspace(tmp_path / "a set"))


def fingerprint(folder, command=STOCK):
    path, said = folder.root / "dvc.yaml", []
    stages = path.read_text()
    path.write_text(stages.replace(STOCK, command))
    try:
        reproduce(folder, ["fingerprint"], said.append)
    finally:
        path.write_text(stages)
    return said


def workers():
    children = psutil.Process().children()
    return [each for each in children if "worker_process" in " ".join(each.cmdline())]


def test_only_a_stock_command_hands_its_stage_over_and_both_ways_agree(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    hashes = folder.state / "code" / "train.txt"

    def stage_imports(said):
        return sum(line.endswith("gentwin.tasks.plumbing.stage") for line in said)

    with worker_for(folder.root):
        assert stage_imports(fingerprint(folder)) == 1
        by_the_worker = hashes.read_text()
        assert stage_imports(fingerprint(folder)) == 0
        assert stage_imports(fingerprint(folder, f"env A=1 {STOCK}")) == 1
        assert hashes.read_text() == by_the_worker
        assert len(workers()) == 1
    assert not workers()


def test_a_failure_ends_the_worker_and_the_next_command_has_a_new_one(folder):
    with worker_for(folder.root):
        with pytest.raises(StageCrashError, match="exited with 9"):
            fingerprint(folder, "cat && exit 9")
        assert not workers()
        (folder.root / "params.yaml").write_text("gates: {no_such_key: 1}")
        with pytest.raises(GentwinError, match="no_such_key"):
            fingerprint(folder)


def test_a_request_without_the_secret_runs_nothing(folder):
    with worker_for(folder.root) as worker:
        worker.begin(print)
        assert worker.wait()
        ((address,),) = [[c.laddr for c in each.net_connections()] for each in workers()]
        assert address.ip == "127.0.0.1"
        with socket.create_connection(address) as connection:
            connection.sendall(f"guess fingerprint {folder.root}".encode())
            connection.shutdown(socket.SHUT_WR)
            assert connection.recv(1) == b""
    assert not (folder.state / "code").exists()
