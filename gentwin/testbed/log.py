"""Write a simulated run as a recorder's log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.errors import InputError
from gentwin.store.files import atomic_path
from gentwin.testbed.drift import Drift
from gentwin.testbed.machine import Machine
from gentwin.testbed.processed import simulate_readings
from gentwin.testbed.schedule import Schedule, random_schedule
from gentwin.testbed.simulation import DEFAULT_MACHINE, PHASE_COLUMNS, simulate

# Each is far below the noise of its channel. Commands are written as they were given.
DECIMALS = {"time_s": 6, "voltage_v": 3, "frequency_hz": 4, **dict.fromkeys(PHASE_COLUMNS, 2)}


def write_log(
    path: Path | str,
    seconds: float,
    seed: int,
    *,
    machine: Machine = DEFAULT_MACHINE,
    drift: Drift | None = None,
    schedule: Schedule | None = None,
    noise_seed: int | None = None,
    rms: bool = False,
    start: datetime | None = None,
    progress: Callable[[float], object] | None = None,
) -> None:
    """Write waveforms at 2 kHz, or with `rms` voltage and frequency at 200 Hz, as CSV or Parquet.

    `seed` draws the commands unless there is a `schedule`, and the noise unless there is a
    `noise_seed`. With `start`, time_s is Unix time; a naive datetime is local time, as in Python.
    `progress` is given the seconds written so far. The last column, `simulated`, holds 1.
    """
    import pyarrow as pa  # Slow to import, and only files need it.

    path = Path(path)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path} cannot be written: its name must end in .csv or .parquet.")
    chunks = (simulate_readings if rms else simulate)(
        schedule or random_schedule(seconds, seed),
        seconds,
        seed if noise_seed is None else noise_seed,
        machine,
        drift,
    )
    measured = ("voltage_v", "frequency_hz") if rms else PHASE_COLUMNS
    numbers = [(name, pa.float64()) for name in ("time_s", "p_kw", "q_kvar", *measured)]
    schema = pa.schema([*numbers, ("simulated", pa.int8())])
    try:
        with atomic_path(path) as partial, _writer(partial, schema) as writer:
            for chunk in chunks:
                time_s = chunk["time_s"]
                if progress:
                    progress(float(time_s[0]))
                chunk["time_s"] = time_s + (start.timestamp() if start else 0)
                columns = [
                    values.round(DECIMALS[name]) if name in DECIMALS else values
                    for name, values in chunk.items()
                ]
                writer.write_table(
                    pa.table([*columns, np.ones(len(time_s), np.int8)], schema=schema)
                )
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror or error}. Check the folder and its space."
        ) from None
    if progress:
        progress(float(seconds))


@contextmanager
def _writer(path: Path, schema: Any) -> Iterator[Any]:
    from pyarrow import csv, parquet

    with path.open("wb") as file:
        if path.suffix.lower() == ".csv":
            # Arrow would put the names in quotes.
            file.write(f"{','.join(schema.names)}\n".encode())
            writer = csv.CSVWriter(
                file, schema, write_options=csv.WriteOptions(include_header=False)
            )
        else:
            writer = parquet.ParquetWriter(
                file, schema, compression="zstd", use_dictionary=["p_kw", "q_kvar", "simulated"]
            )
        with writer:
            yield writer
