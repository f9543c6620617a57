"""evaluation.json: all that was measured of a candidate."""

import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from gentwin.evaluation.drift import ErrorParts
from gentwin.evaluation.extremes import TransientCheck
from gentwin.evaluation.look_ahead import LookAhead
from gentwin.evaluation.scores import Comparison, Scores
from gentwin.store.files import read_document, write_document

EVALUATION_FILE = "evaluation.json"


@dataclass(frozen=True)
class Evaluation:
    regions: dict[str, Scores]  # train, tune, calibration, test
    look_ahead: list[LookAhead]  # on the test
    transients: TransientCheck  # on the test
    error_parts: dict[str, ErrorParts]  # on the test; later checks compare with these
    champion: int | None
    comparisons: list[Comparison]
    notes: list[str]

    def headline(self) -> dict[str, Any]:
        test = self.regions["test"]
        return {
            "joint_coverage": test.coverage.overall.joint_coverage,
            "joint_coverage_low": test.coverage.overall.interval[0],
            "joint_coverage_high": test.coverage.overall.interval[1],
            "extremes_coverage": self.transients.worst_coverage,
            "event_rmse": test.rmse["event"],
            "rmse": test.rmse["overall"],
            "mean_width": test.coverage.overall.mean_width,
            "events": test.coverage.overall.events,
        }


def write_evaluation(folder: Path, evaluation: Evaluation) -> None:
    write_document(folder / EVALUATION_FILE, asdict(evaluation))


def read_evaluation(folder: Path) -> Evaluation:
    content = read_document(folder / EVALUATION_FILE)
    restored = _nan_for_null(content) | {"champion": content["champion"]}
    return TypeAdapter(Evaluation).validate_python(restored)


def _nan_for_null(value: Any) -> Any:
    """JSON has no NaN, so what could not be measured was stored as null."""
    if isinstance(value, dict):
        return {key: _nan_for_null(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return list(map(_nan_for_null, value))
    return math.nan if value is None else value
