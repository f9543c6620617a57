"""Starting surges against the simulator, and the speed of `assess`.

python benchmarks/daily_jobs.py [STARTS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from measuring import run_command
from twins import twin

from gentwin.advice.forecasting.history import History
from gentwin.advice.sequencing.loads import Load, plan_of
from gentwin.advice.sequencing.motors import Surge
from support.load_lists import replayed
from support.pairs import advisor_for

STARTS = int(sys.argv[1]) if sys.argv[1:] else 200


def advisor_of(machine, kind):
    fit, run, params = twin(machine, 300, 1, (kind,), phases=True)
    return advisor_for(fit, [run], params)


def surges(machine, kind, largest_kva):
    advisor, random, held = advisor_of(machine, kind), np.random.default_rng(1), []
    for seed in range(STARTS):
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
    return [f"{machine}, {kind}", f"{len(held)} of {STARTS}", f"{100 * np.mean(held):.1f}"]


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
