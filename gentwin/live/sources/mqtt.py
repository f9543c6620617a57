"""Subscribe to JSON messages on an MQTT broker. Nothing is ever published."""

import json
import math
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from gentwin.common.errors import InputError
from gentwin.live.freshness import STALE_S
from gentwin.live.sources.device_clock import DeviceClock
from gentwin.live.sources.source import Source
from gentwin.live.sources.topic_values import TopicValues
from gentwin.live.sources.whole_seconds import Row
from gentwin.measurements.logs.formats.time_reader import DAY_S, UNIT_S, UNIX_TIMES_S
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.measurements.logs.units import conversion_factor
from gentwin.params.logs import STANDARD_TIME, ChannelsParams
from gentwin.params.source import PASSWORD_VARIABLE, MqttParams
from gentwin.workspace.folders import Workspace

_MOST_BYTES = 1_000_000
_MOST_FIELDS = 200
_DEEPEST = 3
_OF_ONE_VALUE = {"value", "min", "max", "default", "quality"}


class MqttSource(Source):
    if_silent = (
        "Check source.mqtt.topic or topics, that this user may read them, and that a value changes."
    )

    def __init__(self, params: MqttParams, channels: ChannelsParams, workspace: Workspace) -> None:
        super().__init__()
        self._params, self._channels, self._refused = params, channels, False
        self._port = params.port or (8883 if params.tls else 1883)
        self._topic: str | None = None  # of whole rows
        self._series: object = None  # Telegraf's name and tags
        self._names = {topic: name for name, topic in params.topics.items()}
        self._values = TopicValues(params.topics, params.hold_s, self.pass_over)
        self._clocks: dict[str, DeviceClock] = defaultdict(DeviceClock)
        self._stamped: dict[str, tuple[float, float]] = {}  # each value's newest, with its stamp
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
            client.subscribe(self._params.topic or [(topic, 0) for topic in self._names])
        except ValueError:
            self.report("source.mqtt.topic is not a valid topic. Correct it.")

    def _received(self, client: Client, data: Any, message: MQTTMessage) -> None:
        if message.retain:  # The broker kept it, for nobody knows how long.
            self.pass_over("retained")
            return
        try:
            if len(message.payload) > _MOST_BYTES:
                raise ValueError
            # An empty message withdraws a topic's value.
            content = json.loads(message.payload or b"null")
            if isinstance(content, dict) and isinstance(content.get("metrics"), list):
                content = content["metrics"]  # Telegraf's batch
            with self._lock:
                if self._is_one_value(content):
                    self._take_value(message.topic, content)
                else:
                    self._take_rows(message.topic, content)
        except (ValueError, TypeError, OverflowError, RecursionError):
            self.pass_over("unreadable")
            self.report(
                "A message is neither a number nor a JSON object of numbers. Have the sender "
                'write JSON; in Telegraf, data_format = "json".'
            )

    def _is_one_value(self, content: Any) -> bool:
        if self._names or not isinstance(content, dict | list):
            return True
        has_value = isinstance(content, dict) and "value" in content
        return has_value and self._fields(content)[0].keys() <= _OF_ONE_VALUE

    def _take_rows(self, topic: str, content: Any) -> None:
        entries = content if isinstance(content, list) else [content]
        rows = [self._fields(each) for each in entries]
        if not rows or not all(2 <= len(values) <= _MOST_FIELDS for values, _ in rows):
            raise ValueError
        # A wildcard could mix two machines, and so could one topic of Telegraf's.
        self._topic = self._topic or topic
        if topic != self._topic:
            self._pass_over_topic()
            return
        own = [row for row, entry in zip(rows, entries, strict=True) if self._is_own_series(entry)]
        self.offer(own)
        if len(own) < len(rows):
            self.pass_over("of another metric", len(rows) - len(own))
            self.report(
                "Only the first metric's name and tags are read. Have Telegraf send just one "
                "generator's on this topic, with namepass or tagpass."
            )

    def _is_own_series(self, entry: dict[str, Any]) -> bool:
        if not entry.keys() >= {"fields", "name", "tags"}:
            return True
        series = entry["name"], entry["tags"]
        self._series = self._series or series
        return series == self._series

    def _pass_over_topic(self) -> None:
        self.pass_over("on another topic")
        self.report(f"Only {self._topic} is read. Name one topic in source.mqtt.topic.")

    def _take_value(self, topic: str, content: Any) -> None:
        if topic == self._topic:
            raise ValueError
        values, stamp_s = self._fields(content if isinstance(content, dict) else {"value": content})
        name = self._names.get(topic) or _wild_part(topic, self._params.topic or "")
        if self._topic:
            self._pass_over_topic()
        elif "value" not in values:
            self.pass_over("with no number")
        elif not name:
            self.pass_over("with one value alone")
            self.report(
                "Its topic carries one value. End source.mqtt.topic with /# to take in the others, "
                "or name each under source.mqtt.topics."
            )
        elif name not in self._values.latest and len(self._values.latest) >= _MOST_FIELDS:
            self.pass_over(f"beyond the first {_MOST_FIELDS} topics")
        elif stamp_s is None or self._is_news(name, stamp_s, values["value"]):
            self._values.push(name, values["value"])

    def _is_news(self, name: str, stamp_s: float, value: float) -> bool:
        clock, (last_s, last) = self._clocks[name], self._stamped.get(name, (math.nan, math.nan))
        if stamp_s > UNIX_TIMES_S[0] and abs(time.time() - stamp_s) > STALE_S:
            self.pass_over("not stamped with the present time")
            self.report("Its values' time stamps are not of now. Set both clocks right.")
            return False
        changed = stamp_s == last_s and value != last and clock.silent_s < STALE_S
        if taken := clock.takes(stamp_s):
            clock.note_delay()
        if clock.is_late or not (taken or changed):
            self.pass_over("repeated or out of order")
            return False
        self._stamped[name] = stamp_s, value
        return True

    def _offer_waiting(self) -> None:
        super()._offer_waiting()
        for row, at_s in self._values.due():
            if not self._topic:
                self._offer_unstamped(row, at_s)

    def _fields(self, content: Any) -> tuple[Row, float | None]:
        """Its numbers, and its time stamp."""
        fields = dict(_flattened(content, ""))
        timely = (key for key in fields if key == "ts" or meaning_of(key).quantity == "time")
        named = (key for key in fields if key.casefold() == self._channels.time.casefold())
        key = next(named, None) or next(timely, None)
        stamp_s = None if key is None else _seconds(fields.pop(key), self._unit_s(key))
        values = {
            name: number for name, value in fields.items() if (number := _number(value)) is not None
        }
        return values, stamp_s

    def _unit_s(self, key: str) -> float:
        header, unit = self._channels.time, self._channels.time_unit
        if unit and key.casefold() == header.casefold() != STANDARD_TIME:
            return UNIT_S[unit]
        return conversion_factor(meaning_of(key).unit, "s") or 1.0


def _wild_part(topic: str, pattern: str) -> str:
    """Such as Ac.Power, of genset/Ac/Power under genset/#."""
    levels = pattern.split("/")
    first = next((at for at, level in enumerate(levels) if level in ("+", "#")), len(levels))
    return ".".join(topic.split("/")[first:])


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
    for power in range(10):  # Telegraf counts in any power of ten of a second.
        unix_s = number / 10.0**power
        # Eleven days counted in milliseconds look like Unix seconds.
        is_sure = (unit_s == 1 and power % 3 == 0) or abs(unix_s - time.time()) < DAY_S
        if is_sure and UNIX_TIMES_S[0] < unix_s < UNIX_TIMES_S[1]:
            return unix_s
    return number * unit_s
