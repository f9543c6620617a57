"""What a model and its calibration can speak for, and why a question lies outside that."""

from collections.abc import Iterator
from functools import cached_property
from itertools import chain
from weakref import WeakKeyDictionary

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import Spread
from gentwin.advice.plans.unmodelled import Q_CHANGES, plan_changes_q
from gentwin.advice.screening.contradictions import history_contradiction, suspect_steps
from gentwin.advice.screening.outline import Outline
from gentwin.advice.screening.past_steps import PastStep, StepJudge
from gentwin.advice.screening.present_state import unlike_training
from gentwin.common.arrays import Flags, Floats
from gentwin.common.wording import figure
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.conformal import scores_needed
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.region import Region
from gentwin.measurements.events import change_samples, change_sizes
from gentwin.params.ratings import Rating

SETTLINGS_TO_REST = 4
RATING_TOLERANCE = 1.005
SURGE_S = 30.0
_SURGE_SHARES = (1.5, 2.5)  # of the rated kW and kVA
LEADING_SHARE = 0.2  # of the rated kVA
_MOST_APART_PU = {"voltage_v": 0.2, "frequency_hz": 0.1}
_SMALLER_OR_TEST = "Take it in smaller steps, or test nearer to it with `gentwin design-test`."
_REFRESH_WIDENS = (
    "This version was made by an earlier method, so it answers only what is like its test. "
    "`gentwin refresh` makes one that answers more, once a log holds four steps or more."
)
_DOUBTS: WeakKeyDictionary[History, tuple["Support", str | None]] = WeakKeyDictionary()


class Support(Outline):
    """With rival fits it answers for all that they agree on, within the rating.

    Without them it answers only within its outline.
    """

    def __init__(
        self,
        model: Model,
        bands: Calibration,
        rating: Rating | None = None,
        failed_check: str | None = None,
    ) -> None:
        super().__init__(model, bands)
        self.rating = rating or Rating(model.layout.commands[0].base)
        self._failed_check = failed_check
        self._widest = bands.band.widest(model.training_range.changes)
        # A model that does not come to rest is known only as far as it was rolled out.
        self.longest_horizon_s = bands.longest_rollout_samples / self._layout.rate_hz
        self.past_steps = StepJudge(model, bands, self.allows_steps)

    def doubt(self, history: History) -> str | None:
        """Why the measurements rule out every plan. A search asks this many times."""
        if history not in _DOUBTS or _DOUBTS[history][0] is not self:
            suspects: list[PastStep] = []
            for record in history.records():
                suspects = suspect_steps(self.past_steps, record, suspects)
            _DOUBTS[history] = self, history_contradiction(suspects, self._layout)
        return self._failed_check or history.doubt or _DOUBTS[history][1]

    def summary(self) -> dict[str, object]:
        def ranges(region: Region) -> dict[str, list[float]]:
            spans = np.column_stack([region.lowest, region.highest]).tolist()
            return dict(zip(self._layout.command_names, spans, strict=True))

        rating, rivals = {"kw": self.rating.kw, "kva": self.rating.kva}, self._model.rivals
        return {
            # With rival fits the rest says only what was tested.
            "answers_within": "rating" if rivals else "outline",
            "rating": rating if rivals else None,
            "loads": ranges(self.loads),
            "steps": ranges(self.steps),
            "largest_step_pu": self.largest_step_pu,
            "least_spacing_s": self.spacing_samples / self._layout.rate_hz,
            "longest_horizon_s": self.longest_horizon_s,
        }

    def answers_steps(self, before: Floats, after: Floats) -> Flags:
        """As far as can be told before they are forecast."""
        return (
            self._carries(after, 1, 1) if self._model.rivals else self.allows_steps(before, after)
        )

    def rivals_agree(self, spread: Spread) -> Flags:
        return np.asarray(~spread.stalls & (spread.on_extremes <= self._most_apart).all(axis=-1))

    def objections(self, history: History, plan: Plan, forecast: Forecast) -> list[str]:
        """One sentence for each kind of cause; none if the question is supported."""
        commands = np.concatenate([history.commands[-1:], forecast.commands])
        causes = [
            filter(None, [self.doubt(history)]),
            self._evidence(),
            self._unmodelled(history, plan),
            unlike_training(self._model, self._bands, self._widest, history, forecast.level),
        ]
        if self._model.rivals:
            causes.append(
                chain(self._overload(plan, commands, forecast), self._disagreement(forecast))
            )
        else:
            causes.insert(2, self._horizon(forecast))
        found = [first for cause in causes if (first := next(cause, None))]
        outside = [] if self._model.rivals else self.beyond_test(history, forecast)
        found += [*outside, *self._unsampled(history, plan, commands)]
        return found + [_REFRESH_WIDENS] * (bool(outside) and self._model.interpolates)

    def beyond_test(self, history: History, forecast: Forecast) -> list[str]:
        recent = history.commands[-self._bands.settle_samples :]
        commands, past = np.concatenate([recent, self._model.felt(forecast.inputs)]), len(recent)
        return self.departures(commands, past, lambda sample: _when(forecast, sample - past))

    @cached_property
    def _most_apart(self) -> Floats:
        """An output that gets no verdict cannot deny one to the others."""
        unjudged = self._bands.resolution.unjudged
        shares = {name: pu for name, pu in _MOST_APART_PU.items() if name not in unjudged}
        return np.array([shares.get(c.name, np.inf) * c.base for c in self._layout.outputs])

    def _carries(self, loads: Floats, kw_share: float, kva_share: float) -> Flags:
        """Within those shares of the rating, or tested."""
        p_kw, q_kvar, kva = loads[:, 0], loads[:, 1:].sum(axis=1), self.rating.kva
        rated = (p_kw <= kw_share * RATING_TOLERANCE * self.rating.kw) & (
            p_kw >= -self._negligible[0]
        )
        rated &= np.hypot(p_kw, q_kvar) <= kva_share * RATING_TOLERANCE * kva
        return np.asarray(rated & (q_kvar >= -LEADING_SHARE * kva) | self.loads.contains(loads))

    def _overload(self, plan: Plan, commands: Floats, forecast: Forecast) -> Iterator[str]:
        """A surge, as of a motor, may pass the rating for a while."""
        starts = np.append(0, change_samples(commands))
        loads = commands[starts]
        over, time_s = ~self._carries(loads, 1, 1), np.append(-np.inf, forecast.time_s)[starts]
        ends_over = not self._carries(plan.corners(commands[0])[1][-1:], 1, 1)[0]
        back_s = np.append(np.where(over, np.inf, time_s), np.inf if ends_over else plan.end_s)
        lasts = np.minimum.accumulate(back_s[::-1])[::-1][1:] > time_s + SURGE_S
        for index in np.flatnonzero(over & lasts | ~self._carries(loads, *_SURGE_SHARES))[:1]:
            rating, load = self.rating, loads[index]
            why = f"is over the rating of {rating.kw:.5g} kW and {rating.kva:.5g} kVA"
            if load[0] < -self._negligible[0]:
                why = "would drive the set as a motor"
            elif load[1:].sum() < -LEADING_SHARE * rating.kva:
                why = f"leads by over {LEADING_SHARE:.0%} of the rated kVA"
            yield (
                f"The load {_when(forecast, starts[index] - 1)}, {self._layout.describe(load)}, "
                f"{why}."
            )

    def _disagreement(self, forecast: Forecast) -> Iterator[str]:
        spread, remedy = forecast.spread, _SMALLER_OR_TEST
        if spread.stalls:
            yield f"The set may stall, or its voltage collapse. {remedy}"
        for channel, apart, most in zip(
            self._layout.outputs, spread.on_extremes, self._most_apart, strict=True
        ):
            if not apart <= most:  # NaN too
                yield (
                    f"The load test leaves this open: the dip or rise of {channel.title.lower()} "
                    f"is uncertain by {figure(apart)} {channel.unit}. {remedy}"
                )

    def _evidence(self) -> Iterator[str]:
        if not np.isfinite(self._bands.extremes.open_multiplier):
            yield (
                f"Insufficient evidence: the bound on extremes rests on "
                f"{self._bands.extremes.events} of the logged steps and needs "
                f"{scores_needed(self._bands.coverage)}. Raise split.calibration_events."
            )

    def _horizon(self, forecast: Forecast) -> Iterator[str]:
        """A long plan is supported if the forecast comes to rest, as the machine does."""
        longest = self._bands.longest_rollout_samples
        if forecast.time_s[-1] * self._layout.rate_hz > longest and not self._comes_to_rest:
            yield (
                f"The horizon of {forecast.time_s[-1]:.0f} s is longer than any tested "
                "forecast, and this model does not settle: up to "
                f"{self.longest_horizon_s:.0f} s can be judged."
            )

    @cached_property
    def _comes_to_rest(self) -> bool:
        seen, samples = self._model.training_range, SETTLINGS_TO_REST * self._bands.settle_samples
        largest = self._model.events.magnitude(seen.changes).argmax()
        commands = np.repeat([seen.before[largest], seen.after[largest]], [1, samples], axis=0)
        left = self._model.forecast(commands)[-1] - self._model.settled(commands[-1:])[0]
        return bool((abs(left) < self._bands.band.quiet).all())

    def _unmodelled(self, history: History, plan: Plan) -> Iterator[str]:
        if plan_changes_q(plan.unmodelled_kvar, history, self._layout):
            yield Q_CHANGES

    def _unsampled(self, history: History, plan: Plan, commands: Floats) -> Iterator[str]:
        rule, loads = self._model.events, plan.corners(history.commands[-1])[1]
        if plan.end_s * self._layout.rate_hz > len(commands) - 2:
            return  # the samples end before the plan does
        planned, sampled = (
            change_sizes(series, rule.bases)[1].sum() for series in (loads, commands)
        )
        if planned > 1.01 * sampled + rule.threshold:
            yield (
                f"The plan has changes that fall between the model's samples: the trained spacing "
                f"of steps is {self.spacing_samples / self._layout.rate_hz:g} s or more."
            )


def _when(forecast: Forecast, sample: int) -> str:
    return f"at {forecast.time_s[sample]:.10g} s" if sample >= 0 else "at the start"
