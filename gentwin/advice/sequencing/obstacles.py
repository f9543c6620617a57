"""Where each load can come on by itself, and whether a list can come on at all."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.advice.screening.results import Screening
from gentwin.advice.sequencing.grouping import grouped
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.search import Schedule, is_passed, neediest_first
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.arrays import Floats

_PLACES = 7
_LONG_WAIT_SETTLINGS = 2.0
_LONGER_WAIT = 3.0  # times the long one


@dataclass(frozen=True)
class Obstacle:
    name: str
    reason: str
    largest_kw: float | None  # of a load like it that would pass; None if none was found


@dataclass(frozen=True, eq=False)
class Survey:
    """What can be told of a list without searching for the quickest order."""

    trials: Trials
    listed: Sequence[Load]

    @cached_property
    def loads(self) -> list[Load]:
        """As they are switched: the small ones of a long list in groups."""
        return grouped(self.trials, self.listed)

    @cached_property
    def highest_bases(self) -> dict[str, float]:
        """On top of how many kW each load can still come on; infinite where it never can."""
        return {load.name: self._highest_base(load) for load in self.loads}

    @property
    def stuck(self) -> list[Load]:
        return [load for load in self.loads if self.highest_bases[load.name] == math.inf]

    @property
    def long_wait_s(self) -> float:
        return max(_LONG_WAIT_SETTLINGS * self.trials.settle_s, self.trials.deadline_s)

    @cached_property
    def as_given(self) -> tuple[Schedule, Screening]:
        return self._tried(sorted(self.loads, key=lambda load: load.priority), self.long_wait_s)

    @cached_property
    def likeliest(self) -> tuple[Schedule, Screening]:
        return self._tried(neediest_first(self.loads, self.highest_bases), self.long_wait_s)

    @cached_property
    def unhurried(self) -> Schedule | None:
        """One load at a time, with long waits, if that passes as a whole."""
        return next((schedule for schedule, found in self._attempts() if is_passed(found)), None)

    def places(self, load: Load) -> Floats:
        """Running loads on top of which it might come on, from its first place to its last."""
        present, nothing = self.trials.history.commands[-1], np.zeros(2)
        others = [x for x in self.loads if x.name != load.name]
        before = sum((x.running for x in others if x.priority < load.priority), nothing)
        peers = sum((x.running for x in others if x.priority == load.priority), nothing)
        shares = np.linspace(0, 1, _PLACES if peers.any() else 1)[:, None]
        return np.asarray(present + (before + shares * peers)[:, : len(present)])

    def nearest(self, load: Load) -> tuple[Floats, Screening]:
        """The place where it comes nearest to passing."""
        tried = [(base, self.trials.alone(load, base)) for base in self.places(load)]
        return max(tried, key=lambda x: x[1].tightest.percent if x[1].tightest else -math.inf)

    def _highest_base(self, load: Load) -> float:
        bases = self.places(load)
        for place in reversed(range(len(bases))):
            if is_passed(self.trials.alone(load, bases[place])):
                return float(bases[place : place + 2, 0].mean())
        return math.inf

    def _attempts(self) -> Iterator[tuple[Schedule, Screening]]:
        # The places tried are a few of many, so one doubtful load does not end the search.
        if len(self.stuck) <= 1:
            yield self.likeliest
        yield self.as_given
        if not self.stuck:
            largest_first = sorted(self.loads, key=lambda load: (load.priority, -load.peak_kva))
            yield self._tried(largest_first, self.long_wait_s)
            yield self._tried([x for _, x in self.likeliest[0]], _LONGER_WAIT * self.long_wait_s)

    @cached_property
    def _screened(self) -> dict[Schedule, Screening]:
        return {}

    def _tried(self, order: Sequence[Load], wait_s: float) -> tuple[Schedule, Screening]:
        if (schedule := self.trials.spaced(order, wait_s)) not in self._screened:
            self._screened[schedule] = self.trials.whole(schedule)[1]
        return schedule, self._screened[schedule]
