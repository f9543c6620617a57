"""Recover the demand from measured power: held levels, and the instant of each step.

Unlike the filters, this looks ahead: a level is known only once it has settled.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.signals.edges import Edge, EdgeFinder, holds, settled
from gentwin.measurements.signals.outages import stretches
from gentwin.measurements.signals.rows import Rows, find_rows
from gentwin.measurements.signals.sag import fit_exponents

_FITS = 2  # Holds give exponents, and those give better holds.
_LOWEST_SUPPLY = 0.2
_COARSEST_RESOLUTION = 0.004  # of the base; a larger smallest change is a step
_PARTIAL_SHARE = 0.08
_SETTLED_SHARE = 0.02
_FEWEST_CHANGES = 30
_FEWEST_PARTIAL_ROWS = 4


@dataclass(frozen=True, eq=False)
class Demand:
    levels: Floats  # (samples, commands)
    voltage_exponents: Floats  # (commands,)
    unsettled: list[int] = field(default_factory=list)  # the samples at which such holds start
    doubtful: list[int] = field(default_factory=list)  # the samples of such steps


def looks_measured(
    commands: Floats, bases: Floats, rate_hz: float, log_rate_hz: float | None = None
) -> bool:
    """Set points hold still or ramp. Measurements keep turning round, by little.

    Where rounding hides that, a logger's averaging still leaves a partial row in most steps.
    """
    hold = max(rate_hz / (log_rate_hz or rate_hz), 1.0)
    rows = commands[np.arange(0, len(commands), hold).astype(np.int64)]
    for values, base in zip(rows.T, bases, strict=True):
        moves = np.diff(values)
        changes = moves[moves != 0]
        if len(changes) >= max(_FEWEST_CHANGES, len(values) / 200):
            reversals = np.mean(changes[1:] * changes[:-1] < 0)
            small = np.median(abs(changes)) < 0.08 * max(np.ptp(values), 0.1 * base)
            if small and reversals > (0.02 if len(changes) > len(values) / 2 else 0.3):
                return True
        if hold > 1.5:
            runs = stretches(moves != 0)
            partial = sum(b - a == 2 and moves[a] * moves[a + 1] > 0 for a, b in runs)
            if partial >= max(_FEWEST_PARTIAL_ROWS, len(runs) / 2):
                return True
    return False


def recover_steps(
    measured: Floats,
    bases: Floats,
    rate_hz: float,
    *,
    supply: Floats | None = None,
    log_rate_hz: float | None = None,
    lag_s: float = 0.0,
) -> Demand:
    """What the load of one record would draw at nominal supply, from (samples, commands).

    `supply` is the voltage in per unit, with the frequency as a second column if there is one.
    `lag_s` is how late the measurement is.
    """
    count = len(measured)
    rows = find_rows(measured, rate_hz, log_rate_hz) if count > 1 else None
    if rows is None or len(rows.stamps) < 2:
        return Demand(np.repeat(measured[-1:], count, axis=0), np.zeros(len(bases)))
    power = rows.of(measured) / bases
    moves = abs(np.diff(power, axis=0))
    resolution = np.where(moves > 0, moves, np.inf).min(axis=0).clip(max=_COARSEST_RESOLUTION)
    gains, voltage_exponents = np.ones_like(power), np.zeros(len(bases))
    finder = EdgeFinder(power, rows.period_s, resolution, may_sag=supply is None)
    edges = finder.edges()
    if supply is not None:
        log_supply = np.log(rows.of(supply).clip(_LOWEST_SUPPLY))
        for _ in range(_FITS):
            exponents = _exponents(power, log_supply, edges)
            if not exponents.any():
                break
            gains, voltage_exponents = np.exp(log_supply @ exponents), exponents[0]
            finder = EdgeFinder(power / gains, rows.period_s, resolution)
            edges = finder.edges()

    load = power / gains
    parts = [load[hold] for hold in holds(edges, len(load))]
    levels = np.array([settled(part) for part in parts])
    instants = _instants(load, gains, levels, edges, rows) - lag_s * rate_hz
    # Each level starts at the first sample at or after its instant.
    starts = np.maximum.accumulate(np.append(0, np.ceil(instants).clip(1, count - 1))).astype(int)
    return Demand(
        np.repeat(levels * bases, np.diff(starts, append=count), axis=0),
        voltage_exponents,
        [int(at) for at, part in zip(starts, parts, strict=True) if _unsettled(part, finder.least)],
        [int(at) for at, edge in zip(starts[1:], edges, strict=True) if edge.doubtful],
    )


def _exponents(power: Floats, log_supply: Floats, edges: list[Edge]) -> Floats:
    """(supply columns, commands)"""
    both = np.hstack([power, log_supply])
    # A hold's first row may still have the tail of the step in it.
    parts = [both[hold][hold.stop - hold.start > 1 :] for hold in holds(edges, len(both))]
    found = np.concatenate(parts)
    ends = np.repeat([settled(part) for part in parts], [len(part) for part in parts], axis=0)
    commands = power.shape[1]
    departures = (found - ends)[:, commands:]
    return np.column_stack(
        [fit_exponents(found[:, at], ends[:, at], departures) for at in range(commands)]
    )


def _instants(load: Floats, gains: Floats, levels: Floats, edges: list[Edge], rows: Rows) -> Floats:
    """In samples, with fractions. Averaged rows tell where in their interval a step fell."""
    by_area, mid_interval, partial = [], [], []
    for edge, old, new in zip(edges, levels, levels[1:], strict=False):
        span = slice(edge.before, edge.after + 1)
        stamps, path = rows.stamps[span], load[span]
        # A row's mean supply includes the dip, which the part at the old level did not see.
        waiting = _share((path[-1] - path[1:]) * gains[span][1:] / gains[edge.before], path)
        by_area.append(stamps[0] + max(waiting @ np.diff(stamps), 1e-6))
        crossed = int(np.argmax(waiting < 0.5))
        mid_interval.append(stamps[crossed : crossed + 2].mean())
        # Ringing can make a whole row look partial beside the next, and sag beside the level.
        by_level = _share(new - path[1:], np.array([old, new]))
        partial.append(np.min([waiting, 1 - waiting, by_level, 1 - by_level], axis=0).max())
    if rows.binned:
        return np.asarray(np.array(by_area) + 1.5 - rows.hold_samples)
    averaged = np.count_nonzero(np.array(partial) > _PARTIAL_SHARE) >= math.ceil(len(edges) / 2)
    return np.array(by_area if averaged else mid_interval)


def _share(distances: Floats, path: Floats) -> Floats:
    """Each distance as a share of the way from the path's first row to its last."""
    whole = path[-1] - path[0]
    return np.asarray((distances @ whole / max(whole @ whole, 1e-18)).clip(0, 1))


def _unsettled(hold: Floats, least: Floats) -> bool:
    """Whether the rows that gave the level still moved, or were too few to tell."""
    if len(hold) < 2:
        return True
    tail = hold[min(len(hold) // 2, len(hold) - 2) :]
    spread = np.ptp(np.quantile(tail, [0.1, 0.9], axis=0), axis=0)
    return bool((spread > np.maximum(least, 2 * _SETTLED_SHARE * abs(settled(hold)))).any())
