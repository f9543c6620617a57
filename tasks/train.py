"""Fit the model and its folds, or pass a frozen one through."""

from gentwin.common.files import atomic_path
from gentwin.common.memory import release_memory
from gentwin.learning.fitting import fit_model
from gentwin.params import Params
from gentwin.workspace.choice_file import CHOICE_FILE, write_choice
from gentwin.workspace.folders import Workspace
from gentwin.workspace.inputs import read_input
from gentwin.workspace.model_file import FOLDS_FILE, MODEL_FILE, write_folds, write_model
from gentwin.workspace.parts import load_part
from gentwin.workspace.registry import Registry, Version


def run(workspace: Workspace, params: Params) -> None:
    if frozen := read_input(workspace, "frozen")["version"]:
        _pass_through(Registry(workspace).version(frozen), workspace)
    else:
        _search(workspace, params)


def _pass_through(version: Version, workspace: Workspace) -> None:
    write_folds(workspace.candidate / FOLDS_FILE, [])  # a version of format 1 has none
    for name in {MODEL_FILE, CHOICE_FILE} | {FOLDS_FILE} & version.manifest["files"].keys():
        with atomic_path(workspace.candidate / name) as partial:
            partial.write_bytes(version.verified(name).read_bytes())
    print(f"Kept the model of version {version.number}")


def _search(workspace: Workspace, params: Params) -> None:
    train, tune = (
        load_part(workspace, part, params.layout, phases=False) for part in ("train", "tune")
    )
    release_memory()  # Reading leaves much behind, and the fit is a refresh's peak.
    # A line and its end are one write, since threads share the output.
    fit = fit_model(train, tune, params, lambda line: print(f"{line}\n", end="", flush=True))
    write_model(workspace.candidate / MODEL_FILE, fit.model)
    write_folds(workspace.candidate / FOLDS_FILE, fit.folds)
    write_choice(workspace.candidate, fit.choice)
    for result in fit.choice.kinds:
        print(f"{result.kind}: {result.note or f'relative error {result.loss:.2g}'}")
    print(f"Chose {fit.choice}")
    for warning in fit.choice.search.warnings if fit.choice.search else ():
        print(warning)
