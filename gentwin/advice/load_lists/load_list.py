"""A list of loads as it was read, with what was skipped, assumed and left open."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from gentwin.advice.sequencing.loads import Load
from gentwin.common.errors import InputError

MOST_ROWS = 5_000
_NAMES_SHOWN = 12


@dataclass(frozen=True)
class Choice:
    """One answer to a question: `option` is sheet, only or column."""

    title: str
    option: str
    value: str

    def __str__(self) -> str:
        """As it is typed in a shell."""
        return f"--{self.option} {shlex.quote(self.value)}"


class Question(str):
    """A sentence for the terminal that also knows its choices, for a page to offer."""

    text: str  # without the options
    choices: Sequence[Choice]

    @classmethod
    def of(cls, text: str, choices: Sequence[Choice], how: str = "") -> "Question":
        how = how or f"Give {' or '.join(map(str, choices))}."
        question = cls(f"{text} {how}")
        question.text, question.choices = text, choices
        return question


class UnsettledError(InputError):
    """The list cannot be read until its one argument, a `Question`, is answered."""


@dataclass(frozen=True)
class Entry:
    """One row: `count` loads alike."""

    row: int
    load: Load
    count: int
    rated_kw: float  # of one, as listed

    @property
    def loads(self) -> list[Load]:
        if self.count == 1:
            return [self.load]
        return [replace(self.load, name=f"{self.load.name} {n + 1}") for n in range(self.count)]

    def to_dict(self) -> dict[str, Any]:
        """Running figures are of all its loads, and starting figures of one."""
        load = self.load
        start_kw, start_kvar = load.starting.tolist() if load.surge else (None, None)
        return {
            "row": self.row,
            "name": load.name,
            "count": self.count,
            "rated_kw": self.rated_kw * self.count,
            "kw": load.kw * self.count,
            "kvar": float(load.running[1]) * self.count,
            "pf": load.pf,
            "starter": load.starter,
            "start_kw": start_kw,
            "start_kvar": start_kvar,
            "start_s": load.start_s if load.surge else None,
        }


@dataclass(frozen=True)
class Skipped:
    row: int
    name: str
    reason: str


@dataclass(frozen=True)
class LoadList:
    entries: list[Entry] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    columns: dict[str, str | None] = field(default_factory=dict)  # each header's role
    sheet: str | None = None

    @property
    def loads(self) -> list[Load]:
        return [load for entry in self.entries for load in entry.loads]

    @property
    def rows(self) -> list[dict[str, Any]]:
        """These read back as the same loads, whatever their names suggest."""
        return [load.to_dict() | ({} if load.surge else {"starter": "none"}) for load in self.loads]

    def to_dict(self) -> dict[str, Any]:
        rows = [entry.to_dict() for entry in self.entries]
        return {
            "sheet": self.sheet,
            "columns": [{"header": header, "role": role} for header, role in self.columns.items()],
            "loads": rows,
            "totals": {k: sum(row[k] for row in rows) for k in ("count", "rated_kw", "kw", "kvar")},
            "skipped": [vars(each) for each in self.skipped],
            "assumptions": self.assumptions,
            "questions": self.questions,
        }


def some(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
