"""gentwin and pykoop on measured micro-turbine runs, given the same five runs.

pykoop trains on four and is tuned on the fifth; gentwin, as by default, is then fitted on all.
The runs are by Bielski, Eismont, Bach, Leiser, Kottonau and Boehm (UCI dataset 994).
"""

import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import print_table, rollout_rmse
from delay_model import DelayModel

from gentwin.learning.fitting import fit_model
from gentwin.measurements.logs.conversion import convert_log
from gentwin.measurements.processed import read_records
from gentwin.params import load_params

ROOT = Path(__file__).resolve().parents[1]
PARAMS = load_params(ROOT / "examples/microturbine/params.yaml")
TESTS = ("test_ex_22", "test_ex_4")


def read(folder, name):
    with tempfile.TemporaryDirectory() as scratch:
        convert_log(folder / f"{name}.csv", PARAMS, out := Path(scratch) / "run.parquet")
        (record,) = read_records(out, PARAMS.layout)
    return replace(record, run=name)


def main(folder):
    train = [read(folder, f"train_ex_{number}") for number in (1, 9, 20, 24)]
    tune, tests = read(folder, "train_ex_21"), [read(folder, name) for name in TESTS]
    windows = PARAMS.model.window_samples
    skip = max(windows)
    delay_models = (DelayModel(train, q, ridge) for q in windows for ridge in PARAMS.model.ridges)
    models = {
        "gentwin": fit_model(train, [tune], PARAMS).model,
        "pykoop": min(delay_models, key=lambda model: rollout_rmse(model, tune, skip)[0]),
    }
    errors = {
        name: [rollout_rmse(m, test, skip)[0] for test in tests] for name, m in models.items()
    }
    level = np.vstack([record.outputs for record in train]).mean()
    errors["constant"] = [np.sqrt(np.mean((test.outputs[skip:] - level) ** 2)) for test in tests]
    rows = [[name, *(f"{error:.0f}" for error in found)] for name, found in errors.items()]
    print_table("Open-loop RMSE in watts, on measured data", ["Model", *TESTS], rows)


if __name__ == "__main__":
    recordings = (
        Path(sys.argv[1]) if sys.argv[1:] else ROOT.parent / "shared/real/gen_uci_microturbine"
    )
    if recordings.is_dir():
        main(recordings)
    else:
        print(f"Skipped: the micro-turbine runs are not in {recordings}. Give their folder.")
