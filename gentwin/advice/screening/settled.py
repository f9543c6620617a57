"""Whether the loads of a plan leave the outputs near enough to their rated values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.spread import settled_spread
from gentwin.advice.judging.levels import Droop, droop_percent, settled_range, stays_away
from gentwin.advice.judging.wording import level_words, range_words
from gentwin.advice.screening.plan_steps import PlanSteps
from gentwin.advice.screening.results import Finding
from gentwin.common.arrays import Flags, Floats
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model
from gentwin.params.limits import Limits
from gentwin.params.ratings import Rating


@dataclass(frozen=True, eq=False)
class SettledValues:
    model: Model
    bands: Calibration

    def passes(self, history: History, loads: Floats, level: Level, limits: Limits) -> Flags:
        """For a step from the present load to each of `loads`."""
        passed = np.ones(len(loads), dtype=bool)
        for _, missed, _, _ in self._misses(history, history.commands[-1:], loads, level, limits):
            passed &= ~missed
        return passed

    def cautions(
        self, history: History, plan: PlanSteps, level: Level, limits: Limits
    ) -> list[Finding]:
        """The first miss of each output. A surge that is gone before it settles is not judged."""
        layout, steps, (before, after) = self.model.layout, plan.steps, plan.sides
        time_s = np.array([step.time_s for step in steps])
        held_s, found = np.diff(time_s, append=np.inf), []
        for index, missed, bounds, allowed in self._misses(history, before, after, level, limits):
            channel, settle_s = layout.outputs[index], self.bands.settle_samples / layout.rate_hz
            lasting = held_s >= min(settle_s, limits[channel.name].recovery_s or math.inf)
            for row in np.flatnonzero(missed & lasting)[:1]:
                value, (low, high) = bounds[row], allowed[row]
                why = (
                    "that is farther from where it was than droop explains"
                    if low <= value <= high
                    else f"{range_words(low, high, channel.unit)} is allowed at that load"
                )
                text = f"{channel.title} may settle at {level_words(value, low, high, channel)}"
                text += f", {steps[row].during}; {why}."
                found.append(Finding("settled", text))
        return found

    def _misses(
        self, history: History, before: Floats, loads: Floats, level: Level, limits: Limits
    ) -> Iterator[tuple[int, Flags, Floats, Floats]]:
        """By output: which loads miss, the steady band's worse edge, and the range allowed."""
        origin, settled = (self.model.settled(each) + level.offset for each in (before, loads))
        doubt = self.bands.band.quiet + level.margin
        below, above = (doubt + side for side in settled_spread(self.model, history, loads))
        for index, channel in enumerate(self.model.layout.outputs):
            if channel.name not in limits:
                continue
            limit, values = limits[channel.name], settled[:, index]
            droop = self._droops[index] if limit.droop_percent else None
            low, high = settled_range(limit, channel.base, self.model.felt(loads)[:, 0], droop)
            under, over = values - below[:, index], values + above[:, index]
            missed = (under < low) | (over > high)
            bounds = np.where(missed, np.where(under - low < high - over, under, over), values)
            missed |= stays_away(limit, channel.base, origin[:, index], values)
            yield index, missed, bounds, np.column_stack([low, high])

    @cached_property
    def _droops(self) -> list[Droop | None]:
        """As `assess` would measure them over the trained steps."""
        layout, seen = self.model.layout, self.model.training_range
        loads = np.vstack([seen.before, seen.after])
        rated_kw = float(loads[:, 0].max(initial=Rating(layout.commands[0].base).kw))
        percents = (
            droop_percent(loads[:, 0], levels, channel.base, rated_kw)
            for channel, levels in zip(layout.outputs, self.model.settled(loads).T, strict=True)
        )
        return [None if percent is None else Droop(percent, rated_kw) for percent in percents]
