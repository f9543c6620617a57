"""Read the model and the bands of a promoted version."""

from dataclasses import replace

from gentwin.common.files import read_document
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import RunLevel
from gentwin.learning.modelling.interface import Model
from gentwin.workspace.band_file import BANDS_FILE, read_bands
from gentwin.workspace.model_file import MODEL_FILE, read_model
from gentwin.workspace.registry import Version


def model_of(version: Version) -> Model:
    return read_model(version.verified(MODEL_FILE))


def bands_of(version: Version) -> Calibration:
    """The test had no say in the band table. Once it is passed, its set points count as seen."""
    bands = read_bands(version.verified(BANDS_FILE))
    if bands.levels is None:
        return bands
    tested = read_document(version.verified("evaluation.json"))["run_levels"]
    runs = {run: RunLevel(**level) for run, level in tested.items()}
    return replace(bands, levels=bands.levels.with_runs(runs))
