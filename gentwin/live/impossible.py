"""Readings that no generator can give, such as a controller's code for "bad data"."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from gentwin.common.arrays import Flags
from gentwin.measurements.logs.log import Chunk, Log
from gentwin.params import Params

# As shares of nominal. A stopped set's meter may read a little under zero.
_OUTPUT_SHARES = {"voltage_v": (-0.02, 2.0), "frequency_hz": (-0.005, 1.6)}
_WAVEFORM_SHARES = (-4.0, 4.0)
# As shares of the rated kVA. A motor's start or a fault draws far more Q than the engine gives P.
_LOAD_SHARES = {"p_kw": (-3.0, 3.0), "q_kvar": (-6.0, 6.0)}
# Controllers reserve the top eight values of a register, and a scale moves the decimal point.
_REGISTER_ENDS = np.array([2**15, 2**16, 2**31, 2**32])
_RESERVED, _DECIMALS = 8, 10.0 ** np.arange(4)


@dataclass(frozen=True, eq=False)
class Sifted:
    chunk: Chunk  # with NaN for each impossible reading
    impossible: Flags  # (rows, measured + commands)
    fault: str | None  # what is wrong with the newest row, and what to do


def without_impossible(log: Log, chunk: Chunk, params: Params) -> Sifted:
    values, columns = np.hstack([chunk.measured, chunk.commands]), (*log.measured, *log.commands)
    rated_kva = params.generator.standard_channels()["p_kw"].base
    bounds = np.tile([-np.inf, np.inf], (len(columns), 1))
    for at, channel in enumerate(column.channel for column in columns):
        if shares := _OUTPUT_SHARES.get(channel.name):
            bounds[at] = channel.base * np.array(_WAVEFORM_SHARES if log.waveforms else shares)
        elif shares := _LOAD_SHARES.get(channel.name):
            bounds[at] = rated_kva * np.array(shares)
    impossible = (values < bounds[:, 0]) | (values > bounds[:, 1])
    faults = [
        f"{columns[at].header} reads {values[-1, at]:.6g} {columns[at].channel.unit}, which this "
        "generator cannot give. Check the sensor, the value's scale and type, and the nameplate in "
        "params.yaml. If it is a controller's code for no reading, list it under the register's "
        "`missing`."
        for at in np.flatnonzero(impossible[-1:])[:1]
    ]
    if absent := [columns[at].header for at in np.flatnonzero(np.isnan(values[-1:]))]:
        names = ", ".join(dict.fromkeys(absent))
        faults.append(f"There is no reading of {names}. Check the sensor, and what sends it.")
    if impossible.any():
        measured, commands = np.hsplit(np.where(impossible, np.nan, values), [len(log.measured)])
        chunk = replace(chunk, measured=measured.copy(), commands=commands.copy())
    return Sifted(chunk, impossible, " ".join(faults) or None)


def reserved_code(rows: pd.DataFrame, problem: str) -> str | None:
    """The likelier cause of a problem with a column, before the columns have a meaning."""
    for name, values in rows.select_dtypes("number").items():
        newest = float(values.iloc[-1])
        below = np.round(_REGISTER_ENDS[:, None] - newest * _DECIMALS, 2)
        if f"{name} is " in problem and ((below >= 1) & (below <= _RESERVED)).any():
            return (
                f"{name} reads {newest:.11g}, which looks like a controller's code for no reading. "
                "Check the sensor, and list the code under the register's `missing`."
            )
    return None
