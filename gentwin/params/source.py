"""The `source` section: where live measurements come from, and what of them is recorded."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from gentwin.params.section import NonNegative, Number, Positive, Section

PASSWORD_VARIABLE = "GENTWIN_MQTT_PASSWORD"

Port = Annotated[int, Field(ge=1, le=65535)]
Host = Annotated[str, Field(min_length=1)]


class Register(Section):
    address: Annotated[int, Field(ge=0, le=65535)]  # as on the wire, counted from 0
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"] = "uint16"
    word_order: Literal["big", "little"] = "big"  # big has the high word first
    table: Literal["holding", "input"] = "holding"
    scale: Number = 1.0
    # The raw values by which the device says that it has none: one, "low..high", or a list of them.
    missing: float | str | tuple[float | str, ...] | None = None

    @field_validator("missing", mode="before")
    @classmethod
    def _check_missing(cls, missing: Any) -> Any:
        _ranges(missing)
        return missing

    @property
    def missing_ranges(self) -> list[tuple[float, float]]:
        return _ranges(self.missing)


def _ranges(missing: Any) -> list[tuple[float, float]]:
    if missing is None:
        return []
    return [_range(each) for each in (missing if isinstance(missing, list | tuple) else [missing])]


def _range(entry: Any) -> tuple[float, float]:
    with suppress(ValueError, OverflowError):
        ends = re.split(r"\.\.|\bto\b", str(entry), maxsplit=1)
        numbers = [float(int(end, 16) if "0x" in end.lower() else end) for end in ends]
        if all(map(math.isfinite, numbers)):
            return min(numbers), max(numbers)
    raise ValueError("expected a number, a range such as 0xFFF8..0xFFFF, or a list of them")


class SerialParams(Section):
    port: Host  # such as COM3 or /dev/ttyUSB0
    baud: Annotated[int, Field(ge=300, le=4_000_000)] = 19200
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: Literal[1, 2] = 1

    @field_validator("port")
    @classmethod
    def _check_port(cls, port: str) -> str:
        if "://" in port:
            raise ValueError(
                "expected a port such as COM3; for RTU over TCP, give host and framing"
            )
        return port


class ModbusParams(Section):
    host: Host | None = None
    port: Port = 502
    framing: Literal["tcp", "rtu"] = "tcp"  # of what goes to the host
    serial: SerialParams | None = None
    device_id: Annotated[int, Field(ge=0, le=255)] = 1
    poll_hz: Annotated[float, Field(ge=0.5, le=500)] = 10
    timeout_s: Annotated[Number, Field(ge=0.05, le=30)] = 1
    registers: Annotated[dict[str, Register], Field(min_length=2)]  # by column name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.host is None) == (self.serial is None):
            raise ValueError("give either host or serial")
        if self.serial and self.device_id == 0:
            raise ValueError("no device answers device_id 0 on a serial line; give its own")
        return self


class MqttParams(Section):
    host: Host
    port: Port | None = None  # 1883, or 8883 with TLS
    topic: Host | None = None
    topics: dict[str, Host] = Field(default_factory=dict)  # one for each value, by column name
    hold_s: Positive | None = None  # how long a value on a topic of its own stands
    tls: bool = False
    ca_file: str | None = None
    username: str | None = None
    password_env: str = PASSWORD_VARIABLE  # the variable that holds it

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ca_file and not self.tls:
            raise ValueError("ca_file needs tls: true")
        if bool(self.topic) == bool(self.topics):
            raise ValueError("give either topic or topics")
        named = list(self.topics.values())
        if len(set(named)) < len(named) or any({"+", "#"} & set(each) for each in named):
            raise ValueError("each of topics needs a topic of its own, with no + or #")
        return self


class RecordParams(Section):
    min_step_percent: Positive = 5  # of the rating
    before_s: Annotated[NonNegative, Field(le=600)] = 15
    after_s: Positive = 30
    longest_s: Annotated[Positive, Field(le=3600)] = 600
    budget_mb: Positive = 500


class SourceParams(Section):
    modbus: ModbusParams | None = None
    mqtt: MqttParams | None = None
    record: RecordParams = RecordParams()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.modbus and self.mqtt:
            raise ValueError("give modbus or mqtt, not both")
        return self
