"""Small workspaces on the simulator, and the command line as a user runs it."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from ruamel.yaml import YAML

from gentwin.testbed import write_log
from gentwin.workspace.scaffold import create_workspace

# A quarter of the default rate and a single candidate: a refresh takes seconds.
QUICK = {
    "signals": {"model_rate_hz": 50},
    "model": {
        "kinds": ["hankel"],
        "window_samples": [60],
        "ranks": [30],
        "ridges": [30],
        "feature_sets": ["load_dependent"],
        "weighted": [False],
        "lag_stride_samples": 1,
    },
}


def quick_workspace(root):
    create_workspace(root)
    set_params(root, **QUICK)
    return root


def set_params(root, **sections):
    yaml, path = YAML(), root / "params.yaml"
    content = yaml.load(path)
    for name, values in sections.items():
        content[name].update(values)
    yaml.dump(content, path)


def add_log(root, name, seconds, seed, **options):
    path = root / "data" / "inbox" / name
    write_log(path, seconds, seed, **{"rms": True} | options)
    return settle(path)


def add_small_log(root, name, seconds, seed):
    log = add_log(root, f"{name}.csv", seconds, seed)
    pd.read_csv(log)[::10].to_csv(packed := log.with_suffix(".csv.gz"), index=False)
    log.unlink()
    settle(packed)


def settle(path):
    past = time.time() - 60
    os.utime(path, (past, past))
    return path


def environment():
    return os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def without_server(home):
    kept = {name: value for name, value in environment().items() if name != "PREFECT_API_URL"}
    return kept | {"PREFECT_HOME": str(home)}


def run(*command, cwd=None, expect=0, env=None):
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=env or environment(), capture_output=True, text=True
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


def gentwin_json(root, *arguments, expect=0):
    return json.loads(run("gentwin", "-C", root, *arguments, "--json", expect=expect).stdout)


def stage_commands(root):
    """The names of the stages that `dvc repro` finds stale."""
    output = run("dvc", "repro", cwd=root).stdout
    return [line.split("'")[1] for line in output.splitlines() if line.startswith("Running stage")]
