"""What screening finds."""

from dataclasses import dataclass
from typing import Any, Literal

from pydantic_core import to_jsonable_python

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.params.limits import Limits

Verdict = Literal["within_limits", "caution", "out_of_support"]
VERDICT_TITLES = {
    "within_limits": "Within limits",
    "caution": "Caution",
    "out_of_support": "Cannot be judged",
}


@dataclass(frozen=True)
class Finding:
    kind: Literal[
        "passes",
        "margin",
        "crossing",
        "recovery",
        "duration",
        "settled",
        "plan",
        "support",
        "unjudged",
        "level",
        "phases",
        "beyond_test",
        "load_kinds",
        "set",
    ]
    text: str


@dataclass(frozen=True)
class Extreme:
    """One side of one output over one step. Per cents are departures from nominal."""

    value: float
    time_s: float
    bound: float  # the wider of the band and the bound on extremes
    percent: float
    bound_percent: float
    limit: float | None
    margin: float | None  # from the bound to the limit; negative once it is crossed
    crossing_s: float | None


@dataclass(frozen=True)
class Recovery:
    """Seconds from `from_s` until the output stays in its band; None where not determined."""

    time_s: float | None
    bound_s: float | None  # the same for the edges of the joint band
    limit_s: float | None
    band: tuple[float, float] | None = None  # where it lies after this step
    from_s: float = 0.0  # the step, or a ramp's end


@dataclass(frozen=True)
class Response:
    lowest: Extreme
    highest: Extreme
    recovery: Recovery | None


@dataclass(frozen=True)
class Step:
    """From one change of load to the next. A "hold" is the time before the first."""

    kind: Literal["hold", "step", "ramp", "pulse", "trip"]
    time_s: float
    before: dict[str, float]
    after: dict[str, float]
    outputs: dict[str, Response]

    @property
    def during(self) -> str:
        if self.kind == "hold":
            return "at the present load"
        return f"after the {self.kind} at {self.time_s:.10g} s"


@dataclass(frozen=True)
class Margin:
    output: str
    side: Literal["low", "high"]
    margin: float
    unit: str
    percent: float  # of nominal
    time_s: float


@dataclass(frozen=True)
class BeyondTest:
    """How a question reaches beyond the load test, and what that costs."""

    causes: list[str]
    margin_cost: dict[str, float]  # the most that it adds to a bound on each output
    test_from: dict[str, float]  # the step that would settle it
    test_to: dict[str, float]


@dataclass(frozen=True, eq=False)
class Screening:
    """Out of support, `steps` is empty and the forecast is not to be relied on."""

    verdict: Verdict
    findings: list[Finding]
    steps: list[Step]
    tightest: Margin | None
    limits: Limits
    forecast: Forecast
    beyond_test: BeyondTest | None = None

    @property
    def reasons(self) -> list[str]:
        return [finding.text for finding in self.findings]

    def to_dict(self) -> dict[str, Any]:
        """All but the forecast's samples."""
        return {
            "verdict": self.verdict,
            "reasons": self.reasons,
            "reason_kinds": [finding.kind for finding in self.findings],
            "level": self.forecast.layout.by_output(self.forecast.level.offset),
            "tightest": to_jsonable_python(self.tightest),
            "beyond_test": to_jsonable_python(self.beyond_test),
            "steps": to_jsonable_python(self.steps),
            "limits": {name: vars(limit).copy() for name, limit in self.limits.items()},
            "coverage": self.forecast.coverage,
            "screened_s": round(
                float(self.forecast.time_s[-1]) + 1 / self.forecast.layout.rate_hz, 9
            ),
        }
