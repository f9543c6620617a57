"""Search one line-up's loads with the ordinary screener, so that every figure can be replayed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from gentwin.advice.advisor import Advisor
from gentwin.advice.plans.power_factor import reactive_kvar
from gentwin.advice.plans.tables import plan_from_rows

TRIP_AT_S = 1.0
# A fast shedding relay and its breaker take about the first. Those of an overload relay follow.
DELAYS_S = (0.1, 0.2, 0.5, 1.0, 2.0)
_SHEDDING_LOADS = 3
_CELLS_IN_A_SHED = 2  # loads are shed in blocks, so a coarser search will do


@dataclass(frozen=True)
class Edge:
    """The highest that passed, or None if nothing did, and why a little more does not."""

    kw: float | None
    reason: str
    lost: str | None = None  # the set whose loss binds


@dataclass(frozen=True)
class Shedding:
    """At this load, for the loss of any one of `lost`. With None, no shedding was found to pass."""

    load_kw: float
    lost: tuple[str, ...]
    shed_kw: float | None
    delay_s: float | None  # 0 is with the trip itself
    reason: str = ""  # why none was found, or why it cannot wait


@dataclass(frozen=True, eq=False)
class TripTrials:
    """Loads are counted in cells: round numbers of kW, each under 1 % of the rating."""

    advisor: Advisor
    limits: Any
    power_factor: float
    losses: Mapping[str, float]  # the rated kW of each set to lose, the largest first
    _faults: dict[object, str | None] = field(default_factory=dict)

    @cached_property
    def rated_kw(self) -> float:
        """At this power factor, at which the kVA may bind."""
        rating = self.advisor.support.rating
        return round(min(rating.kw, rating.kva * abs(self.power_factor)), 6)

    def largest_step(self) -> Edge:
        def fault(cells: int) -> str | None:
            return self._screened(0, [{"time_s": 0, **self._load(cells)}])

        cells = _highest(fault, 0, self._top + 1)
        return Edge(self._kw(cells) or None, fault(cells + 1) or "That is the rating.")

    def firm_load(self) -> Edge:
        """Mostly the largest set binds, and then each other costs one trial."""
        cells, binding = self._top, next(iter(self.losses))
        while cells and (lost := next((n for n in self.losses if self._trip(n, cells)), None)):
            cells, binding = _highest(partial(self._trip, lost), 0, cells), lost
        reason = self._trip(binding, cells + 1) or "That is the rating."
        return Edge(self._kw(cells) or None, reason, binding)

    def shedding(self, firm_kw: float) -> list[Shedding]:
        firm = round(firm_kw / self._cell_kw)
        shares = (number / _SHEDDING_LOADS for number in range(1, _SHEDDING_LOADS + 1))
        loads = {firm + math.ceil(share * (self._top - firm)) for share in shares} - {firm}
        return [row for load in sorted(loads) for row in self._shedding_at(load)]

    def _shedding_at(self, load: int) -> list[Shedding]:
        """A set joins an earlier set's row if the same shedding serves for it."""
        rows: list[Shedding] = []
        for name in self.losses:
            for number, row in enumerate(rows):
                if self._serves(row, name, load):
                    rows[number] = replace(row, lost=(*row.lost, name))
                    break
            else:
                rows.append(self._least_shedding(name, load))
        return rows

    def _serves(self, row: Shedding, lost: str, load: int) -> bool:
        if row.shed_kw is None or row.delay_s is None:
            return False
        return not self._trip(lost, load, round(row.shed_kw / self._cell_kw), row.delay_s)

    def _least_shedding(self, lost: str, load: int) -> Shedding:
        """The least at the shortest delay, and then the longest delay which that allows."""
        share = self.losses[lost] / self.advisor.support.rating.kw
        spare = math.floor((1 - share) * self._top)  # what the survivors are rated for
        if load <= spare and not self._trip(lost, load):
            return Shedding(self._kw(load), (lost,), 0.0, 0.0)
        # Shedding the lost set's own load leaves the survivors where they were.
        own, too_little = math.ceil(share * load), max(load - spare - 1, 0)
        starts = ((own, DELAYS_S[0]), ((own + too_little + 1) // 2, DELAYS_S[0]), (own, 0.0))
        found = next((start for start in starts if not self._trip(lost, load, *start)), None)
        if found is None:
            reason = self._trip(lost, load, own, 0.0)
            return Shedding(self._kw(load), (lost,), None, None, reason or "")
        enough, delay_s = found

        def fault(blocks: int) -> str | None:
            return self._trip(lost, load, enough - blocks * _CELLS_IN_A_SHED, delay_s)

        spared = _highest(fault, 0, math.ceil((enough - too_little) / _CELLS_IN_A_SHED))
        shed, longest_s = enough - spared * _CELLS_IN_A_SHED, delay_s
        for later_s in DELAYS_S[1:] if delay_s else ():
            if self._trip(lost, load, shed, later_s):
                break
            longest_s = later_s
        hurry = None if delay_s else self._trip(lost, load, own, DELAYS_S[0])
        return Shedding(self._kw(load), (lost,), self._kw(shed), longest_s, hurry or "")

    def _trip(self, lost: str, load: int, shed: int = 0, delay_s: float = 0) -> str | None:
        rows = [{"time_s": 0, **self._load(load)}, {"time_s": TRIP_AT_S, "trip": lost}]
        if shed and delay_s:
            rows.append({"time_s": TRIP_AT_S + delay_s, **self._load(load - shed)})
        elif shed:
            rows[1] |= self._load(load - shed)
        return self._screened(load, rows)

    def _screened(self, start: int, rows: Sequence[Mapping[str, Any]]) -> str | None:
        """The first reason why the plan does not pass."""
        key, advisor, kw = (start, str(rows)), self.advisor, self._kw(start)
        if key not in self._faults:
            history = advisor.history(None, (kw, float(reactive_kvar(kw, self.power_factor))))
            found = advisor.screen(history, plan_from_rows(rows, advisor.layout), None, self.limits)
            self._faults[key] = None if found.verdict == "within_limits" else found.reasons[0]
        return self._faults[key]

    def _load(self, cells: int) -> dict[str, Any]:
        return {"p_kw": self._kw(cells), "power_factor": self.power_factor}

    def _kw(self, cells: int) -> float:
        return round(cells * self._cell_kw, 6)

    @cached_property
    def _cell_kw(self) -> float:
        decade = 10.0 ** math.floor(math.log10(self.rated_kw / 100))
        return max(size * decade for size in (1, 2, 5) if size * decade <= self.rated_kw / 99.99)

    @cached_property
    def _top(self) -> int:
        return math.floor(self.rated_kw / self._cell_kw + 1e-6)


def _highest(fault: Callable[[int], str | None], passing: int, failing: int) -> int:
    """By bisection. Neither end is tried."""
    while failing - passing > 1:
        middle = (passing + failing) // 2
        passing, failing = (passing, middle) if fault(middle) else (middle, failing)
    return passing
