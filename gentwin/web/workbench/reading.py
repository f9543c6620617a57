"""How a refresh would read a log: its columns, what is still open, and what it would refuse."""

import math
import os
from dataclasses import dataclass, field
from typing import Any

from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import split_name
from gentwin.measurements.logs.inspection import nominal
from gentwin.measurements.logs.inspection.description import Inspection, inspect_log
from gentwin.measurements.logs.log import Log, open_log
from gentwin.measurements.logs.meaning.questions import MissingChannelError, rule_for
from gentwin.measurements.logs.meaning.wrong_units import LINE_VOLTAGES_V, is_line_level
from gentwin.params import Params
from gentwin.params.logs import ChannelsParams, ColumnParams
from gentwin.web.workbench.choices import TITLES, Question, in_words, question_in
from gentwin.web.workbench.settings import Settings
from gentwin.web.workbench.shelf import ShelvedLog

_MOST_TRACES, _TRACE_POINTS = 40, 1000
_LINE_LEVEL_TOLERANCE = 0.15


@dataclass
class Reading:
    log: ShelvedLog
    inspection: Inspection | None = None
    question: Question | None = None
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    read_as: dict[int, str] = field(default_factory=dict)  # by the column's position
    start: dict[str, Any] = field(default_factory=dict)  # what a new workspace takes from the log
    nameplate: dict[str, float] = field(default_factory=dict)  # as far as the log shows it

    @property
    def state(self) -> str:
        if self.question:
            return "question"
        return ("unfit" if self.problems else "ready") if self.read_as else "unreadable"

    def to_dict(self) -> dict[str, Any]:
        folder = f"{self.log.files[0].parent}{os.sep}"  # of no use to one who dropped the file
        question = self.question and self.question.to_dict()
        return {
            "state": self.state,
            "question": question and question | {"text": question["text"].replace(folder, "")},
            "problems": [text.replace(folder, "") for text in self.problems],
            "notes": [text.replace(folder, "") for text in self.notes],
            "nameplate": self.nameplate,
            "contents": self.inspection and _contents(self.inspection, self.read_as),
        }


def read_log(log: ShelvedLog, settings: Settings) -> Reading:
    reading, path = Reading(log), log.files[0]
    if split_name(log.name).holds_commands:
        reading.problems = [f"{log.name} is a command file. Drop it together with its log."]
        return reading
    params = settings.params()
    try:
        settled = _as_one_rule(params.channels.for_log(log.name))
        reading.inspection = inspect_log(path, count_events=False, settled=[settled])
        suggestion = reading.inspection.suggestion
        reading.start = settings.start_from(suggestion.values)
        params = settings.params(reading.start | settings.stand_in_nameplate(suggestion.values))
        _describe(reading, open_log(path, params, log.name), params, settings.has_nameplate())
    except InputError as error:
        inspection = reading.inspection
        reading.question = question_in(error, log.name, inspection.table if inspection else None)
        if isinstance(error, MissingChannelError):
            # The log may truly lack it. For a load, `inspect` then prints a command file.
            advice = inspection.suggestion.questions if inspection else ()
            reading.problems = [advice[-1] if advice and error.channel == "p_kw" else str(error)]
            if ".commands.csv" in reading.problems[0]:
                reading.problems.append("Then drop that file here too.")
        elif not reading.question:
            reading.problems = [str(error)]
    return reading


def _describe(reading: Reading, log: Log, params: Params, has_nameplate: bool) -> None:
    from gentwin.measurements.logs.validation.rules import validate_log  # Slow to import.

    reading.read_as, reading.notes = _uses_of_columns(log), list(map(in_words, log.notes))
    if not has_nameplate and any(each.relative for each in (*log.measured, *log.commands)):
        reading.notes.append("The 100 % is a stand-in until you enter the nameplate in step 2.")
    level_v = nominal.running_levels(log.timed, log.outputs).get("voltage_v", 0)
    may_be_line = not log.outputs.line_to_line and log.settings.line_to_line is None
    if reading.inspection:
        suggested = reading.inspection.suggestion.values.get("generator", {})
        reading.nameplate = _likely_nameplate(suggested, may_be_line and is_line_level(level_v))
    line_v = params.generator.nominal_voltage_v * math.sqrt(3)
    if has_nameplate and may_be_line and abs(level_v / line_v - 1) < _LINE_LEVEL_TOLERANCE:
        reading.question = Question(
            f"The voltage runs at about {level_v:.0f} V, which is the nameplate's line voltage.",
            tuple(rule_for(reading.log.name, {"line_to_line": each}) for each in (True, False)),
        )
    else:
        reading.problems = validate_log(reading.log.files[0], params, reading.log.name)


def _uses_of_columns(log: Log) -> dict[int, str]:
    """A column that feeds no one command is a current, from which both are computed."""
    uses = {}
    for position in log.positions:
        listed = f", {log.table.columns[position].name}, "
        fed = [each.channel.name for each in log.commands if listed in f", {each.header}, "]
        uses[position] = fed[0] if len(fed) == 1 else "current"
    for entry, each in zip(log.measured, log.outputs.sums, strict=True):
        uses |= {signal.position: entry.channel.name for signal in each.signals}
    return {position: TITLES.get(name, name) for position, name in uses.items()}


def _likely_nameplate(generator: dict[str, Any], logged_as_line: bool) -> dict[str, float]:
    """Never the rating: a test's largest load says little of it."""
    plate = {}
    if level_v := generator.get("nominal_voltage_v"):
        line_v = level_v if logged_as_line else level_v * math.sqrt(3)
        usual = (each for each in LINE_VOLTAGES_V if abs(each / line_v - 1) < 0.01)
        plate["volts"] = next(usual, nominal.rounded(line_v, 3))
    if frequency_hz := generator.get("nominal_frequency_hz"):
        plate["frequency_hz"] = frequency_hz
    return plate


def _as_one_rule(channels: ChannelsParams) -> dict[str, Any]:
    """All that params.yaml says about reading one log, whatever its file is called on disk."""
    rule = channels.model_dump(exclude_defaults=True, exclude={"files", "outputs", "commands"})
    for role in ("outputs", "commands"):
        entries = {
            name: entry.model_dump(exclude_defaults=True, include=set(ColumnParams.model_fields))
            for name, entry in getattr(channels, role).items()
            if name in TITLES
        }
        rule[role] = {name: entry for name, entry in entries.items() if entry}
    return rule | {"logs": "*"}


def _contents(inspection: Inspection, read_as: dict[int, str]) -> dict[str, Any]:
    """The columns that are used come first, each with its lowest and highest values over time."""
    profile, columns = inspection.profile, inspection.table.columns
    outline = profile.outline
    if len(outline.time_s) > _TRACE_POINTS:
        outline = outline.thinned(math.ceil(len(outline.time_s) / _TRACE_POINTS))
    numbers = [
        (index, each.position)
        for index, each in enumerate(profile.columns)
        if columns[each.position].kind == "number"
    ]
    described: list[dict[str, Any]] = [
        channel | {"read_as": read_as.get(position), "index": index}
        for (index, position), channel in zip(numbers, inspection.channels(), strict=True)
        if channel["name"] != "simulated"
    ]
    described.sort(key=lambda each: (not each["read_as"], not each["role"]))
    for each in described[:_MOST_TRACES]:
        each["low"], each["high"] = (
            side[:, each["index"]].tolist() for side in (outline.low, outline.high)
        )
    summary = inspection.summary()
    facts = ("format", "samples", "rate_hz", "duration_s", "time_column", "gap_count", "gaps")
    return {key: summary[key] for key in facts} | {
        "simulated": inspection.simulated,
        "time_s": outline.time_s.tolist(),
        "columns": described,
    }
