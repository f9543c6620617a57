"""An open question about a log, as a list to choose from. Each choice is a rule for params.yaml."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import AmbiguousCellError, Table
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.measurements.logs.meaning.questions import MissingChannelError, OpenQuestion, rule_for
from gentwin.measurements.logs.meaning.recognition import QUANTITIES
from gentwin.params.editing import inline_yaml

Rule = dict[str, Any]

TITLES = {
    "time": "time",
    "voltage_v": "voltage",
    "frequency_hz": "frequency",
    "p_kw": "active power",
    "q_kvar": "reactive power",
    "phases": "voltage waveforms",
    "currents": "current waveforms",
}
_UNITS = {"voltage_v": "V", "frequency_hz": "Hz", "p_kw": "kW", "q_kvar": "kvar"}
_WORDS = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
    "spreadsheet_days": "days, as a spreadsheet counts them",
    "matlab_days": "days, as MATLAB counts them",
    "pu": "per unit",
    "%": "per cent",
}
_FACTORS = ("scale", "current_scale")
_CHANNEL_IN_PROSE = re.compile(
    rf"(?:^(?=\w+ could be)|(?<=^Read )|(?<=share of ))({'|'.join(_UNITS)})\b"
)


@dataclass(frozen=True)
class Question:
    text: str
    rules: tuple[Rule, ...]  # the proposal of `gentwin inspect` first, where it has one

    def to_dict(self) -> dict[str, Any]:
        choices = [
            {"label": label(rule), "rule": inline_yaml(rule), "factor": _factor_in(rule)}
            for rule in self.rules
        ]
        return {"text": self.text, "choices": choices}

    def chosen(self, written: str, factor: float | None) -> Rule:
        """`written` is a choice's rule. A factor takes the place of the one that it proposes."""
        for rule in self.rules:
            if inline_yaml(rule) == written:
                return rule if factor is None else _with_factor(rule, factor)
        raise InputError("That is no longer one of the choices. Reload the page.")


def question_in(error: InputError, log_name: str, table: Table | None) -> Question | None:
    """None if no rule can put the error right."""
    if isinstance(error, OpenQuestion) and error.rule:
        text = in_words(error.problem)
        if text.startswith(("it ", "its ", "the ", "only ")):
            text = text[0].upper() + text[1:]
        return Question(text, (error.rule, *error.others))
    settings: list[Rule] = []
    text = str(error)
    if isinstance(error, AmbiguousCellError):
        settings = [{error.setting: value} for value in error.values]
    elif isinstance(error, MissingChannelError) and table:
        channel = error.channel
        text = f"No column was recognised as the {TITLES.get(channel, channel)}. Which is it?"
        fitting = (None, *QUANTITIES.get(channel, (channel,)))
        names = [
            each.name
            for each in table.columns
            if each.kind == "number" and meaning_of(each.name, each.unit).quantity in fitting
        ]
        role = "outputs" if channel in ("voltage_v", "frequency_hz") else "commands"
        if channel == "time":
            settings = [{"time": name} for name in names]
        elif channel in _UNITS:
            settings = [{role: {channel: {"column": name}}} for name in names]
    rules = tuple(rule_for(log_name, each) for each in settings)
    return Question(text, rules) if rules else None


def in_words(text: str) -> str:
    """With "the voltage" for voltage_v, where that is a channel and not a key or a header."""
    worded = _CHANNEL_IN_PROSE.sub(lambda found: f"the {TITLES[found[1]]}", text)
    return worded if worded[:4] == text[:4] else worded[0].upper() + worded[1:]


def label(rule: Mapping[str, Any]) -> str:
    """What a rule says, in words."""
    text = "; ".join(_phrases(rule))
    return text[:1].upper() + text[1:]


def _phrases(rule: Mapping[str, Any]) -> Iterator[str]:
    for key, value in rule.items():
        if key in ("outputs", "commands"):
            yield from (_channel_phrase(name, entry) for name, entry in value.items())
        elif key in TITLES:
            yield f"read the {TITLES[key]} from {_names(value)}"
        elif key == "only_rows" and value:
            yield from (f"use the rows whose {header} is {name}" for header, name in value.items())
        elif key == "time_unit":
            yield f"the time is in {_WORDS.get(value, value)}"
        elif key == "date_order":
            yield f"dates have the {str(value).replace('_', ' ')}"
        elif key == "decimal_mark":
            yield f"the decimal mark is a {value}"
        elif key == "line_to_line":
            yield f"the voltage is {'line to line' if value else 'phase to neutral'}"
        elif key == "current_scale":
            yield "multiply the currents into amperes"
        elif key != "logs":
            yield f"{key}: {inline_yaml(value)}"


def _channel_phrase(name: str, entry: Mapping[str, Any]) -> str:
    phrase = f"read the {TITLES.get(name, name)}"
    if column := entry.get("column"):
        phrase += f" from {_names(column)}"
    if "scale" in entry:
        return f"{phrase}, multiplied into {_UNITS.get(name, 'its unit')}"
    return f"{phrase}, in {_WORDS.get(unit, unit)}" if (unit := entry.get("logged_in")) else phrase


def _names(columns: Any) -> str:
    return columns if isinstance(columns, str) else ", ".join(columns or ())


def _factor_in(rule: Mapping[str, Any]) -> float | None:
    for key, value in rule.items():
        if key in _FACTORS and not isinstance(value, str):
            return float(value)
        if isinstance(value, Mapping) and (factor := _factor_in(value)):
            return factor
    return None


def _with_factor(rule: Rule, factor: float) -> Rule:
    return {
        key: _with_factor(value, factor)
        if isinstance(value, dict)
        else (factor if key in _FACTORS else value)
        for key, value in rule.items()
    }
