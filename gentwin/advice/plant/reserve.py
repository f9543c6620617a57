"""A plant's load-dependent start table: what each line-up carries through the loss of a set."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import combinations
from typing import Any

from gentwin.advice.advisor import Advisor
from gentwin.advice.plans.power_factor import checked_power_factor
from gentwin.advice.plant.screener import PlantScreener
from gentwin.advice.plant.trip_trials import Edge, Shedding, TripTrials
from gentwin.common.errors import InputError
from gentwin.common.parallel import in_parallel
from gentwin.params.limits import Limits

Names = tuple[str, ...]

_MOST_LINE_UPS = 31  # all those of five unlike sets
_ALONE = "One set has no reserve: its loss is a blackout."
_IN_ORDER = (
    "There are too many unlike line-ups to list, so these start the sets in the order of "
    "plant.yaml. Name any other as the sets on line."
)


@dataclass(frozen=True)
class LineUpReserve:
    online: Names
    rated_kw: float  # at the power factor assumed
    firm: Edge  # the highest load at which the loss of any one set passes
    step: Edge  # the largest from no load, with every set staying on line
    shedding: Sequence[Shedding]
    alike: Sequence[Names] = ()  # other line-ups, with sisters in place of these sets


@dataclass(frozen=True, eq=False)
class Reserve:
    line_ups: Sequence[LineUpReserve]
    power_factor: float
    limits: Limits
    notes: Sequence[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "power_factor": self.power_factor,
            "line_ups": [asdict(each) for each in self.line_ups],
            "limits": {name: vars(limit).copy() for name, limit in self.limits.items()},
            "notes": list(self.notes),
        }


def find_reserve(
    plant: Advisor, given: Any, power_factor: float, online: str | Sequence[str] | None = None
) -> Reserve:
    """Of every line-up, or of the one that is named."""
    if plant.line_up is None:
        raise InputError(
            "This is one set's twin, and a reserve needs a plant of several. Make one with "
            "`gentwin init DIR --sets WORKSPACE…`. For one set's largest step, ask `headroom`."
        )
    checked_power_factor(power_factor)
    limits, kinds, notes = plant.limits(given), _kinds(plant), []
    if online is not None:
        chosen = plant.on_line(online).origin["online"]
        groups = [[tuple(chosen)]]
    elif len(groups := _like_line_ups(plant, kinds)) > _MOST_LINE_UPS:
        groups = [[tuple(kinds)[: count + 1]] for count in range(len(kinds))]
        notes.append(_IN_ORDER)

    def reserve_of(group: Sequence[Names]) -> LineUpReserve:
        return replace(_of_line_up(plant, group[0], kinds, given, power_factor), alike=group[1:])

    # The largest take longest, so they begin.
    return Reserve(in_parallel(reserve_of, groups[::-1])[::-1], power_factor, limits, notes)


def _kinds(plant: Advisor) -> dict[str, str]:
    """For each set, the first that has the same twin, droop and protection."""
    if not isinstance(plant.screener, PlantScreener):
        return {name: name for name in plant.origin["online"]}
    marks = {
        name: (each.copy_of or name, each.droop, each.overload, each.reverse_power)
        for name, each in plant.screener.protection.items()
    }
    return {name: next(other for other in marks if marks[other] == marks[name]) for name in marks}


def _like_line_ups(plant: Advisor, kinds: dict[str, str]) -> list[list[Names]]:
    """A line-up that has failed a check, or that a trip leaves so, is unlike its sisters."""
    groups: dict[object, list[Names]] = {}
    for count in range(1, len(kinds) + 1):
        for names in combinations(kinds, count):
            failed = plant.on_line(names).screener.failed_check
            marks = sorted((kinds[name], _failure_without(plant, names, name)) for name in names)
            groups.setdefault((*marks, failed), []).append(names)
    return list(groups.values())


def _failure_without(plant: Advisor, online: Names, lost: str) -> str:
    screener, left = plant.screener, [name for name in online if name != lost]
    return (screener.failure_of(left) if isinstance(screener, PlantScreener) else None) or ""


def _of_line_up(
    plant: Advisor, online: Names, kinds: dict[str, str], limits: Any, power_factor: float
) -> LineUpReserve:
    marks = {name: (kinds[name], _failure_without(plant, online, name)) for name in online}
    sisters = {name: tuple(n for n in online if marks[n] == marks[name]) for name in online}
    ratings = {like[0]: plant.on_line(like[:1]).support.rating.kw for like in sisters.values()}
    losses = dict(sorted(ratings.items(), key=lambda pair: -pair[1]))
    trials = TripTrials(plant.on_line(online), limits, power_factor, losses)
    if len(online) == 1:
        return LineUpReserve(online, trials.rated_kw, Edge(None, _ALONE), trials.largest_step(), [])
    firm = trials.firm_load()
    shedding = [
        replace(row, lost=tuple(name for name in online if sisters[name][0] in row.lost))
        for row in trials.shedding(firm.kw or 0)
    ]
    return LineUpReserve(online, trials.rated_kw, firm, trials.largest_step(), shedding)
