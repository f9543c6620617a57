"""Identify the surrogate and choose its configuration."""

from dataclasses import asdict

from gentwin.params import Params
from gentwin.store.files import write_document
from gentwin.store.model_file import MODEL_FILE, write_model
from gentwin.store.parts import load_part
from gentwin.store.workspace import Workspace
from gentwin.surrogate.model import Configuration
from gentwin.surrogate.selection import Trial, select_model


def run(workspace: Workspace, params: Params) -> None:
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
