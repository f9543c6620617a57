"""Limits as users write them: in params.yaml, in a file, as a preset's name, or in Python."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib import resources
from numbers import Real
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.records import Channel, Layout
from gentwin.params.yaml_file import read_yaml

DEFAULT_LIMITS = {"voltage_v": "10%", "frequency_hz": "5%"}
PRESETS = ("G1", "G2", "G3", "G1-GAS", "G2-GAS", "G3-GAS", "MARINE")

_PERCENT = re.compile(r"(±|\+-|\+/-|[-+]|)\s*([0-9]+\.?[0-9]*|\.[0-9]+)\s*%")
_LARGEST_BARE_PERCENT = 30  # a larger number is more likely a frequency
_FORMS = 'Write [low, high] in the unit, ["-7%", "+10%"] of nominal, or "±5%".'


@dataclass(frozen=True)
class Duration:
    """The output may stay outside `low` to `high` for this long at a time, as a relay allows."""

    low: float
    high: float
    max_s: float

    @property
    def where(self) -> str:
        sides = (("under", self.low), ("over", self.high))
        return " or ".join(f"{word} {edge:.5g}" for word, edge in sides if math.isfinite(edge))


@dataclass(frozen=True)
class Limit:
    """In the output's unit. An open side is infinite."""

    low: float = -math.inf
    high: float = math.inf
    recovery_band: tuple[float, float] | None = None
    recovery_s: float | None = None
    # The band is given about nominal, and then lies as far about the value that the set settles at.
    about_settled: bool = False
    # Given about nominal too. The recovery clock waits until the output has moved this far.
    leaving_band: tuple[float, float] | None = None
    durations: tuple[Duration, ...] = ()
    settled_range: tuple[float, float] | None = None  # droop widens it
    droop_percent: float | None = None  # from no load to the rating
    steady_band_percent: float | None = None  # from lowest to highest, in steady running


Limits = Mapping[str, Limit]


def resolve_limits(given: Any, layout: Layout, source: str = "limits") -> dict[str, Limit]:
    """`given` maps outputs to limits, or is a preset's name, "±5%" for all, or a YAML file."""
    channels = {channel.name: channel for channel in layout.outputs}
    if isinstance(given, Path):
        content = read_yaml(given)
        if isinstance(content, dict) and "limits" in content:
            for name in sorted(content.keys() & channels):
                raise InputError(f"{given}: {name} stands beside limits. Indent it under that key.")
            content = content["limits"]
        return resolve_limits(content, layout, str(given))
    if _is_number(given):
        given = str(given)
    if isinstance(given, str):
        given = _named(given.strip(), channels, source)
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"{source}: give limits for {' or '.join(channels)}. {_FORMS}")
    for name in given:
        if name not in channels:
            raise InputError(f"{source}: {name} is not an output; they are {', '.join(channels)}.")
    return {name: _limit(given[name], channels[name], f"{source}: {name}") for name in given}


def configured_limits(section: Any, layout: Layout, source: str) -> dict[str, Limit]:
    """An empty section means the defaults, for whichever standard outputs there are."""
    if section in (None, {}, DEFAULT_LIMITS):
        section = {
            name: text for name, text in DEFAULT_LIMITS.items() if name in layout.output_names
        }
    return resolve_limits(section, layout, source)


def preset_title(name: str) -> str:
    return name.strip().lower().replace("g", "G", 1)


def is_percentage(text: str) -> bool:
    """With its sign or without: one number for all outputs can only be a per cent."""
    return bool(_PERCENT.fullmatch(f"{text.strip().removesuffix('%')}%"))


def _named(text: str, channels: Mapping[str, Channel], source: str) -> dict[str, Any]:
    if is_percentage(text):
        if not text.endswith("%") and float(text.lstrip("±+-/ ")) > _LARGEST_BARE_PERCENT:
            raise InputError(
                f"{source}: {text} would be read as ±{text} %. If that is meant, write {text}%. "
                "Limits in volts or hertz go in a file, or in params.yaml."
            )
        return dict.fromkeys(channels, f"{text.rstrip('% ')}%")
    if text.upper() not in PRESETS:
        known = ", ".join(map(preset_title, PRESETS))
        raise InputError(f'{source}: {text!r} is not a preset ({known}) or like "±5%".')
    return {name: entry for name, entry in _preset(text.upper()).items() if name in channels}


@cache
def _preset(name: str) -> Mapping[str, Any]:
    with resources.as_file(resources.files("gentwin.params") / "presets" / f"{name}.yaml") as path:
        return dict(read_yaml(path))


def _limit(entry: Any, channel: Channel, place: str) -> Limit:
    if isinstance(entry, Limit):
        return entry
    if not isinstance(entry, Mapping):
        return Limit(*_extremes(entry, channel, place))
    keys = ("range", "recovery_band", "recovery_s", "leaving_band", "durations")
    steady_keys = ("settled_range", "droop", "steady_band")
    if unknown := [key for key in entry if key not in keys + steady_keys]:
        known = ", ".join(keys + steady_keys)
        raise InputError(f"{place}: unknown key {unknown[0]}; the keys are {known}.")
    span, band, recovery_s, leaving, durations = (entry.get(key) for key in keys)
    settled, droop, steady = (entry.get(key) for key in steady_keys)
    timed = recovery_s is not None or leaving is not None
    idle = all(each is None for each in (span, recovery_s, settled, droop, steady))
    if (band is None and timed) or (idle and not durations):
        raise InputError(f"{place}: give a range, or a recovery_band with its recovery_s, or both.")
    for key in (key for key in keys[1:] + steady_keys if key in entry and entry[key] is None):
        raise InputError(f"{place}: {key} is blank. Fill it in, or remove the key.")
    if recovery_s is not None and not (_is_number(recovery_s) and 0 < recovery_s < math.inf):
        raise InputError(f"{place}: recovery_s is {recovery_s!r}; give seconds above 0.")
    return Limit(
        *(_extremes(span, channel, place) if span is not None else (-math.inf, math.inf)),
        recovery_band=None if band is None else _range(band, channel, place),
        recovery_s=None if recovery_s is None else float(recovery_s),
        about_settled=band is not None and "%" in str(band),
        leaving_band=None if leaving is None else _range(leaving, channel, place),
        durations=_durations(durations or [], channel, f"{place}: durations"),
        settled_range=None if settled is None else _extremes(settled, channel, place),
        droop_percent=None if droop is None else _percent(droop, f"{place}: droop"),
        steady_band_percent=None if steady is None else _percent(steady, f"{place}: steady_band"),
    )


def _percent(entry: Any, place: str) -> float:
    match = _PERCENT.fullmatch(entry.strip()) if isinstance(entry, str) else None
    if not match or match[1]:
        raise InputError(f'{place} is {entry!r}. Give the whole width with no sign, such as "3%".')
    return float(match[2])


def _durations(entries: Any, channel: Channel, place: str) -> tuple[Duration, ...]:
    sound = isinstance(entries, list | tuple) and all(
        isinstance(entry, Mapping)
        and set(entry) == {"range", "max_s"}
        and _is_number(entry["max_s"])
        and 0 < entry["max_s"] < math.inf
        for entry in entries
    )
    if not sound:
        raise InputError(f'{place}: give a list such as [{{range: ["-20%", null], max_s: 0.5}}].')
    return tuple(Duration(*_range(e["range"], channel, place), float(e["max_s"])) for e in entries)


def _extremes(entry: Any, channel: Channel, place: str) -> tuple[float, float]:
    """A range in the wrong unit fails every plan. A lone side in the wrong unit would pass all."""
    low, high = _range(entry, channel, place)
    if channel.name not in DEFAULT_LIMITS or isinstance(entry, str):
        return low, high
    nominal = f"the nominal is {channel.base:.4g} {channel.unit}"
    under, over = entry
    if over is None and _is_number(under) and low and abs(low) < channel.base / 2:
        raise InputError(
            f"{place}: {low:g} {channel.unit} is hardly a limit, since {nominal}. Give it in "
            f'{channel.unit}, or as a signed per cent such as "-10%".'
        )
    line_v = math.sqrt(3) * channel.base
    if channel.name == "voltage_v" and under is None and line_v <= high <= 1.2 * line_v:
        raise InputError(
            f"{place}: {high:g} V looks line-to-line, since {nominal}. Give it phase-to-neutral: "
            f"{high / math.sqrt(3):.1f}."
        )
    return low, high


def _range(entry: Any, channel: Channel, place: str) -> tuple[float, float]:
    if isinstance(entry, str) and (match := _PERCENT.fullmatch(entry.strip())):
        if match[1] in ("+", "-"):
            raise InputError(f"{place}: {entry!r} gives one side. {_FORMS} Use null for no limit.")
        entry = (f"-{match[2]}%", f"+{match[2]}%")
    if isinstance(entry, str | Mapping) or not hasattr(entry, "__len__") or len(entry) != 2:
        raise InputError(f"{place}: {entry!r} is not a range. {_FORMS}")
    low, high = (
        unbounded if side is None else _side(side, channel, place)
        for side, unbounded in zip(entry, (-math.inf, math.inf), strict=True)
    )
    if not low < high or (math.isinf(low) and math.isinf(high)):
        raise InputError(
            f"{place}: {low:g} to {high:g} limits nothing or all. Put the low one first."
        )
    return low, high


def _side(side: Any, channel: Channel, place: str) -> float:
    if _is_number(side):
        return float(side)
    match = _PERCENT.fullmatch(side.replace("−", "-").strip()) if isinstance(side, str) else None
    # An unsigned 97% could be a share of nominal or a departure from it.
    if not match or match[1] not in ("+", "-"):
        raise InputError(f"{place}: {side!r} is neither a number nor a signed per cent. {_FORMS}")
    return channel.base * (100 + float(match[1] + match[2])) / 100


def _is_number(value: Any) -> bool:
    if isinstance(value, int):  # true and false are integers too, and some outgrow any float
        return not isinstance(value, bool) and value.bit_length() < 64
    return isinstance(value, Real)
