"""All that a report says, gathered by whichever run writes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from gentwin.advice.screening.support import Support
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.evaluation.gates import Gate
from gentwin.learning.modelling.choice import Choice
from gentwin.learning.modelling.evidence import evidence_phrase
from gentwin.learning.modelling.interface import Model
from gentwin.params import Params
from gentwin.params.limits import Limits
from gentwin.params.ratings import Rating
from gentwin.reports.plots.style import data_label
from gentwin.reports.run.curves import recovery_limits
from gentwin.reports.run.held_out_steps import Step, held_out_steps
from gentwin.workspace.evaluation_file import Evaluation
from gentwin.workspace.parts import Segment
from gentwin.workspace.raw import Refusal
from gentwin.workspace.runs import Run

PART_TITLES = {
    "train": "Training",
    "tune": "Tuning",
    "calibration": "Sizing the bands",
    "test": "Test",
}


@dataclass(frozen=True)
class DataUse:
    parts: Mapping[str, Sequence[Segment]]
    split_notes: Sequence[str]
    runs: Sequence[Run]
    left_out: Sequence[Refusal]  # in the raw store, but in no part
    quarantined: Sequence[Refusal]


@dataclass(frozen=True, eq=False)
class RunFacts:
    """One candidate, and what was measured of it."""

    created: datetime
    params: Params
    simulated: bool
    gates: Sequence[Gate]
    data: DataUse
    model: Model
    bands: Calibration
    choice: Choice
    evaluation: Evaluation
    test: Sequence[HeldOut]  # of the folds, where there is no test
    evidence: str

    @property
    def layout(self) -> Layout:
        return self.model.layout

    @property
    def support(self) -> Support:
        return Support(self.model, self.bands, Rating.of(self.params.generator))

    @property
    def source(self) -> str:
        return data_label(self.simulated)

    @property
    def evidence_text(self) -> str:
        return evidence_phrase(self.evidence, self.evaluation.metrics.events)

    @property
    def cross_validated(self) -> bool:
        return self.evidence == "cross_validated"

    @property
    def scored_on(self) -> str:
        """For the end of a title."""
        return "on steps left out of the fit" if self.cross_validated else "in the test"

    def region_title(self, part: str) -> str:
        """With no test, the evaluation keeps the cross-validated scores under that name."""
        return (
            "Left out of the fit" if part == "test" and self.cross_validated else PART_TITLES[part]
        )

    @cached_property
    def recovery_limits(self) -> Limits:
        return recovery_limits(self.params, self.layout)

    @cached_property
    def steps(self) -> list[Step]:
        return held_out_steps(self.test, self.bands, self.recovery_limits)

    @property
    def created_text(self) -> str:
        return f"{self.created:%Y-%m-%d %H:%M %Z}"
