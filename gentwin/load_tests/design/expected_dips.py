"""What a twin expects of steps, within its support and beyond it."""

from functools import cached_property

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.forecasting.spread import step_spreads
from gentwin.advice.screening.many import screen_steps
from gentwin.advice.screening.screen import Screener
from gentwin.advice.screening.support import Support
from gentwin.common.arrays import Flags, Floats
from gentwin.load_tests.design.step_list import LoadTest
from gentwin.params.limits import Limits


class _Everywhere(Support):
    def answers_steps(self, before: Floats, after: Floats) -> Flags:
        return np.ones(len(after), dtype=bool)

    def objections(self, history: History, plan: Plan, forecast: Forecast) -> list[str]:
        return []


class ExpectedDips(Screener):
    """Holds every band and bound against the limits. A pass is an expectation, not a verdict."""

    @cached_property
    def support(self) -> Support:
        return _Everywhere(self.model, self.bands)

    def judged(self, limits: Limits) -> Limits:
        """A dip that the logs could not show may still rule a step out."""
        return limits

    def survey(
        self, loads: Floats, asked: Flags, samples: int, limits: Limits
    ) -> tuple[Floats, Floats]:
        """Each step's margin and its bound's width, in per cent of nominal: (from, to) each.

        The margin is −∞ for a step that fails or was not `asked`.
        """
        margins, widths = np.full(asked.shape, -np.inf), np.zeros(asked.shape)
        bases = [channel.base for channel in self.model.layout.outputs]
        for start in np.flatnonzero(asked.any(axis=1)):
            ends = asked[start]
            sweep = screen_steps(self, History(loads[start][None]), loads[ends], samples, limits)
            margins[start, ends] = np.where(sweep.passed, sweep.margin_percent, -np.inf)
            doubt = sweep.lowest - sweep.lowest_bound + sweep.highest_bound - sweep.highest
            widths[start, ends] = 100 * (doubt / bases).max(axis=1)
        return margins, widths

    def disagreement(self, loads: Floats, asked: Flags) -> Floats:
        """How far the rivals' extremes pass the best fit's, per cent of nominal: (from, to)."""
        apart, bases = np.zeros(asked.shape), [c.base for c in self.model.layout.outputs]
        for start in np.flatnonzero(asked.any(axis=1)):
            spread = step_spreads(
                self.model, History(loads[start][None]), self.bands.settle_samples
            )(loads[asked[start]])
            apart[start, asked[start]] = 100 * (spread.on_extremes / bases).max(axis=1)
        return apart

    def passes(self, test: LoadTest, limits: Limits) -> bool:
        """Of the loads in turn, since one step may leave the machine less ready for the next."""
        layout = self.model.layout
        loads = np.array([(s.p_kw, s.q_kvar)[: len(layout.commands)] for s in test.settings])
        plan = Plan.of_steps(np.array(test.times_s[:-1]), loads)
        samples = round(test.duration_s * layout.rate_hz)
        return self.screen(History(loads[:1]), plan, samples, limits).verdict == "within_limits"
