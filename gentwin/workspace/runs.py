"""The list of processed runs that `preprocess` hands to `split`."""

from dataclasses import asdict, dataclass
from pathlib import Path

from gentwin.common.files import read_document, write_document


@dataclass(frozen=True)
class Run:
    """One accepted log after preprocessing."""

    log_id: str  # its folder in data/raw
    name: str  # its file name when it arrived
    sha256: str  # of the raw log
    arrival: int  # logs taken in together share a number; later ones get a higher one
    epoch_s: float | None  # Unix time at which its time_s is 0, if it has absolute stamps
    simulated: bool
    file: str  # its Parquet file in data/processed
    file_sha256: str
    samples: int
    notes: tuple[str, ...] = ()  # all that was cut, held or skipped, in words


def write_runs(path: Path, runs: list[Run]) -> None:
    write_document(path, {"runs": [asdict(run) for run in runs]})


def read_runs(path: Path) -> list[Run]:
    return [Run(**{**run, "notes": tuple(run["notes"])}) for run in read_document(path)["runs"]]
