"""The vector kernel beside the loop that it replaced; its instructions; and a fit at its rate."""

import re
import sys
import time
import timeit
from collections import Counter
from importlib import import_module
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numba
import numpy as np
from common import print_table
from measuring import unpacked
from threadpoolctl import threadpool_limits

import gentwin
from gentwin.learning.fitting import fit_model
from gentwin.learning.physics import kernel, parameters, playback
from gentwin.learning.physics.runs import Runs
from support.pairs import load_test, params_for

LAST_SCALAR_COMMIT = "ff1ae27"
STEP_S, REPEATS, MOST_GAP_PU, COLLAPSED_PU = 1 / 200, 50, 1e-9, 0.4
# A step up and a step down, as long as one window of a fit.
LOADS = np.repeat([[0.1, 0.07], [0.6, 0.45], [0.2, 0.15]], [300, 800, 800], axis=0)
_X86 = r"(v?)(fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt|min|max)([ps])d\s.*%([xyz])mm\d+"
_X86_BITS = {"x": 128, "y": 256, "z": 512}
_ARM = r"f(?:add|sub|mul|div|sqrt|m[il][nas]|max|n?madd|n?msub)\w*(\.2d)?\s+([dvz])\d+"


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


def kind_of(instruction):
    """None for what is no arithmetic on doubles."""
    if found := re.match(_X86, instruction):
        avx, operation, packing, register = found.groups()
        family = "AVX-512" if register == "z" else "AVX" if avx else "SSE2"
        fused = ", fused multiply-add" * operation.startswith("f")
        return f"{family}, {_X86_BITS[register]} bits{fused}" if packing == "p" else "Scalar"
    if found := re.match(_ARM, instruction):
        return {"d": "Scalar", "v": "NEON, 128 bits", "z": "SVE"}[found[2]]
    return None


def instructions():
    """Of the machine code that was just timed."""
    code = next(iter(kernel.advance._machine_code.inspect_asm().values()))
    return Counter(filter(None, (kind_of(line.strip()) for line in code.splitlines())))


def whole_fit():
    """Steps times runs that a fit asks of the kernel, and its CPU seconds with rivals and folds."""
    record, params = load_test("diesel", 1), params_for("diesel", ["physics"])
    play, asked = playback._play, []

    def counting(runs, demands, *others):
        (_, count, _, steps), (loads, _) = runs, demands
        asked.append(count * steps * len(loads))
        play(runs, demands, *others)

    with threadpool_limits(1):
        fit_model([record], [], params)  # compiles
        with patch.object(playback, "_play", counting):
            began_s = time.process_time()
            fit_model([record], [], params)
    return sum(asked), time.process_time() - began_s


if __name__ == "__main__":
    # Code that comes from numba's cache cannot be read, so this run has an empty one.
    cache = TemporaryDirectory()
    numba.config.CACHE_DIR = cache.name
    equations = scalar_equations()
    found = [compare(equations, count) for count in (1, 16, 64)]
    print_table(
        "CPU time for each step and run, on one core",
        ["Runs", "One by one (ns)", "Vector kernel (ns)", "Times as fast", "Largest gap (pu)"],
        ((n, f"{a:.0f}", f"{b:.0f}", f"{a / b:.1f}", f"{gap:.0e}") for n, a, b, gap in found),
    )
    print_table(
        "The kernel's arithmetic, as compiled",
        ["Instructions", "Count"],
        instructions().most_common(),
    )
    (steps, cpu_s), own_ns = whole_fit(), found[-1][2]
    fit_ns = cpu_s * 1e9 / steps
    print_table(
        "A whole fit of the simulated diesel's load test",
        ["Steps × runs", "CPU time (s)", "For each (ns)", "Share of the kernel's own rate"],
        [(f"{steps:,}", f"{cpu_s:.1f}", f"{fit_ns:.0f}", f"{own_ns / fit_ns:.0%}")],
    )
    if not all(gap < MOST_GAP_PU for *_, gap in found):
        sys.exit("The kernel and the loop disagree.")
