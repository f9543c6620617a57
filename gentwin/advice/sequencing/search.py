"""A beam search over orders, with the shortest wait that passes before each load."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gentwin.advice.screening.results import Screening
from gentwin.advice.sequencing.loads import Load, Switch
from gentwin.advice.sequencing.trials import Trials

Schedule = tuple[Switch, ...]

# Placings of one load to try in all. The beam is as wide as that allows.
_PLACINGS = 800
_PLACINGS_WITH_RIVALS = 16
_WIDEST_BEAM = 60
_FEW_LOADS = 6
_FINALISTS = 8
_RESERVE_ROUNDS = 6
_RESERVE_STEP = 0.12  # of a step's distance from its forecast to its bound


def is_passed(screening: Screening, reserve: float = 0.0) -> bool:
    """With `reserve`, each bound must also keep that share of its own width from its limit."""
    return screening.verdict == "within_limits" and all(
        side.margin is None or side.margin >= reserve * abs(side.bound - side.value)
        for step in screening.steps
        for response in step.outputs.values()
        for side in (response.lowest, response.highest)
    )


def duration_s(schedule: Schedule) -> float:
    return max(time_s + load.start_s for time_s, load in schedule)


def neediest_first(loads: Sequence[Load], highest_bases: dict[str, float]) -> list[Load]:
    """Within a priority, first the load that must be on while the set is most lightly loaded."""
    return sorted(
        loads, key=lambda x: (x.priority, round(highest_bases[x.name] + x.kw, 6), -x.peak_kva)
    )


def soonest(
    trials: Trials, done: Schedule, load: Load, reserve: float = 0.0, *, thorough: bool = True
) -> Schedule | None:
    """With the load before it if that passes, and else as soon after as does.

    Bisection is quicker, but can miss a short wait that passes where a middling one does not.
    """
    together, *later = trials.times_after(done)

    def passes(time_s: float) -> bool:
        return is_passed(trials.end_of((*done, (time_s, load))), reserve)

    if passes(together):
        return (*done, (together, load))
    if thorough:
        return next(((*done, (time_s, load)) for time_s in later if passes(time_s)), None)
    low, high = 0, len(later)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if passes(later[middle]) else (middle + 1, high)
    return (*done, (later[low], load)) if low < len(later) else None


def passing_whole(
    trials: Trials, schedule: Schedule, most_work: float = math.inf
) -> Schedule | None:
    """Each load was placed to pass with its neighbours. All together may need longer waits."""
    found: Schedule | None = schedule
    for attempt in range(1, _RESERVE_ROUNDS + 1):
        if found and is_passed(trials.whole(found)[1]):
            return found
        found, reserve = (), attempt * _RESERVE_STEP
        for _, load in schedule:
            if trials.work > most_work:
                return None
            placed = soonest(trials, found, load, reserve, thorough=not trials.is_dear)
            found = placed or _after_all(trials, found, load)
    return found if found and is_passed(trials.whole(found)[1]) else None


def _after_all(trials: Trials, done: Schedule, load: Load) -> Schedule:
    return (*done, (trials.times_after(done)[-1], load))


@dataclass(frozen=True, eq=False)
class Search:
    trials: Trials
    loads: Sequence[Load]
    # For each load, the highest first command on top of which it can pass at all.
    highest_bases: dict[str, float]
    most_work: float

    def quickest(self) -> Schedule | None:
        """None also if the work allowed runs out first."""
        count = len(self.loads)
        width = int(np.clip(self._placings / (count * (count + 1) / 2), 1, _WIDEST_BEAM))
        beam: list[Schedule] = [()]
        for _ in self.loads:
            if self.trials.work > self.most_work:
                return None
            # The order within a group makes no difference.
            grown = {frozenset(s): s for done in reversed(beam) for s in self._grown(done)}
            beam = self._best(list(grown.values()), width)
        best = None
        for schedule in sorted(beam, key=duration_s)[:_FINALISTS]:
            if best is None or duration_s(schedule) < duration_s(best):
                found = (best, passing_whole(self.trials, schedule, self.most_work))
                best = min(filter(None, found), key=duration_s, default=None)
        return best

    @property
    def _placings(self) -> int:
        return _PLACINGS_WITH_RIVALS if self.trials.is_dear else _PLACINGS

    def _left(self, done: Schedule) -> list[Load]:
        names = {load.name for _, load in done}
        return [load for load in self.loads if load.name not in names]

    def _grown(self, done: Schedule) -> Iterator[Schedule]:
        left = self._left(done)
        first = min(load.priority for load in left)
        alike = {replace(load, name=""): load for load in reversed(left) if load.priority == first}
        thorough = len(self.loads) <= _FEW_LOADS and not self.trials.is_dear
        tried = max(self._placings // len(self.loads), 1)
        for load in neediest_first([*alike.values()], self.highest_bases)[:tried]:
            if schedule := soonest(self.trials, done, load, thorough=thorough):
                yield schedule

    def _best(self, schedules: list[Schedule], width: int) -> list[Schedule]:
        """Those that leave every load a place, and are then furthest ahead for their time."""
        if not schedules:
            return []
        paces = [duration_s(s) / _weight(s) for s in schedules]
        pace = max(float(np.median(paces)), 1e-3 / max(map(_weight, schedules)))
        ranked = sorted(schedules, key=lambda s: (self._stranded(s), self._promise(s, pace)))
        # Two orders of the same loads differ little from here on, so other sets go first.
        seen: dict[frozenset[str], int] = {}
        repeats = []
        for schedule in ranked:
            key = frozenset(load.name for _, load in schedule)
            repeats.append((self._stranded(schedule), seen.get(key, 0)))
            seen[key] = seen.get(key, 0) + 1
        return [ranked[i] for i in sorted(range(len(ranked)), key=repeats.__getitem__)[:width]]

    def _promise(self, schedule: Schedule, pace: float) -> float:
        return (schedule[-1][0] + duration_s(schedule)) / 2 - pace * _weight(schedule)

    def _stranded(self, done: Schedule) -> int:
        """How many of the loads left would find the load too high, if the neediest go first."""
        base = self.trials.history.commands[-1, 0] + sum(load.kw for _, load in done)
        stranded = 0
        for load in neediest_first(self._left(done), self.highest_bases):
            stranded += int(base > self.highest_bases[load.name] + 1e-9)
            base += load.kw
        return stranded


def _weight(schedule: Schedule) -> float:
    return sum(load.peak_kva for _, load in schedule)
