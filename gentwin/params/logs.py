"""Parameters that say what the generator is and how its logs are read and checked."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from gentwin.common.records import Channel
from gentwin.params.section import Fraction, NonNegative, Number, Positive, Section

TimeUnit = Literal["s", "ms", "us", "ns", "spreadsheet_days", "matlab_days"]
DateOrder = Literal["day_first", "month_first"]
DecimalMark = Literal["point", "comma"]
LoggedUnit = Literal[
    "V", "kV", "Hz", "rpm", "rad/s", "W", "kW", "MW", "var", "kvar", "Mvar", "pu", "%"
]  # fmt: skip
Headers = Annotated[tuple[str, ...], Field(min_length=1, max_length=3)]
Label = Annotated[str, BeforeValidator(lambda value: str(value) if type(value) is int else value)]

LIVE_PREFIX = "live_"  # of the logs that `gentwin record` writes, and the name of live rows
STANDARD_TIME = "time_s"
STANDARD_PHASES = ("va_v", "vb_v", "vc_v")


class GeneratorParams(Section):
    nominal_voltage_v: Positive = 277.0
    nominal_frequency_hz: Positive = 60.0
    rated_kva: Positive = 225.0
    rated_kw: Positive | None = None  # `Rating.of` reads the two together
    poles: Annotated[int, Field(ge=2, multiple_of=2)] | None = None  # turns speed into frequency

    def standard_channels(self) -> dict[str, Channel]:
        """The channels that need no unit or nominal value in `channels`."""
        channels = (
            Channel("voltage_v", "V", self.nominal_voltage_v),
            Channel("frequency_hz", "Hz", self.nominal_frequency_hz),
            Channel("p_kw", "kW", self.rated_kva),
            Channel("q_kvar", "kvar", self.rated_kva),
        )
        return {channel.name: channel for channel in channels}


class ColumnParams(Section):
    """Where a channel is in a log. What is left out is recognised."""

    column: str | Headers | None = None  # of several, voltages are averaged and powers added
    logged_in: LoggedUnit | None = None
    scale: Number = 1.0  # any other value replaces the conversion of units

    @property
    def headers(self) -> tuple[str, ...]:
        return (self.column,) if isinstance(self.column, str) else self.column or ()

    @model_validator(mode="after")
    def _check_scale(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale must not be 0")
        return self


class ChannelParams(ColumnParams):
    unit: str | None = None
    nominal: Positive | None = None
    valid_range: tuple[Number, Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.valid_range and self.valid_range[0] >= self.valid_range[1]:
            raise ValueError("valid_range must be [lowest, highest]")
        return self


class _ReadingParams(Section):
    time: str = STANDARD_TIME
    # These three are read from the file; an ambiguous file is refused until they are given.
    time_unit: TimeUnit | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    phases: Headers = STANDARD_PHASES
    line_to_line: bool | None = None
    currents: Headers | None = None
    current_scale: Number = 1.0
    measured_commands: bool = False
    only_rows: dict[str, Label] | None = None  # each column's label, in a log of several machines

    @model_validator(mode="after")
    def _check_waveforms(self) -> Self:
        if self.current_scale == 0:
            raise ValueError("current_scale must not be 0")
        for headers in (self.phases, self.currents or ()):
            if len(set(headers)) < len(headers):
                raise ValueError("phases and currents must name each column once")
        return self


class FileParams(_ReadingParams):
    """What differs in the logs whose names fit a pattern."""

    logs: str
    outputs: dict[str, ColumnParams] = Field(default={})
    commands: dict[str, ColumnParams] = Field(default={})

    @model_serializer(mode="wrap")
    def _only_given_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A default that was stored would override when it is read back."""
        content = {key: value for key, value in dump(self).items() if key in self.model_fields_set}
        for role in content.keys() & {"outputs", "commands"}:
            entries = getattr(self, role).items()
            content[role] = {name: entry.model_dump(exclude_unset=True) for name, entry in entries}
        return content

    def covers(self, name: str) -> bool:
        names = (name, PurePath(name).name)
        return any(fnmatchcase(each.casefold(), self.logs.casefold()) for each in names)


class ChannelsParams(_ReadingParams):
    outputs: dict[str, ChannelParams] = Field(
        default={"voltage_v": ChannelParams(), "frequency_hz": ChannelParams()}, min_length=1
    )
    commands: dict[str, ChannelParams] = Field(
        default={"p_kw": ChannelParams(), "q_kvar": ChannelParams()}, min_length=1, max_length=2
    )
    files: tuple[FileParams, ...] = ()

    def for_log(self, name: str) -> Self:
        """With the rules that cover the log applied. The first to give a key wins."""
        settings = self
        for rule in reversed([rule for rule in self.files if rule.covers(name)]):
            changes = {key: getattr(rule, key) for key in rule.model_fields_set - {"logs"}}
            for role in changes.keys() & {"outputs", "commands"}:
                entries = dict(getattr(settings, role))
                for channel, entry in changes[role].items():
                    # A scale or a unit that was meant for another column must not carry over.
                    given = entry.model_dump(exclude_unset=entry.column is None)
                    entries[channel] = entries[channel].model_copy(update=given)
                changes[role] = entries
            settings = settings.model_copy(update=changes)
        return settings

    def for_live_columns(self, names: Sequence[str]) -> Self:
        """Live rows that lack a log's own headers hold the standard names and units."""
        keys = {name.strip().casefold() for name in names}

        def absent(headers: Sequence[str]) -> bool:
            return not keys >= {header.strip().casefold() for header in headers}

        outputs, commands = (
            {name: ChannelParams() if absent(each.headers) else each for name, each in role.items()}
            for role in (self.outputs, self.commands)
        )
        changes: dict[str, object] = {"outputs": outputs, "commands": commands, "only_rows": None}
        changes |= {"time": STANDARD_TIME, "time_unit": None, "decimal_mark": None}
        if self.phases != STANDARD_PHASES and absent(self.phases):
            changes["phases"] = STANDARD_PHASES
            if "voltage_v" in outputs:
                outputs["voltage_v"] = ChannelParams()
        if outputs.get("voltage_v") is not self.outputs.get("voltage_v"):
            changes["line_to_line"] = None
        if absent(self.currents or ()):
            changes["currents"] = None
        return self.model_copy(update=changes)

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
        for rule in self.files:
            for role in ("outputs", "commands"):
                for name in getattr(rule, role).keys() - getattr(self, role).keys():
                    raise ValueError(f"files: {name} is not among channels.{role}")
        return self


class IngestParams(Section):
    settle_s: NonNegative = 3.0


class ValidationParams(Section):
    max_missing_fraction: Fraction = 0.01
    max_stuck_s: Positive = 10.0
    min_rate_ratio: Fraction = 0.004  # of signals.model_rate_hz
