"""Loads with their starting surges, and the plan that a schedule of them makes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.sequencing.motors import Surge
from gentwin.common.arrays import Floats


@dataclass(frozen=True)
class Load:
    name: str
    kw: float  # electrical
    pf: float  # negative if leading
    surge: Surge | None = None
    priority: float = math.inf  # lower comes on first
    starter: str | None = None  # one of motors.STARTERS; with none, it is like the test's load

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
        return self.surge.seconds if self.surge else 0.0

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
        steps = [(0.0, self.starting), (self.start_s, self.running - self.starting)]
        return [
            {"time_s": time_s, "p_kw": round(p_kw, 3), "q_kvar": round(q_kvar, 3), "add": True}
            for time_s, change in steps[: 2 if self.surge else 1]
            for p_kw, q_kvar in [change.tolist()]
        ]

    def scaled(self, share: float) -> "Load":
        return replace(self, kw=share * self.kw)


Switch = tuple[float, Load]  # when, and what


def plan_of(switches: Sequence[Switch], present: Floats) -> Plan:
    """Held steps on top of the present load, which may be of P alone."""
    changes = [(time_s, load.starting) for time_s, load in switches]
    changes += [
        (t + load.start_s, load.running - load.starting) for t, load in switches if load.surge
    ]
    time_s, rows = np.unique(np.round([t for t, _ in changes], 6), return_inverse=True)
    added = np.zeros((len(time_s), 2))
    np.add.at(added, rows, np.array([change for _, change in changes]))
    return Plan.of_steps(time_s, (present + added.cumsum(axis=0)[:, : len(present)]).round(4))


def _power(kva: float, pf: float) -> Floats:
    return np.array([kva * abs(pf), math.copysign(kva * math.sqrt(1 - pf * pf), pf)])
