"""A load-bank schedule, and its plan file."""

import csv
import io
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.params.editing import inline_yaml

QUICK_S = 3.0  # soon enough that the governor is still wound down
QUICK_OFF, QUICK_ON = f"off for {QUICK_S:g} s", "on again, before the set has settled"
REJECTION = "full load rejection"
_YAML_SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Setting:
    """One load on the bank, and why the step to it is made."""

    p_kw: float
    q_kvar: float
    purpose: str
    warning: str = ""  # for a step unlike those that the twin has seen
    hold_s: float | None = None  # if not the test's

    @property
    def beyond_support(self) -> bool:
        return bool(self.warning)

    @property
    def note(self) -> str:
        return f"{self.warning}: {self.purpose}" if self.warning else self.purpose


@dataclass(frozen=True)
class LoadTest:
    settings: tuple[Setting, ...]  # the first is the load to start from
    hold_s: float
    notes: tuple[str, ...] = ()

    @property
    def steps(self) -> int:
        return len(self.settings) - 1

    @property
    def duration_s(self) -> float:
        return self.times_s[-1]

    @property
    def times_s(self) -> list[float]:
        """When each load is set, and when the last one ends."""
        return [*accumulate((each.hold_s or self.hold_s for each in self.settings), initial=0.0)]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "time_s": round(time_s, 3),
                "p_kw": setting.p_kw,
                "q_kvar": setting.q_kvar,
                "note": setting.note,
            }
            for time_s, setting in zip(self.times_s, self.settings, strict=False)
        ]


def plan_text(test: LoadTest, path: Path) -> str:
    """In the format that the file's name asks for."""
    rows = test.rows()
    if path.suffix.lower() in _YAML_SUFFIXES:
        return "".join(f"- {inline_yaml(row)}\n" for row in rows)
    if path.suffix.lower() != ".csv":
        raise InputError(f"{path} cannot be written: its name must end in .csv or .yaml.")
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
