"""Make a long list short: join small loads into groups that the set takes in one step."""

from collections.abc import Sequence

import numpy as np

from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.search import is_passed
from gentwin.advice.sequencing.trials import Trials

UNGROUPED_LOADS = 12
_MOST_GROUPS = 40
_LARGEST_SHARE = 0.4  # of the rated kVA
_SHRINKING = 0.7
_TRIES = 8
_RESERVE = 0.2  # bounds widen when many steps come near a limit


def grouped(trials: Trials, loads: Sequence[Load]) -> list[Load]:
    """The largest groups that each pass on top of those before them."""
    if len(loads) <= UNGROUPED_LOADS:
        return list(loads)
    most_kva = min(
        _LARGEST_SHARE * trials.screener.support.rating.kva,
        2 * sum(load.peak_kva for load in loads) / UNGROUPED_LOADS,
    )
    groups = joined(loads, most_kva)
    for _ in range(_TRIES):
        most_kva *= _SHRINKING
        smaller = joined(loads, most_kva)
        if len(smaller) > _MOST_GROUPS or _each_passes(trials, groups):
            break
        groups = smaller
    return groups


def joined(loads: Sequence[Load], most_kva: float) -> list[Load]:
    """Runs of loads, by priority and then size, whose surges add up to `most_kva` at most.

    Priorities become ranks. A run that spans two lies between them, so no load overtakes another.
    """
    ranks = {priority: rank for rank, priority in enumerate(sorted({x.priority for x in loads}))}
    runs: list[list[Load]] = []
    room_kva = 0.0
    for load in sorted(loads, key=lambda load: (load.priority, -load.peak_kva)):
        if load.peak_kva > room_kva:
            runs.append([])
            room_kva = most_kva
        runs[-1].append(load)
        room_kva -= load.peak_kva
    return [
        Load.of_several(run, ranks[run[0].priority] + 0.5 * (run[-1].priority > run[0].priority))
        for run in runs
    ]


def _each_passes(trials: Trials, groups: Sequence[Load]) -> bool:
    present = trials.history.commands[-1]
    added = np.cumsum([[0.0, 0.0], *(group.running for group in groups[:-1])], axis=0)
    bases = present + added[:, : len(present)]
    return all(
        is_passed(trials.alone(group, base), _RESERVE)
        for group, base in zip(groups[::-1], bases[::-1], strict=True)
        if group.members
    )
