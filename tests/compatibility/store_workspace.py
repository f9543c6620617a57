"""Store a small workspace for later releases to open. Add one per format; never remake one.

PYTHONPATH=tests python tests/compatibility/store_workspace.py format-3.tar.xz
"""

import sys
import tarfile
import tempfile
from dataclasses import replace
from pathlib import Path

import pandas as pd

import gentwin
from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, generator_params, write_log
from gentwin.workspace.scaffold import create_workspace
from support.kinds import SMALL_SEARCH
from support.plants import write_plant
from support.stored_plant import store_answers
from support.workspaces import add_log, add_small_log, gentwin_json, quick_workspace, set_params

_LEFT_OUT = {".gentwin", "cache", "tmp", "config.local", "processed", "reports", "plots"}


def anonymous(member):
    if not _LEFT_OUT & set(Path(member.name).parts):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)
    return None


def two_workspaces(scratch):
    root = quick_workspace(Path(scratch) / "workspace")
    set_params(root, signals={"model_rate_hz": 20}, model={"window_samples": [24], "ranks": [16]})
    add_small_log(root, "first", 1500, seed=1)
    gentwin_json(root, "refresh")
    add_small_log(root, "second", 600, seed=2)
    gentwin_json(root, "check")
    gentwin_json(root, "recalibrate")
    gentwin_json(root, "rollback", "--reason", "a trial")
    plan = pd.DataFrame({"time_s": [0.5], "p_kw": [35.0], "q_kvar": [9.0]})
    for folder in root.glob("models/versions/*/"):
        forecast = gentwin.load(folder).forecast(None, plan, 3.0, start=(10, 2)).to_frame()
        forecast.to_csv(root / f"forecast-{folder.name}.csv", index=False)
    diesel, machine = create_workspace(Path(scratch) / "diesel").root, Diesel()
    search = SMALL_SEARCH | {"kinds": ["hybrid"], "window_samples": [30], "ranks": [10]}
    set_params(
        diesel,
        generator=generator_params(machine).model_dump(),
        model=search,
        signals={"model_rate_hz": 50},
    )
    test = {"machine": machine, "schedule": acceptance_schedule(machine), "rate_hz": 25}
    add_log(diesel, "test.csv", ACCEPTANCE_S, 1, **test)
    gentwin_json(diesel, "refresh")
    forecast = gentwin.load(diesel).forecast(None, [(0.5, 200, 150)], 6.0, start=(0, 0))
    forecast.to_frame().to_csv(diesel / "forecast.csv", index=False)
    return root, diesel


def a_plant(scratch):
    """Two sets, one a sister of the other, and a failed check of the sister alone."""
    plant, machine = Path(scratch) / "workspace", Diesel()
    root = create_workspace(plant / "a").root
    set_params(
        root,
        generator=generator_params(machine).model_dump(),
        model={"kinds": ["physics"]},
        signals={"model_rate_hz": 50},
    )
    test = {"schedule": acceptance_schedule(machine), "rate_hz": 25}
    add_log(root, "test.csv", ACCEPTANCE_S, 1, machine=machine, **test)
    gentwin_json(root, "refresh")
    write_plant(plant, {"a": {"workspace": "a"}, "b": {"copy_of": "a", "droop": "4%"}})
    retuned, log = replace(machine, governor_gain=4.0), Path(scratch) / "retuned.csv"
    write_log(log, ACCEPTANCE_S, 2, machine=retuned, rms=True, **test)
    gentwin_json(plant, "check", log, "--online", "b", expect=3)
    store_answers(plant)
    return [plant]


FOLDERS = {"format-2.tar.xz": two_workspaces, "format-3.tar.xz": a_plant}

with tempfile.TemporaryDirectory() as scratch:
    folders = FOLDERS[sys.argv[1]](scratch)
    with tarfile.open(Path(__file__).with_name(sys.argv[1]), "x:xz") as archive:
        for folder in folders:
            archive.add(folder, folder.name, filter=anonymous)
