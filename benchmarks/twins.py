"""Fitted twins that several benchmarks share. Fits are kept in build/, since each takes a while."""

from pathlib import Path

from andes_machine import andes_record

from gentwin.common.files import content_key
from gentwin.learning.fitting import Fit
from gentwin.workspace.choice_file import read_choice, write_choice
from gentwin.workspace.model_file import read_folds, read_model, write_folds, write_model
from support.pairs import fit_on, load_test, params_for, run_of

ROOT = Path(__file__).resolve().parents[1]
ALL_KINDS = ("hankel", "physics", "hybrid")
_FITTING_CODE = ("fitting.py", "modelling/*.py", "physics/**/*.py", "hankel/*.py")


def kept_fit(run, params):
    sources = sorted(
        path for name in _FITTING_CODE for path in (ROOT / "gentwin/learning").glob(name)
    )
    code = [path.read_text("utf-8") for path in sources]
    settings = params.model_dump(mode="json", include={"generator", "model"})
    folder = ROOT / "build/twins" / content_key(code, settings, float(run.outputs.sum()))
    if not (folder / "selection.json").exists():
        fit = fit_on([run], params)
        write_model(folder / "model.npz", fit.model)
        write_folds(folder / "folds.npz", fit.folds)
        write_choice(folder, fit.choice)
    model, folds = read_model(folder / "model.npz"), read_folds(folder / "folds.npz")
    return Fit(model, folds, read_choice(folder))


def training_run(machine, steps, seed, phases):
    if machine != "andes":
        if steps == 16:
            return load_test(machine, seed, phases)
        return run_of(machine, steps, seed, phases=phases)
    run = andes_record("acceptance" if steps == 16 else "random", seed)
    return run if steps == 16 else run.part(0, len(run) * steps // 420, 200)


def twin(machine, steps, seed, kinds=ALL_KINDS, phases=False):
    """The fit, the run that it was fitted on, and the parameters."""
    run, params = training_run(machine, steps, seed, phases), params_for(machine, kinds)
    return kept_fit(run, params), run, params
