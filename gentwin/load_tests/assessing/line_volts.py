"""Voltages are kept to neutral, and shown between lines to those whose nameplate has them so."""

import math
from dataclasses import replace

import numpy as np

from gentwin.common.records import Layout
from gentwin.load_tests.assessing.responses import Measured
from gentwin.load_tests.assessing.traces import Traces
from gentwin.params.limits import Limit, Limits

VOLTAGE = "voltage_v"
LINE_PER_PHASE = math.sqrt(3)


def came_from_line_volts(phase_v: float) -> bool:
    """A nameplate has whole volts, so 230.94 V to neutral was 400 V there."""
    off_phase, off_line = (abs(v - round(v)) for v in (phase_v, phase_v * LINE_PER_PHASE))
    return off_line < min(off_phase, 0.1)


def scaled_layout(layout: Layout, by: float) -> Layout:
    outputs = (replace(c, base=c.base * by) if c.name == VOLTAGE else c for c in layout.outputs)
    return replace(layout, outputs=tuple(outputs))


def scaled_traces(traces: Traces, layout: Layout, by: float) -> Traces:
    each = np.array([by if name == VOLTAGE else 1.0 for name in layout.output_names])
    return replace(traces, mean=traces.mean * each, low=traces.low * each, high=traces.high * each)


def scaled_limits(limits: Limits, by: float) -> Limits:
    return {name: _limit(each, by) if name == VOLTAGE else each for name, each in limits.items()}


def scaled_outputs(outputs: dict[str, Measured], by: float) -> dict[str, Measured]:
    return {name: _found(each, by) if name == VOLTAGE else each for name, each in outputs.items()}


def _limit(limit: Limit, by: float) -> Limit:
    return replace(
        limit,
        low=limit.low * by,
        high=limit.high * by,
        recovery_band=_band(limit.recovery_band, by),
        leaving_band=_band(limit.leaving_band, by),
        settled_range=_band(limit.settled_range, by),
        durations=tuple(replace(d, low=d.low * by, high=d.high * by) for d in limit.durations),
    )


def _found(found: Measured, by: float) -> Measured:
    return replace(
        found,
        level_before=found.level_before * by,
        settled=found.settled and found.settled * by,
        lowest=found.lowest * by,
        highest=found.highest * by,
        recovery_band=_band(found.recovery_band, by),
    )


def _band(band: tuple[float, float] | None, by: float) -> tuple[float, float] | None:
    return band and (band[0] * by, band[1] * by)
