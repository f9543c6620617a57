"""Check the raw store before each training."""

from pathlib import Path

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.files import file_sha256, write_document
from gentwin.common.system import write_mark
from gentwin.params import Params
from gentwin.tasks.plumbing.verdicts import reasons_against, remembered
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace

# Smaller files are hashed at every run: it costs nothing, and it trusts no time stamp.
_ALWAYS_HASH_BYTES = 8_000_000


def run(workspace: Workspace, params: Params) -> None:
    """List the raw logs that are intact and that suit the current parameters."""
    accepted, excluded = [], []
    for log in _intact_logs(workspace):
        path = log.path_in(workspace.raw)
        if reasons := reasons_against(workspace, params, log, path, trust_refusal=True):
            print(f"{log.name} is left out: {' '.join(reasons)}")
            excluded.append(raw.Refusal(log.name, tuple(reasons), log.log_id))
        else:
            accepted.append(log)
    for log, successor in _superseded(accepted):
        reason = f"The same recording came with the command file {successor.files[-1].name}."
        print(f"{log.name} is left out: {reason}")
        accepted.remove(log)
        excluded.append(raw.Refusal(log.name, (reason,), log.log_id))
    raw.write_accepted(workspace.accepted_file, raw.Acceptance(tuple(accepted), tuple(excluded)))
    if not accepted:
        raise NotEnoughDataError(_why_no_logs(workspace, excluded))


def _superseded(logs: list[raw.RawLog]) -> list[tuple[raw.RawLog, raw.RawLog]]:
    """Of logs with the same measurements, the last to arrive with a command file is used."""

    def measurements(log: raw.RawLog) -> tuple[str, ...]:
        return tuple(each.sha256 for each in log.files if not each.holds_commands)

    latest = {measurements(log): log for log in logs if log.files[-1].holds_commands}
    pairs = [(log, latest.get(measurements(log), log)) for log in logs]
    return [(log, successor) for log, successor in pairs if successor != log]


def _intact_logs(workspace: Workspace) -> list[raw.RawLog]:
    for path in sorted(workspace.raw.glob("[!.]*")):
        log_id = path.name.removesuffix(".dvc")
        if not raw.is_log_id(log_id):
            print(f"data/raw/{path.name} is not used. Logs come in through data/inbox.")
        elif not (workspace.raw / log_id).is_dir():
            raise InputError(
                f"The raw log data/raw/{log_id} is missing. Restore it with `dvc pull` or "
                f"`dvc checkout --force`, or delete data/raw/{path.name} to do without it."
            )
    logs = [raw.read_raw_log(folder) for folder in raw.log_folders(workspace.raw)]
    for log in logs:
        for each in log.files:
            path = workspace.raw / log.log_id / each.file
            if not path.is_file() or not _matches_hash(workspace, each, path):
                raise InputError(
                    f"The raw log {each.name} (data/raw/{log.log_id}/{each.file}) "
                    f"{'was edited after it was taken in' if path.is_file() else 'is missing'}. "
                    "Restore it with `dvc checkout --force` or `dvc pull`, or put the original in "
                    "data/inbox."
                )
        if strays := log.strays_in(workspace.raw):
            raise InputError(
                f"data/raw/{log.log_id}/{strays[0]} did not come with the log {log.name}. "
                "Take it out, and put it in data/inbox together with a copy of the log."
            )
    return sorted(logs, key=lambda log: (log.arrival, log.name, log.log_id))


def _matches_hash(workspace: Workspace, log: raw.LogFile, path: Path) -> bool:
    status = path.stat()
    if status.st_size < _ALWAYS_HASH_BYTES or (mark := write_mark(status)) is None:
        return file_sha256(path) == log.sha256
    seen = {"sha256": log.sha256, "status": mark}
    cache = workspace.scratch / "hashes" / f"{path.parent.name}-{path.name}.json"
    if remembered(cache) != seen:
        if file_sha256(path) != log.sha256:
            return False
        write_document(cache, seen)
    return True


def _why_no_logs(workspace: Workspace, excluded: list[raw.Refusal]) -> str:
    if excluded:
        lines = [f"  {log.name}: {' '.join(log.reasons)}" for log in excluded]
        return "\n".join(["No raw log suits the current params.yaml:", *lines])
    if refused := raw.list_quarantine(workspace.quarantine):
        lines = [f"  {log.name}: {' '.join(log.reasons)}" for log in refused]
        first = "No log has been accepted. Correct those in data/quarantine, then move them back "
        return "\n".join([first + "to data/inbox:", *lines])
    if any(workspace.inbox.glob("[!.]*")):
        return "The logs in data/inbox are not taken in yet. Run `gentwin ingest` or `refresh`."
    return (
        "There are no logs yet. Copy logs into data/inbox and run `gentwin refresh`, or "
        "`gentwin ingest` and `dvc repro`. `gentwin simulate` writes one to try it with."
    )
