"""Compare a plan's band and extremes with the limits, and give one verdict."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast, forecast_plan
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.long_plans import NOTHING_SKIPPED, Skipped, shortened
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import Spread
from gentwin.advice.screening import reasons
from gentwin.advice.screening.beyond import reach_beyond
from gentwin.advice.screening.bounding import Bounder
from gentwin.advice.screening.plan_steps import PlanSteps
from gentwin.advice.screening.results import Finding, Screening
from gentwin.advice.screening.settled import SettledValues
from gentwin.advice.screening.support import SETTLINGS_TO_REST, Support
from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import InputError
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.modelling.interface import Model
from gentwin.measurements.events import Events
from gentwin.params.limits import Limits
from gentwin.params.ratings import Rating

LONGEST_PLAN_S = 7 * 86_400
_NO_KINDS = (
    "This twin has no equations for impedance or constant power, and takes every load to be like "
    "that of its test."
)
_UNCUT_SAMPLES = 120_000
_MOST_SAMPLES = 2_400_000


@dataclass(frozen=True, eq=False)
class Screener:
    model: Model
    bands: Calibration
    rating: Rating | None = None  # if its kW are stated
    failed_check: str | None = None  # why every answer is ruled out for now

    @cached_property
    def support(self) -> Support:
        return Support(self.model, self.bands, self.rating, self.failed_check)

    @cached_property
    def settled(self) -> SettledValues:
        return SettledValues(self.model, self.bands)

    def forecast(
        self, history: History, plan: Plan, samples: int, skipped: Skipped = NOTHING_SKIPPED
    ) -> Forecast:
        bare = replace(
            forecast_plan(self.model, self.bands, history, plan, samples), skipped=skipped
        )
        return replace(bare, objections=partial(self.support.objections, history, plan, bare))

    def screen(self, history: History, plan: Plan, horizon: int, limits: Limits) -> Screening:
        """The plan is screened whole, until its last change has settled, whatever the horizon.

        A horizon that ended early would otherwise pass a plan by not seeing its dip. Recovery alone
        must be shown within the horizon.
        """
        layout, judged = self.model.layout, self.judged(limits)
        forecast = self._whole_forecast(history, plan, horizon, limits)
        if objections := forecast.out_of_support:
            refusals = [Finding("support", text) for text in objections]
            return Screening("out_of_support", refusals, [], None, limits, forecast)
        commands = np.concatenate([history.commands, self.model.felt(forecast.inputs)])
        seen = int(np.searchsorted(forecast.time_s, (horizon - 0.5) / layout.rate_hz))
        bounder = Bounder(self.model, self.bands, history, forecast.level, judged)
        found = PlanSteps(self.model, bounder, forecast, commands, self.moves(commands), seen)
        tightest = reasons.tightest_margin(found.steps, layout)
        remarks = reasons.remarks(self.bands, forecast, history, judged)
        if plan.kinds is not None and plan.kinds.any() and not self.model.knows_load_kinds:
            remarks.append(Finding("load_kinds", _NO_KINDS))
        beyond = reach_beyond(self.support, history, found)
        remarks = [reasons.beyond_test(beyond, layout), *remarks] if beyond else remarks
        cautions = self.set_cautions(history, forecast)
        cautions += reasons.cautions(found, horizon / layout.rate_hz)
        if cautions := cautions + self.settled.cautions(history, found, forecast.level, judged):
            return Screening(
                "caution", cautions + remarks, found.steps, tightest, limits, forecast, beyond
            )
        if len(judged) < len(limits):
            refusals = reasons.no_verdict(self.bands, judged)
            return Screening("out_of_support", refusals, [], None, limits, forecast)
        findings = reasons.reassurance(tightest, forecast.coverage) + remarks
        return Screening("within_limits", findings, found.steps, tightest, limits, forecast, beyond)

    def set_cautions(self, history: History, forecast: Forecast) -> list[Finding]:
        """Of each set's own power, where several share the bus."""
        return []

    def sets_pass(
        self, history: History, targets: Floats, spread: Spread, edges_s: Floats
    ) -> Flags:
        """The same for many single steps."""
        return np.ones(len(targets), dtype=bool)

    def judged(self, limits: Limits) -> Limits:
        """Those on outputs whose dips the logs could show."""
        return {name: limits[name] for name in limits if name not in self.bands.resolution.unjudged}

    def reach(self, plan: Plan, horizon: int) -> int:
        if plan.end_s > LONGEST_PLAN_S:
            raise InputError(
                f"The plan runs to {plan.end_s:g} s, and the limit is {LONGEST_PLAN_S} s, a week. "
                "Its times count from now, in seconds."
            )
        end = math.ceil(plan.end_s * self.model.layout.rate_hz - 1e-6)
        return max(horizon, end + self.bands.settle_samples)

    def moves(self, commands: Floats) -> Events:
        """Every change, however small, with those of a staircase joined into one ramp."""
        gap = max(self.support.spacing_samples - 1, self.model.events.merge_gap_samples)
        return replace(self.model.events, threshold=-1.0, merge_gap_samples=gap).detect(commands)

    def _whole_forecast(
        self, history: History, plan: Plan, horizon: int, limits: Limits
    ) -> Forecast:
        samples, rate_hz = self.reach(plan, horizon), self.model.layout.rate_hz
        if samples <= _UNCUT_SAMPLES:
            return self.forecast(history, plan, samples)
        deadline_s = max((limit.recovery_s or 0 for limit in limits.values()), default=0)
        kept = SETTLINGS_TO_REST * self.bands.settle_samples + math.ceil(deadline_s * rate_hz)
        short, samples, skipped = shortened(plan, history.commands[-1], samples, kept, rate_hz)
        if samples > _MOST_SAMPLES:
            raise InputError(
                f"The plan keeps the load moving for {samples / rate_hz:,.0f} s, and the limit is "
                f"{_MOST_SAMPLES / rate_hz:,.0f} s. Screen it in parts."
            )
        return self.forecast(history, short, samples, skipped)
