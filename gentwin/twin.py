"""A promoted model with its bands: the object that users ask."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gentwin.advisor import USUAL_HORIZON_S, Advisor, load_advisor
from gentwin.errors import InputError
from gentwin.forecasting.forecasts import Forecast
from gentwin.forecasting.frames import numeric_columns
from gentwin.forecasting.history import Load
from gentwin.forecasting.plans import plan_from_frame
from gentwin.screening.headroom import Headroom
from gentwin.screening.many import MAX_CANDIDATES, screen_steps
from gentwin.screening.results import Screening
from gentwin.screening.staging import Staging

if TYPE_CHECKING:
    from gentwin.live import Live


@dataclass(frozen=True, eq=False, repr=False)
class Twin:
    """Made by `gentwin.load`. It never changes, so threads can share it.

    In every method, `history` holds processed samples up to now. Without one, give `start`, the
    load at which the generator runs steadily. `limits` replaces those of params.yaml whole: a
    mapping such as {"frequency_hz": (58.2, 61.8)}, a preset's name, "±5%", or a file's Path.
    A `horizon_s` of None lasts until the last change has had time to recover.
    """

    _advisor: Advisor

    @property
    def version(self) -> int:
        return self._advisor.version

    @property
    def simulated(self) -> bool:
        """Whether it was trained on simulated data."""
        return self._advisor.simulated

    @property
    def kind(self) -> str:
        """`hankel`, `physics` or `hybrid`."""
        return self._advisor.kind

    @property
    def evidence(self) -> str:
        """What it was tested on: `separate_run`, `same_run` or `cross_validated`."""
        return self._advisor.evidence

    def __repr__(self) -> str:
        return f"<Twin version {self.version}: {self.kind}, {self._advisor.evidence_text}>"

    def forecast(
        self,
        history: pd.DataFrame | None,
        plan: pd.DataFrame,
        horizon_s: float | None = 5.0,
        *,
        start: Load | None = None,
    ) -> Forecast:
        """The outputs and their joint band under a plan, marked if they are an extrapolation.

        `plan` holds time_s and the absolute loads. Its time 0 is one sample after the history's
        last, and the present load holds until its first row.
        """
        advisor = self._advisor
        past = advisor.history(history, start)
        return advisor.forecast(past, plan_from_frame(plan, advisor.layout), horizon_s)

    def screen(
        self,
        history: pd.DataFrame | None,
        plan: pd.DataFrame,
        horizon_s: float | None = USUAL_HORIZON_S,
        limits: Any = None,
        *,
        start: Load | None = None,
    ) -> Screening:
        """One verdict on the whole plan, with its reasons and each step's extremes."""
        advisor = self._advisor
        past = advisor.history(history, start)
        return advisor.screen(past, plan_from_frame(plan, advisor.layout), horizon_s, limits)

    def screen_many(
        self,
        history: pd.DataFrame | None,
        candidates: Any,
        horizon_s: float | None = USUAL_HORIZON_S,
        limits: Any = None,
        *,
        start: Load | None = None,
    ) -> pd.DataFrame:
        """A row of verdict, margin and extremes for a step, now, to each candidate load.

        `candidates` is a DataFrame of absolute loads, or an array with a column for each command.
        """
        advisor, names = self._advisor, self._advisor.layout.command_names
        if not isinstance(candidates, pd.DataFrame):
            try:
                candidates = pd.DataFrame(candidates, columns=names)
            except (TypeError, ValueError):
                raise InputError(f"Give the candidates as rows of {', '.join(names)}.") from None
        targets = numeric_columns(candidates, names, "The table of candidates")
        if not 0 < len(targets) <= MAX_CANDIDATES or not np.isfinite(targets).all():
            raise InputError(f"Give 1 to {MAX_CANDIDATES:,} candidates, all of finite numbers.")
        resolved = advisor.limits(limits)
        horizon = advisor.horizon(horizon_s, limits=resolved)
        sweep = screen_steps(
            advisor.screener, advisor.history(history, start), targets, horizon, resolved
        )
        return sweep.to_frame().set_axis(candidates.index)

    def headroom(
        self,
        history: pd.DataFrame | None,
        horizon_s: float | None = None,
        limits: Any = None,
        *,
        start: Load | None = None,
        power_factor: float | None = None,
    ) -> Headroom:
        """The largest steps that pass. `power_factor` is that of the load added or shed."""
        advisor = self._advisor
        return advisor.headroom(advisor.history(history, start), horizon_s, limits, power_factor)

    def stage(
        self,
        history: pd.DataFrame | None,
        to: Load,
        horizon_s: float | None = None,
        limits: Any = None,
        *,
        start: Load | None = None,
    ) -> Staging:
        """The quickest steps and waits found to reach `to`. The horizon runs from the last step."""
        advisor = self._advisor
        return advisor.stage(advisor.history(history, start), to, horizon_s, limits)

    def live(self, rate_hz: float | None = None) -> "Live":
        """A stream that takes measurements and answers from now. `rate_hz` is their rate."""
        from gentwin.live import Live  # its signal processing is slow to import

        return Live(self._advisor, rate_hz)


def load(path: str | PathLike[str]) -> Twin:
    """The champion of the workspace at `path`, or the version whose folder `path` is."""
    return Twin(load_advisor(Path(path)))
