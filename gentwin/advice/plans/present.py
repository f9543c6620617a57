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
    for name, value in present.items():
        if value is None:
            continue
        if name not in names:
            raise InputError(
                f"The twin has no output {name}. State only the present {' or '.join(names)}."
            )
        channel = layout.outputs[names.index(name)]
        least = 0 if name in ("voltage_v", "frequency_hz") else -LARGEST_VALUE
        number = isinstance(value, Real) and not isinstance(value, bool)
        if not number or not least < value <= LARGEST_VALUE:
            raise InputError(
                f"The present {name} is {value!r}. Give the reading as a number in "
                f"{channel.unit}, such as {channel.base:g}."
            )
        per_phase = value / math.sqrt(3)
        if name == "voltage_v" and abs(per_phase / channel.base - 1) < _LINE_TO_LINE_TOLERANCE:
            raise InputError(
                f"The present voltage, {value:g} V, is about 1.73 times the nominal "
                f"{channel.base:g} V, so it looks line-to-line. Give it phase-to-neutral: "
                f"{per_phase:.1f}."
            )
        stated[names.index(name)] = value
    return None if np.isnan(stated).all() else stated
