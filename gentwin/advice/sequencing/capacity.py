"""Whether the set can carry a list once all of it is running."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.arrays import Floats

_MOST_NAMED = 8


def what_fits(trials: Trials, loads: Sequence[Load]) -> list[Load]:
    """By priority, then in the list's order. No load goes ahead of a more urgent one left out."""
    if _carries(trials, _total(loads)):
        return list(loads)
    fitting, total = [], np.zeros(2)
    for _, peers in groupby(sorted(loads, key=lambda x: x.priority), lambda x: x.priority):
        full = False
        for load in peers:
            if _carries(trials, total + load.running):
                fitting.append(load)
                total = total + load.running
            else:
                full = True
        if full:
            break
    return fitting


def overload_message(trials: Trials, loads: Sequence[Load], fitting: Sequence[Load]) -> str:
    rating, (kw, kvar) = trials.screener.support.rating, _with_present(trials, _total(loads))
    overload = (
        f"The set cannot carry this list. With the present load it runs at {kw:,.1f} kW and "
        f"{math.hypot(kw, kvar):,.1f} kVA, and the rating is {rating.kw:,.5g} kW and "
        f"{rating.kva:,.5g} kVA."
    )
    if not fitting:
        return f"{overload} There is no room for any load of the first priority."
    kept = {load.name for load in fitting}
    return (
        f"{overload} By priority, the rating has room for {len(fitting)} of the {len(loads)} "
        f"loads, {_total(fitting)[0]:,.1f} kW: {named(fitting)}. That leaves out "
        f"{named([load for load in loads if load.name not in kept])}."
    )


def named(loads: Sequence[Load]) -> str:
    names = [name for load in loads for name in load.names]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _total(loads: Sequence[Load]) -> Floats:
    return np.asarray(np.sum([load.running for load in loads], axis=0))


def _with_present(trials: Trials, added: Floats) -> Floats:
    present = trials.history.commands[-1]
    return np.asarray(added + np.pad(present, (0, 2 - len(present))))


def _carries(trials: Trials, added: Floats) -> bool:
    """Within the rating, or within what the set has been seen to carry."""
    support, load = trials.screener.support, _with_present(trials, added)
    rated = load[0] <= support.rating.kw + 1e-9 and np.hypot(*load) <= support.rating.kva + 1e-9
    return bool(rated or support.loads.contains(load[None, : trials.history.commands.shape[1]])[0])
