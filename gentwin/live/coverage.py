"""Whether the bands still hold, from forecasts of what has since happened."""

from collections import deque

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.forecasts import forecast_commands
from gentwin.advice.forecasting.history import History
from gentwin.common.arrays import Floats

_TRACKED_LOOK_AHEADS = 60
_FEWEST_LOOK_AHEADS = 12
_STANDARD_ERRORS = 3.0


class RecentCoverage:
    def __init__(self, advisor: Advisor) -> None:
        self._advisor = advisor
        self._shares: deque[float] = deque(maxlen=_TRACKED_LOOK_AHEADS)
        self.look_ahead_samples = advisor.bands.extremes.window_samples

    def score(self, outputs: Floats, commands: Floats) -> None:
        """The last look-ahead of these samples, from those before it."""
        advisor, past = self._advisor, len(outputs) - self.look_ahead_samples
        history = History(commands[:past], outputs[:past])
        forecast = forecast_commands(advisor.model, advisor.bands, history, commands[past:])
        inside = abs(forecast.outputs - outputs[past:]) <= forecast.half_widths
        self._shares.append(float(np.mean(inside.all(axis=1))))

    @property
    def share(self) -> float | None:
        return float(np.mean(self._shares)) if self._shares else None

    @property
    def warning(self) -> str | None:
        """Over all tracked look-aheads for a slow drift, and over the newest for a sudden one."""
        advisor, tracked = self._advisor, np.array(self._shares)
        if len(tracked) < _FEWEST_LOOK_AHEADS:
            return None
        for shares in (tracked, tracked[-_FEWEST_LOOK_AHEADS:]):
            doubt = _STANDARD_ERRORS * shares.std(ddof=1) / len(shares) ** 0.5
            if shares.mean() + doubt < advisor.params.gates.min_joint_coverage:
                seconds = len(shares) * self.look_ahead_samples / advisor.layout.rate_hz
                return (
                    f"The bands held {100 * shares.mean():.0f} % of the last {seconds:.0f} s, "
                    f"against a target of {100 * advisor.bands.coverage:g} %. Check the sensors, "
                    "then recalibrate."
                )
        return None
