"""What was measured and decided of a candidate, as typed records on disk."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

from gentwin.common.files import read_document, write_document
from gentwin.learning.bands.levels import RunLevel
from gentwin.learning.evaluation.drift import ErrorParts
from gentwin.learning.evaluation.extremes import TransientCheck
from gentwin.learning.evaluation.gates import Gate, WrongPasses
from gentwin.learning.evaluation.look_ahead import LookAhead
from gentwin.learning.evaluation.scores import Comparison, Scores
from gentwin.learning.evaluation.timing import Timing
from gentwin.workspace.typed import typed

EVALUATION_FILE = "evaluation.json"
METRICS_FILE = "metrics.json"
GATES_FILE = "gates.json"


@dataclass(frozen=True)
class Metrics:
    """The headline figures of the test."""

    joint_coverage: float
    joint_coverage_low: float
    joint_coverage_high: float
    transient_coverage: dict[str, float]
    extremes_coverage: float
    event_rmse: dict[str, float]
    rmse: dict[str, float]
    mean_width: dict[str, float]
    events: int


@dataclass(frozen=True)
class Evaluation:
    regions: dict[str, Scores]  # by part of the split
    look_ahead: list[LookAhead]  # on the test
    transients: TransientCheck  # on the test
    error_parts: dict[str, ErrorParts]  # on the test; later checks compare with these
    run_levels: dict[str, RunLevel]  # of the test's runs
    champion: int | None
    comparisons: list[Comparison]
    notes: list[str]
    unjudged: list[str] = field(default_factory=list)  # outputs that the logs were too slow for
    wrong_passes: WrongPasses | None = None
    timings: list[Timing] = field(default_factory=list)  # of the logs in every part

    @property
    def metrics(self) -> Metrics:
        test = self.regions["test"]
        overall, groups = test.coverage.overall, test.coverage.by_group
        return Metrics(
            joint_coverage=overall.joint_coverage,
            joint_coverage_low=overall.interval[0],
            joint_coverage_high=overall.interval[1],
            transient_coverage={name: found.joint_coverage for name, found in groups.items()},
            extremes_coverage=self.transients.worst_coverage,
            event_rmse=test.rmse["event"],
            rmse=test.rmse["overall"],
            mean_width=overall.mean_width,
            events=overall.events,
        )


def write_evaluation(folder: Path, evaluation: Evaluation) -> None:
    write_document(folder / EVALUATION_FILE, asdict(evaluation))
    write_document(folder / METRICS_FILE, asdict(evaluation.metrics))


def read_evaluation(folder: Path) -> Evaluation:
    return typed(Evaluation, read_document(folder / EVALUATION_FILE))


def write_gates(folder: Path, gates: Sequence[Gate]) -> None:
    passed = all(gate.passed for gate in gates)
    write_document(folder / GATES_FILE, {"passed": passed, "gates": list(map(asdict, gates))})


def read_gates(folder: Path) -> list[Gate]:
    return typed(list[Gate], read_document(folder / GATES_FILE)["gates"])
