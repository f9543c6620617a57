"""A promoted model with its bands: the object that users ask."""

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from gentwin.bands.table import BandTable
from gentwin.errors import InputError
from gentwin.forecasts import Forecast, forecast_plan, horizon_samples
from gentwin.history import History, measured_history, steady_history
from gentwin.params import Params, load_params
from gentwin.plans import plan_from_frame
from gentwin.store.band_file import BANDS_FILE, read_bands
from gentwin.store.model_file import MODEL_FILE, read_model
from gentwin.store.registry import MANIFEST_FILE, Registry, Version
from gentwin.store.workspace import Workspace
from gentwin.surrogate.model import Surrogate

Load = Sequence[float] | float


@dataclass(frozen=True, eq=False, repr=False)
class Twin:
    """Made by `gentwin.load`. It never changes, so threads can share it."""

    version: int
    simulated: bool  # whether it was trained on simulated data
    _model: Surrogate
    _bands: BandTable
    _params: Params

    def __repr__(self) -> str:
        return f"<Twin version {self.version}: {', '.join(self._model.layout.output_names)}>"

    def forecast(
        self,
        history: pd.DataFrame | None,
        plan: pd.DataFrame,
        horizon_s: float = 5.0,
        *,
        start: Load | None = None,
    ) -> Forecast:
        """Forecast the outputs, with their joint band, under a load plan.

        `history` holds processed samples up to now. Without one, give `start`, the load at which
        the generator runs steadily. `plan` holds time_s and the absolute loads; its time 0 is one
        sample after the history's last, and the present load holds until its first row.
        """
        layout = self._model.layout
        return forecast_plan(
            self._model,
            self._bands,
            self._history(history, start),
            plan_from_frame(plan, layout),
            horizon_samples(horizon_s, layout),
        )

    def _history(self, history: pd.DataFrame | None, start: Load | None) -> History:
        if history is not None and start is None:
            return measured_history(history, self._model)
        if history is None and start is not None:
            return steady_history(start, self._model)
        loads = ", ".join(self._model.layout.command_names)
        raise InputError(
            f"Give either a history or start=({loads}), the steady load before the plan."
        )


def load(path: str | PathLike[str]) -> Twin:
    """The champion of the workspace at `path`, or the version whose folder `path` is."""
    folder = Path(path)
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give a workspace or a version's folder.")
    if (folder / MANIFEST_FILE).exists():
        version = Version(folder)
    else:
        version = Registry(Workspace(folder)).champion()
    return Twin(
        version=version.number,
        simulated=version.manifest["simulated"],
        _model=read_model(version.verified(MODEL_FILE)),
        _bands=read_bands(version.verified(BANDS_FILE)),
        _params=load_params(version.verified("params.yaml")),
    )
