"""The candidate's forecasts of data that it did not see, fold by fold."""

from gentwin.learning.bands.held_out import HeldOut, cross_fitted, held_out
from gentwin.learning.modelling.folds import Fold, cut_folds
from gentwin.learning.modelling.interface import Model
from gentwin.workspace.folders import Workspace
from gentwin.workspace.model_file import FOLDS_FILE, read_folds
from gentwin.workspace.parts import load_fitted, load_part, read_part


def calibration_folds(workspace: Workspace, model: Model) -> list[list[HeldOut]]:
    """Of the calibration part if there is one, and else of the data that was cross-fitted."""
    layout = model.layout
    if not (records := load_part(workspace, "calibration", layout)):
        folds = read_folds(workspace.candidate / FOLDS_FILE)
        records = load_fitted(workspace, layout)
    elif read_part(workspace, "test"):
        return [held_out(model, records)]
    else:
        folds = [Fold(s, model) for s in cut_folds(records, model.events, None, layout.rate_hz)]
    return [cross_fitted([fold], records) for fold in folds]


def scored_forecasts(workspace: Workspace, model: Model) -> list[HeldOut]:
    """Of the test, or with none of the folds."""
    if records := load_part(workspace, "test", model.layout):
        return held_out(model, records)
    return [held for fold in calibration_folds(workspace, model) for held in fold]
