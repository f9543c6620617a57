"""Sequences and starting surges against the simulator, and the speed of `assess`.

python benchmarks/daily_jobs.py [LISTS]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from measuring import run_command
from twins import twin

from gentwin.advice.forecasting.history import History
from gentwin.advice.sequencing.loads import Load, plan_of
from gentwin.advice.sequencing.motors import Surge
from gentwin.advice.sequencing.sequence import find_sequence
from support.load_lists import exhaustive_s, random_loads, replayed, replayed_percent, trials_for
from support.pairs import advisor_for

LISTS = int(sys.argv[1]) if sys.argv[1:] else 200
EXHAUSTED = 24  # of the lists with up to six loads, since each search takes a while
START, PERCENT = (20.0, 10.0), 6.0


def advisor_of(machine, kind):
    fit, run, params = twin(machine, 300, 1, (kind,), phases=True)
    return advisor_for(fit, [run], params)


def end_s(found, loads):
    surges = {load.name: load.start_s for load in loads}
    return max(group.time_s + surges[name] for group in found.groups for name in group.names)


def sequences():
    trials, held, ratios = trials_for(advisor_of("diesel", "physics"), START, f"{PERCENT}%"), [], []
    for seed in range(LISTS):
        loads = random_loads(seed, 3 + seed % 8, 340)
        if (found := find_sequence(trials, loads)).found:
            held.append(replayed_percent("diesel", found.plan, seed, phases=True) <= PERCENT)
            if len(loads) <= 6 and len(ratios) < EXHAUSTED:
                ratios.append(end_s(found, loads) / (exhaustive_s(trials, loads) or np.inf))
    began = time.perf_counter()
    twenty = find_sequence(trials, random_loads(0, 20, 340))
    rows = [
        ["sequences found", f"{len(held)} of {LISTS}"],
        ["that keep their limits when replayed (%)", f"{100 * np.mean(held):.1f}"],
        [
            "within 10 % of an exhaustive search",
            f"{sum(r <= 1.1 for r in ratios)} of {len(ratios)}",
        ],
        ["the longest, over the exhaustive one", f"{max(ratios):.2f}"],
        [
            f"20 loads, {'' if twenty.found else 'not '}found (s)",
            f"{time.perf_counter() - began:.1f}",
        ],
    ]
    print_table(f"Random lists on the diesel, limits ±{PERCENT:g} % (simulated)", ["", ""], rows)


def surges(machine, kind, largest_kva):
    advisor, random, held = advisor_of(machine, kind), np.random.default_rng(1), []
    for seed in range(LISTS):
        surge = Surge(*random.choice([(6, 0.3, 2), (2, 0.35, 5), (3, 0.35, 5)]))
        motor = Load(
            "motor", 0.85 * random.uniform(0.1, 1) * largest_kva / surge.multiple, 0.85, surge
        )
        present = random.uniform(0.05, 0.6) * largest_kva * np.array([1, 0.2])
        plan = plan_of([(0.5, motor)], present)
        found = advisor.screen(History(present[None]), plan, None, "50%")
        if found.steps:
            bounds = np.array(
                [
                    [(r.lowest.bound, r.highest.bound) for r in s.outputs.values()]
                    for s in found.steps
                ]
            )
            rows = np.vstack([[0, *present], np.column_stack([plan.time_s, plan.loads])])
            table = pd.DataFrame(rows, columns=["time_s", "p_kw", "q_kvar"])
            low, high = replayed(machine, table, seed, phases=True)
            held.append(
                (bounds[..., 0].min(0) <= low).all() and (high <= bounds[..., 1].max(0)).all()
            )
    return [f"{machine}, {kind}", f"{len(held)} of {LISTS}", f"{100 * np.mean(held):.1f}"]


def an_hour_assessed():
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "hour.parquet"
        run_command("simulate", log, "--machine", "diesel", "--seconds", 3600)
        seconds, gigabytes = run_command("assess", log, "--limits", "60%")
    print(f"\nAn hour of 2 kHz waveforms is assessed in {seconds:.1f} s and {gigabytes:.2f} GB.")


if __name__ == "__main__":
    an_hour_assessed()
    cases = [("diesel", "physics", 250), ("diesel", "hankel", 250), ("gas", "hankel", 25)]
    print_table(
        "Motor starts at a power factor of 0.3 to 0.35 (simulated)",
        ["Twin", "Answered", "Bounds held (%)"],
        [surges(*case) for case in cases],
    )
    sequences()
