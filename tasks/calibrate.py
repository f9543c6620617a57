"""Size the joint bands from forecasts of data that their model did not see."""

from gentwin.learning.bands.sizing import calibrate_bands
from gentwin.params import Params
from gentwin.tasks.plumbing.held_out_data import calibration_folds
from gentwin.workspace.band_file import BANDS_FILE, write_bands
from gentwin.workspace.folders import Workspace
from gentwin.workspace.model_file import MODEL_FILE, read_model


def run(workspace: Workspace, params: Params) -> None:
    model = read_model(workspace.candidate / MODEL_FILE)
    layout = model.layout
    forecasts = [held for fold in calibration_folds(workspace, model) for held in fold]
    print("Forecasting the steps that were left out of the fit", flush=True)
    bands = calibrate_bands(
        forecasts,
        layout,
        model.training_range,
        params.bands,
        run_levels=params.model.run_levels,
        rivals=model.rivals is not None,
    )
    write_bands(workspace.candidate / BANDS_FILE, bands)
    print(
        f"Sized on {bands.extremes.events} steps left out of the fit; a transient lasts "
        f"{bands.settle_samples / layout.rate_hz:g} s"
    )
