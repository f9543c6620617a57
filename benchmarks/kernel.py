"""The vector kernel beside the loop that it replaced, which took one run at a time."""

import sys
import time
import timeit
from importlib import import_module

import numpy as np
from common import print_table
from measuring import unpacked

import gentwin
from gentwin.learning.physics import parameters
from gentwin.learning.physics.runs import Runs

LAST_SCALAR_COMMIT = "ff1ae27"
STEP_S, REPEATS, MOST_GAP_PU, COLLAPSED_PU = 1 / 200, 50, 1e-9, 0.4
# A step up and a step down, as long as one window of a fit.
LOADS = np.repeat([[0.1, 0.07], [0.6, 0.45], [0.2, 0.15]], [300, 800, 800], axis=0)


def scalar_equations():
    """That commit's modules have other names than today's, so one package can hold both."""
    gentwin.__path__.append(str(unpacked(LAST_SCALAR_COMMIT) / "gentwin"))
    return import_module("gentwin.physics.equations")


def compare(old, count):
    start = parameters.to_shares(parameters.starting_values())
    moves = np.random.default_rng(0).uniform(-0.15, 0.15, (count, len(start)))
    shared = [name in old.NAMES for name in parameters.NAMES]
    drawn = parameters.from_shares(np.clip(start + moves, 0, 1))[:, shared]
    named = [dict(zip(np.array(parameters.NAMES)[shared], row, strict=True)) for row in drawn]
    values = np.array([parameters.stored_values(each) for each in named])
    old_values = np.array([[each[name] for name in old.NAMES] for each in named])

    def one_by_one():
        readings = np.empty((count, len(LOADS), 2))
        for row, out in zip(old_values, readings, strict=True):
            fields = old.as_fields(row)
            old.run(fields, old.equilibrium(fields, *LOADS[0]), LOADS, STEP_S, 1, out)
        return readings.transpose(1, 2, 0)

    def together():
        return Runs.steady(values, STEP_S, LOADS[0]).advance(LOADS, 1)

    # At the floor of 0.2 pu the two reckon power differently. A set has tripped long before.
    expected = one_by_one()
    standing = np.minimum.accumulate(expected[:, 0]) > COLLAPSED_PU
    gap_pu = abs(expected - together()).max(axis=1)[standing].max()
    timers = [timeit.Timer(each, timer=time.process_time) for each in (one_by_one, together)]
    # In turns, so that other work on the processor slows both alike.
    times_s = [[timer.timeit(1) for timer in timers] for _ in range(REPEATS)]
    return count, *np.median(times_s, axis=0) * 1e9 / (count * len(LOADS)), gap_pu


if __name__ == "__main__":
    equations = scalar_equations()
    found = [compare(equations, count) for count in (1, 16, 64)]
    print_table(
        "CPU time for each step and run, on one core",
        ["Runs", "One by one (ns)", "Vector kernel (ns)", "Times as fast", "Largest gap (pu)"],
        ((n, f"{a:.0f}", f"{b:.0f}", f"{a / b:.1f}", f"{gap:.0e}") for n, a, b, gap in found),
    )
    if not all(gap < MOST_GAP_PU for *_, gap in found):
        sys.exit("The kernel and the loop disagree.")
