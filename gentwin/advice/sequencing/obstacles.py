"""Where each load can come on by itself, and what to say of one that can nowhere."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.search import is_passed
from gentwin.advice.sequencing.trials import Trials
from gentwin.common.arrays import Floats

_PLACES = 7
_HALVINGS = 8


@dataclass(frozen=True)
class Obstacle:
    name: str
    reason: str
    largest_kw: float | None  # of a load like it that would pass; None if there is none


def places(trials: Trials, load: Load, loads: Sequence[Load]) -> Floats:
    """Running loads on top of which it might come on, from its first place to its last."""
    present = trials.history.commands[-1]
    before = sum((x.running for x in loads if x.priority < load.priority), np.zeros(2))
    peers = sum(
        (x.running for x in loads if x.priority == load.priority and x is not load), np.zeros(2)
    )
    shares = np.linspace(0, 1, _PLACES if peers.any() else 1)[:, None]
    return np.asarray(present + (before + shares * peers)[:, : len(present)])


def highest_base(trials: Trials, load: Load, bases: Floats) -> float | None:
    for place in reversed(range(len(bases))):
        if is_passed(trials.alone(load, bases[place])):
            return float(bases[place : place + 2, 0].mean())
    return None


def obstacle(trials: Trials, load: Load, bases: Floats) -> Obstacle:
    screenings = [trials.alone(load, base) for base in bases]
    nearest = max(screenings, key=lambda s: s.tightest.percent if s.tightest else -math.inf)
    passing, failing = 0.0, 1.0
    for _ in range(_HALVINGS):
        share = (passing + failing) / 2
        if any(is_passed(trials.alone(load.scaled(share), base)) for base in bases):
            passing = share
        else:
            failing = share
    if not passing:
        return Obstacle(load.name, nearest.reasons[0], None)
    unit = 10 ** (math.floor(math.log10(passing * load.kw)) - 1)
    return Obstacle(load.name, nearest.reasons[0], round(passing * load.kw // unit * unit, 9))
