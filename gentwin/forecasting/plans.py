"""Load plans: absolute loads, each held until the next row, with optional ramps and pulses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gentwin.arrays import Flags, Floats
from gentwin.errors import InputError
from gentwin.forecasting.frames import LARGEST_VALUE, column_key, numeric_columns
from gentwin.records import Layout

MAX_PLAN_ROWS = 100_000
SHAPE_COLUMNS = ("ramp_s", "pulse_s")
POWER_FACTOR_COLUMNS = ("power_factor", "pf")


@dataclass(frozen=True, eq=False)
class Plan:
    """A row's load is reached over its `ramp_s`. With `pulse_s`, the load before then returns."""

    time_s: Floats  # (rows,), rising from 0 or later
    loads: Floats  # (rows, commands)
    ramp_s: Floats
    pulse_s: Floats
    # Where a model was trained without Q: the Q that the plan asks for all the same.
    unmodelled_kvar: Floats | None = None

    @classmethod
    def of_steps(cls, time_s: Floats, loads: Floats) -> "Plan":
        return cls(time_s, loads, np.zeros(len(time_s)), np.zeros(len(time_s)))

    @property
    def end_s(self) -> float:
        return float(self.time_s[-1] + max(self.ramp_s[-1], self.pulse_s[-1]))

    def corners(self, present_load: Floats) -> tuple[Floats, Floats, Floats]:
        """Times, loads and ramp times with the pulses written out, after the present load."""
        loads = np.vstack([present_load, self.loads])
        pulses = np.flatnonzero(self.pulse_s)
        if not len(pulses):
            return self.time_s, loads, self.ramp_s
        lasting = np.maximum.accumulate(np.arange(1, len(loads)) * (self.pulse_s == 0))
        return (
            np.insert(self.time_s, pulses + 1, (self.time_s + self.pulse_s)[pulses]),
            np.insert(loads, pulses + 2, loads[lasting[pulses]], axis=0),
            np.insert(self.ramp_s, pulses + 1, 0.0),
        )

    def sampled(self, present_load: Floats, samples: int, rate_hz: float) -> Floats:
        """The load at each sample. A row takes effect at the first sample at or after its time."""
        time_s, loads, ramp_s = self.corners(present_load)
        edges = np.full(len(time_s) + 2, samples)
        edges[0], edges[1:-1] = 0, np.ceil(np.minimum(time_s * rate_hz - 1e-6, samples))
        edges = np.minimum.accumulate(edges[::-1])[::-1]
        series = np.repeat(loads, edges[1:] - edges[:-1], axis=0)
        for row in np.flatnonzero(ramp_s):
            length = ramp_s[row] * rate_hz
            shares = np.arange(1, min(length - 1e-6, edges[row + 2] - edges[row + 1] + 1)) / length
            ramp = loads[row] + shares[:, None] * (loads[row + 1] - loads[row])
            series[edges[row + 1] : edges[row + 1] + len(ramp)] = ramp
        return series


def plan_from_frame(frame: pd.DataFrame, layout: Layout, source: str = "The plan") -> Plan:
    keys = list(map(column_key, getattr(frame, "columns", pd.Index([])).tolist()))
    return _checked_plan(keys, lambda names: numeric_columns(frame, names, source), layout, source)


def plan_from_rows(
    rows: Sequence[Mapping[str, Any]], layout: Layout, source: str = "The plan"
) -> Plan:
    """Rows of plain numbers. Building a DataFrame would take as long as screening them."""
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def take(names: list[str]) -> Floats:
        if not set(names) <= set(keys):
            return numeric_columns(pd.DataFrame(rows), names, source)  # it names what is missing
        return np.array([[row.get(name) for name in names] for row in rows], dtype=np.float64)

    return _checked_plan(keys, take, layout, source)


def _checked_plan(
    keys: list[str], take: Callable[[list[str]], Floats], layout: Layout, source: str
) -> Plan:
    for key in keys:
        if key.startswith(("ramp", "pulse", "duration")) and key not in SHAPE_COLUMNS:
            raise InputError(f"{source} has a column {key}. Name it ramp_s or pulse_s, in seconds.")
    reactive = "q_kvar" in layout.command_names
    factor = next((key for key in POWER_FACTOR_COLUMNS if key in keys), None)
    by_factor = factor is not None and "p_kw" in layout.command_names
    required = ["time_s", *(n for n in layout.command_names if not (by_factor and n == "q_kvar"))]
    optional = [key for key in (*SHAPE_COLUMNS, "q_kvar", factor) if key in keys]
    names = [*required, *(key for key in optional if key and key not in required)]
    values = take(names)
    if not 0 < len(values) <= MAX_PLAN_ROWS:
        raise InputError(f"{source} has {len(values)} rows; give it 1 to {MAX_PLAN_ROWS:,}.")
    columns = dict(zip(names, values.T, strict=True))
    if factor and by_factor:
        columns["q_kvar"] = _reactive_load(columns, columns[factor], source)
    for name in ("time_s", *layout.command_names):
        _refuse(~np.isfinite(columns[name]), source, f"{name} is empty or not finite. Fill it in.")
        _refuse(
            abs(columns[name]) > LARGEST_VALUE, source, f"{name} is absurdly large. Correct it."
        )
    ramp_s, pulse_s = (_durations(columns, name, source) for name in SHAPE_COLUMNS)
    _check_times(columns["time_s"], ramp_s, pulse_s, source)
    loads = np.array([columns[name] for name in layout.command_names]).T
    unmodelled = None if reactive else columns.get("q_kvar")
    return Plan(columns["time_s"], loads, ramp_s, pulse_s, unmodelled)


def reactive_kvar(p_kw: Floats, power_factor: Floats) -> Floats:
    """A negative power factor is leading."""
    return np.asarray(abs(p_kw) * np.sqrt(1 - power_factor**2) / power_factor)


def _reactive_load(columns: dict[str, Floats], factors: Floats, source: str) -> Floats:
    wrong = (abs(factors) > 1) | (factors == 0)
    _refuse(wrong, source, "give a power factor above 0 and up to 1; negative if it is leading.")
    derived = reactive_kvar(columns["p_kw"], factors)
    stated = columns.get("q_kvar", derived)
    with np.errstate(invalid="ignore"):
        implied = abs(columns["p_kw"]) / np.hypot(columns["p_kw"], stated)
    clash = (abs(implied - abs(factors)) > 0.01) | ((derived < 0) & (stated > 0))
    _refuse(clash, source, "q_kvar and the power factor disagree. Give one of them.")
    return np.where(np.isnan(stated), derived, stated)


def _durations(columns: dict[str, Floats], name: str, source: str) -> Floats:
    if name not in columns:
        return np.zeros(len(columns["time_s"]))
    values = columns[name]
    _refuse((values < 0) | np.isinf(values), source, f"{name} must be empty, or 0 or more seconds.")
    return np.nan_to_num(values)


def _check_times(time_s: Floats, ramp_s: Floats, pulse_s: Floats, source: str) -> None:
    if time_s[0] < 0:
        raise InputError(
            f"{source} starts at {time_s[0]:g} s. Time 0 is now; start there or later."
        )
    gaps_s = time_s[1:] - time_s[:-1]
    for row in np.flatnonzero(gaps_s <= 0)[:1] + 1:
        problem = "repeats" if time_s[row] == time_s[row - 1] else "is earlier than"
        raise InputError(
            f"{source}, row {row + 1}: time_s {time_s[row]:g} {problem} the row before. "
            "Sort the rows by time and give each time once."
        )
    late = np.maximum(ramp_s, pulse_s)[:-1] > gaps_s + 1e-9
    _refuse(late, source, "its ramp or pulse outlasts the next row's time. Shorten it.")
    _refuse((pulse_s > 0) & (ramp_s > pulse_s), source, "its ramp outlasts its pulse. Shorten it.")


def _refuse(wrong: Flags, source: str, problem: str) -> None:
    if wrong.any():
        raise InputError(f"{source}, row {int(wrong.argmax()) + 1}: {problem}")
