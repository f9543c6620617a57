"""Size the joint bands around the frozen surrogate."""

from collections import Counter

from gentwin.bands.calibration import calibrate_bands
from gentwin.params import Params
from gentwin.store.band_file import BANDS_FILE, write_bands
from gentwin.store.model_file import MODEL_FILE, read_model
from gentwin.store.parts import load_part
from gentwin.store.workspace import Workspace


def run(workspace: Workspace, params: Params) -> None:
    model = read_model(workspace.candidate / MODEL_FILE)
    bands = calibrate_bands(model, load_part(workspace, "calibration", model.layout), params.bands)
    write_bands(workspace.candidate / BANDS_FILE, bands)
    levels = Counter(evidence.level for evidence in bands.evidence)
    print("Contexts sized by", ", ".join(f"{level}: {count}" for level, count in levels.items()))
