"""A plan file as a testbed's schedule."""

import math
from pathlib import Path

import numpy as np

from gentwin.advice.plans.reading import read_plan
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.params.logs import GeneratorParams
from gentwin.testbed import Schedule

_LEAST_LAST_HOLD_S = 5.0
# A load bank has no ramps. Stairs this short are smooth to the engine.
_STAIR_S = 0.02
_MOST_STAIRS = 1000


def read_schedule(path: Path, seconds: float | None) -> tuple[Schedule, float]:
    """With the run's length: by default the last load is held as long as the one before it."""
    voltage, frequency, p, q = GeneratorParams().standard_channels().values()
    layout = Layout(outputs=(voltage, frequency), commands=(p, q), rate_hz=1 / _STAIR_S)
    plan = read_plan(path, layout)
    if plan.time_s[0] or plan.ramp_s[0] or plan.pulse_s[0]:
        raise InputError(f"{path} does not say where to start. Begin it with a load at time 0.")
    if seconds is None:
        seconds = plan.end_s + float(np.diff(plan.time_s)[-1:].max(initial=_LEAST_LAST_HOLD_S))
    elif seconds <= plan.end_s:
        raise InputError(f"{path} runs to {plan.end_s:g} s. Give more --seconds, or leave it out.")
    times_s, loads, ramps_s = plan.corners(plan.loads[0])
    rows = {}  # by time, so that a row replaces a pulse's end at the same moment
    for time_s, before, after, ramp_s in zip(times_s, loads[:-1], loads[1:], ramps_s, strict=True):
        stairs = min(max(math.ceil(ramp_s / _STAIR_S), 1), _MOST_STAIRS)
        for stair in range(stairs):
            load = before + (after - before) * (stair + 1) / stairs
            rows[round(time_s + ramp_s * stair / stairs, 6)] = load
    p_kw, q_kvar = np.array(list(rows.values())).T
    return Schedule(np.array(list(rows)), p_kw, q_kvar), seconds
