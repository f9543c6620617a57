"""Speed and peak memory beside their baselines, on simulated data. Arguments choose the cases."""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import identification_run, part, print_table, rollout_rmse
from measuring import isolated, run_command, timed
from threadpoolctl import threadpool_limits

import gentwin
from gentwin.learning.hankel.identify import identify, training_gram
from gentwin.learning.hankel.training import prepare_training
from gentwin.measurements.logs.conversion import convert_log
from gentwin.params import Params
from gentwin.testbed import random_schedule, write_log
from gentwin.workspace.model_file import read_model
from gentwin.workspace.scaffold import create_workspace
from support import plain
from support.simulated import fresh_run
from support.workspaces import set_params

RIDGES = (1, 10, 100, 1000, 10_000, 100_000)


def fit(record, ridge=1, weighted=True, dense=False):
    model = {"window_samples": [520], "ranks": [100], "ridges": [ridge], "feature_sets": ["paper"]}
    params = Params(model=model)
    training = prepare_training([record], params.layout, params.model, params.events)
    training = training if weighted else training.unweighted()
    return next(
        identify(training, training_gram(training, params.model, dense=dense), params.model)
    )


def time_fit(dense):
    record = part(identification_run(), 0, 480_000)
    return timed(lambda: fit(record, dense=dense), 1 if dense else 3)[0]


def large_fit(folder):
    (dense_s, dense_gb), (fast_s, fast_gb) = isolated(time_fit, True), isolated(time_fit, False)
    yield (
        "One fit, 480,000 samples",
        f"dense Gram: {dense_s:.1f} s, {dense_gb:.2f} GB",
        f"{fast_s:.2f} s, {fast_gb:.2f} GB: {dense_s / fast_s:.1f} times faster",
    )


def time_small_fit(ours):
    """Each side's ridge, and our weighting, is chosen on tuning data and scored on a fresh run."""
    from delay_model import DelayModel

    run = identification_run()
    train, tune, test = part(run, 0, 48_000), part(run, 480_000, 540_000), fresh_run(600, 2)
    if ours:
        fits = [timed(lambda r=r, w=w: fit(train, r, w)) for r in RIDGES for w in (True, False)]
    else:
        fits = [timed(lambda r=r: DelayModel([train], 520, r)) for r in RIDGES]
    spread = tune.outputs.std(axis=0)
    _, best = min(fits, key=lambda found: (rollout_rmse(found[1], tune, 520) / spread).sum())
    return np.median([seconds for seconds, _ in fits]), rollout_rmse(best, test, 520)


def small_fit(folder):
    sides = [isolated(time_small_fit, ours) for ours in (False, True)]
    theirs, ours = (f"{s:.2f} s, {gb:.2f} GB; {e[0]:.3f} V, {e[1]:.4f} Hz" for (s, e), gb in sides)
    times = sides[0][0][0] / sides[1][0][0]
    yield "One fit, 48,000 samples", f"pykoop: {theirs}", f"{ours}: {times:.0f} times faster"


def paper_workspace(folder):
    workspace = create_workspace(folder / "paper")
    set_params(workspace.root, model={"kinds": ["hankel"]})
    for seed, seconds in enumerate((3000, 600), start=1):
        write_log(workspace.inbox / f"run{seed}.parquet", seconds, seed)
    run_command("-C", workspace.root, "refresh", prefect_home=folder / "prefect")
    return workspace.root


def time_forecast(root):
    twin, model = gentwin.load(root), read_model(root / "models/versions/v0001/model.npz")
    past, schedule = fresh_run(60, 3), random_schedule(50, 4)
    history = pd.DataFrame(np.hstack([past.outputs, past.commands]))
    history.columns = ["voltage_v", "frequency_hz", "p_kw", "q_kvar"]
    history["time_s"] = np.arange(len(past)) / 200
    plan = pd.DataFrame(vars(schedule))
    with threadpool_limits(1):
        fast_s, forecast = timed(lambda: twin.forecast(history, plan, horizon_s=50), 300)
        phi = plain.standardised_features(model, np.vstack([past.commands, forecast.commands]))
        state = model.encode(past.outputs - forecast.level.offset)
        loop_s, slow = timed(lambda: plain.step_loop(model, state, phi, len(past) - 1, 10_000), 5)
    np.testing.assert_allclose(forecast.outputs - forecast.level.offset, slow, rtol=0, atol=1e-7)
    return loop_s, fast_s


def forecast(folder):
    (loop_s, fast_s), peak_gb = isolated(time_forecast, paper_workspace(folder))
    yield (
        "A 50 s forecast with bands, one core",
        f"step loop, without features or bands: {1e3 * loop_s:.0f} ms",
        f"{1e3 * fast_s:.2f} ms, {peak_gb:.2f} GB: {loop_s / fast_s:.0f} times faster",
    )


def time_preprocessing(log):
    return timed(lambda: convert_log(log, Params(), log.with_name("processed.parquet")), 3)[0]


def preprocessing(folder):
    for name in ("Parquet", "CSV"):
        write_log(log := folder / f"hour.{name.lower()}", 3600, seed=1)
        seconds, peak_gb = isolated(time_preprocessing, log)
        yield f"Preprocessing an hour of 2 kHz {name}", "", f"{seconds:.1f} s, {peak_gb:.2f} GB"


CASES = (large_fit, small_fit, forecast, preprocessing)

if __name__ == "__main__":
    chosen = [case for case in CASES if case.__name__ in sys.argv[1:] or not sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        rows = (row for case in chosen for row in case(Path(scratch)))
        print_table("Speed on simulated data", ["Work", "Baseline", "gentwin"], rows)
