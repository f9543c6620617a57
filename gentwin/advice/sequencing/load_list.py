"""Check a list of loads, given as rows, and fill in what each starter implies."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from gentwin.advice.sequencing.loads import Load
from gentwin.advice.sequencing.motors import STARTERS, Surge, starting, usual_efficiency
from gentwin.common.errors import InputError

MOST_LOADS = 40
SURGE_COLUMNS = ("start_multiple", "start_pf", "start_s")
COLUMNS = ("name", "kw", "pf", *SURGE_COLUMNS, "starter", "priority", "count")

_LONGEST_NAME = 200
_LONGEST_START_S = 600
_SPELLINGS = {
    "dol": "direct",
    "directonline": "direct",
    "stardelta": "star-delta",
    "wyedelta": "star-delta",
    "softstart": "soft",
    "softstarter": "soft",
    "vfd": "drive",
    "vsd": "drive",
}


@dataclass(frozen=True)
class LoadList:
    loads: list[Load]
    assumptions: list[str]


def checked_loads(rows: Sequence[Mapping[str, Any]], source: str) -> LoadList:
    if not rows:
        raise InputError(f"{source} holds no loads. Give a row for each, with name, kw and pf.")
    loads: dict[str, Load] = {}
    assumptions = []
    for number, given in enumerate(rows, start=1):
        row = _Row({k: v for k, v in given.items() if not _is_blank(v)}, f"{source}, load {number}")
        load, assumed = row.load()
        count = row.number("count", 1, MOST_LOADS, whole=True, otherwise=1)
        names = [f"{load.name} {n + 1}" for n in range(int(count))] if count > 1 else [load.name]
        for name in names:
            if name.casefold() in loads:
                raise InputError(
                    f"{row.place}: the name {name} is used twice. Rename one, or use count."
                )
            loads[name.casefold()] = replace(load, name=name)
        if len(loads) > MOST_LOADS:
            raise InputError(
                f"{source} has over {MOST_LOADS} loads. Join those that are switched together."
            )
        assumptions += [f"{load.name}: assumed {assumed}."] if assumed else []
    if assumptions:
        assumptions.append(f"To change those, give {', '.join(SURGE_COLUMNS)} in the list.")
    return LoadList(list(loads.values()), assumptions)


def _is_blank(value: Any) -> bool:
    return value is None or value != value or (isinstance(value, str) and not value.strip())


@dataclass(frozen=True)
class _Row:
    cells: Mapping[str, Any]
    place: str

    def load(self) -> tuple[Load, str]:
        name = str(self.cells.get("name", "")).strip()
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"{self.place}: give it a name, of up to {_LONGEST_NAME} characters.")
        kw, pf = self.number("kw", 1e-6, 1e9), self._power_factor("pf")
        priority = self.number("priority", -1e9, 1e9, otherwise=math.inf)
        surge, starter, assumed = self._surge(kw, pf)
        return Load(name, kw, pf, surge, priority, starter), assumed

    def number(
        self,
        key: str,
        low: float,
        high: float,
        *,
        whole: bool = False,
        otherwise: float | None = None,
    ) -> float:
        if key not in self.cells and otherwise is not None:
            return otherwise
        value = self._parsed(key)
        if not low <= value <= high or (whole and value % 1):
            wanted = "a number above 0" if 0 < low < 0.01 else f"from {low:g} to {high:g}"
            raise InputError(
                f"{self.place}: {key} is {value:g}. Give {'a whole number ' * whole}{wanted}."
            )
        return value

    def _parsed(self, key: str) -> float:
        value = self.cells.get(key)
        try:
            if not isinstance(value, bool) and value is not None:
                return float(value)
        except (TypeError, ValueError, OverflowError):
            pass
        found = "missing" if value is None else repr(value)[:60]
        raise InputError(f"{self.place}: {key} is {found}. Give a plain number.")

    def _power_factor(self, key: str, otherwise: float | None = None) -> float:
        value = otherwise if key not in self.cells and otherwise else self._parsed(key)
        if not 0.01 <= abs(value) <= 1:
            meant = f" Did you mean {value / 100:g}?" if 10 <= value <= 100 else ""
            raise InputError(
                f"{self.place}: {key} is {value:g}. Give a power factor above 0 and up to 1; "
                f"negative if it is leading.{meant}"
            )
        return value

    def _surge(self, kw: float, pf: float) -> tuple[Surge | None, str | None, str]:
        spelt = re.sub(r"[^a-z]", "", str(self.cells.get("starter", "none")).lower())
        starter = _SPELLINGS.get(spelt, spelt)
        if starter not in (*STARTERS, "none"):
            raise InputError(
                f"{self.place}: the starter {self.cells['starter']!r} is not known. Give "
                f"{', '.join(STARTERS)}, or leave it empty."
            )
        if starter == "none" and "start_multiple" not in self.cells:
            if self.cells.keys() & SURGE_COLUMNS:
                raise InputError(f"{self.place}: a surge needs a starter or a start_multiple.")
            return None, None, ""
        given = self.cells.keys()
        surge, assumed = starting(
            starter if starter in STARTERS else "direct",
            kw / abs(pf),
            kw * usual_efficiency(kw),
            multiple=self.number("start_multiple", 0.1, 30) if "start_multiple" in given else None,
            pf=self._power_factor("start_pf") if "start_pf" in given else None,
            seconds=self.number("start_s", 0.01, _LONGEST_START_S) if "start_s" in given else None,
        )
        words = f"to start at {', '.join(assumed)}" if assumed else ""
        return surge, starter if starter in STARTERS else None, words
