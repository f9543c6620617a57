"""The whole of params.yaml, and the checks that span its sections."""

from typing import Any, Literal, Self

from pydantic import field_validator, model_validator

from gentwin.common.records import Channel, Layout
from gentwin.params.limits import DEFAULT_LIMITS, resolve_limits
from gentwin.params.logs import (
    ChannelParams,
    ChannelsParams,
    GeneratorParams,
    IngestParams,
    ValidationParams,
)
from gentwin.params.model import (
    BandsParams,
    EvaluationParams,
    EventsParams,
    GatesParams,
    MetricsParams,
    ModelParams,
)
from gentwin.params.refresh_times import ScheduleParams
from gentwin.params.section import Section
from gentwin.params.signals import SignalsParams
from gentwin.params.source import SourceParams
from gentwin.params.split import SplitParams

# The Gram matrix of this many columns takes 1.2 GB, and a fit holds up to two.
MAX_REGRESSORS = 12_000


class AboutParams(Section):
    name: str = "Generator"
    data_origin: Literal["measured", "simulated"] = "measured"

    def is_simulated(self, logs_say_so: bool) -> bool:
        """A log that says it is simulated is never labelled as measured."""
        return logs_say_so or self.data_origin == "simulated"


class GitParams(Section):
    commit: bool = False


class Params(Section):
    format_version: Literal[2] = 2
    about: AboutParams = AboutParams()
    generator: GeneratorParams = GeneratorParams()
    channels: ChannelsParams = ChannelsParams()
    ingest: IngestParams = IngestParams()
    validation: ValidationParams = ValidationParams()
    signals: SignalsParams = SignalsParams()
    events: EventsParams = EventsParams()
    split: SplitParams = SplitParams()
    model: ModelParams = ModelParams()
    metrics: MetricsParams = MetricsParams()
    bands: BandsParams = BandsParams()
    evaluation: EvaluationParams = EvaluationParams()
    gates: GatesParams = GatesParams()
    limits: Any = DEFAULT_LIMITS
    schedule: ScheduleParams = ScheduleParams()
    source: SourceParams = SourceParams()
    git: GitParams = GitParams()

    @property
    def layout(self) -> Layout:
        """Standard channels come first, in their usual order, however the file lists them."""
        return Layout(
            outputs=self._resolve("outputs", self.channels.outputs),
            commands=self._resolve("commands", self.channels.commands),
            rate_hz=self.signals.model_rate_hz,
        )

    @property
    def regressors(self) -> int:
        """At most this many columns make up the Hankel model's Gram matrix."""
        model, window = self.model, max(self.model.window_samples)
        features = (17 + len(model.memory_s)) * window // model.lag_stride_samples
        return window * len(self.channels.outputs) + features

    def _resolve(self, role: str, declared: dict[str, ChannelParams]) -> tuple[Channel, ...]:
        standard = self.generator.standard_channels()
        channels = [channel for name, channel in standard.items() if name in declared]
        for name, entry in declared.items():
            if name in standard:
                if entry.nominal is not None or entry.unit not in (None, standard[name].unit):
                    raise ValueError(
                        f"channels.{role}.{name} is in {standard[name].unit} and takes its nominal "
                        "value from `generator`; use `scale` to convert the log's unit"
                    )
            elif entry.unit is None or entry.nominal is None:
                raise ValueError(f"channels.{role}.{name} needs a `unit` and a `nominal` value")
            else:
                channels.append(Channel(name, entry.unit, entry.nominal))
        return tuple(channels)

    @model_validator(mode="before")
    @classmethod
    def _allow_empty_sections(cls, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: {} if entry is None else entry for key, entry in value.items()}
        return value

    @model_validator(mode="after")
    def _check_output_names(self) -> Self:
        outputs = self.layout.output_names
        # The default cut-offs name both standard outputs, whichever of them is in use.
        filtered = set(self.signals.low_pass_hz) - {"voltage_v", "frequency_hz"}
        for key, names in (
            ("signals.low_pass_hz", filtered),
            ("gates.max_event_rmse", set(self.gates.max_event_rmse)),
            ("gates.max_mean_width", set(self.gates.max_mean_width)),
        ):
            for name in sorted(names - set(outputs)):
                raise ValueError(f"{key}.{name} is not an output; they are {', '.join(outputs)}")
        return self

    @field_validator("limits")
    @classmethod
    def _default_when_empty(cls, limits: Any) -> Any:
        return DEFAULT_LIMITS if limits == {} else limits

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        if self.limits != DEFAULT_LIMITS:
            resolve_limits(self.limits, self.layout)
        return self

    @model_validator(mode="after")
    def _check_model_size(self) -> Self:
        model, window = self.model, max(self.model.window_samples)
        delays = window * len(self.channels.outputs)
        if min(model.ranks) > delays:
            raise ValueError(
                f"model.ranks: every rank is above the {delays} values in the longest window; "
                "lower the ranks or lengthen model.window_samples"
            )
        if (regressors := self.regressors) > MAX_REGRESSORS:
            raise ValueError(
                f"model.window_samples: {window} samples need about {regressors} regressors and "
                f"the limit is {MAX_REGRESSORS}; shorten it or raise model.lag_stride_samples"
            )
        return self
