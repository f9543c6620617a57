"""A promoted model with its bands: the object that users ask."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gentwin.advice.advisor import USUAL_HORIZON_S, Advisor
from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.load_lists.reading import Choices, read_loads
from gentwin.advice.plans.loads import Load, Reading
from gentwin.advice.plans.present import Present
from gentwin.advice.plans.reading import PlanLike, read_plan
from gentwin.advice.plant.plant import open_advisor
from gentwin.advice.plant.reserve import Reserve, find_reserve
from gentwin.advice.screening.headroom import Headroom
from gentwin.advice.screening.results import Screening
from gentwin.advice.screening.staging import Staging
from gentwin.advice.sequencing.sequence import Sequencing
from gentwin.params.ratings import RATED_POWER_FACTOR

if TYPE_CHECKING:
    from gentwin.live import Live

Online = str | Sequence[str] | None


@dataclass(frozen=True, eq=False, repr=False)
class Twin:
    """Made by `gentwin.load`. It never changes, so threads can share it.

    In every method, `history` holds processed samples up to now. Without one, give `start`, the
    load at which the generator runs steadily, such as (45, 15) or "45kW,0.8pf", and optionally
    `present`, its readings, such as {"frequency_hz": 59.4}. A plan is a DataFrame, a file's path,
    or a list of mappings or of tuples. `limits` replaces those of params.yaml whole: a
    mapping such as {"frequency_hz": (58.2, 61.8)}, a preset's name, "±5%", or a file's Path.
    A `horizon_s` of None lasts until the last change has had time to recover.

    Of a plant, loads are the whole bus's, and `online` names the sets on line: by default all.
    """

    _advisor: Advisor

    @property
    def version(self) -> int:
        """Of a plant, the sum of its members'."""
        return self._advisor.version

    @property
    def members(self) -> dict[str, int]:
        """Each set's version, by its name. Empty unless it is a plant."""
        return dict(self._advisor.line_up.versions) if self._advisor.line_up else {}

    @property
    def simulated(self) -> bool:
        """Whether it was trained on simulated data."""
        return self._advisor.simulated

    @property
    def kind(self) -> str:
        """`hankel`, `physics` or `hybrid`; or `plant`."""
        return self._advisor.kind

    @property
    def evidence(self) -> str:
        """What it was tested on: `separate_run`, `same_run`, `cross_validated`; or `joined`."""
        return self._advisor.evidence

    def __repr__(self) -> str:
        if self._advisor.is_joined:
            return f"<Twin of a plant, {self._advisor.evidence_text}>"
        return f"<Twin version {self.version}: {self.kind}, {self._advisor.evidence_text}>"

    def forecast(
        self,
        history: pd.DataFrame | None,
        plan: PlanLike,
        horizon_s: float | None = 5.0,
        *,
        start: Load | None = None,
        present: Present | None = None,
        online: Online = None,
    ) -> Forecast:
        """The outputs and their joint band under a plan, marked if they are an extrapolation.

        `plan` holds time_s and the absolute loads. Its time 0 is one sample after the history's
        last, and the present load holds until its first row.
        """
        advisor, past = self._begin(history, start, present, online)
        return advisor.forecast(past, read_plan(plan, advisor.layout), horizon_s)

    def screen(
        self,
        history: pd.DataFrame | None,
        plan: PlanLike,
        horizon_s: float | None = USUAL_HORIZON_S,
        limits: Any = None,
        *,
        start: Load | None = None,
        present: Present | None = None,
        online: Online = None,
    ) -> Screening:
        """One verdict on the whole plan, with its reasons and each step's extremes."""
        advisor, past = self._begin(history, start, present, online)
        return advisor.screen(past, read_plan(plan, advisor.layout), horizon_s, limits)

    def screen_many(
        self,
        history: pd.DataFrame | None,
        candidates: Any,
        horizon_s: float | None = USUAL_HORIZON_S,
        limits: Any = None,
        *,
        start: Load | None = None,
        present: Present | None = None,
        online: Online = None,
    ) -> pd.DataFrame:
        """A row of verdict, margin and extremes for a step, now, to each candidate load.

        `candidates` is a DataFrame of absolute loads, or an array with a column for each command.
        """
        advisor, past = self._begin(history, start, present, online)
        return advisor.screen_many(past, candidates, horizon_s, limits)

    def headroom(
        self,
        history: pd.DataFrame | None,
        horizon_s: float | None = None,
        limits: Any = None,
        *,
        start: Load | None = None,
        present: Present | None = None,
        power_factor: float | None = None,
        online: Online = None,
    ) -> Headroom:
        """The largest steps that pass. `power_factor` is that of the load added or shed."""
        advisor, past = self._begin(history, start, present, online)
        return advisor.headroom(past, horizon_s, limits, power_factor)

    def stage(
        self,
        history: pd.DataFrame | None,
        to: Load | None = None,
        horizon_s: float | None = None,
        limits: Any = None,
        *,
        start: Load | None = None,
        present: Present | None = None,
        add: Load | None = None,
        blocks: Sequence[float] = (),
        least_wait_s: float = 0.0,
        online: Online = None,
    ) -> Staging:
        """The quickest steps and waits found to reach `to`, or to change the load by `add`.

        The horizon runs from the last step. `blocks` are the sizes in kW that can be switched: one
        that repeats, or several to use once each.
        """
        advisor, past = self._begin(history, start, present, online)
        target = advisor.target(past, to, add)
        _warn_of_doubt(target, stacklevel=3)
        return advisor.stage(past, target, horizon_s, limits, blocks, least_wait_s)

    def sequence(
        self,
        history: pd.DataFrame | None,
        loads: Any,
        horizon_s: float | None = None,
        limits: Any = None,
        *,
        start: Load | None = None,
        present: Present | None = None,
        least_wait_s: float = 0.0,
        sheet: str | None = None,
        only: Choices = None,
        column: Choices = None,
        online: Online = None,
    ) -> Sequencing:
        """The quickest order and waits found in which a list of loads passes.

        `loads` is a file's path, a DataFrame or a list of mappings, with name, kw and pf.
        `sheet`, `only={"Bus": "ESB"}` and `column={"kw": "Load"}` choose how it is read.
        """
        advisor, past = self._begin(history, start, present, online)
        listed = read_loads(loads, sheet=sheet, only=only, column=column)
        return advisor.sequence(past, listed, horizon_s, limits, least_wait_s)

    def reserve(
        self,
        limits: Any = None,
        *,
        power_factor: float = RATED_POWER_FACTOR,
        online: Online = None,
    ) -> Reserve:
        """Of a plant: for each line-up, or that `online`, the load that survives any set's loss."""
        return find_reserve(self._advisor, limits, power_factor, online)

    def _begin(
        self,
        history: pd.DataFrame | None,
        start: Load | None,
        present: Present | None,
        online: Online,
    ) -> tuple[Advisor, History]:
        advisor = self._advisor.on_line(online)
        read = None if start is None else advisor.loads.start(start)
        _warn_of_doubt(read, stacklevel=4)
        return advisor, advisor.history(history, read, present)

    def live(
        self,
        rate_hz: float | None = None,
        *,
        stale_after_s: float | None = 2.0,
        online: Online = None,
    ) -> "Live":
        """A stream that takes measurements and answers from now. `rate_hz` is their rate.

        It stops answering `stale_after_s` after the newest one. Give None to play a recording.
        """
        from gentwin.live import Live  # its signal processing is slow to import

        return Live(self._advisor.on_line(online), rate_hz, stale_after_s)


def _warn_of_doubt(read: Reading | None, stacklevel: int) -> None:
    if read and read.doubt:
        warnings.warn(" ".join(read.remarks), stacklevel=stacklevel)


def load(path: str | PathLike[str]) -> Twin:
    """The champion of the workspace at `path`, or the version or plant whose folder `path` is."""
    return Twin(open_advisor(Path(path)))
