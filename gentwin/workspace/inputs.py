"""The stage inputs that flows decide. They are tracked, so `dvc repro` repeats what a flow did."""

from dataclasses import asdict, dataclass
from typing import Any

from gentwin.common.files import read_document, write_document
from gentwin.learning.modelling.spans import Mark
from gentwin.workspace.folders import Workspace

# frozen: the version whose model is kept. rivals: the versions to compare with. window: see below.
EMPTY_INPUTS: dict[str, dict[str, Any]] = {
    "frozen": {"version": None},
    "rivals": {"champion": None, "versions": []},
    "window": {"train_since": None, "calibrate_since": None},
}


@dataclass(frozen=True)
class Window:
    """Where a detected change of the machine lies. Data before it goes unused."""

    train_since: Mark | None = None
    calibrate_since: Mark | None = None  # for one recalibration only


def read_input(workspace: Workspace, name: str) -> dict[str, Any]:
    return read_document(workspace.input_file(name))


def write_input(workspace: Workspace, name: str, content: dict[str, Any]) -> None:
    write_document(workspace.input_file(name), content)


def add_missing_inputs(workspace: Workspace) -> None:
    for name, content in EMPTY_INPUTS.items():
        if not workspace.input_file(name).exists():
            write_input(workspace, name, content)


def read_window(workspace: Workspace) -> Window:
    stored = read_input(workspace, "window")
    return Window(**{key: mark and Mark(**mark) for key, mark in stored.items()})


def write_window(workspace: Workspace, window: Window) -> None:
    write_input(workspace, "window", asdict(window))
