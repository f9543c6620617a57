"""The answer to a list of loads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.results import Screening
from gentwin.advice.sequencing.capacity import named, overload_message, what_fits
from gentwin.advice.sequencing.grouping import UNGROUPED_LOADS
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.obstacles import Obstacle, Survey
from gentwin.advice.sequencing.remedies import Remedies, Remedy
from gentwin.advice.sequencing.search import Schedule, Search, duration_s, is_passed
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.lazy_pandas import pd

# In the units of `Trials.work`: a few seconds of one core.
_MOST_WORK_TO_SEARCH = 300
_MOST_WORK = 450
_WAIT_HALVINGS = 4
_MOST_DESCRIBED = 3


@dataclass(frozen=True)
class Group:
    """Loads that are switched on together."""

    time_s: float
    names: list[str]


@dataclass(frozen=True, eq=False)
class Sequencing:
    """`plan` is None when none was found. `screening` is then that of the list as it was given."""

    plan: pd.DataFrame | None
    groups: list[Group]
    screening: Screening
    message: str
    obstacles: list[Obstacle] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    remedies: list[Remedy] = field(default_factory=list)
    fits: list[str] | None = None  # if the list is over the rating, the loads that are within it

    @property
    def found(self) -> bool:
        return self.plan is not None

    @property
    def order(self) -> list[str]:
        return [name for group in self.groups for name in group.names]

    def to_dict(self) -> dict[str, Any]:
        return {
            "found": self.found,
            "message": self.message,
            "order": self.order,
            "groups": list(map(asdict, self.groups)),
            "plan": None if self.plan is None else self.plan.to_dict("records"),
            "obstacles": list(map(asdict, self.obstacles)),
            "assumptions": self.assumptions,
            "remedies": list(map(asdict, self.remedies)),
            "fits": self.fits,
        } | self.screening.to_dict()


def find_sequence(trials: Trials, loads: Sequence[Load]) -> Sequencing:
    doubt = trials.screener.support.doubt(trials.history)
    if doubt or len(fitting := what_fits(trials, loads)) < len(loads):
        all_running = replace(Load.of_several(loads, 0), surge=None, starter=None, members=())
        screening = trials.whole([(trials.first_s, all_running)])[1]
        if doubt:
            return Sequencing(None, [], screening, doubt)
        # A load just over the rating is within what a screen allows for rounding.
        if screening.verdict == "out_of_support":
            message = overload_message(trials, loads, fitting)
            return Sequencing(None, [], screening, message, fits=[x.name for x in fitting])
    survey, began = Survey(trials, loads), trials.work
    if schedule := quickest(survey):
        return _found(trials, schedule)
    return _not_found(survey, began + _MOST_WORK)


def quickest(survey: Survey) -> Schedule | None:
    """By search; or, where that finds none or costs too much, with one wait between all loads."""
    most_work = survey.trials.work + _MOST_WORK_TO_SEARCH
    trials, unhurried = survey.trials, survey.unhurried
    affordable = len(survey.loads) <= UNGROUPED_LOADS or not trials.is_dear
    if affordable and len(survey.stuck) <= 1:
        found = Search(trials, survey.loads, survey.highest_bases, most_work).quickest()
        if found:
            return min(found, unhurried or found, key=duration_s)
    if not unhurried:
        return None
    too_short_s, enough_s = 0.0, survey.long_wait_s
    for _ in range(_WAIT_HALVINGS):
        if trials.work > most_work:
            break
        wait_s = (too_short_s + enough_s) / 2
        schedule = trials.spaced([load for _, load in unhurried], wait_s)
        if is_passed(trials.whole(schedule)[1]):
            unhurried, enough_s = schedule, wait_s
        else:
            too_short_s = wait_s
    return unhurried


def _found(trials: Trials, schedule: Schedule) -> Sequencing:
    plan, screening = trials.whole(schedule)
    groups = [
        Group(time_s, [name for _, load in switches for name in load.names])
        for time_s, switches in groupby(schedule, key=lambda switch: switch[0])
    ]
    steps = f"{len(groups)} steps" if len(groups) > 1 else "one step"
    message = f"In {steps}, all loads are running at {duration_s(schedule):.10g} s."
    return Sequencing(_table(plan, screening), groups, screening, message)


def _not_found(survey: Survey, most_work: float) -> Sequencing:
    remedies = Remedies(survey, most_work).found()
    largest_kw = {
        row["name"]: row["kw"] for r in remedies if r.kind == "smaller" for row in r.loads
    }
    obstacles = [
        Obstacle(load.name, survey.nearest(load)[1].reasons[0], largest_kw.get(load.name))
        for load in survey.stuck
    ]
    lines = [
        f"{found.name} cannot be shown to start within the limits, early or late. {found.reason}"
        for found in obstacles[:_MOST_DESCRIBED]
    ] or [
        "Each load can start by itself, but no order was found in which all do. In the best one "
        f"tried, with long waits: {survey.likeliest[1].reasons[0]}"
    ]
    if rest := survey.stuck[_MOST_DESCRIBED:]:
        lines.append(f"The same goes for {named(rest)}.")
    if replayed := [f"- {remedy.text}" for remedy in remedies if remedy.kind != "test"]:
        lines += [f"The whole list passes with {'any one of these' if replayed[1:] else 'this'}:"]
    lines += [*replayed, *(remedy.text for remedy in remedies if remedy.kind == "test")]
    return Sequencing(None, [], survey.as_given[1], "\n".join(lines), obstacles, remedies=remedies)


def _table(plan: Plan, screening: Screening) -> pd.DataFrame:
    layout = screening.forecast.layout
    columns = ["time_s", *layout.command_names, *layout.kind_names * (plan.kinds is not None)]
    values = np.column_stack([plan.time_s, plan.with_kinds_as_loads().loads])
    return pd.DataFrame(values, columns=columns)
