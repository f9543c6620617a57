"""Check a table of loads, and make a plan or candidate steps of it."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from gentwin.advice.forecasting.frames import LARGEST_VALUE, column_key, numeric_columns
from gentwin.advice.forecasting.plans import Plan, UnmodelledQ
from gentwin.advice.plans.power_factor import POWER_FACTOR_RULE, reactive_kvar
from gentwin.advice.plans.trips import TRIP, refuse_other_trip_columns, tripped_sets
from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.common.records import Layout

MAX_PLAN_ROWS = 100_000
SHAPE_COLUMNS = ("ramp_s", "pulse_s")
POWER_FACTOR_COLUMNS = ("power_factor", "pf")
_ROUNDING_KW = 0.05
_CHANGE = re.compile(r"step|change|\badd|delta|increment|δ")
_LOAD_UNIT = re.compile(r"\b[km]?(w|var?)\b")

Take = Callable[[list[str]], Floats]  # the named columns, as (rows, names)


def plan_from_frame(frame: pd.DataFrame, layout: Layout, source: str = "The plan") -> Plan:
    refuse_other_meanings(headers := frame.columns.tolist(), source)
    keys = list(map(column_key, headers))
    cells = frame.iloc[:, keys.index(TRIP)].astype(object) if TRIP in keys else None
    trips = [] if cells is None else tripped_sets(cells.where(cells.notna(), None), source)
    return _checked_plan(
        keys, partial(numeric_columns, frame, source=source), trips, layout, source
    )


def plan_from_rows(given: Any, layout: Layout, source: str = "The plan") -> Plan:
    """Rows as mappings. Building a DataFrame would take as long as screening them."""
    rows = checked_rows(given, layout, source)
    keys = list(dict.fromkeys(key for row in rows for key in row))

    def take(names: list[str]) -> Floats:
        if not set(names) <= set(keys):
            return numeric_columns(pd.DataFrame(rows), names, source)  # it names what is missing
        return np.array([[row.get(name) for name in names] for row in rows], dtype=np.float64)

    trips = tripped_sets((row.get(TRIP) for row in rows), source) if TRIP in keys else []
    return _checked_plan(keys, take, trips, layout, source)


def plan_rows(plan: Plan, layout: Layout) -> list[dict[str, Any]]:
    """What `plan_from_rows` reads as the same plan."""
    names = ["time_s", *layout.command_names, *SHAPE_COLUMNS]
    values = np.column_stack([plan.time_s, plan.loads, plan.ramp_s, plan.pulse_s])
    if plan.kinds is not None:
        names, values = [*names, *layout.kind_names], np.hstack([values, plan.kinds])
    rows = [dict(zip(names, row, strict=True)) for row in values.tolist()]
    for row in rows if plan.trips else ():
        if sets := [name for at_s, name in plan.trips if at_s == row["time_s"]]:
            row[TRIP] = ",".join(sets)
        for name in [name for name in names if np.isnan(row[name])]:
            del row[name]
    if asked := plan.unmodelled_kvar:
        own = slice(-len(rows), None)
        for row, kvar, factor in zip(rows, asked.kvar[own], asked.power_factor[own], strict=True):
            if not np.isnan(factor):
                row["power_factor"] = float(factor)
            elif not np.isnan(kvar):
                row["q_kvar"] = float(kvar)
    return rows


def candidate_loads(
    frame: pd.DataFrame, layout: Layout, most: int
) -> tuple[Floats, UnmodelledQ | None]:
    keys, source = list(map(column_key, frame.columns.tolist())), "The table of candidates"
    for name in sorted({*keys} & {*layout.kind_names}):
        raise InputError(
            f"{source} has a column {name}, which only a plan takes. Screen each as one."
        )
    columns = _columns(keys, lambda names: numeric_columns(frame, names, source), layout, [])
    return _loads(columns, layout, source, most)


def checked_rows(rows: Any, layout: Layout, source: str) -> list[dict[str, Any]]:
    """Rows as mappings, in which a misspelt key is an error."""
    known = ["time_s", *layout.command_names, "q_kvar", *POWER_FACTOR_COLUMNS, *SHAPE_COLUMNS]
    known += layout.kind_names
    if not isinstance(rows, list) or not rows or not all(isinstance(row, Mapping) for row in rows):
        example = ", ".join(f"{name}: 1" for name in ("time_s", *layout.command_names))
        raise InputError(f"{source} must be a list of one or more rows, each like {{{example}}}.")
    for number, row in enumerate(rows, start=1):
        for key, value in row.items():
            if key not in (*known, TRIP, "note"):
                keys = ", ".join(dict.fromkeys(known))
                raise InputError(f"{source}, row {number}: unknown key {key}; use {keys} or note.")
            plain = isinstance(value, Real) and not isinstance(value, bool)
            if key not in (TRIP, "note") and value is not None and not plain:
                raise InputError(
                    f"{source}, row {number}: {key} is {value!r}. Give a plain number."
                )
            if type(value) is int and value.bit_length() > 63:
                raise InputError(f"{source}, row {number}: {key} is absurdly large. Correct it.")
    return [{key: value for key, value in row.items() if key != "note"} for row in rows]


def refuse_other_meanings(headers: Sequence[object], source: str) -> None:
    """A column that was passed over, or taken for the whole load, would change the question."""
    refuse_other_trip_columns(headers, source)
    has_whole_load = "p_kw" in map(column_key, headers)
    for header in headers:
        words = re.sub(r"[\W_]+", " ", str(header).casefold()).strip()
        change = _CHANGE.search(words) and _LOAD_UNIT.search(words) and not has_whole_load
        if change or words in ("add", "relative"):
            raise InputError(
                f"{source} has a column {header}, which speaks of a change. Give the whole load "
                "from each row's time on, as p_kw and q_kvar, and remove that column."
            )
        if re.match(r"lead(ing)?\b|lag(ging)? lead", words):
            raise InputError(
                f"{source} has a column {header}, which is not read. Remove it, and make each "
                "leading power factor negative."
            )


def _checked_plan(
    keys: list[str], take: Take, trips: list[list[str]], layout: Layout, source: str
) -> Plan:
    for key in keys:
        if key.startswith(("ramp", "pulse", "duration")) and key not in SHAPE_COLUMNS:
            raise InputError(f"{source} has a column {key}. Name it ramp_s or pulse_s, in seconds.")
    optional = [name for name in (*SHAPE_COLUMNS, *layout.kind_names) if name in keys]
    columns, held = _with_held_rows(keys, take, trips, layout, ["time_s", *optional])
    loads, unmodelled = _loads(columns, layout, source, MAX_PLAN_ROWS)
    _require_finite(columns["time_s"], "time_s", source)
    ramp_s, pulse_s = (_durations(columns, name, source) for name in SHAPE_COLUMNS)
    _check_times(columns["time_s"], ramp_s, pulse_s, source)
    _refuse(held & (ramp_s + pulse_s > 0), source, "a trip has no ramp or pulse. Leave that out.")
    time_s, kinds = columns["time_s"], _kinds(columns, loads, layout, source)
    lost = tuple(
        (at_s, name) for at_s, row in zip(time_s.tolist(), trips, strict=False) for name in row
    )
    return Plan(
        time_s, np.where(held[:, None], np.nan, loads), ramp_s, pulse_s, unmodelled, kinds, lost
    )


def _with_held_rows(
    keys: list[str], take: Take, trips: list[list[str]], layout: Layout, others: list[str]
) -> tuple[dict[str, Floats], Flags]:
    """And which rows trip a set and give no load. Their load stands at zero, to be checked."""
    if not any(trips):
        columns = _columns(keys, take, layout, others)
        return columns, np.zeros(len(columns["time_s"]), dtype=bool)
    if {*layout.command_names, *POWER_FACTOR_COLUMNS} & {*keys}:
        columns = _columns(keys, take, layout, others)
    else:
        columns = dict(zip(others, take(others).T, strict=True))
        columns |= {name: np.full(len(trips), np.nan) for name in layout.command_names}
    loads = [name for name in columns if name not in others]
    held = np.isnan([columns[name] for name in loads]).all(axis=0) & np.fromiter(
        map(bool, trips), bool
    )
    nothing = {name: np.where(held, name in POWER_FACTOR_COLUMNS, columns[name]) for name in loads}
    return columns | nothing, held


def _kinds(columns: dict[str, Floats], loads: Floats, layout: Layout, source: str) -> Floats | None:
    names, nothing = layout.kind_names, np.zeros(len(loads))
    if not columns.keys() & names:
        return None
    kinds = np.nan_to_num(np.column_stack([columns.get(name, nothing) for name in names]))
    for name, values in zip(names, kinds.T, strict=True):
        _require_finite(values, name, source)
    kw = kinds[:, :: loads.shape[1]]
    wrong = (kw.min(axis=1) < -_ROUNDING_KW) | (kw.sum(axis=1) > abs(loads[:, 0]) + _ROUNDING_KW)
    _refuse(wrong, source, "impedance_kw and constant_kw are parts of p_kw. Keep them within it.")
    return kinds


def _columns(keys: list[str], take: Take, layout: Layout, others: list[str]) -> dict[str, Floats]:
    commands = layout.command_names
    if "p_kw" in commands:
        factors = [key for key in POWER_FACTOR_COLUMNS if key in keys]
        commands = [name for name in commands if not (factors and name == "q_kvar")]
        commands += [*factors, *(["q_kvar"] if "q_kvar" in keys else [])]
    names = list(dict.fromkeys([*others, *commands]))
    return dict(zip(names, take(names).T, strict=True))


def _loads(
    columns: dict[str, Floats], layout: Layout, source: str, most: int
) -> tuple[Floats, UnmodelledQ | None]:
    count = len(next(iter(columns.values())))
    if not 0 < count <= most:
        raise InputError(f"{source} has {count} rows; give it 1 to {most:,}.")
    factors = np.full(count, np.nan)
    for key in POWER_FACTOR_COLUMNS:
        if key in columns:
            columns["q_kvar"] = _reactive_load(columns, columns[key], source)
            factors = np.where(np.isnan(factors), columns[key], factors)
    for name in layout.command_names:
        _require_finite(columns[name], name, source)
    loads = np.array([columns[name] for name in layout.command_names]).T
    if "q_kvar" in layout.command_names or "q_kvar" not in columns:
        return loads, None
    kvar = columns["q_kvar"]
    _require_finite(np.where(np.isnan(kvar), 0, kvar), "q_kvar", source)
    return loads, UnmodelledQ(kvar, factors)


def _require_finite(values: Floats, name: str, source: str) -> None:
    _refuse(~np.isfinite(values), source, f"{name} is empty or not finite. Fill it in.")
    _refuse(abs(values) > LARGEST_VALUE, source, f"{name} is absurdly large. Correct it.")


def _reactive_load(columns: dict[str, Floats], factors: Floats, source: str) -> Floats:
    wrong = (abs(factors) > 1) | (factors == 0)
    _refuse(wrong, source, POWER_FACTOR_RULE)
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
