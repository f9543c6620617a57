"""Take measurements as they come, and forecast from now."""

from typing import Any

import pandas as pd

from gentwin.advice.advisor import USUAL_HORIZON_S, Advisor
from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.plans.reading import PlanLike, read_plan
from gentwin.advice.screening.results import Screening
from gentwin.common.errors import InputError
from gentwin.live.freshness import STALE_S, Freshness
from gentwin.live.stream import LiveStatus, Stream


class Live:
    """Made by `Twin.live`. One thread at a time may use it.

    A question raises `WarmingUpError` unless `status.ready`: at first, after a gap, once the
    measurements are stale, and while a sensor is frozen.
    """

    def __init__(
        self, advisor: Advisor, rate_hz: float | None = None, stale_after_s: float | None = STALE_S
    ) -> None:
        if stale_after_s is not None and not stale_after_s > 0:
            raise InputError(f"stale_after_s is {stale_after_s}; give seconds above 0, or None.")
        self._advisor, self._stream = advisor, Stream(advisor, Freshness(stale_after_s), rate_hz)

    def push(self, samples: pd.DataFrame) -> None:
        """Take rows as logged, or as time_s, the commands, and va_v, vb_v, vc_v or the outputs."""
        self._stream.push(samples)

    @property
    def status(self) -> LiveStatus:
        return self._stream.status

    @property
    def history(self) -> pd.DataFrame:
        """The processed samples since the last gap, as far back as they matter."""
        return self._stream.history

    def forecast(self, plan: PlanLike, horizon_s: float | None = 5.0) -> Forecast:
        parsed = read_plan(plan, self._advisor.layout)
        return self._advisor.forecast(self._stream.now(), parsed, horizon_s)

    def screen(
        self, plan: PlanLike, horizon_s: float | None = USUAL_HORIZON_S, limits: Any = None
    ) -> Screening:
        """While `status.warning` is set, every plan is out of support."""
        parsed = read_plan(plan, self._advisor.layout)
        return self._advisor.screen(self._stream.now(), parsed, horizon_s, limits)
