"""Steady running before a plan: its load, and the outputs as they read now."""

import math
from collections.abc import Mapping
from numbers import Real

import numpy as np

from gentwin.advice.forecasting.frames import LARGEST_VALUE
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan, UnmodelledQ
from gentwin.advice.plans.unmodelled import plan_changes_q
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Layout

Present = Mapping[str, float | None]

LINE_VOLTAGE = "line_voltage_v"  # may be stated in place of voltage_v
LINE_VOLTAGE_RATIO = math.sqrt(3)
_LINE_TO_LINE_TOLERANCE = 0.12


def steady_history(
    load: Floats, unmodelled: UnmodelledQ | None, present: Present | None, layout: Layout
) -> History:
    kvar = math.nan if unmodelled is None else float(unmodelled.kvar[0])
    return History(
        load[None],
        unmodelled_kvar=None if math.isnan(kvar) else kvar,
        stated=stated_outputs(present, layout),
    )


def opening_history(
    plan: Plan, present: Present | None, layout: Layout, source: str
) -> History | None:
    """Steady running at the plan's row for time 0, if it has one."""
    if plan.time_s[0] or plan.ramp_s[0] or plan.pulse_s[0] or np.isnan(plan.loads[0]).any():
        return None
    history = steady_history(plan.loads[0], plan.unmodelled_kvar, present, layout)
    if (
        not plan.trips
        and (plan.loads == plan.loads[0]).all()
        and not plan_changes_q(plan.unmodelled_kvar, history, layout)
    ):
        raise InputError(
            f"{source} holds no change of load: its row at time 0, "
            f"{layout.describe(plan.loads[0])}, is taken as the present load. Give the load "
            f"before it with --from {','.join(layout.command_names)} or --history LOG."
        )
    return history


def refuse_beside_measurements(present: Present | None, layout: Layout) -> None:
    if stated_outputs(present, layout) is not None:
        raise InputError(
            "The measurements already show the present voltage and frequency. Leave the stated "
            "values out, or start from a steady load instead."
        )


def stated_outputs(present: Present | None, layout: Layout) -> Floats | None:
    """One value for each output, NaN where none is given."""
    if present is None:
        return None
    names = layout.output_names
    if not isinstance(present, Mapping):
        example = {channel.name: channel.base for channel in layout.outputs}
        raise InputError(f"present must be a mapping, such as {example}.")
    stated = np.full(len(names), np.nan)
    if None not in (present.get(LINE_VOLTAGE), present.get("voltage_v")):
        raise InputError("Give the present voltage once: line to line, or phase to neutral.")
    for key, value in present.items():
        if value is None:
            continue
        name, ratio = ("voltage_v", LINE_VOLTAGE_RATIO) if key == LINE_VOLTAGE else (key, 1)
        if name not in names:
            raise InputError(
                f"The twin has no output {name}. State only the present {' or '.join(names)}."
            )
        channel = layout.outputs[names.index(name)]
        least = 0 if name in ("voltage_v", "frequency_hz") else -LARGEST_VALUE
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not number or not least < value <= LARGEST_VALUE:
            raise InputError(
                f"The present {channel.noun} is {value!r}. Give the reading as a number in "
                f"{channel.unit}, such as {ratio * channel.base:.4g}."
            )
        if name == "voltage_v":
            _refuse_the_other_voltage(value, key == LINE_VOLTAGE, channel.base)
        stated[names.index(name)] = value / ratio
    return None if np.isnan(stated).all() else stated


def _refuse_the_other_voltage(stated_v: float, as_line: bool, nominal_v: float) -> None:
    per_phase = stated_v / LINE_VOLTAGE_RATIO
    if abs((stated_v if as_line else per_phase) / nominal_v - 1) >= _LINE_TO_LINE_TOLERANCE:
        return
    if as_line:
        raise InputError(
            f"The present line voltage, {stated_v:g} V, looks phase-to-neutral: the nominal line "
            f"voltage is {nominal_v * LINE_VOLTAGE_RATIO:.0f} V. Give it line to line: "
            f"{stated_v * LINE_VOLTAGE_RATIO:.1f}."
        )
    raise InputError(
        f"The present voltage, {stated_v:g} V, is about 1.73 times the nominal {nominal_v:g} V, so "
        f"it looks line-to-line. Give it phase-to-neutral: {per_phase:.1f}. Or state it as a line "
        "voltage."
    )
