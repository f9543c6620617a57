import os
import shutil

import pytest

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.params import Params
from gentwin.tasks import accept_logs, validate
from gentwin.tasks.ingest import ingest
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace
from support.meter_logs import rms_log

PARAMS = Params(ingest={"settle_s": 0})
GOOD = rms_log(5).to_csv(index=False)
FIFTY_HERTZ = rms_log(5).eval("frequency_hz = frequency_hz - 10").to_csv(index=False)
FIFTY_HERTZ_PARAMS = Params(ingest={"settle_s": 0}, generator={"nominal_frequency_hz": 50})


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.inbox.mkdir(parents=True)
    return workspace


def deliver(workspace, files, params=PARAMS):
    for name, content in files.items():
        (workspace.inbox / name).write_text(content)
    ingest(workspace, params)
    return accept_logs.accept_logs(workspace, params)


def only_raw_file(workspace):
    (folder,) = raw.log_folders(workspace.raw)
    return raw.read_raw_log(folder).path_in(workspace.raw)


def test_bad_logs_go_to_quarantine_and_good_ones_go_on(workspace):
    torn = GOOD[:-12] + "\n" + GOOD[-60:]  # Only a last line may be cut.
    files = {"good.csv": GOOD, "empty.csv": "", "cut.csv": torn, "dvc.yaml": "stages: {}"}
    result = deliver(workspace, files)
    assert result.accepted == ("good.csv",)
    assert only_raw_file(workspace).read_text() == GOOD
    assert only_raw_file(workspace).stat().st_mode & 0o222 == 0
    listed = raw.list_quarantine(workspace.quarantine)
    assert [log.name for log in listed] == ["cut.csv", "dvc.yaml.refused", "empty.csv"]
    assert [log.reasons for log in listed] == [reasons for _, reasons in result.quarantined]
    assert "cut.csv, line 1001" in (workspace.quarantine / "cut.csv.reasons.txt").read_text()
    assert not list(workspace.incoming.iterdir())


def test_quarantine_keeps_each_different_file_of_one_name(workspace):
    for content in ("first", "second", "first"):
        deliver(workspace, {"a.csv": content})
    kept = {path.name: path.read_text() for path in workspace.quarantine.glob("*.csv")}
    assert kept == {"a.csv": "first", "a (2).csv": "second"}


@pytest.mark.parametrize("put_back", [shutil.move, shutil.copy])
def test_a_quarantined_log_is_judged_afresh(workspace, put_back):
    assert deliver(workspace, {"a.csv": FIFTY_HERTZ}).accepted == ()
    with pytest.raises(NotEnoughDataError, match="nominal_frequency_hz to 50"):
        validate.run(workspace, PARAMS)
    put_back(workspace.quarantine / "a.csv", workspace.inbox)
    assert deliver(workspace, {}, FIFTY_HERTZ_PARAMS).accepted == ("a.csv",)
    assert not list(workspace.quarantine.iterdir())


def test_admission_resumes_after_a_kill_halfway_to_quarantine(workspace):
    (workspace.inbox / "a.csv").write_text("words")
    ingest(workspace, PARAMS)
    raw.quarantine(
        {next(workspace.incoming.glob("*/log.csv")): "a.csv"}, ["x"], workspace.quarantine
    )
    assert accept_logs.accept_logs(workspace, PARAMS) == accept_logs.Acceptance((), ())
    assert raw.list_quarantine(workspace.quarantine) == [raw.Refusal("a.csv", ("x",))]
    assert not list(workspace.incoming.iterdir())


def test_changed_parameters_exclude_a_log_without_moving_it(workspace):
    deliver(workspace, {"sixty.csv": GOOD})
    deliver(workspace, {"fifty.csv": FIFTY_HERTZ}, FIFTY_HERTZ_PARAMS)
    validate.run(workspace, FIFTY_HERTZ_PARAMS)
    acceptance = raw.read_accepted(workspace.accepted_file)
    assert [(log.name, log.arrival) for log in acceptance.accepted] == [("fifty.csv", 2)]
    assert [log.name for log in acceptance.excluded] == ["sixty.csv"]
    assert "60 Hz machine" in acceptance.excluded[0].reasons[0]
    assert len(raw.log_folders(workspace.raw)) == 2


def test_verdicts_are_reused_and_their_loss_changes_nothing(workspace):
    deliver(workspace, {"a.csv": GOOD})
    (verdict,) = workspace.scratch.glob("verdicts/*")
    written = verdict.stat()
    validate.run(workspace, Params(bands={"coverage": 0.8}))
    assert [path.stat().st_ino for path in verdict.parent.iterdir()] == [written.st_ino]
    listing = workspace.accepted_file.read_bytes()
    verdict.write_text("{")
    validate.run(workspace, PARAMS)
    assert workspace.accepted_file.read_bytes() == listing


@pytest.mark.parametrize("always_hash_bytes", [0, 10**9])
def test_an_edit_is_found_and_the_original_repairs_it(workspace, monkeypatch, always_hash_bytes):
    monkeypatch.setattr(validate, "_ALWAYS_HASH_BYTES", always_hash_bytes)
    deliver(workspace, {"a.csv": GOOD})
    validate.run(workspace, PARAMS)
    path = only_raw_file(workspace)
    before = path.stat()
    path.chmod(0o644)
    path.write_text(GOOD.replace("50.5", "51.5"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    with pytest.raises(InputError, match=r"a\.csv .* was edited .*dvc checkout --force"):
        validate.run(workspace, PARAMS)
    deliver(workspace, {"backup.csv": GOOD})
    validate.run(workspace, PARAMS)
    assert path.read_text() == GOOD


def test_a_pointer_without_its_folder_asks_for_a_pull(workspace):
    workspace.raw.mkdir()
    (workspace.raw / "0123456789abcdef.dvc").write_text("outs: []")
    with pytest.raises(InputError, match=r"0123456789abcdef is missing.*dvc pull"):
        validate.run(workspace, PARAMS)


def test_no_logs_says_what_to_do(workspace):
    with pytest.raises(NotEnoughDataError, match="into data/inbox"):
        validate.run(workspace, PARAMS)


def test_the_measured_microturbine_logs_pass(workspace, real_recordings):
    params = Params(
        channels={
            "time": "time",
            "outputs": {"el_power": {"unit": "W", "nominal": 3000}},
            "commands": {"input_voltage": {"unit": "V", "nominal": 10}},
        },
        signals={"model_rate_hz": 1, "max_gap_s": 5},
    )
    for path in (real_recordings / "gen_uci_microturbine").glob("*.csv"):
        (workspace.inbox / path.name).symlink_to(path)
    result = deliver(workspace, {}, params)
    assert (len(result.accepted), result.quarantined) == (8, ())
