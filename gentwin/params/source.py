"""The `source` section: where live measurements come from, and what of them is recorded."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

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
    missing: Number | None = None  # the raw value by which the device says that it has none


class ModbusParams(Section):
    host: Host
    port: Port = 502
    device_id: Annotated[int, Field(ge=0, le=255)] = 1
    poll_hz: Annotated[float, Field(ge=0.5, le=500)] = 10
    registers: Annotated[dict[str, Register], Field(min_length=2)]  # by column name


class MqttParams(Section):
    host: Host
    port: Port | None = None  # 1883, or 8883 with TLS
    topic: Host
    tls: bool = False
    ca_file: str | None = None
    username: str | None = None
    password_env: str = PASSWORD_VARIABLE  # the variable that holds it

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ca_file and not self.tls:
            raise ValueError("ca_file needs tls: true")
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
