"""Parameters of events, the surrogate, its bands, the metrics and the gates."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from gentwin.params.section import (
    Count,
    Fraction,
    NonNegative,
    OpenFraction,
    Positive,
    PositiveCount,
    Section,
)

Kind = Literal["hankel", "physics", "hybrid"]
FeatureSet = Literal["levels", "paper", "load_dependent"]


class EventsParams(Section):
    threshold_fraction: OpenFraction = 0.05
    merge_gap_samples: PositiveCount = 1
    magnitude_bins: Annotated[PositiveCount, Field(le=20)] = 4


class WeightsParams(Section):
    command_gain: NonNegative = 8.0
    transient_gain: NonNegative = 5.0
    sag_gain: NonNegative = 3.0
    cap: Annotated[Positive, Field(ge=1)] = 25.0
    command_decay_s: Positive = 0.5


class LossParams(Section):
    overall: NonNegative = 0.5
    event: NonNegative = 4.0
    peak: NonNegative = 2.0
    rate: NonNegative = 1.5

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.overall + self.event + self.peak + self.rate == 0:
            raise ValueError("at least one weight must be above 0")
        return self


class ModelParams(Section):
    kinds: tuple[Kind, ...] = Field(default=("hankel", "physics", "hybrid"), min_length=1)
    window_samples: tuple[Annotated[PositiveCount, Field(ge=2, le=4000)], ...] = Field(
        default=(200, 360, 520), min_length=1
    )
    ranks: tuple[PositiveCount, ...] = Field(default=(40, 70, 100), min_length=1)
    ridges: tuple[Positive, ...] = Field(default=(1, 10, 1e2, 1e3, 1e4, 1e5, 1e6), min_length=1)
    feature_sets: tuple[FeatureSet, ...] = Field(default=("paper", "load_dependent"), min_length=1)
    weighted: tuple[bool, ...] = Field(default=(True, False), min_length=1)
    lag_stride_samples: PositiveCount = 4
    memory_s: tuple[Positive, ...] = (0.05, 0.15, 0.5, 1.5)
    load_memory_s: Positive = 0.15
    run_up_s: NonNegative = 0.4
    stability_radius: OpenFraction = 0.98
    weights: WeightsParams = WeightsParams()
    loss: LossParams = LossParams()
    run_levels: bool = True


class MetricsParams(Section):
    event_decay_s: Positive = 1.0


class BandsParams(Section):
    coverage: Annotated[OpenFraction, Field(ge=0.5)] = 0.9
    rule: Literal["scaled", "pools"] = "scaled"
    phase_edges_s: Annotated[tuple[Positive, ...], Field(min_length=1)] | None = None
    min_samples: PositiveCount = 120
    min_magnitude_samples: PositiveCount = 250
    min_events: Count = 10
    inflation: Annotated[Positive, Field(ge=1)] = 1.05
    smoothing_s: NonNegative = 0.1
    overlap_allowance: NonNegative = 0.2

    @field_validator("phase_edges_s")
    @classmethod
    def _check_order(cls, edges_s: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if any(later <= earlier for earlier, later in pairwise(edges_s or ())):
            raise ValueError("each edge must be later than the one before")
        return edges_s


class EvaluationParams(Section):
    horizons_s: tuple[Positive, ...] = Field(default=(0.5, 1.0, 2.0, 5.0), min_length=1)


class GatesParams(Section):
    min_joint_coverage: Fraction = 0.87
    min_event_type_coverage: Fraction = 0.78
    min_extremes_coverage: Fraction = 0.8
    standard_errors: NonNegative = 2.0
    min_transient_coverage: Fraction = 0.85
    event_type_min_events: PositiveCount = 10
    max_rmse_ratio: Positive = 0.85
    max_width_ratio: Positive = 4.0
    max_regression_ratio: Positive = 1.03
    max_swing_error: Positive | None = 0.45
    max_response_lag_s: Positive | None = 0.5
    min_test_events: PositiveCount = 10
    max_event_rmse: dict[str, Positive] = Field(default_factory=dict)
    max_mean_width: dict[str, Positive] = Field(default_factory=dict)
