"""Cut a load test into the holds of its steps, and the running that lies outside them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.common.arrays import Flags
from gentwin.common.records import Layout
from gentwin.load_tests.assessing.load_steps import LoadStep
from gentwin.load_tests.assessing.traces import Traces
from gentwin.measurements.signals.outages import DOWN_SHARES, outage_samples, stretches

IDLE_SHARE = 0.05  # of the rating
_LEAD_S = 2.0
_STRADDLE_S = 0.06
_COOLING_S = 3.0
_SHORTEST_STOP_S = 5.0  # an output that is back sooner had collapsed: no restart is so quick
# An unloaded set is ready once it has stayed this near the level at which it takes load.
_READY_SHARES = {"voltage_v": 0.025, "frequency_hz": 0.01}
_READY_S = 2.0


@dataclass(frozen=True, eq=False)
class Window:
    step: LoadStep
    lead: Traces
    hold: Traces
    traces: Traces  # the two together


def step_windows(
    steps: Sequence[LoadStep], traces: Traces, layout: Layout, rated_kw: float, notes: list[str]
) -> Iterator[Window]:
    """A hold begins a little early, since a reading or an averaged row straddles the step."""
    time_s, rate_hz = traces.time_s, traces.rate_hz
    early_s = max(_STRADDLE_S, 1.01 / rate_hz)
    edges = np.searchsorted(time_s, [step.time_s - early_s for step in steps]).clip(1)
    floors, lead_rows = _floors(layout), max(round(_LEAD_S * rate_hz), 2)
    for step, first, stop in zip(steps, edges, [*edges[1:], len(time_s)], strict=False):
        start, stop = max(first - lead_rows, 0), min(max(stop, first + 1), len(time_s))
        if first >= stop or (np.median(traces.mean[start:first], axis=0) < floors).any():
            notes.append(f"The change at {step.time_s:.1f} s is left out: the set was not running.")
            continue
        if abs(step.after[0]) < IDLE_SHARE * rated_kw:
            down = _down(traces.part(slice(first, stop)), layout)
            if down.any() and down.argmax() > _COOLING_S * rate_hz:
                stop = first + int(down.argmax())
                notes.append(f"The set was stopped at no load after {time_s[stop]:.1f} s.")
        parts = (slice(start, first), slice(first, stop), slice(start, stop))
        yield Window(step, *map(traces.part, parts))


def running_outside(
    windows: Sequence[Window], traces: Traces, layout: Layout, rated_kw: float
) -> Iterator[Traces]:
    """Where the set is on load, or ready for it, and in no step's hold."""
    free = np.ones(len(traces.time_s), dtype=bool)
    for window in windows:
        first = int(np.searchsorted(traces.time_s, window.hold.time_s[0]))
        free[first : first + len(window.hold.time_s)] = False
    reach = [_READY_SHARES[channel.name] * channel.base for channel in layout.outputs]
    usual = [windows[0].lead.output(index).last_level for index in range(len(reach))]
    for start, stop in stretches(free):
        part = traces.part(slice(start, stop))
        down = _down(part, layout)
        near = np.asarray((abs(part.mean - usual) <= reach).all(axis=1))
        loaded = abs(part.load[:, 0]) >= IDLE_SHARE * rated_kw
        ready = loaded & ~down
        for first, last in stretches(near):  # a run-up passes through, and does not stay
            ready[first:last] |= last - first >= _READY_S * traces.rate_hz or first + start == 0
        # A stop at no load ends the readiness. One under load is a trip.
        for first, last in stretches(~down | loaded):
            if ready[first:last].any():
                yield part.part(slice(first + int(ready[first:last].argmax()), last))


def _down(traces: Traces, layout: Layout) -> Flags:
    shown = traces.mean * traces.known  # a stopped set may be blank
    paced = replace(layout, rate_hz=traces.rate_hz)
    down = outage_samples(shown, paced, round(_COOLING_S * traces.rate_hz))
    near_dead = np.asarray((shown < _floors(layout)).any(axis=1))
    for start, stop in stretches(down):
        dead = start + np.flatnonzero(near_dead[start:stop])
        inner = len(dead) and dead[0] > 0 and dead[-1] < len(down) - 1
        if inner and len(dead) < _SHORTEST_STOP_S * traces.rate_hz:
            down[start:stop] = False
    return down


def _floors(layout: Layout) -> list[float]:
    return [DOWN_SHARES[channel.name] * channel.base for channel in layout.outputs]
