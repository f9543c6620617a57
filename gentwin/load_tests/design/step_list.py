"""A load-bank schedule, and its plan file."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.params.editing import inline_yaml

_YAML_SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Setting:
    """One load on the bank, and why the step to it is made."""

    p_kw: float
    q_kvar: float
    purpose: str
    beyond_support: bool = False

    @property
    def note(self) -> str:
        return f"BEYOND SUPPORT: {self.purpose}" if self.beyond_support else self.purpose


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
        return self.hold_s * len(self.settings)

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "time_s": round(index * self.hold_s, 3),
                "p_kw": setting.p_kw,
                "q_kvar": setting.q_kvar,
                "note": setting.note,
            }
            for index, setting in enumerate(self.settings)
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
