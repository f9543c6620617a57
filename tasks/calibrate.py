"""Size the joint bands from forecasts of data that their model did not see."""

from gentwin.bands.calibration import calibrate_bands
from gentwin.bands.held_out import cross_fitted, held_out
from gentwin.params import Params
from gentwin.store.band_file import BANDS_FILE, write_bands
from gentwin.store.model_file import FOLDS_FILE, MODEL_FILE, read_folds, read_model
from gentwin.store.parts import load_fitted, load_part
from gentwin.store.workspace import Workspace


def run(workspace: Workspace, params: Params) -> None:
    model = read_model(workspace.candidate / MODEL_FILE)
    layout = model.layout
    if records := load_part(workspace, "calibration", layout):
        forecasts = held_out(model, records)
    else:
        folds = read_folds(workspace.candidate / FOLDS_FILE)
        forecasts = cross_fitted(folds, load_fitted(workspace, layout))
    bands = calibrate_bands(
        forecasts, layout, model.experience, params.bands, run_levels=params.model.run_levels
    )
    write_bands(workspace.candidate / BANDS_FILE, bands)
    print(
        f"Sized on {bands.extremes.events} held-out steps; a transient lasts "
        f"{bands.settle_samples / layout.rate_hz:g} s"
    )
