"""Loads with their starting surges, and the plan that a schedule of them makes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.sequencing.motors import CHANGEOVER_S, STAR_SHARE, STARTERS, Surge
from gentwin.common.arrays import Floats

KIND_COLUMNS = ("impedance_kw", "impedance_kvar", "constant_kw", "constant_kvar")
_WALK_IN_STEPS = 5

# Times, and what is added at each: kW and kvar, then KIND_COLUMNS.
Steps = tuple[Floats, Floats]


@dataclass(frozen=True)
class Load:
    name: str
    kw: float  # electrical
    pf: float  # negative if leading
    surge: Surge | None = None
    priority: float = math.inf  # lower comes on first
    starter: str | None = None  # one of motors.STARTERS; with none, it is like the test's load
    members: tuple["Load", ...] = ()  # if it stands for several that are switched as one
    # A list gives a part-loaded motor's surge over its rated kVA, which is this much more.
    rated_over_running: float = field(default=1.0, compare=False)

    @classmethod
    def of_several(cls, members: Sequence["Load"], priority: float) -> "Load":
        if len(members) == 1:
            return replace(members[0], priority=priority)
        kw, kvar = np.sum([load.running for load in members], axis=0).tolist()
        name = f"The group of {members[0].name} and {len(members) - 1} more"
        pf = math.copysign(kw / math.hypot(kw, kvar), kvar)
        return cls(name, kw, pf, priority=priority, members=tuple(members))

    @property
    def names(self) -> list[str]:
        return [load.name for load in self.members or [self]]

    @property
    def kva(self) -> float:
        return self.kw / abs(self.pf)

    @property
    def running(self) -> Floats:
        return _power(self.kva, self.pf)

    @property
    def starting(self) -> Floats:
        return _power(self.kva * self.surge.multiple, self.surge.pf) if self.surge else self.running

    @property
    def start_s(self) -> float:
        """Until it is running."""
        return float(self.steps[0][-1])

    @cached_property
    def peak_kva(self) -> float:
        return float(np.hypot(*self.steps[1][:, :2].cumsum(axis=0).T).max())

    @cached_property
    def steps(self) -> Steps:
        if self.members:
            return _together([(0.0, load) for load in self.members])
        time_s, draws = zip(*self._draws(), strict=True)
        return np.array(time_s), np.diff(draws, axis=0, prepend=0.0)

    def to_dict(self) -> dict[str, Any]:
        """As a row of a load list, with nothing left to assume."""
        row: dict[str, Any] = {"name": self.name, "kw": self.kw, "pf": self.pf}
        if surge := self.surge:
            row |= {
                "start_multiple": surge.multiple,
                "start_pf": surge.pf,
                "start_s": surge.seconds,
            }
        row |= {"starter": self.starter} if self.starter else {}
        return row | ({"priority": self.priority} if math.isfinite(self.priority) else {})

    def changes(self) -> list[dict[str, Any]]:
        """As plan rows that add it, now, to whatever the load is."""
        times_s, added = self.steps
        # Rounding the totals lets a surge that ends leave nothing behind.
        added = np.diff(added.cumsum(axis=0).round(3), axis=0, prepend=0.0).round(3) + 0.0
        used = np.append([True, True], added[:, 2:].any(axis=0))
        names = np.array(["p_kw", "q_kvar", *KIND_COLUMNS])[used].tolist()
        return [
            {"time_s": time_s, **dict(zip(names, row, strict=True)), "add": True}
            for time_s, row in zip(times_s.round(6).tolist(), added[:, used].tolist(), strict=True)
        ]

    def _draws(self) -> list[tuple[float, Floats]]:
        """All that it draws from each time on. Once running, a motor takes constant power."""

        def of_kinds(power: Floats, impedance: float) -> Floats:
            shares = (1.0, impedance, 1 - impedance) if self.starter else (1.0, 0.0, 0.0)
            return np.outer(shares, power).ravel()

        running = of_kinds(self.running, 0.0)
        if not self.surge:
            return [(0.0, running)]
        seconds = self.surge.seconds
        surge = of_kinds(self.starting, STARTERS[self.starter].impedance if self.starter else 0.0)
        if self.starter == "star-delta":
            return [(0.0, surge), (seconds, surge / STAR_SHARE), (seconds + CHANGEOVER_S, running)]
        # Each stair of a walk-in is taken early, so the plan is never below the true ramp.
        stairs = _WALK_IN_STEPS if self.starter == "ups" else 1
        rising = [(seconds * n / stairs, surge * (n + 1) / stairs) for n in range(stairs)]
        return [*rising, (seconds, running)]


Switch = tuple[float, Load]  # when, and what


def plan_of(switches: Sequence[Switch], present: Floats) -> Plan:
    """Held steps on top of the present load, which may be of P alone."""
    time_s, added = _together(switches)
    totals = added.cumsum(axis=0).reshape(len(time_s), 3, 2)[:, :, : len(present)]
    kinds = totals[:, 1:].reshape(len(time_s), -1).round(4) + 0.0
    return Plan.of_steps(time_s, (present + totals[:, 0]).round(4), kinds if kinds.any() else None)


def _together(switches: Sequence[Switch]) -> Steps:
    times_s = np.concatenate([time_s + load.steps[0] for time_s, load in switches])
    time_s, rows = np.unique(times_s.round(6), return_inverse=True)
    added = np.zeros((len(time_s), 2 + len(KIND_COLUMNS)))
    np.add.at(added, rows, np.concatenate([load.steps[1] for _, load in switches]))
    return time_s, added


def _power(kva: float, pf: float) -> Floats:
    return np.array([kva * abs(pf), math.copysign(kva * math.sqrt(1 - pf * pf), pf)])
