"""Parameters that say what the generator is and how its logs are read and checked."""

from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gentwin.params.section import Fraction, NonNegative, Number, Positive, Section
from gentwin.records import Channel

TimeUnit = Literal["s", "ms", "us", "ns", "spreadsheet_days"]
DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]


class GeneratorParams(Section):
    nominal_voltage_v: Positive = 277.0
    nominal_frequency_hz: Positive = 60.0
    rated_kva: Positive = 225.0

    def standard_channels(self) -> dict[str, Channel]:
        """The channels that need no unit or nominal value in `channels`."""
        channels = (
            Channel("voltage_v", "V", self.nominal_voltage_v),
            Channel("frequency_hz", "Hz", self.nominal_frequency_hz),
            Channel("p_kw", "kW", self.rated_kva),
            Channel("q_kvar", "kvar", self.rated_kva),
        )
        return {channel.name: channel for channel in channels}


class ChannelParams(Section):
    column: str | None = None
    scale: Number = 1.0
    unit: str | None = None
    nominal: Positive | None = None
    valid_range: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise ValueError("valid_range must be [lowest, highest]")
        return self


class ChannelsParams(Section):
    time: str = "time_s"
    # These three are read from the file; an ambiguous file is refused until they are given.
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    phases: tuple[str, str, str] = ("va_v", "vb_v", "vc_v")
    outputs: dict[str, ChannelParams] = Field(
        default={"voltage_v": ChannelParams(), "frequency_hz": ChannelParams()}, min_length=1
    )
    commands: dict[str, ChannelParams] = Field(
        default={"p_kw": ChannelParams(), "q_kvar": ChannelParams()}, min_length=1, max_length=2
    )

    @field_validator("outputs", "commands", mode="before")
    @classmethod
    def _allow_bare_names(cls, value: Any) -> Any:
        if isinstance(value, list) and all(isinstance(name, str) for name in value):
            value = dict.fromkeys(value)
        if isinstance(value, dict):
            return {name: {} if entry is None else entry for name, entry in value.items()}
        return value

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        names = ["time_s", *self.outputs, *self.commands]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"the name {name!r} is used twice")
            if not name.isidentifier():
                raise ValueError(
                    f"{name!r} is not a plain name; use letters, digits and underscores, "
                    "and give the log's own header as `column`"
                )
        return self


class IngestParams(Section):
    settle_s: NonNegative = 3.0


class ValidationParams(Section):
    max_missing_fraction: Fraction = 0.01
    max_stuck_s: Positive = 10.0
    min_rate_ratio: Fraction = 0.05  # of signals.model_rate_hz
