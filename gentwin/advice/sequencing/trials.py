"""Screen the end of a schedule, which is all that one more load can spoil."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.level import present_level, steady_at
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.results import Screening
from gentwin.advice.screening.screen import Screener
from gentwin.advice.sequencing.loads import Load, Switch, plan_of
from gentwin.common.arrays import Floats
from gentwin.params.limits import Limits

# Waits, as shares of the time that a transient takes to settle.
_WAITS = (0.04, 0.08, 0.12, 0.17, 0.23, 0.3, 0.38, 0.48, 0.6, 0.75, 1.0, 1.4, 2.0)
_REMEMBERED_SETTLINGS = 1.5
# Work is counted and not timed, so that one question always gets one answer. The unit is one short
# screen with rival fits; a screen costs one more for so many samples.
_SAMPLES_PER_WORK = 4000
_WORK_WITHOUT_RIVALS = 0.03


@dataclass(frozen=True, eq=False)
class Trials:
    screener: Screener
    history: History
    tail: int  # samples to screen after the last change
    limits: Limits
    least_wait_s: float
    _work: list[float] = field(default_factory=list)
    _alone: dict[bytes, Screening] = field(default_factory=dict)

    @property
    def work(self) -> float:
        return sum(self._work)

    @property
    def is_dear(self) -> bool:
        return bool(self.screener.model.rivals)

    @cached_property
    def deadline_s(self) -> float:
        return max((limit.recovery_s or 0 for limit in self.limits.values()), default=0)

    @cached_property
    def settle_s(self) -> float:
        return self.screener.bands.settle_samples / self.screener.model.layout.rate_hz

    @cached_property
    def tick_s(self) -> float:
        """Times are whole ticks: round figures, on the model's samples."""
        rate_hz = self.screener.model.layout.rate_hz
        return (
            math.ceil(10.0 ** math.floor(math.log10(self.settle_s / 20)) * rate_hz - 1e-6) / rate_hz
        )

    @cached_property
    def first_s(self) -> float:
        """The plan opens with the present load, and leaves a step in the history its spacing."""
        screener, commands = self.screener, self.history.commands
        since = len(commands) - screener.moves(commands).ends[-1:]
        owed = max([1, *(screener.support.spacing_samples - since)])
        return self._rounded(owed / screener.model.layout.rate_hz)

    def times_after(self, done: Sequence[Switch]) -> list[float]:
        """When the next load might come on, soonest first. The first is with the last load."""
        last_s = done[-1][0] if done else self.first_s
        soonest_s = last_s + self._least_gap_s
        running_s = max((time_s + load.start_s for time_s, load in done), default=last_s)
        waits_s = [share * self.settle_s for share in _WAITS]
        times_s = {
            max(base + wait, soonest_s) for base in (last_s, running_s) for wait in (0, *waits_s)
        }
        return [last_s, *sorted(set(map(self._rounded, times_s)))]

    def spaced(self, order: Sequence[Load], wait_s: float) -> tuple[Switch, ...]:
        """Each load that long after the one before is running."""
        switches, time_s = [], self.first_s
        for load in order:
            switches.append((time_s, load))
            time_s = self._rounded(time_s + max(load.start_s + wait_s, self._least_gap_s))
        return tuple(switches)

    def whole(self, switches: Sequence[Switch]) -> tuple[Plan, Screening]:
        present = self.history.commands[-1]
        steps = plan_of(switches, present)
        kinds = None if steps.kinds is None else np.pad(steps.kinds, ((1, 0), (0, 0)))
        plan = Plan.of_steps(np.append(0.0, steps.time_s), np.vstack([present, steps.loads]), kinds)
        return plan, self._screen(self.history, plan)

    def end_of(self, switches: Sequence[Switch]) -> Screening:
        """From steady running before the changes that have not died away by the last switch."""
        plan = plan_of(switches, self.history.commands[-1])
        cut_s = switches[-1][0] - max(_REMEMBERED_SETTLINGS * self.settle_s, self.deadline_s)
        if not (first := int(np.searchsorted(plan.time_s, cut_s))):
            return self._screen(self.history, plan)
        kinds = None if plan.kinds is None else plan.kinds[first:]
        rest = Plan.of_steps(plan.time_s[first:] - plan.time_s[first], plan.loads[first:], kinds)
        return self._screen(self._steady(plan.loads[first - 1]), rest)

    def alone(self, load: Load, base: Floats) -> Screening:
        key = b"".join(part.round(6).tobytes() for part in (base, *load.steps))
        if key not in self._alone:
            self._alone[key] = self._screen(self._steady(base), plan_of([(0.0, load)], base))
        return self._alone[key]

    @cached_property
    def _least_gap_s(self) -> float:
        spacing_s = self.screener.support.spacing_samples / self.screener.model.layout.rate_hz
        return max(spacing_s, self.least_wait_s)

    @cached_property
    def _offset(self) -> Floats:
        return present_level(self.screener.model, self.screener.bands, self.history).offset

    def _steady(self, load: Floats) -> History:
        return steady_at(self.screener.model, self.history, self._offset, load)

    def _screen(self, history: History, plan: Plan) -> Screening:
        horizon = self.screener.model.layout.samples_in(plan.end_s) + self.tail
        share = 1.0 if self.is_dear else _WORK_WITHOUT_RIVALS
        self._work.append(share * (1 + horizon / _SAMPLES_PER_WORK))
        return self.screener.screen(history, plan, horizon, self.limits)

    def _rounded(self, time_s: float) -> float:
        return round(math.ceil(time_s / self.tick_s - 1e-6) * self.tick_s, 6)
