"""Subscribe to JSON messages on an MQTT broker. Nothing is ever published."""

import json
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gentwin.common.errors import InputError
from gentwin.live.sources.source import Row, Source
from gentwin.measurements.logs.formats.time_reader import DAY_S, UNIT_S, UNIX_TIMES_S
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.measurements.logs.units import conversion_factor
from gentwin.params.logs import STANDARD_TIME, ChannelsParams
from gentwin.params.source import PASSWORD_VARIABLE, MqttParams
from gentwin.workspace.folders import Workspace

_MOST_BYTES = 1_000_000
_MOST_FIELDS = 200
_DEEPEST = 3


class MqttSource(Source):
    if_silent = "Check source.mqtt.topic, and that this user may read it."

    def __init__(self, params: MqttParams, channels: ChannelsParams, workspace: Workspace) -> None:
        super().__init__()
        self._params, self._channels, self._refused = params, channels, False
        self._port = params.port or (8883 if params.tls else 1883)
        self._topic: str | None = None
        self.name = f"MQTT {params.host}:{self._port}"
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        if params.username:
            client.username_pw_set(params.username, os.environ.get(params.password_env))
        if params.tls:
            try:
                client.tls_set(params.ca_file and str(workspace.root / params.ca_file))
            except OSError as error:
                raise InputError(
                    f"{workspace.params_file}: source.mqtt.ca_file cannot be used ({error}). Name "
                    "the broker's CA certificate, as PEM."
                ) from None
        client.reconnect_delay_set(1, 2)
        client.on_connect, client.on_message = self._connected, self._received
        client.on_connect_fail, client.on_disconnect = self._failed, self._dropped

    def start(self) -> None:
        self._client.connect_async(self._params.host, self._port, keepalive=10)
        self._client.loop_start()

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def _failed(self, client: Client, data: Any) -> None:
        # paho calls this as it handles the error, and does not pass it.
        self.report(
            f"No connection ({sys.exception()}). Check source.mqtt.host, port, tls and ca_file. "
            "Still trying."
        )

    def _dropped(self, client: Client, data: Any, flags: Any, reason: ReasonCode, _: Any) -> None:
        if reason.is_failure and not self._refused:
            self.report("The broker hung up. Check it, and source.mqtt.port and tls. Still trying.")

    def _connected(self, client: Client, data: Any, flags: Any, reason: ReasonCode, _: Any) -> None:
        self._refused = reason.is_failure
        if self._refused:
            variable = self._params.password_env
            # A name that is not set may be the password itself, put there by mistake.
            is_safe = variable in os.environ or variable == PASSWORD_VARIABLE
            where = variable if is_safe else "the variable that source.mqtt.password_env names"
            self.report(f"Refused: {reason}. Check source.mqtt.username and {where}.")
            return
        self.report(None)
        try:
            client.subscribe(self._params.topic)
        except ValueError:
            self.report("source.mqtt.topic is not a valid topic. Correct it.")

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.retain:  # The broker kept it, for nobody knows how long.
            return
        try:
            if len(message.payload) > _MOST_BYTES:
                raise ValueError
            content = json.loads(message.payload)
            rows = [
                self._row(each) for each in (content if isinstance(content, list) else [content])
            ]
        except (ValueError, TypeError, OverflowError, RecursionError):
            self.report("A message that is not a JSON object of numbers was passed over.")
            return
        # A wildcard could mix two machines.
        self._topic = self._topic or message.topic
        if message.topic != self._topic:
            self.report(f"Only {self._topic} is read. Name one topic in source.mqtt.topic.")
            return
        self.offer(rows)

    def _row(self, content: Any) -> tuple[Row, float | None]:
        fields = dict(_flattened(content, ""))
        timely = (key for key in fields if key == "ts" or meaning_of(key).quantity == "time")
        named = (key for key in fields if key.casefold() == self._channels.time.casefold())
        key = next(named, None) or next(timely, None)
        stamp_s = None if key is None else _seconds(fields.pop(key), self._unit_s(key))
        values = {
            name: number for name, value in fields.items() if (number := _number(value)) is not None
        }
        if not 2 <= len(values) <= _MOST_FIELDS:
            raise ValueError
        return values, stamp_s

    def _unit_s(self, key: str) -> float:
        header, unit = self._channels.time, self._channels.time_unit
        if unit and key.casefold() == header.casefold() != STANDARD_TIME:
            return UNIT_S[unit]
        return conversion_factor(meaning_of(key).unit, "s") or 1.0


def _flattened(content: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(content, dict):
        raise TypeError
    for key, value in content.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _number(value: Any) -> float | None:
    with suppress(TypeError, ValueError):
        return math.nan if value is None else float(value)
    return None


def _seconds(stamp: Any, unit_s: float) -> float:
    if (number := _number(stamp)) is None:
        moment = datetime.fromisoformat(stamp)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not math.isfinite(number):
        raise ValueError
    unix = (
        s for s in (number / 1000**n for n in range(4)) if UNIX_TIMES_S[0] < s < UNIX_TIMES_S[1]
    )
    # Eleven days counted in milliseconds look like Unix seconds.
    return next((s for s in unix if unit_s == 1 or abs(s - time.time()) < DAY_S), number * unit_s)
