"""Kill refreshes at random moments, and see that nothing is lost.

python benchmarks/soak.py [KILLS] [SEED]

Each round adds a log and kills the refresh that takes it in. The champion must then load, every
log must still be somewhere, and the next refresh must complete.
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from measuring import GENTWIN

import gentwin
from gentwin.common.system import kill_family
from gentwin.flows.server import prefect_api
from support.simulated import plan_of
from support.workspaces import add_log, gentwin_json, quick_workspace, set_params

KILLS = int(sys.argv[1]) if sys.argv[1:] else 200
SEED = int(sys.argv[2]) if sys.argv[2:] else 0


def stored_logs(root):
    files = root.glob("data/**/*.parquet")
    return {hashlib.sha256(f.read_bytes()).hexdigest() for f in files if "processed" not in f.parts}


def killed(root, after_s, whole_family):
    """The last step that it had begun, or None if it had finished."""
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen([GENTWIN, "-C", root, "refresh"], text=True, **pipes) as process:
        time.sleep(after_s)
        if process.poll() is not None:
            return None
        kill_family(process.pid) if whole_family else process.kill()
        lines = [line[8:] for line in process.stderr.read().splitlines()]
    return next((line for line in reversed(lines) if line[:1].isalpha()), "start-up")


def soak(folder):
    base = quick_workspace(folder / "base")
    random, steps = np.random.default_rng(SEED), Counter()
    set_params(base, ingest={"settle_s": 0})
    add_log(base, "run1.parquet", 900, seed=1)
    add_log(base, "run2.parquet", 300, seed=2)
    gentwin_json(base, "refresh")
    add_log(base, "run3.parquet", 300, seed=3)
    logs, began = stored_logs(base), time.monotonic()
    expected = gentwin_json(shutil.copytree(base, folder / "whole"), "refresh")
    whole_s = time.monotonic() - began
    while steps.total() < KILLS:
        root = shutil.copytree(base, folder / "round")
        if step := killed(root, random.uniform(0, whole_s), random.random() < 0.5):
            gentwin.load(root).forecast(None, plan_of((0, 20, 5)), start=(10, 2))
            assert stored_logs(root) >= logs, step
            result = gentwin_json(root, "refresh")
            assert all(result[key] == expected[key] for key in ("version", "test")), step
            assert stored_logs(root) >= logs, step
            steps[step] += 1
            print(f"{steps.total()}: killed in {step}, then {result['outcome']}", flush=True)
        shutil.rmtree(root)
    print(f"{KILLS} kills, and nothing lost: {dict(steps)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, prefect_api() as server:
        os.environ["PREFECT_API_URL"] = server.api_url
        soak(Path(scratch))
