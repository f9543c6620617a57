"""The answer to a list of loads."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.results import Screening
from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.obstacles import Obstacle, highest_base, obstacle, places
from gentwin.advice.sequencing.search import Schedule, Search, duration_s
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.lazy_pandas import pd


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
        } | self.screening.to_dict()


def find_sequence(trials: Trials, loads: Sequence[Load]) -> Sequencing:
    if doubt := trials.screener.support.doubt(trials.history):
        return Sequencing(None, [], trials.whole(_slowly(trials, loads))[1], doubt)
    bases = {load.name: places(trials, load, loads) for load in loads}
    highest = {load.name: highest_base(trials, load, bases[load.name]) for load in loads}
    stuck = [load for load in loads if highest[load.name] is None]
    # The places tried are a few of many, so one doubtful load does not end the search.
    tops = {name: np.inf if top is None else top for name, top in highest.items()}
    if len(stuck) <= 1 and (schedule := Search(trials, loads, tops).quickest()):
        return _found(trials, schedule)

    slowly = _slowly(trials, loads)
    screening = trials.whole(slowly)[1]
    if screening.verdict == "within_limits":
        return _found(trials, slowly)
    obstacles = [obstacle(trials, load, bases[load.name]) for load in stuck]
    message = " ".join(map(_describe, obstacles)) or (
        "Each load passes in some place, but no order was found in which all do. In the order "
        f"given, with long waits: {screening.reasons[0]}"
    )
    return Sequencing(None, [], screening, message, obstacles)


def _slowly(trials: Trials, loads: Sequence[Load]) -> Schedule:
    slowly: Schedule = ()
    for load in sorted(loads, key=lambda load: load.priority):
        slowly = (*slowly, (trials.times_after(slowly)[-1] if slowly else trials.first_s, load))
    return slowly


def _found(trials: Trials, schedule: Schedule) -> Sequencing:
    plan, screening = trials.whole(schedule)
    groups = [
        Group(time_s, [load.name for _, load in switches])
        for time_s, switches in groupby(schedule, key=lambda switch: switch[0])
    ]
    steps = f"{len(groups)} steps" if len(groups) > 1 else "one step"
    message = f"In {steps}, all loads are running at {duration_s(schedule):.10g} s."
    return Sequencing(_table(plan, screening), groups, screening, message)


def _table(plan: Plan, screening: Screening) -> pd.DataFrame:
    columns = ["time_s", *screening.forecast.layout.command_names]
    return pd.DataFrame(np.column_stack([plan.time_s, plan.loads]), columns=columns)


def _describe(found: Obstacle) -> str:
    smaller = f"A load like it of up to {found.largest_kw:g} kW would." if found.largest_kw else ""
    return f"{found.name} passes in no place. {found.reason} {smaller or 'Nor does a smaller one.'}"
