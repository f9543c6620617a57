"""What would let a list come on. Each change to the list is replayed whole before it is offered."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from gentwin.advice.screening.results import Screening, Step
from gentwin.advice.sequencing.capacity import named
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.motors import STARTERS, resized_pf, with_starter
from gentwin.advice.sequencing.obstacles import Survey
from gentwin.advice.sequencing.search import is_passed
from gentwin.common.arrays import Floats
from gentwin.params.ratings import Rating

_GENTLER_STARTERS = ("star-delta", "autotransformer", "soft", "drive")  # the cheapest first
_MOST_CHANGED = 6
_MOST_TESTS = 2
_HALVINGS = 7
_FURTHER_SHARES = (1.0, 0.95, 0.88, 0.75, 0.55)


@dataclass(frozen=True)
class Remedy:
    kind: Literal["starter", "priority", "smaller", "leave_out", "test"]
    text: str
    loads: list[dict[str, Any]] = field(default_factory=list)  # the changed rows, in full
    left_out: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Remedies:
    survey: Survey
    most_work: float

    def found(self) -> list[Remedy]:
        mends = (self._starters, self._priority, self._smaller) if self._changeable else ()
        found = [remedy for mend in mends if (remedy := mend())]
        return [*(found or filter(None, [self._leave_out()])), *filter(None, [self._test()])]

    @cached_property
    def _culprits(self) -> list[Load]:
        """The loads that cannot start; or else those that fail, or come nearest to it, in order."""
        if self.survey.stuck:
            return self.survey.stuck
        schedule = self.survey.likeliest[0]
        ends = [self.survey.trials.end_of(schedule[: n + 1]) for n in range(len(schedule))]
        failing = [x for (_, x), end in zip(schedule, ends, strict=True) if not is_passed(end)]
        margins = [end.tightest.percent if end.tightest else math.inf for end in ends]
        tightest = _unnamed(schedule[int(np.argmin(margins))][1])
        return failing or [load for _, load in schedule if _unnamed(load) == tightest]

    @cached_property
    def _changeable(self) -> list[Load]:
        """The culprits as the list has them; none if they are groups, or too many."""
        names = {load.name for load in self._culprits}
        listed = [load for load in self.survey.listed if load.name in names]
        return listed if len(listed) == len(names) <= _MOST_CHANGED else []

    def _starters(self) -> Remedy | None:
        choices = [
            [other for other in _restarted(load) if self._starts(other)]
            for load in self._changeable
        ]
        for rank in range(max(map(len, choices)) if all(choices) else 0):
            changed = [each[min(rank, len(each) - 1)] for each in choices]
            if self._works(changed):
                return _remedy("starter", "Start", [*map(_starter_words, changed)], changed)
        return None

    def _priority(self) -> Remedy | None:
        priorities = {load.priority for load in self.survey.listed}
        if all(load.priority == min(priorities) for load in self._changeable):
            return None
        first = math.ceil(min(priorities)) - 1
        changed = [replace(load, priority=first) for load in self._changeable]
        present = self.survey.trials.history.commands[-1]
        if all(is_passed(self.survey.trials.alone(x, present)) for x in changed) and self._works(
            changed
        ):
            words = f"{named(changed)} on before the rest, with priority {first}"
            return _remedy("priority", "Bring", [words], changed)
        return None

    def _smaller(self) -> Remedy | None:
        shares = [self._largest_share(load) for load in self._changeable]
        for further in _FURTHER_SHARES if all(shares) else ():
            changed = [
                replace(load, kw=_rounded_down(further * share * load.kw))
                for load, share in zip(self._changeable, shares, strict=True)
            ]
            # Entered afresh, a smaller motor is assumed to start at a higher power factor.
            afresh = [_resized(x, new.kw) for x, new in zip(self._changeable, changed, strict=True)]
            if self._works(afresh) and (afresh == changed or self._works(changed)):
                words = [
                    f"{new.name} from {old.kw:.4g} to {new.kw:g} kW"
                    + " (as drawn, not at the shaft)" * bool(old.starter)
                    for old, new in zip(self._changeable, changed, strict=True)
                ]
                return _remedy("smaller", "Reduce", words, changed)
        return None

    def _leave_out(self) -> Remedy | None:
        names = [name for load in self._culprits for name in load.names]
        rest = [load for load in self.survey.listed if load.name not in names]
        if (
            len(rest) >= len(names)
            and self._has_work
            and Survey(self.survey.trials, rest).unhurried
        ):
            return Remedy("leave_out", f"Leave out {named(self._culprits)}.", left_out=names)
        return None

    def _test(self) -> Remedy | None:
        """Only the test itself can replay this one, so it promises nothing."""
        survey = self.survey
        screenings = [survey.nearest(load)[1] for load in survey.stuck] or [survey.likeliest[1]]
        if not all(map(_fails_by_doubt, screenings)):
            return None
        steps = dict.fromkeys(map(self._step_to_test, screenings[:_MOST_TESTS]))
        return Remedy(
            "test",
            "The forecast itself keeps the limits, and what the load test leaves open does not. "
            f"Record a step from {' and one from '.join(steps)}, and refresh: that narrows the "
            "bound, and may let the list pass as it is.",
        )

    def _step_to_test(self, screening: Screening) -> str:
        """The first untested step that fails; or else the one that widens the bounds most."""
        support, beyond = self.survey.trials.screener.support, screening.beyond_test
        ends = [(step.before, step.after) for step in screening.steps if _fails(step)]
        ends += [(beyond.test_from, beyond.test_to)] if beyond else []
        loads = np.array([[[*load.values()] for load in pair] for pair in ends])
        untested = ~support.allows_steps(loads[:, 0], loads[:, 1])
        chosen = loads[untested.argmax() if untested.any() else -1]
        step = _within(support.rating, chosen).round(1)
        return " to ".join(map(screening.forecast.layout.describe, step))

    @property
    def _has_work(self) -> bool:
        return self.survey.trials.work < self.most_work

    def _works(self, changed: Sequence[Load]) -> bool:
        """`find_sequence` falls back on the same survey, so it finds whatever this does."""
        by_name = {load.name: load for load in changed}
        listed = [by_name.get(load.name, load) for load in self.survey.listed]
        return self._has_work and bool(Survey(self.survey.trials, listed).unhurried)

    def _starts(self, changed: Load) -> bool:
        """By itself, in its first place or where the load that it replaces came nearest."""
        old = next(load for load in self._culprits if load.name == changed.name)
        return self._has_work and any(
            is_passed(self.survey.trials.alone(changed, base))
            for base in (self.survey.places(old)[0], self.survey.nearest(old)[0])
        )

    def _largest_share(self, load: Load) -> float:
        passing, failing = 0.0, 1.0
        for _ in range(_HALVINGS):
            share = (passing + failing) / 2
            starts = self._starts(_resized(load, share * load.kw))
            passing, failing = (share, failing) if starts else (passing, share)
        return passing


def _remedy(kind: Any, verb: str, phrases: list[str], changed: Sequence[Load]) -> Remedy:
    return Remedy(kind, f"{verb} {'; '.join(phrases)}.", [load.to_dict() for load in changed])


def _unnamed(load: Load) -> Load:
    return replace(load, name="")


def _restarted(load: Load) -> Iterator[Load]:
    if load.surge and load.starter in ("direct", *_GENTLER_STARTERS[:-1]):
        for starter in _GENTLER_STARTERS:
            surge = with_starter(load.surge, load.starter, starter)
            other = replace(load, surge=surge, starter=starter)
            # An open changeover peaks as high as a direct start, but only for a moment.
            if other.peak_kva < 0.99 * load.peak_kva or load.starter == "direct":
                yield other


def _starter_words(load: Load) -> str:
    row = load.to_dict()
    row["start_multiple"] /= load.rated_over_running
    cells = ", ".join(f"{key} {row[key]:g}" for key in row if key.startswith("start_"))
    words = STARTERS[row["starter"]].words
    return f"{load.name} with {words} (starter {load.starter}, {cells})"


def _resized(load: Load, kw: float) -> Load:
    if not load.surge or load.starter in ("drive", "ups"):
        return replace(load, kw=kw)
    return replace(
        load, kw=kw, surge=replace(load.surge, pf=resized_pf(load.surge.pf, load.kw, kw))
    )


def _rounded_down(kw: float) -> float:
    unit = 10.0 ** (math.floor(math.log10(kw)) - 1)
    return round(kw // unit * unit, 9)


def _within(rating: Rating, step: Floats) -> Floats:
    """A surge may pass the rating, and a test must not: take it from no load, cut down to fit."""

    def share(loads: Floats) -> float:
        kva = np.linalg.norm(loads, axis=1)
        return float(max(loads[:, 0].max() / rating.kw, kva.max() / rating.kva))

    if share(step) <= 1:
        return step
    step = step - step.min(axis=0)
    return np.asarray(step / max(share(step), 1))


def _fails(step: Step) -> bool:
    return any(
        response.lowest.crossing_s is not None
        or response.highest.crossing_s is not None
        or (
            (recovery := response.recovery) is not None
            and recovery.limit_s is not None
            and (recovery.bound_s is None or recovery.bound_s > recovery.limit_s)
        )
        for response in step.outputs.values()
    )


def _fails_by_doubt(screening: Screening) -> bool:
    """Whether it would pass but for the margin that an untested step costs."""
    kinds = {finding.kind for finding in screening.findings}
    if not (beyond := screening.beyond_test) or kinds & {"settled", "duration"}:
        return False
    responses = [pair for step in screening.steps for pair in step.outputs.items()]
    return all(
        min(side.margin + beyond.margin_cost[name], sign * (side.limit - side.value)) >= 0
        for name, response in responses
        for sign, side in ((-1, response.lowest), (1, response.highest))
        if side.margin is not None and side.limit is not None
    ) and all(
        recovery.time_s is not None and recovery.time_s <= recovery.limit_s
        for _, response in responses
        if (recovery := response.recovery) and recovery.limit_s is not None
    )
