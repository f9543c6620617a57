"""Write a simulated run as a recorder's log."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.common.errors import InputError
from gentwin.common.files import atomic_path
from gentwin.measurements.signals.meter import MIN_SAMPLES_PER_CYCLE
from gentwin.testbed.drift import Drift
from gentwin.testbed.load_profiles import Schedule, random_schedule
from gentwin.testbed.machines import DEFAULT_MACHINE, AnyMachine
from gentwin.testbed.processed import METER_RATE_HZ, simulate_readings
from gentwin.testbed.simulation import PHASE_COLUMNS, WAVEFORM_RATE_HZ, simulate

# Each is far below the noise of its channel. Set points are written as they were given.
DECIMALS = {"time_s": 6, "voltage_v": 3, "frequency_hz": 4, **dict.fromkeys(PHASE_COLUMNS, 2)}
POWER_DECIMALS = {"p_kw": 3, "q_kvar": 3}


def too_slow_for_waveforms(machine: AnyMachine, rate_hz: float | None) -> bool:
    return rate_hz is not None and rate_hz < MIN_SAMPLES_PER_CYCLE * machine.nominal_frequency_hz


def write_log(
    path: Path | str,
    seconds: float,
    seed: int,
    *,
    machine: AnyMachine = DEFAULT_MACHINE,
    drift: Drift | None = None,
    schedule: Schedule | None = None,
    noise_seed: int | None = None,
    rms: bool = False,
    rate_hz: float | None = None,
    measured_power: bool = False,
    sampled: bool = False,
    start: datetime | None = None,
    progress: Callable[[float], object] | None = None,
) -> None:
    """Write waveforms at 2 kHz, or with `rms` voltage and frequency at 200 Hz, as CSV or Parquet.

    `rate_hz` replaces either rate, and implies `rms` when it is too low for waveforms. Slower RMS
    rows are means over the interval that ends at their stamp, unless `sampled`. P and Q are the
    set points at the stamp, or with `measured_power` readings like the others.

    `seed` draws the commands unless there is a `schedule`, and the noise unless there is a
    `noise_seed`. With `start`, time_s is Unix time; a naive datetime is local time, as in Python.
    `progress` is given the seconds written so far. The last column, `simulated`, holds 1.
    """
    import pyarrow as pa  # Slow to import, and only files need it.

    path = Path(path)
    if path.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"{path} cannot be written: its name must end in .csv or .parquet.")
    rms = rms or too_slow_for_waveforms(machine, rate_hz)
    if sampled and not rms:
        raise InputError("--sampled is for RMS rows, not waveforms. Add --rms, or leave it out.")
    if rate_hz is None:
        rate_hz = METER_RATE_HZ if rms else WAVEFORM_RATE_HZ
    schedule = schedule or random_schedule(seconds, seed, machine)
    run = schedule, seconds, seed if noise_seed is None else noise_seed, machine, drift, rate_hz
    if rms:
        chunks = simulate_readings(*run, measured_power=measured_power, sampled=sampled)
    else:
        chunks = simulate(*run, measured_power=measured_power)
    decimals = DECIMALS | POWER_DECIMALS if measured_power else DECIMALS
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
                    values.round(decimals[name]) if name in decimals else values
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
