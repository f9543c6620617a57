"""Identify the surrogate and choose its configuration, or pass a frozen one through."""

from dataclasses import asdict

from gentwin.params import Params
from gentwin.store.files import atomic_path, write_document
from gentwin.store.inputs import read_input
from gentwin.store.model_file import MODEL_FILE, write_model
from gentwin.store.parts import load_part
from gentwin.store.registry import Registry, Version
from gentwin.store.workspace import Workspace
from gentwin.surrogate.model import Configuration
from gentwin.surrogate.selection import Trial, select_model


def run(workspace: Workspace, params: Params) -> None:
    if frozen := read_input(workspace, "frozen")["version"]:
        _pass_through(Registry(workspace).version(frozen), workspace)
    else:
        _search(workspace, params)


def _pass_through(version: Version, workspace: Workspace) -> None:
    for name in (MODEL_FILE, "selection.json"):
        with atomic_path(workspace.candidate / name) as partial:
            partial.write_bytes(version.verified(name).read_bytes())
    print(f"Kept the model of version {version.number}")


def _search(workspace: Workspace, params: Params) -> None:
    announced: set[str] = set()

    def announce(trial: Trial) -> None:
        group = f"window {trial.configuration.window}, {_rows(trial.configuration)}"
        if group not in announced:
            announced.add(group)
            print(f"Searching {group}")

    train, tune = (load_part(workspace, part, params.layout) for part in ("train", "tune"))
    selection = select_model(train, tune, params, announce)
    chosen = selection.model.configuration
    write_model(workspace.candidate / MODEL_FILE, selection.model)
    write_document(
        workspace.candidate / "selection.json",
        {
            "chosen": asdict(chosen),
            "warnings": selection.warnings,
            "trials": [asdict(trial) for trial in selection.trials],
        },
    )
    print(
        f"Chose window {chosen.window}, rank {chosen.rank}, ridge {chosen.ridge:g}, "
        f"{_rows(chosen)} and the {chosen.feature_set} features, of {len(selection.trials)} tried"
    )
    for warning in selection.warnings:
        print(warning)


def _rows(configuration: Configuration) -> str:
    return "event weights" if configuration.weighted else "equal weights"
