"""Twins from one load test of 16 steps, and from 300 steps, against fresh steps.

python benchmarks/load_test.py [SEEDS]
"""

import sys
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from andes_machine import andes_record
from common import print_table
from twins import ALL_KINDS, kept_fit, twin

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.testbed import MACHINES, Schedule, simulate_record
from support.pairs import (
    advisor_for,
    cross_validated_gates,
    failed_gates,
    figures,
    logged_test,
    params_for,
    run_of,
    steps_within_the_test,
)

SEEDS = int(sys.argv[1]) if sys.argv[1:] else 20
HORIZON_S = 8


def verdicts(advisor, run):
    """Each step from steady running, at the limits that a quarter of the steps violate."""
    layout, horizon = advisor.layout, advisor.layout.samples_in(HORIZON_S)
    nominal = np.array([channel.base for channel in layout.outputs])
    starts = np.flatnonzero(np.diff(run.commands, axis=0).any(axis=1)) + 1
    stops = np.minimum(np.append(starts[1:], len(run)), starts + horizon)
    truths = [run.outputs[start:stop] for start, stop in zip(starts, stops, strict=True)]
    worst = np.array([100 * abs(truth / nominal - 1).max() for truth in truths])
    percent, passed, nadirs = np.quantile(worst, 0.75), [], []
    for start, truth in zip(starts, truths, strict=True):
        history = History(run.commands[start - 1 : start])
        plan = Plan.of_steps(np.zeros(1), run.commands[start : start + 1])
        found = advisor.screen(history, plan, HORIZON_S, f"{percent:.4f}%")
        passed.append(found.verdict == "within_limits")
        if run.commands[start, 0] > run.commands[start - 1, 0]:
            nadirs.append(abs(found.forecast.outputs[: len(truth), 1].min() - truth[:, 1].min()))
    passed, violated = np.array(passed), worst > percent
    return {
        "violations passed": passed[violated].mean(),
        "safe steps flagged or refused": 1 - passed[~violated].mean(),
        "nadir error (% of nominal)": 100 * np.mean(nadirs) / nominal[1],
    }


def from_one_test(fit, run, params, fresh):
    advisor = advisor_for(fit, [run], params)
    bands = advisor.screener.bands
    promoted = all(gate.passed for gate in cross_validated_gates(fit, bands, [run], params))
    found = figures(fit.model, bands, fresh) | verdicts(advisor, fresh)
    return {"kind": fit.model.kind, "promoted": promoted} | found


def from_300_steps(machine, kinds, fresh):
    fit, run, params = twin(machine, 300, 1, kinds)
    bands = advisor_for(fit, [run], params).screener.bands
    promoted = not failed_gates(fit.model, bands, fresh, params)
    return {"kind": fit.model.kind, "promoted": promoted} | figures(fit.model, bands, fresh)


def show(title, columns):
    def cell(name, values):
        if name == "kind":
            return ", ".join(values.unique())
        if name == "promoted":
            return f"{values.sum()} of {len(values)}"
        return f"{values.mean():.3g}" if "(" in name else f"{100 * values.mean():.1f}"

    tables = [pd.DataFrame(rows) for rows in columns.values()]
    rows = [[name, *(cell(name, table[name]) for table in tables)] for name in tables[0]]
    print_table(f"{title} (simulated)", ["", *columns], rows)


def noise_floor(machine, run):
    changed = np.append(0, np.flatnonzero(np.diff(run.commands, axis=0).any(axis=1)) + 1)
    schedule = Schedule(changed / 200, *run.commands[changed].T)
    runs = [simulate_record(schedule, len(run) / 200, seed, MACHINES[machine]) for seed in range(4)]
    return np.sqrt(np.var([run.outputs for run in runs], axis=0, ddof=1).mean(axis=0))


def answering_times():
    rows, plan = [], Plan.of_steps(np.zeros(1), np.array([[240.0, 150.0]]))
    history = History(np.array([[80.0, 40.0]]))
    for kind in ALL_KINDS:
        fit, run, params = twin("diesel", 300, 1, (kind,))
        advisor = advisor_for(fit, [run], params)
        calls = (
            lambda a=advisor: a.screen(history, plan, 5.0, "G2"),
            lambda a=advisor: a.headroom(history, None, "G2", 0.8),
        )
        rows.append([kind, *(f"{1000 * min(timeit.repeat(c, number=1)):.1f}" for c in calls)])
    print_table("Answering, on the diesel", ["Kind", "A 5 s screen (ms)", "Headroom (ms)"], rows)


def sixteen_steps():
    fresh, params = steps_within_the_test("diesel", 300, 7000), params_for("diesel", ALL_KINDS)
    columns = {"set points, waveforms": [], "measured power, 10 Hz": []}
    for seed in range(100, 100 + SEEDS):
        columns["set points, waveforms"].append(from_one_test(*twin("diesel", 16, seed), fresh))
        with tempfile.TemporaryDirectory() as folder:
            run = logged_test("diesel", seed, params, Path(folder), rate_hz=10, measured_power=True)
        slow = from_one_test(kept_fit(run, params), run, params, fresh)
        columns["measured power, 10 Hz"].append(slow)
    show("The diesel from 16 steps, against 300 fresh ones", columns)
    reference = from_300_steps("diesel", ("hankel",), fresh)
    show("The Hankel model from 300 steps, on the same fresh ones", {"diesel": [reference]})


def other_machines():
    fresh = steps_within_the_test("gas", 300, 7000)
    columns = {"gas": [from_one_test(*twin("gas", 16, s), fresh) for s in range(100, 103)]}
    # ANDES is too slow for fresh steps, so this repeats the test under other noise.
    repeat = andes_record("acceptance", 99)
    columns["ANDES"] = [from_one_test(*twin("andes", 16, s), repeat) for s in range(100, 103)]
    show("From 16 steps", columns)


def many_steps():
    for machine in ("diesel", "gas", "andes"):
        if machine == "andes":
            whole = andes_record("random", 99)
            fresh = whole.part(len(whole) * 300 // 420, len(whole), 200)
        else:
            fresh = run_of(machine, 300, 7001)
            print(f"\nNoise floor of the {machine} set: {noise_floor(machine, fresh).round(4)}")
        kinds = {"all kinds": ALL_KINDS, "hankel alone": ("hankel",)}
        show(
            f"{machine} from 300 steps",
            {n: [from_300_steps(machine, k, fresh)] for n, k in kinds.items()},
        )


if __name__ == "__main__":
    many_steps()
    answering_times()
    other_machines()
    sixteen_steps()
