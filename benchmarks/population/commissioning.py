"""What a maker does before selling a set: trim it, state its largest step, and prove it."""

from dataclasses import replace

import numpy as np

from . import engine, island
from .questions import Question, load_test

RATE_HZ = 50.0
DIP_V, DIP_HZ = 0.25, 0.10  # the most that the stated step may cause, as shares of nominal


def trim(parts, share):
    """Move the set points so that voltage and speed are nominal at this share of the rating."""
    load = share * np.array([parts.power_factor, np.sqrt(1 - parts.power_factor**2), 0, 0])
    history = np.zeros(engine.HISTORY)
    records = [part[0] for part in parts[:4]]
    for _ in range(6):
        volts, speed = island.settle(*records, history, parts.power_factor, load)
        parts.exciter["set_point"] += 1 - volts
        parts.governor["set_point"] += 1 - speed


def rated(machine, least, most):
    """The machine with the largest step in that range that it takes well, or else None."""
    for step in np.arange(most, least - 0.01, -0.05).round(2):
        traces = (_step(machine, 0, step, kvar_per_kw, 12) for kvar_per_kw in (0, 0.75))
        if all((trace.min(axis=0) > trace[-1] - (DIP_V, DIP_HZ)).all() for trace in traces):
            return replace(machine, largest_step=float(step))
    return None


def faults(machine):
    """Why the set could not be sold. Every comparison fails on the NaN of a stall."""
    found = []
    for kvar_per_kw in (0, 0.75):
        for start, end in ((0.9, 1), (0.4, 0.5), (1, 0)):
            trace = _step(machine, start, end, kvar_per_kw, 30)
            last = trace[-round(5 * RATE_HZ) :]
            if not (trace.max(axis=0) < (1.35, 1.2)).all():
                found.append(f"it stalls or runs away from {start:.0%} to {end:.0%}")
            elif not (np.ptp(last, axis=0) < 0.005).all():
                found.append(f"it hunts at {end:.0%}")
            elif not (abs(last[-1] - 1) < (0.04, 0.06)).all():
                found.append(f"it settles far from nominal at {end:.0%}")
    for power_factor in (0.8, 1):
        trace = _per_unit(machine, load_test(machine, power_factor, RATE_HZ))
        if not (trace.min(axis=0) > (0.65, 0.78)).all():
            found.append(f"it sags in its load test at power factor {power_factor}")
    return found


def _step(machine, start, end, kvar_per_kw, seconds):
    full = machine.rated_kw * np.array([1, kvar_per_kw])
    question = Question("step", start * full, [(0, *(end * full))], seconds)
    return _per_unit(machine, question.loads(RATE_HZ))


def _per_unit(machine, loads):
    return machine.respond([loads], RATE_HZ)[0] / (machine.nominal_v, machine.nominal_hz)
