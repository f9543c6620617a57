"""Find a test's load steps, and join those that arrive in quick stages."""

from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.load_tests.assessing.traces import Traces
from gentwin.measurements.signals.load_changes import looks_measured, recover_steps

_GRID_HZ = 100.0
_MOST_SAMPLES = 3_000_000
_STAGE_GAP_S = 2.0
_LEAST_SHARE = 0.02  # of the largest load
_LARGE_SHARE = 0.2
_AT_ONCE_S = 1.0  # a change that is spread over longer is an easier test
_MOST_STAGES = 8  # a change in more is a ramp


@dataclass(frozen=True, eq=False)
class LoadStep:
    time_s: float
    end_s: float  # of its last stage
    stages: int
    before: Floats
    after: Floats
    large: bool = False  # so that every live sensor must show it

    @property
    def sudden(self) -> bool:
        return self.end_s - self.time_s <= _AT_ONCE_S

    @property
    def clock_s(self) -> float:
        """Recovery counts from here: a ramp's end, and else the first stage."""
        return self.end_s if self.stages > _MOST_STAGES else self.time_s


def find_steps(traces: Traces, layout: Layout, measured: bool) -> list[LoadStep]:
    largest = float(np.linalg.norm(traces.load, axis=1).max())
    if not largest:
        return []
    bases = np.full(traces.load.shape[1], largest)
    time_s, levels = traces.time_s, traces.load
    if measured or looks_measured(levels, bases, traces.rate_hz):
        time_s, levels = _demand(traces, layout, bases)
    gap_s = max(_STAGE_GAP_S, 1.5 / traces.rate_hz) * (1 - 1e-9)
    steps: list[LoadStep] = []
    for row in np.flatnonzero(np.diff(levels, axis=0).any(axis=1)).tolist():
        at_s, before, after = float(time_s[row + 1]) - traces.load_lag_s, *levels[row : row + 2]
        last = steps[-1] if steps else None
        if last and at_s - last.end_s < gap_s and (after - before) @ (last.after - last.before) > 0:
            steps[-1] = LoadStep(last.time_s, at_s, last.stages + 1, last.before, after)
        else:
            steps.append(LoadStep(at_s, at_s, 1, before, after))
    shares = (float(np.linalg.norm(step.after - step.before)) / largest for step in steps)
    return [
        replace(step, large=share >= _LARGE_SHARE)
        for step, share in zip(steps, shares, strict=True)
        if share >= _LEAST_SHARE
    ]


def _demand(traces: Traces, layout: Layout, bases: Floats) -> tuple[Floats, Floats]:
    """Measured power as held levels, on a grid that can place a step between two rows."""
    start_s, span_s = traces.time_s[0], traces.time_s[-1] - traces.time_s[0]
    rate_hz = min(max(_GRID_HZ, traces.rate_hz), _MOST_SAMPLES / span_s)
    time_s = start_s + np.arange(int(span_s * rate_hz) + 1) / rate_hz
    rows = np.searchsorted(traces.time_s, time_s + 1e-9, "right") - 1
    names = layout.output_names
    columns = [names.index(name) for name in ("voltage_v", "frequency_hz") if name in names]
    supply = (traces.mean / [channel.base for channel in layout.outputs])[:, columns]
    demand = recover_steps(
        traces.load[rows],
        bases,
        rate_hz,
        supply=supply[rows] if "voltage_v" in names else None,
        log_rate_hz=traces.rate_hz,
    )
    return time_s, demand.levels
