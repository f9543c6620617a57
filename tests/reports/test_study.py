import json
import math
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

from gentwin import InputError
from gentwin.common.files import file_sha256
from gentwin.learning.modelling.spans import join_records
from gentwin.params import load_params
from gentwin.reports.study.ablation import VARIANTS, Ablation, ablation_horizon_s, score_variant
from gentwin.reports.study.page import ablation_section
from gentwin.reports.study.spectrum import Spectrum
from gentwin.tasks.study import run_study
from gentwin.workspace.folders import Workspace
from gentwin.workspace.parts import load_part
from gentwin.workspace.scaffold import create_workspace
from support.workspaces import environment, set_params


def model_hashes(root):
    return {path: file_sha256(path) for path in (root / "models").rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def studied(promoted, tmp_path_factory):
    """A study that starts while another run holds the workspace."""
    root = Path(shutil.copytree(promoted[0], tmp_path_factory.mktemp("study") / "moved"))
    before, lock = model_hashes(root), FileLock(Workspace(root).scratch / "run.lock")
    lock.acquire()
    with subprocess.Popen(
        ["gentwin", "-C", root, "study", "--json"],
        env=environment() | {"PYTHONPROFILEIMPORTTIME": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        lines = []
        while (line := process.stderr.readline()) and "Waiting for another run" not in line:
            lines.append(line)
        waited = bool(line) and not (root / "reports/study").exists()
        lock.release()
        out, err = process.communicate()
    assert process.returncode == 0, err
    return SimpleNamespace(
        root=root,
        answer=json.loads(out),
        stderr="".join(lines) + err,
        waited=waited,
        models_before=before,
    )


def test_it_waits_for_the_lock_changes_no_model_and_loads_no_prefect(studied):
    assert studied.waited
    assert model_hashes(studied.root) == studied.models_before
    assert "Retraining: No events" in studied.stderr
    assert " gentwin.reports.study.ablation" in studied.stderr  # so imports are indeed listed
    assert " prefect" not in studied.stderr


def test_it_writes_each_of_the_papers_tables_and_figures(studied):
    answer = studied.answer
    tables = {Path(path).stem: pd.read_csv(path) for path in answer["tables"]}
    assert {"accuracy", "look_ahead", "ablation", "tuning_loss", "hankel_spectrum"} <= set(tables)
    assert {"coverage_by_region", "coverage_by_event_type", "coverage_by_phase"} <= set(tables)
    assert set(pd.concat(table["Source"] for table in tables.values())) == {"simulated data"}
    assert tables["ablation"]["Voltage 2 s RMSE (V)"].tolist() == pytest.approx(
        [scores["per_event"]["rmse"]["voltage_v"] for scores in answer["ablation"].values()]
    )
    figures = {Path(path).stem for path in answer["figures"]}
    assert figures == {
        "tuning_loss",
        "hankel_spectrum",
        "dip",
        "recovery",
        "agreement",
        "steps",
        "held_out",
        "events",
        "coverage",
        "support",
    }
    assert Path(answer["report"]).read_text().count('src="data:image/png') == len(figures)


def test_the_chosen_variant_and_the_constant_repeat_the_refreshs_scores(studied, facts):
    ablation, test = studied.answer["ablation"], facts.evaluation.regions["test"]
    choice = facts.model.configuration
    (chosen,) = (
        ablation[variant.name]
        for variant in VARIANTS
        if (variant.feature_set, variant.weighted) == (choice.feature_set, choice.weighted)
    )
    assert chosen["rmse"] == pytest.approx(test.rmse["overall"], rel=1e-5)
    assert chosen["shortest"]["rmse"] == pytest.approx(facts.evaluation.look_ahead[0].rmse, 1e-5)
    assert ablation["Constant forecast"]["rmse"] == pytest.approx(test.constant_rmse["overall"])


def test_each_part_of_the_method_changes_the_result(studied):
    errors = {n: s["per_event"]["rmse"]["voltage_v"] for n, s in studied.answer["ablation"].items()}
    assert errors["Full with load-dependent features"] < errors["Full"]
    assert errors["Features only"] < errors["No events"] < errors["Constant forecast"]
    assert errors["Weighted basis only"] != pytest.approx(errors["No events"], rel=1e-4)
    assert errors["Full"] != pytest.approx(errors["Features only"], rel=1e-4)


def test_the_unweighted_spectrum_is_that_of_the_whole_hankel_matrix(studied, facts):
    parts = (load_part(Workspace(studied.root), part, facts.layout) for part in ("train", "tune"))
    (record,) = join_records([record for part in parts for record in part], facts.layout.rate_hz)
    outputs = facts.model.output_scaling.apply(record.outputs[:-1])
    windows = np.lib.stride_tricks.sliding_window_view(outputs, facts.model.window, axis=0)
    expected = np.linalg.svd(windows.reshape(len(windows), -1), compute_uv=False)
    table = pd.read_csv(studied.root / "reports/study/tables/hankel_spectrum.csv")
    found = table.query("Matrix == 'unweighted'")["Singular value"]
    np.testing.assert_allclose(found[:30], expected[:30], rtol=1e-6)


def test_ranks_follow_their_definitions():
    flat = Spectrum(np.array([2.0] * 10 + [0.0] * 5))
    assert (flat.effective_rank, flat.stable_rank) == pytest.approx((10, 10))
    assert (flat.rank_for(0.9), flat.rank_for(0.99)) == (9, 10)
    steep = Spectrum(np.array([2.0, 1.0, 1.0]))
    assert (steep.effective_rank, steep.stable_rank) == pytest.approx((2**1.5, 2))
    assert steep.tail.tolist() == [0.5, 0.25, 0]


@pytest.mark.parametrize("radius", [1.001, 1.5])
def test_divergence_is_reported_as_such(facts, radius):
    model = facts.model
    growing = model.transition * radius / model.spectral_radius
    unstable = replace(model, transition=growing, fitted_radius=radius)
    test, levels = [held.record for held in facts.test], facts.bands.levels
    scores, stable = (score_variant(m, test, levels, facts.params) for m in (unstable, model))
    assert (scores.diverged, stable.diverged) == (True, False)
    variants = {variant: stable if variant.projected else scores for variant in VARIANTS}
    _, table, notice, _ = ablation_section(
        facts, Ablation(facts.choice.hankel, variants, stable, {})
    ).blocks
    assert [row[0] for row in table.rows if "diverged" in row] == ["Full, no stability projection"]
    assert all(isinstance(cell, str) or math.isfinite(cell) for row in table.rows for cell in row)
    assert "its rollout diverged" in notice.text


@pytest.mark.parametrize(
    ("horizons_s", "expected_s"), [((0.5, 1, 2, 5), 2), ((600, 60, 300, 120), 300), ((7,), 7)]
)
def test_the_horizon_suits_the_machine(horizons_s, expected_s):
    assert ablation_horizon_s(horizons_s) == expected_s


def test_a_workspace_that_was_never_refreshed_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no refresh has reached a decision.*gentwin refresh"):
        run_study(create_workspace(tmp_path), tmp_path / "out")


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (
            lambda root: set_params(root, model={"ranks": [20]}),
            "`model` in params.yaml has changed",
        ),
        (lambda root: (root / "models/candidate/model.npz").unlink(), "model.npz is missing"),
        (lambda root: (root / "data/state/split/train.json").write_text("{}"), "train.json has"),
        (lambda root: (root / "out").write_text("mine"), "out is a file"),
    ],
)
def test_what_would_spoil_a_study_is_named(workspace, spoil, complaint):
    spoil(workspace)
    with pytest.raises(InputError, match=complaint):
        run_study(Workspace(workspace), workspace / "out")


def test_the_papers_example_pins_the_papers_choice_and_support_rule():
    params = load_params(Path(__file__).parents[2] / "examples/paper/params.yaml")
    model = params.model
    assert (model.window_samples, model.ranks, model.ridges) == ((520,), (100,), (1,))
    assert model.weighted == (True,)
    assert (model.feature_sets, params.bands.min_events) == (("paper",), 0)
    assert (params.bands.rule, params.split.cross_fit) == ("pools", False)
