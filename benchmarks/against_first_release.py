"""Speed beside that of the first release, in one run, on simulated data. Arguments choose cases."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from common import print_table
from measuring import GENTWIN, run_command, timed, unpacked

from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, generator_params, write_log
from support.workspaces import set_params, settle

FIRST_RELEASE = "4a4dfe9"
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
def release(first):
    """The first release's code comes ahead of the installed one, for every child process."""
    before = dict(os.environ)
    os.environ["PYTHONPATH"] = str(unpacked(FIRST_RELEASE)) if first else ""
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@cache
def logs(name):
    (folder := FOLDER / f"logs-{name}").mkdir()
    if name.startswith("steps"):
        test = {"machine": Diesel(), "schedule": acceptance_schedule(Diesel())}
        for seed in range(int(name[5:]) // 16):
            write_log(
                folder / f"{seed}.csv", ACCEPTANCE_S, seed, rate_hz=10, measured_power=True, **test
            )
    else:
        lengths_s = {"paper": (3000, 600), "ten": [3600] * 10, "warm": (300,)}[name]
        for seed, seconds in enumerate(lengths_s, start=1):
            write_log(folder / f"run{seed}.parquet", seconds, seed)
    return sorted(map(settle, folder.iterdir()))


def refresh(root):
    return run_command("-C", root, "refresh", prefect_home=FOLDER / "prefect")


@cache
def refreshed(data, first=False, kinds=None):
    """The workspace, and the seconds and GB of its first refresh."""
    root = FOLDER / f"{data}-{first}-{kinds}"
    with release(first):
        run_command("init", root)
        if data.startswith("steps"):
            set_params(root, generator=generator_params(Diesel()).model_dump())
        if kinds:
            set_params(root, model={"kinds": [kinds]})
        for log in logs(data):
            shutil.copy2(log, root / "data/inbox")
        return root, refresh(root)


def cost(seconds, gigabytes):
    return f"{seconds:.3g} s, {gigabytes:.2f} GB"


def refreshes():
    for first in (True, False):  # so that neither pays for compiling, or for Prefect's database
        with release(first):
            run_command("init", root := FOLDER / f"warm-{first}")
            run_command("-C", root, "preprocess", logs("warm")[0], "--out", root / "a.parquet")
            refresh(root)
    old_root, old = refreshed("paper", True)
    yield "A refresh at the paper's size, all kinds", cost(*old), cost(*refreshed("paper")[1])
    yield "The same with `hankel` alone", cost(*old), cost(*refreshed("paper", False, "hankel")[1])
    with release(True):
        idle = refresh(old_root)
    yield "A refresh with nothing new", cost(*idle), cost(*refresh(refreshed("paper")[0]))


def sixteen_steps():
    for steps in (16, 160):
        yield f"A refresh of {steps} steps at 10 Hz", "", cost(*refreshed(f"steps{steps}")[1])


def ten_hours():
    yield "A refresh of ten times the paper's size", "", cost(*refreshed("ten")[1])


def asked(root, first, start, top_kw):
    """Seconds for 10,000 candidates, for a 50 s forecast on the gas set, and for the command."""
    with release(first):
        script = [sys.executable, "-P", "-c", ASKING, root, str(list(start)), str(top_kw)]
        question = (
            "--from",
            ",".join(map(str, start)),
            "--to",
            ",".join(str(1.5 * x) for x in start),
        )
        command = [GENTWIN, "-C", root, "screen", *question]
        process_s = timed(lambda: subprocess.run(command, capture_output=True, check=False), 5)[0]
        return [*map(float, subprocess.check_output(script).split()), process_s]


def questions():
    old = asked(refreshed("paper", True)[0], True, (25, 8), 50)
    new = asked(refreshed("paper", False, "hankel")[0], False, (25, 8), 50)
    names = (
        "10,000 candidate steps",
        "A 50 s forecast with bands",
        "`gentwin screen`, as a process",
    )
    for name, before_s, now_s in zip(names, old, new, strict=True):
        yield f"{name}, `hankel`", f"{before_s:.2g} s", f"{now_s:.2g} s"
    physics = asked(refreshed("steps16")[0], False, (100, 75), 400)
    for name, now_s in zip(names[::2], physics, strict=True):
        yield f"{name}, `physics`", "", f"{now_s:.2g} s"


if __name__ == "__main__":
    cases = (refreshes, sixteen_steps, questions, ten_hours)
    chosen = [case for case in cases if case.__name__ in sys.argv[1:] or not sys.argv[1:]]
    rows = (row for case in chosen for row in case())
    print_table("Speed on simulated data", ["Work", FIRST_RELEASE, "Now"], rows)
