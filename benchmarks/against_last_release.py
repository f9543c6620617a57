"""Speed beside that of the last release, in one run, on simulated data. Arguments choose cases."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from common import print_table
from measuring import GENTWIN, run_command, timed, unpacked

import gentwin
from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, generator_params, write_log
from support.workspaces import set_params, settle

LAST_RELEASE = "ff1ae27"
SCRATCH = tempfile.TemporaryDirectory()
FOLDER = Path(SCRATCH.name)

ASKING = """
import json, sys, timeit, gentwin, numpy as np, pandas as pd
from gentwin.testbed import random_schedule, simulate_record
twin, start, top_kw = gentwin.load(sys.argv[1]), json.loads(sys.argv[2]), float(sys.argv[3])
loads = np.linspace(0, top_kw, 10_000)[:, None] * [1, start[1] / start[0]]
calls = [lambda: twin.screen_many(None, loads, 5.0, "G3", start=start)]
if top_kw < 100:
    past = simulate_record(random_schedule(60, 3), 60, 3)
    history = pd.DataFrame(np.hstack([past.outputs, past.commands]))
    history.columns = ["voltage_v", "frequency_hz", "p_kw", "q_kvar"]
    history["time_s"] = np.arange(len(past)) / 200
    plan = pd.DataFrame(vars(random_schedule(50, 4)))
    calls.append(lambda: twin.forecast(history, plan, horizon_s=50))
print(*(np.median(timeit.repeat(call, number=1, repeat=7)) for call in calls))
"""


@contextmanager
def release(old):
    """The last release's code comes ahead of the installed one, for every child process."""
    before = dict(os.environ)
    os.environ["PYTHONPATH"] = str(unpacked(LAST_RELEASE)) if old else ""
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@cache
def logs(name):
    (folder := FOLDER / f"logs-{name}").mkdir()
    if name == "steps":
        test = {"machine": Diesel(), "schedule": acceptance_schedule(Diesel())}
        write_log(folder / "0.csv", ACCEPTANCE_S, 0, rate_hz=10, measured_power=True, **test)
    else:
        lengths_s = {"paper": (3000, 600), "ten": [3600] * 10, "warm": (600,)}[name]
        for seed, seconds in enumerate(lengths_s, start=1):
            write_log(folder / f"run{seed}.parquet", seconds, seed)
    return sorted(map(settle, folder.iterdir()))


def refresh(root):
    return run_command("-C", root, "refresh", prefect_home=FOLDER / "prefect")


def filled(root, data):
    run_command("init", root)
    if data == "steps":
        set_params(root, generator=generator_params(Diesel()).model_dump(exclude_none=True))
    for log in logs(data):
        shutil.copy2(log, root / "data/inbox")
    return root


@cache
def warm_up(old):
    """So that neither release pays for compiling, or for making Prefect's database."""
    with suppress(subprocess.CalledProcessError):  # So short a log may be rejected.
        refresh(filled(FOLDER / f"warm-{old}", "warm"))
    root = filled(FOLDER / f"warm-steps-{old}", "steps")
    run_command("-C", root, "preprocess", logs("steps")[0], "--out", root / "a.parquet")


@cache
def refreshed(data, old):
    """The workspace, and the seconds and GB of its first refresh."""
    with release(old):
        warm_up(old)
        root = filled(FOLDER / f"{data}-{old}", data)
        return root, refresh(root)


def cost(seconds, gigabytes):
    return f"{seconds:.3g} s, {gigabytes:.2f} GB"


def refreshes():
    for data, name in (("steps", "of 16 steps"), ("paper", "at the paper's size, all kinds")):
        old, new = (refreshed(data, old)[1] for old in (True, False))
        yield f"A refresh {name}", cost(*old), cost(*new), f"{new[0] / old[0]:.2f}"
    with release(True):
        old = refresh(refreshed("paper", True)[0])
    new = refresh(refreshed("paper", False)[0])
    yield "A refresh with nothing new", cost(*old), cost(*new), f"{new[0] / old[0]:.2f}"


def asked(data, old, kind, start, top_kw):
    """Seconds for the command, for 10,000 candidates, and for a 50 s forecast on the gas set."""
    root = refreshed(data, old)[0]
    assert gentwin.load(root).kind == kind
    with release(old):
        script = [sys.executable, "-P", "-c", ASKING, root, str(list(start)), str(top_kw)]
        loads = (",".join(str(factor * x) for x in start) for factor in (1, 1.5))
        command = [GENTWIN, "-C", root, "screen", "--from", next(loads), "--to", next(loads)]
        process_s = timed(lambda: subprocess.run(command, capture_output=True, check=False), 7)[0]
        return [process_s, *map(float, subprocess.check_output(script).split())]


def questions():
    names = ("`gentwin screen`, as a process", "10,000 candidate steps", "A 50 s forecast")
    for data, kind, *loads in (
        ("paper", "hankel", (25, 8), 50),
        ("steps", "physics", (100, 75), 400),
    ):
        old, new = (asked(data, old, kind, *loads) for old in (True, False))
        for name, old_s, new_s in zip(names, old, new, strict=False):
            yield f"{name}, `{kind}`", f"{old_s:.2g} s", f"{new_s:.2g} s", f"{new_s / old_s:.2f}"


def ten_hours():
    ten, one = (refreshed(data, False)[1] for data in ("ten", "paper"))
    ratios = f"{ten[0] / one[0]:.1f} and {ten[1] / one[1]:.2f} of the paper's size"
    yield "A refresh of ten times the paper's size", "", cost(*ten), ratios


if __name__ == "__main__":
    cases = (refreshes, questions, ten_hours)
    chosen = [case for case in cases if case.__name__ in sys.argv[1:] or not sys.argv[1:]]
    rows = (row for case in chosen for row in case())
    print_table("Speed on simulated data", ["Work", LAST_RELEASE, "Now", "Ratio"], rows)
