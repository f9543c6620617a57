"""How often the steps in a history are taken to contradict a twin, rightly and wrongly.

python benchmarks/histories.py
"""

import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from common import print_table
from twins import twin

from gentwin.advice.forecasting.history import History
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.processed import read_records
from gentwin.testbed import MACHINES, acceptance_schedule, write_log
from support.histories import HOLD_S, RETUNINGS, held, retuned, run_through
from support.pairs import advisor_for, params_for, run_of, steps_within_the_test

STEPS, PAIRS = 300, 20
TWINS = {
    "16 steps, `physics`": (16, ("physics",), (100, 101, 102)),
    "300 steps, `hankel`": (300, ("hankel",), (1,)),
}


def top_kw(machine):
    return acceptance_schedule(MACHINES[machine]).p_kw.max()


def kvar_per_kw(machine, trained_steps):
    return 0.3 if (machine, trained_steps) == ("gas", 300) else 0.75


@cache
def unchanged(machine, trained_steps):
    if trained_steps == 16:
        run = steps_within_the_test(machine, STEPS, 8100)
    else:
        run = run_of(machine, STEPS, 8101)
    trimmed = replace(MACHINES[machine], voltage_trim_v=3, frequency_trim_hz=-0.4)
    loads = top_kw(machine) * np.random.default_rng(1).uniform(0.05, 0.9, STEPS // 3)
    ratio = kvar_per_kw(machine, trained_steps)
    noise = np.random.default_rng(2).normal(0, 0.003, (len(run) // 20 + 1, 2)).repeat(20, axis=0)
    runs = {
        "unchanged": run,
        "trimmed set points": run_through(trimmed, loads, 3, kvar_per_kw=ratio),
        "0.3 % of meter noise": replace(run, outputs=run.outputs * (1 + noise[: len(run)])),
    }
    for rate_hz in (10, 1):
        with tempfile.TemporaryDirectory() as folder:
            log, out, params = Path(folder, "a.csv"), Path(folder, "a.parquet"), params_for(machine)
            logger = {"rms": True, "rate_hz": rate_hz, "measured_power": True}
            plant, schedule = MACHINES[machine], held(loads, ratio)
            write_log(log, HOLD_S * len(loads), 4, machine=plant, schedule=schedule, **logger)
            convert_log(log, params, out)
            (runs[f"measured power at {rate_hz} Hz"],) = read_records(out, params.layout)
    return runs


@cache
def on_and_off(machine, retuning, ratio):
    random = np.random.default_rng(5)
    loads = top_kw(machine) * random.uniform((0.05, 0.55), (0.2, 0.85), (PAIRS, 2))
    plant = retuned(machine, retuning)
    return [run_through(plant, pair[[0, 1, 0]], n, 0, ratio) for n, pair in enumerate(loads)]


def refused(advisor, run):
    history = History(run.commands[-1:], records=lambda: [run])
    return bool(advisor.support.doubt(history))


def rates(machine, trained_steps, kinds, seed):
    fit, run, params = twin(machine, trained_steps, seed, kinds)
    advisor, found = advisor_for(fit, [run], params), {}
    for name, fresh in unchanged(machine, trained_steps).items():
        stops = advisor.model.events.detect(fresh.commands).starts[1:]
        found[name] = np.mean([refused(advisor, fresh.part(0, stop, 200)) for stop in stops])
    for name in RETUNINGS:
        runs = on_and_off(machine, name, kvar_per_kw(machine, trained_steps))
        found[name] = np.mean([refused(advisor, pair) for pair in runs])
    return found


if __name__ == "__main__":
    columns = {
        f"{machine}, {name}": [rates(machine, steps, kinds, seed) for seed in seeds]
        for machine in MACHINES
        for name, (steps, kinds, seeds) in TWINS.items()
    }
    rows = [
        [name, *(" / ".join(f"{100 * r[name]:.1f}" for r in twins) for twins in columns.values())]
        for name in next(iter(columns.values()))[0]
    ]
    print_table("Per cent of histories refused, by twin (simulated)", ["", *columns], rows)
