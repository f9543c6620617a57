import pytest

from gentwin.common.files import file_sha256
from gentwin.measurements.processed import read_records
from gentwin.params import Params
from gentwin.tasks import accept_logs, preprocess, validate
from gentwin.tasks.ingest import ingest
from gentwin.workspace.folders import Workspace
from gentwin.workspace.runs import read_runs
from support.meter_logs import rms_log

PARAMS = Params(ingest={"settle_s": 0})


@pytest.fixture
def workspace(tmp_path):
    workspace = Workspace(tmp_path)
    workspace.inbox.mkdir(parents=True)
    rms_log(5).to_csv(workspace.inbox / "a.csv", index=False)
    return workspace


def refresh(workspace, params=PARAMS):
    for step in (ingest, accept_logs.accept_logs, validate.run, preprocess.run):
        step(workspace, params)
    return read_runs(workspace.runs_file)


def test_a_run_describes_its_file(workspace):
    (run,) = refresh(workspace)
    (record,) = read_records(workspace.processed / run.file, PARAMS.layout)
    assert (run.name, run.arrival, run.epoch_s, run.simulated) == ("a.csv", 1, None, False)
    assert (run.samples, run.file_sha256) == (
        len(record),
        file_sha256(workspace.processed / run.file),
    )
    assert any("start-up" in note for note in run.notes)


def test_a_new_log_leaves_the_old_one_alone(workspace):
    (first,) = refresh(workspace)
    inode = (workspace.processed / first.file).stat().st_ino
    rms_log(5, seed=1).to_parquet(workspace.inbox / "b.parquet")
    runs = refresh(workspace)
    assert [run.name for run in runs] == ["a.csv", "b.parquet"]
    assert runs[0] == first
    assert (workspace.processed / first.file).stat().st_ino == inode


def test_a_damaged_file_is_made_again_byte_for_byte(workspace):
    (run,) = refresh(workspace)
    path = workspace.processed / run.file
    original = path.read_bytes()
    path.write_bytes(original[:100])
    assert refresh(workspace) == [run]
    assert path.read_bytes() == original


def test_changed_signal_parameters_replace_the_stale_file(workspace):
    (fast,) = refresh(workspace)
    (workspace.processed / ".partial-left.parquet").touch()
    (slow,) = refresh(workspace, Params(signals={"model_rate_hz": 100}))
    assert slow.samples == pytest.approx(fast.samples / 2, abs=2)
    assert [path.name for path in workspace.processed.glob("*.parquet")] == [slow.file]


def test_a_log_of_nothing_but_fragments_does_not_stop_the_others(workspace, capsys):
    rms_log(20).query("time_s % 0.5 < 0.3").to_csv(workspace.inbox / "b.csv", index=False)
    assert [run.name for run in refresh(workspace)] == ["a.csv"]
    assert "Left out: b.csv has no unbroken stretch" in capsys.readouterr().out


def test_each_phases_voltage_is_kept_where_it_is_logged(workspace):
    log = rms_log(5, seed=1)
    mean_v = log.pop("voltage_v")
    phases = {"Va RMS": mean_v, "Vb RMS": mean_v - 4, "Vc RMS": mean_v + 4}
    log.assign(**phases).to_csv(workspace.inbox / "b.csv", index=False)
    (plain,), (phased,) = (
        read_records(workspace.processed / run.file, PARAMS.layout) for run in refresh(workspace)
    )
    assert plain.phase_extremes is None
    offsets_v = phased.phase_extremes - phased.outputs[:, :1]
    assert offsets_v.mean(axis=0) == pytest.approx([-4, 4], abs=0.1)


@pytest.mark.parametrize(("year", "dated"), [(2020, True), (2090, False)])
def test_a_log_from_the_future_goes_by_its_arrival(workspace, year, dated):
    rows = rms_log(5, seed=1)
    rows.assign(time_s=rows.time_s + (year - 1970) * 31_557_600).to_parquet(
        workspace.inbox / "b.parquet"
    )
    run = refresh(workspace)[1]
    assert (run.epoch_s is not None, "in the future" in " ".join(run.notes)) == (dated, not dated)
