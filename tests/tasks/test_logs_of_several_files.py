import json

import pytest

from gentwin.common.errors import InputError
from gentwin.common.files import file_sha256
from gentwin.measurements.logs.companions import command_file, log_files
from gentwin.params import Params
from gentwin.tasks import accept_logs, ingest, validate
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace
from support.log_writers import comtrade
from support.meter_logs import rms_log

PARAMS = Params(ingest={"settle_s": 0})
ROWS = rms_log(5)
COMMANDS = ROWS[["time_s", "p_kw", "q_kvar"]].to_csv(index=False)


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.inbox.mkdir(parents=True)
    return workspace


def drop_recording(workspace, rows=ROWS):
    comtrade(rows.drop(columns=["p_kw", "q_kvar"]), workspace.inbox / "Run.CFG")
    (workspace.inbox / "run_Setpoints.csv").write_text(COMMANDS)


def take(workspace, params=PARAMS):
    ingest.ingest(workspace, params)
    return accept_logs.accept_logs(workspace, params)


def names(folder):
    return sorted(path.name for path in folder.glob("*") if not path.name.endswith(".reasons.txt"))


def test_a_typed_path_finds_the_other_files(workspace):
    drop_recording(workspace)
    (workspace.inbox / "run2.commands.csv").touch()
    files = log_files(workspace.inbox / "Run.DAT")
    assert [path.name for path in files] == ["Run.CFG", "Run.DAT", "run_Setpoints.csv"]
    (workspace.inbox / "run-commands.xlsx").touch()
    with pytest.raises(InputError, match="2 command files"):
        command_file(files[0])


@pytest.mark.parametrize("victim", ["log.cfg", "log.dat", "log.commands.csv"])
def test_three_files_are_one_log_and_each_is_checked(workspace, victim):
    drop_recording(workspace)
    (workspace.inbox / "Run.HDR").write_text("notes")
    assert take(workspace).accepted == ("Run.CFG",)
    assert (names(workspace.inbox), names(workspace.quarantine)) == (["Run.HDR"], [])
    validate.run(workspace, PARAMS)
    (log,) = raw.read_accepted(workspace.accepted_file).accepted
    path = workspace.raw / log.log_id / victim
    path.chmod(0o644)
    path.write_text("edited")
    assert not log.is_intact_in(workspace.raw)
    with pytest.raises(InputError, match=f"{victim}.* was edited"):
        validate.run(workspace, PARAMS)
    drop_recording(workspace)
    assert ingest.ingest(workspace, PARAMS).duplicates == ("Run.CFG",)
    assert log.is_intact_in(workspace.raw)


def test_a_single_file_keeps_its_id_and_its_document(workspace):
    ROWS.to_csv(workspace.inbox / "logger.dat", index=False)
    sha256 = file_sha256(workspace.inbox / "logger.dat")
    take(workspace)
    folder = workspace.raw / sha256[:16]
    document = json.loads((folder / "log.json").read_text())
    assert list(document) == ["format_version", "name", "sha256", "arrival", "file"]
    (folder / "log.commands.csv").write_text(COMMANDS)
    with pytest.raises(InputError, match="did not come with the log"):
        validate.run(workspace, PARAMS)


def test_the_files_are_quarantined_and_retried_together(workspace):
    for offset_hz in (10, 10.1):
        drop_recording(workspace, ROWS.assign(frequency_hz=ROWS["frequency_hz"] - offset_hz))
        assert take(workspace).accepted == ()
    second = ["Run (2).CFG", "Run (2).DAT", "run (2)_Setpoints.csv"]
    assert set(names(workspace.quarantine)) == {*second, "Run.CFG", "Run.DAT", "run_Setpoints.csv"}
    for name in second:
        (workspace.quarantine / name).rename(workspace.inbox / name)
    params = Params(ingest={"settle_s": 0}, generator={"nominal_frequency_hz": 50})
    assert take(workspace, params).accepted == ("Run (2).CFG",)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("Run.CFG", ".dat is missing"),
        ("Run.DAT", ".cfg is missing"),
        ("run_Setpoints.csv", "without"),
    ],
)
def test_a_lone_part_waits_and_is_then_quarantined(workspace, monkeypatch, name, cause):
    drop_recording(workspace)
    for other in set(names(workspace.inbox)) - {name}:
        (workspace.inbox / other).unlink()
    assert ingest.ingest(workspace, PARAMS).waiting == (name,)
    monkeypatch.setattr(ingest, "_PARTNER_WAIT_S", 0)
    assert ingest.ingest(workspace, PARAMS).unreadable == (name,)
    (refusal,) = raw.list_quarantine(workspace.quarantine)
    assert cause in refusal.reasons[0]


def test_late_commands_are_kept_and_replace_the_log_once_they_come_with_it(workspace, monkeypatch):
    monkeypatch.setattr(ingest, "_PARTNER_WAIT_S", 0)
    ROWS.to_csv(workspace.inbox / "run.csv", index=False)
    take(workspace)
    (workspace.inbox / "run.commands.csv").write_text(COMMANDS)
    take(workspace)
    (refusal,) = raw.list_quarantine(workspace.quarantine)
    assert "came after run.csv" in refusal.reasons[0]
    (workspace.quarantine / refusal.name).rename(workspace.inbox / refusal.name)
    ROWS.to_csv(workspace.inbox / "run.csv", index=False)
    take(workspace)
    validate.run(workspace, PARAMS)
    acceptance = raw.read_accepted(workspace.accepted_file)
    assert [len(log.files) for log in acceptance.accepted] == [2]
    assert "came with the command file" in acceptance.excluded[0].reasons[0]


def test_two_logs_may_share_a_command_file(workspace):
    drop_recording(workspace)
    ROWS.to_csv(workspace.inbox / "run.csv", index=False)
    assert ingest.ingest(workspace, PARAMS).taken == ("Run.CFG", "run.csv")
    assert len(list(workspace.incoming.glob("*/log.commands.csv"))) == 2
    assert names(workspace.inbox) == []


def test_a_log_that_was_half_moved_to_quarantine_is_not_accepted(workspace):
    drop_recording(workspace)
    ingest.ingest(workspace, PARAMS)
    commands = next(workspace.incoming.glob("*/log.commands.csv"))
    raw.quarantine({commands: "run_Setpoints.csv"}, ["x"], workspace.quarantine)
    assert accept_logs.accept_logs(workspace, PARAMS).accepted == ()
    assert names(workspace.quarantine) == ["Run.CFG", "Run.DAT", "run_Setpoints.csv"]
