"""Validate and preprocess a log that is named on the command line, and does not enter the store."""

from dataclasses import asdict
from pathlib import Path

from gentwin.common.errors import InputError
from gentwin.common.files import file_sha256
from gentwin.measurements.logs.companions import log_files
from gentwin.params import Params
from gentwin.workspace.raw import log_id_of, log_sha256
from gentwin.workspace.runs import Run


def unstored_run(log: Path, params: Params, folder: Path) -> Run:
    """Its `file` is an absolute path in `folder`."""
    from gentwin.measurements.logs.conversion import convert_log  # These two are slow to import.
    from gentwin.measurements.logs.validation.rules import validate_log

    sha256 = log_sha256([file_sha256(path) for path in log_files(log)])
    if reasons := validate_log(log, params):
        raise InputError("\n  ".join([f"{log} cannot be used:", *reasons]))
    parquet = folder.resolve() / f"{log_id_of(sha256)}.parquet"
    conversion = convert_log(log, params, parquet)
    return Run(
        log_id=log_id_of(sha256),
        name=log.name,
        sha256=sha256,
        arrival=0,
        file=str(parquet),
        file_sha256=file_sha256(parquet),
        **asdict(conversion),
    )
