"""Turn each accepted log into Parquet at the model rate, once."""

import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.files import (
    PARTIAL_PREFIX,
    content_key,
    file_sha256,
    read_document,
    write_document,
)
from gentwin.common.formats import FORMATS
from gentwin.common.parallel import in_parallel
from gentwin.common.system import remove
from gentwin.params import Params
from gentwin.tasks.plumbing.code_hashes import per_log_fingerprint
from gentwin.workspace.folders import Workspace
from gentwin.workspace.raw import RawLog, read_accepted
from gentwin.workspace.runs import Run, write_runs

_SECTIONS = frozenset({"generator", "channels", "signals"})
_LOGS_AT_ONCE = 2  # A long one takes 0.15 GB.
_CLOCK_SLACK_S = 86_400  # a stamp without a zone may be that far ahead
_MISDATED = "Its stamps lie in the future, so it takes its place by when it arrived."


def run(workspace: Workspace, params: Params) -> None:
    for leftover in workspace.processed.glob(f"{PARTIAL_PREFIX}*"):
        remove(leftover)

    def attempt(log: RawLog) -> Run | str:
        try:
            return preprocess_log(workspace, params, log)
        except NotEnoughDataError as error:
            # It stays in the raw store, so failing here would stop every later refresh.
            _say(f"Left out: {error}")
            return str(error)

    results = in_parallel(attempt, read_accepted(workspace.accepted_file).accepted, _LOGS_AT_ONCE)
    runs = [result for result in results if isinstance(result, Run)]
    too_broken = [result for result in results if isinstance(result, str)]
    if not runs:
        raise NotEnoughDataError("\n".join(too_broken) or "No log is accepted. Add some first.")
    write_runs(workspace.runs_file, runs)
    _remove_stale(workspace.processed, runs)


def preprocess_log(
    workspace: Workspace, params: Params, log: RawLog, store: Path | None = None
) -> Run:
    """Reuse or make one log's Parquet file. Calls for different logs share nothing."""
    settings = params.model_dump(mode="json", include=set(_SECTIONS))
    code = per_log_fingerprint("gentwin.measurements.logs.conversion", _SECTIONS)
    key = content_key(log.sha256, settings, code, FORMATS["processed"].version)
    parquet, document = (workspace.processed / f"{key}{end}" for end in (".parquet", ".json"))
    summary = None
    with suppress(InputError, FileNotFoundError):
        stored = read_document(document)
        summary = stored if stored.get("file_sha256") == file_sha256(parquet) else None
    if summary is None:
        from gentwin.measurements.logs.conversion import convert_log  # slow to import

        path = log.path_in(store or workspace.raw)
        conversion = convert_log(path, params, parquet, log.name, phases=True)
        if (conversion.epoch_s or 0) > time.time() + _CLOCK_SLACK_S:
            # Or every later log would count as older than this one.
            conversion = replace(conversion, epoch_s=None, notes=(*conversion.notes, _MISDATED))
        summary = {**asdict(conversion), "file_sha256": file_sha256(parquet)}
        write_document(document, summary)
        _say(f"{log.name}: {conversion.samples:,} samples")
    summary["notes"] = tuple(summary["notes"])
    return Run(log.log_id, log.name, log.sha256, log.arrival, file=parquet.name, **summary)


def _say(line: str) -> None:
    """A line and its end are one write, since threads share the output."""
    print(f"{line}\n", end="", flush=True)


def _remove_stale(folder: Path, runs: list[Run]) -> None:
    keys = {Path(run.file).stem for run in runs}
    for path in [*folder.glob("*.parquet"), *folder.glob("*.json")]:
        if path.stem not in keys:
            remove(path)
