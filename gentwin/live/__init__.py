"""Take measurements as they come, and forecast from now."""

from typing import Any

import pandas as pd

from gentwin.advisor import USUAL_HORIZON_S, Advisor
from gentwin.forecasting.forecasts import Forecast
from gentwin.forecasting.plans import plan_from_frame
from gentwin.live.stream import LiveStatus, Stream
from gentwin.screening.results import Screening


class Live:
    """Made by `Twin.live`. One thread at a time may use it.

    A question raises `WarmingUpError` until `status.ready`.
    """

    def __init__(self, advisor: Advisor, rate_hz: float | None = None) -> None:
        self._advisor, self._stream = advisor, Stream(advisor, rate_hz)

    def push(self, samples: pd.DataFrame) -> None:
        """Take rows of time_s, the commands, and va_v, vb_v, vc_v or the outputs, as logged."""
        self._stream.push(samples)

    @property
    def status(self) -> LiveStatus:
        return self._stream.status

    @property
    def history(self) -> pd.DataFrame:
        """The processed samples since the last gap, as far back as they matter."""
        return self._stream.history

    def forecast(self, plan: pd.DataFrame, horizon_s: float | None = 5.0) -> Forecast:
        parsed = plan_from_frame(plan, self._advisor.layout)
        return self._advisor.forecast(self._stream.now(), parsed, horizon_s)

    def screen(
        self, plan: pd.DataFrame, horizon_s: float | None = USUAL_HORIZON_S, limits: Any = None
    ) -> Screening:
        """While the bands are not holding, every plan is out of support."""
        parsed = plan_from_frame(plan, self._advisor.layout)
        return self._advisor.screen(self._stream.now(), parsed, horizon_s, limits)
