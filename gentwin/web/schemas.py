"""Requests and answers of the HTTP API, as its OpenAPI description gives them."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from gentwin.advice.screening.headroom import Along, Reach
from gentwin.advice.screening.results import BeyondTest, Margin, Step, Verdict
from gentwin.advice.sequencing.obstacles import Obstacle
from gentwin.advice.sequencing.remedies import Remedy
from gentwin.advice.sequencing.sequence import Group

MAX_BODY_BYTES = 8_000_000
MAX_PLAN_ROWS = 10_000
MAX_HORIZON_SAMPLES = 120_000
MAX_SCREENED_SAMPLES_SENT = 360_000

Number = Annotated[float, Field(strict=True)]
Load = Annotated[
    Annotated[list[Number], Field(min_length=1, max_length=2)] | Number | str,
    Field(examples=[[10, 2], "45kW,0.8pf"]),
]
Samples = list[dict[str, Number | None]] | dict[str, list[Number | None]]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class OfSets(Request):
    online: list[str] | str | None = Field(
        None, description="A plant's sets on line; by default all.", examples=[None]
    )


class Question(OfSets):
    """Give one of `start`, `history` and `live`."""

    start: Load | None = Field(None, description="The steady load before the plan.")
    present: dict[str, Number | None] | None = Field(
        None,
        description="With `start`: outputs as they read now. line_voltage_v may replace voltage_v.",
        examples=[{"frequency_hz": 59.4}],
    )
    history: Samples | None = Field(None, description="Processed samples, as rows or as columns.")
    live: bool = Field(False, description="Start from the measurements that were sent.")
    horizon_s: Number | None = Field(
        None,
        description=f"By default, until settled. At most {MAX_HORIZON_SAMPLES:,} samples.",
    )
    limits: str | dict[str, Any] | None = Field(
        None,
        description="Replace the configured ones whole.",
        examples=[{"frequency_hz": [58.2, 61.8]}],
    )


class PlanQuestion(Question):
    plan: list[dict[str, Any]] = Field(
        max_length=MAX_PLAN_ROWS, examples=[[{"time_s": 1, "p_kw": 45, "q_kvar": 15}]]
    )


class ScreenQuestion(PlanQuestion):
    include_forecast: bool = False


class HeadroomQuestion(Question):
    power_factor: Number | None = None


class SearchQuestion(Question):
    least_wait_s: Number = Field(0, description="From one switching to the next.")


class SequenceQuestion(SearchQuestion):
    loads: list[dict[str, Any]] = Field(examples=[[{"name": "Pump", "kw": 15, "pf": 0.9}]])


class StageQuestion(SearchQuestion):
    blocks: list[Number] = Field([], description="One size that repeats, or several to use once.")
    to: Load | None = Field(None, description="The load to reach.")
    add: Load | None = Field(None, description="In place of `to`: a change. Negative sheds.")


class Measurements(OfSets):
    samples: Samples = Field(description="time_s, the commands, and the phases or the outputs.")


class Refusal(BaseModel):
    error: str


class Origin(BaseModel):
    version: int
    simulated: bool = Field(description="Whether the model was trained on simulated data.")
    kind: str = Field(description="hankel, physics, hybrid or plant.")
    evidence: str = Field(description="separate_run, same_run, cross_validated or joined.")
    evidence_text: str
    members: dict[str, int] | None = Field(None, description="Of a plant: each set's version.")
    online: list[str] | None = None
    remarks: list[str] = Field(description="How the loads were read, and what was assumed.")


class Answer(Origin):
    start: list[float] = Field(description="The load before the plan.")
    level: dict[str, float] = Field(description="Each output's offset from its trained level.")


class ForecastAnswer(Answer):
    coverage: float
    out_of_support: list[str] = Field(description="Why not to rely on it; empty if supported.")
    extrapolation: bool
    forecast: dict[str, list[float]]


class ScreenAnswer(Answer):
    verdict: Verdict
    reasons: list[str]
    reason_kinds: list[str] = Field(description="The kind of each of the reasons.")
    tightest: Margin | None
    steps: list[Step]
    limits: dict[str, dict[str, Any]]
    coverage: float
    screened_s: float
    beyond_test: BeyondTest | None = None
    forecast: dict[str, list[float]] | None = None
    rows: list[dict[str, Any]] | None = Field(None, description="The plan as absolute loads.")


class HeadroomAnswer(Origin):
    start: dict[str, float]
    holding: Verdict
    along: Along | None = Field(description="P and Q together, at one power factor.")
    up: Reach
    down: Reach
    reactive: list[Reach]
    map: dict[str, Any]


class SequenceAnswer(ScreenAnswer):
    found: bool
    message: str
    order: list[str]
    groups: list[Group]
    plan: list[dict[str, float]] | None
    obstacles: list[Obstacle]
    remedies: list[Remedy]
    fits: list[str] | None
    assumptions: list[str]


class StageAnswer(ScreenAnswer):
    found: bool
    message: str
    thin: bool = Field(description="Whether the plan passes with little to spare.")
    plan: list[dict[str, float]] | None
