"""What an assessment finds."""

import math
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from gentwin.common.records import Layout
from gentwin.load_tests.assessing.responses import Measured
from gentwin.load_tests.assessing.traces import Traces
from gentwin.params.limits import Limits

if TYPE_CHECKING:
    from gentwin.advice.advisor import Advisor

WORST_FIRST = ("FAIL", "not judged", "pass")  # a step's results


@dataclass(frozen=True, eq=False)
class AssessedStep:
    time_s: float
    stages: int
    before: dict[str, float]  # the commands, and `percent` of the rating
    after: dict[str, float]
    outputs: dict[str, Measured]
    traces: Traces = field(repr=False)  # from shortly before the step until the next
    sudden: bool = True

    @property
    def held_s(self) -> float:
        return max(float(self.traces.time_s[-1]) - self.time_s, 0.0)

    @property
    def size_kva(self) -> float:
        changes = (self.after.get(n, 0) - self.before.get(n, 0) for n in ("p_kw", "q_kvar"))
        return math.hypot(*changes)

    @property
    def passed(self) -> bool:
        return all(found.passed for found in self.outputs.values())

    @property
    def result(self) -> str:
        if any(found.failures for found in self.outputs.values()):
            return "FAIL"
        return "pass" if self.passed else "not judged"

    @property
    def reasons(self) -> list[str]:
        found = (text for each in self.outputs.values() for text in (*each.failures, *each.doubts))
        return list(dict.fromkeys(found))

    def to_dict(self) -> dict[str, Any]:
        return {
            "time_s": self.time_s,
            "stages": self.stages,
            "held_s": self.held_s,
            "before": self.before,
            "after": self.after,
            "passed": self.passed,
            "reasons": self.reasons,
            "outputs": {n: asdict(m) | {"passed": m.passed} for n, m in self.outputs.items()},
        }


@dataclass(frozen=True)
class AskedStep:
    """A change of load that a class asks for. It is missing if no step shows it."""

    kind: str  # "acceptance" or "rejection"
    from_percent: int
    to_percent: int
    steps: list[int]  # counted from 1


@dataclass(frozen=True, eq=False)
class Findings:
    """Per cents are of nominal."""

    file: str
    simulated: bool
    steps: list[AssessedStep]
    limits: Limits
    limits_name: str
    best_class: str | None
    droop_percent: dict[str, float | None]  # the fall from no load to the rated kW
    steady_band_percent: dict[str, float | None]  # the widest of any hold
    rated_kw: float
    notes: list[str]
    layout: Layout = field(repr=False)
    champion: "Advisor | None" = field(default=None, repr=False)
    failures: list[str] = field(default_factory=list)  # those that belong to no one step
    class_statement: str = ""
    missing_steps: list[str] = field(default_factory=list)  # what a class would need
    levels_not_judged: list[str] = field(default_factory=list)  # outputs with a guessed nominal
    class_steps: list[AskedStep] = field(default_factory=list)
    rating_known: bool = True
    assumed_nominals: list[str] = field(default_factory=list)  # the outputs
    line_to_line: bool = False  # how sentences, tables and plots give the voltage
    sha256: str = ""
    companions_sha256: dict[str, str] = field(default_factory=dict)  # a .dat, a command file
    traces: Traces | None = field(default=None, repr=False)  # of the whole log

    @property
    def passed(self) -> bool:
        return not self.failures and all(step.passed for step in self.steps)

    @property
    def fingerprints(self) -> list[str]:
        return [self.sha256, *self.companions_sha256.values()]

    @property
    def headline(self) -> str:
        return self.verdict(self.limits_name)

    def verdict(self, limits_name: str) -> str:
        results, count = [step.result for step in self.steps], len(self.steps)
        steps = f"{count} step{'s' * (count > 1)}"
        if self.passed:
            caveat = "; the voltage's level was not judged" * bool(self.levels_not_judged)
            return f"Passed: {'all ' * (count > 1)}{steps} within {limits_name}{caveat}"
        if all(step.passed for step in self.steps):
            return f"Not passed: apart from its {steps}, the set breaks {limits_name}"
        parts = {
            "failed": results.count("FAIL"),
            "could not be judged": results.count("not judged"),
        }
        told = " and ".join(f"{number} {words}" for words, number in parts.items() if number)
        return f"Not passed: of {steps}, {told} under {limits_name}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.file,
            "simulated": self.simulated,
            "passed": self.passed,
            "limits_statement": f"{self.headline}.",
            "failures": self.failures,
            "levels_not_judged": self.levels_not_judged,
            "best_class": self.best_class,
            "class_statement": self.class_statement,
            "missing_steps": self.missing_steps,
            "class_steps": [asdict(asked) for asked in self.class_steps],
            "line_to_line": self.line_to_line,
            "sha256": self.sha256,
            "companions_sha256": self.companions_sha256,
            "droop_percent": self.droop_percent,
            "steady_band_percent": self.steady_band_percent,
            "nominal": {channel.name: channel.base for channel in self.layout.outputs},
            "rated_kw": self.rated_kw,
            "limits": {name: asdict(limit) for name, limit in self.limits.items()},
            "notes": self.notes,
            "steps": [step.to_dict() for step in self.steps],
        }

    def to_frame(self) -> pd.DataFrame:
        """A row for each step, as in the CSV."""
        return pd.DataFrame([_flat(step) for step in self.steps])


def _flat(step: AssessedStep) -> dict[str, Any]:
    row: dict[str, Any] = {"time_s": step.time_s, "stages": step.stages}
    for side, load in (("before", step.before), ("after", step.after)):
        row |= {f"{side}_{name}": value for name, value in load.items()}
    for name, found in step.outputs.items():
        figures = ((key, v) for key, v in vars(found).items() if key not in _NOT_FIGURES)
        row |= {f"{name}_{key}": float("nan") if v is None else v for key, v in figures}
    return row | {"result": step.result, "reasons": " ".join(step.reasons)}


_NOT_FIGURES = ("recovery_band", "failures", "doubts")
