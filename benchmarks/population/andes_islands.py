"""Turbine sets in ANDES, a simulator written by others.

ANDES costs by the time step, so each case is an island of one system: ask many in one call.
Answers are kept in build/population, and reading them needs no ANDES. Its stator and its reactors
take no account of speed.
"""

import hashlib
import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from .island import DRIVE_LIMIT_VOLTS, STALL_SPEED
from .machine import Machine

CACHE = Path(__file__).resolve().parents[2] / "build" / "population"
# The solver's step starts short at each change of load, where the subtransient decays.
FIRST_STEP_S, STEP_GROWTH, LONGEST_STEP_S = 0.005, 1.25, 0.05
JUMP_S = 1e-6
RUN_IN_S = 25.0


class AndesMachine(Machine):
    """Its `parts` are a design, as `build` takes it."""

    def _traces(self, cases, substeps, step_s):
        row_s = substeps * step_s
        key = repr(
            (self.parts, row_s, FIRST_STEP_S, STEP_GROWTH, LONGEST_STEP_S, RUN_IN_S)
        ).encode()
        names = [hashlib.sha256(key + case.tobytes()).hexdigest()[:24] for case in cases]
        paths = [CACHE / self.name / f"{name}.npy" for name in names]
        missing = {path: case for path, case in zip(paths, cases, strict=True) if not path.exists()}
        if missing:
            solved = _simulate(self.parts, list(missing.values()), row_s)
            for path, points in zip(missing, solved, strict=True):
                path.parent.mkdir(parents=True, exist_ok=True)
                partial = path.with_suffix(f".{os.getpid()}.npy")
                np.save(partial, points)
                partial.replace(path)
        for path, case in zip(paths, cases, strict=True):
            solved_s, *outputs = np.load(path).T
            time_s = np.arange(len(case) * substeps) * step_s + 2 * JUMP_S
            trace = np.column_stack([np.interp(time_s, solved_s, output) for output in outputs])
            trace[np.maximum.accumulate(trace[:, 1] < STALL_SPEED)] = np.nan
            yield trace


def build(design, islands):
    """Per unit of the machine's rating, for which ANDES's 100 MVA base stands.

    A design gives the load at which voltage and speed are nominal as `trim`, and the parameters of
    GENROU, a governor and an exciter under their models' names.
    """
    import andes

    andes.config_logger(stream_level=40)
    system = andes.System(default_config=True, no_output=True)
    p0, q0 = design["trim"]
    for number in range(1, islands + 1):
        terminals, load = 2 * number - 1, 2 * number
        system.add("Bus", {"idx": terminals})
        system.add("Bus", {"idx": load})
        system.add("Line", {"bus1": terminals, "bus2": load, "r": 0.001, "x": 0.005})
        system.add("Slack", {"idx": number, "bus": terminals, "v0": 1.0})
        system.add("PQ", {"bus": load, "p0": p0, "q0": q0})
        # `fn` only sets how fast the rotor angle drifts, which on a lone machine affects nothing.
        # With it held still, Newton's method needs fewer iterations and no fresh Jacobians.
        place = {"idx": number, "bus": terminals, "gen": number, "fn": 1e-6}
        system.add("GENROU", place | design["GENROU"])
        for model in sorted(design.keys() - {"trim", "GENROU"}):
            system.add(model, {"syn": number, **design[model]})
    system.setup()
    system.PFlow.run()
    system.TDS.config.linesearch = 0
    system.TDS.config.max_iter = 30
    system.TDS.config.tol = 1e-5
    # Scaled by a step that varies, the algebraic rows would not match the factorised Jacobian.
    system.TDS.config.g_scale = 0
    system.TDS.init()
    return system


def advance(system, step_s, after_jump):
    """Stepping the integrator directly spares `TDS.run` storing and unpacking every variable."""
    system.TDS.h = step_s
    system.TDS.config.honest = int(after_jump)  # the load's jump outdates the Jacobian
    system.dae.t += step_s
    if not system.TDS.itm_step():
        raise RuntimeError(f"ANDES did not converge at {float(system.dae.t):.3f} s.")


def _simulate(design, cases, row_s):
    """For each case, rows of time, voltage and speed at the solver's own steps."""
    system = build(design, len(cases))
    changes = [np.flatnonzero(np.diff(case, axis=0).any(axis=1)) + 1 for case in cases]
    edges = np.unique(np.concatenate([[0, max(map(len, cases))], *changes]))
    times_s, outputs = [], []
    for first, stop in pairwise(edges):
        loads = np.array([case[min(first, len(case) - 1)] for case in cases])
        start_s = first * row_s if first else -RUN_IN_S
        since_s = _solver_times(stop * row_s - start_s)
        for number, step_s in enumerate(np.diff(since_s, prepend=0)):
            # A drive's admittance follows the voltage one step late.
            volts = np.maximum(system.Bus.v.v[1::2, None], DRIVE_LIMIT_VOLTS)
            system.PQ.Req.v[:], system.PQ.Xeq.v[:] = (loads[:, :2] + loads[:, 2:] / volts**2).T
            advance(system, step_s, number == 0)
            outputs.append(np.column_stack([system.Bus.v.v[1::2], system.GENROU.omega.v]))
        times_s.extend(start_s + since_s)
    return [np.column_stack([times_s, island]) for island in np.swapaxes(outputs, 0, 1)]


def _solver_times(seconds):
    times_s, step_s = [JUMP_S], FIRST_STEP_S
    while times_s[-1] + 1.5 * step_s < seconds:
        times_s.append(times_s[-1] + step_s)
        step_s = min(step_s * STEP_GROWTH, LONGEST_STEP_S)
    return np.array([*times_s, seconds])
