"""Describe any readable file, and say how it would be read as a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from gentwin.common.errors import GentwinError, InputError
from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source, Table
from gentwin.measurements.logs.inspection.profile import Profile, profile_table
from gentwin.measurements.logs.inspection.suggestion import Suggester, Suggestion
from gentwin.measurements.logs.log import open_log
from gentwin.measurements.logs.meaning.evidence import is_controller_term
from gentwin.measurements.logs.meaning.names import meaning_of
from gentwin.measurements.logs.meaning.questions import proposal_in
from gentwin.measurements.logs.meaning.timed_table import TimedTable, open_with_settings
from gentwin.params import Params
from gentwin.params.editing import block_yaml
from gentwin.params.logs import ChannelsParams

_MAX_PROCESSED_SAMPLES = 1_500_000
_MOST_RULES = 6


@dataclass(frozen=True, eq=False)
class Inspection:
    table: Table
    timed: TimedTable | None
    profile: Profile
    suggestion: Suggestion
    notes: tuple[str, ...]
    event_times_s: tuple[float, ...] | None  # None where the log cannot be processed

    @property
    def simulated(self) -> bool:
        return self.timed is not None and self.timed.says_simulated()

    def channels(self, kind: str = "number") -> list[dict[str, Any]]:
        """In the file's order and its own units, before any transformer ratio."""
        described = []
        for each in self.profile.columns:
            column = self.table.columns[each.position]
            used = each.position in self.suggestion.used
            meaning = meaning_of(column.name, column.unit, column.phase, trust_unit=used)
            if self.timed and is_controller_term(self.timed, self.timed.signal(each.position)):
                meaning = meaning if used else replace(meaning, quantity=None)
            if column.kind == kind:
                described.append(
                    {
                        "name": column.name,
                        "unit": meaning.unit,
                        "role": self._declared_role(column.name) or meaning.role,
                        "used": used,
                        "min": each.min,
                        "max": each.max,
                        "rms": each.rms,
                        "ratio": column.ratio,
                        "missing": each.missing,
                        "changes": each.changes,
                    }
                )
        return described

    def mapping(self) -> str:
        """The sections of params.yaml that say what the log holds."""
        values = self.suggestion.values
        # A machine with a pace of its own cannot do with the other sections' defaults.
        keys = values if "model" in values else ("generator", "channels")
        sections = {key: values[key] for key in keys if values.get(key)}
        return "\n".join(block_yaml(sections, levels=3))

    def summary(self) -> dict[str, Any]:
        timed, profile, events = self.timed, self.profile, self.event_times_s
        return {
            "file": self.table.source.name,
            "format": self.table.format,
            "samples": profile.samples,
            "rate_hz": (timed.rate_hz or None) if timed else None,
            "duration_s": profile.duration_s,
            "time_column": self.table.columns[timed.time_position].name if timed else None,
            "epoch_s": timed.epoch_s if timed else None,
            "gaps": [{"at_s": gap.at_s, "length_s": gap.length_s} for gap in profile.gaps],
            "gap_count": profile.gap_count,
            "channels": self.channels(),
            "status_channels": [
                {"name": each["name"], "changes": each["changes"]}
                for each in self.channels("status")
            ],
            "events": None if events is None else len(events),
            "notes": list(self.notes),
            "questions": list(self.suggestion.questions),
            "mapping": self.mapping(),
        }

    def _declared_role(self, header: str) -> str | None:
        for role in ("outputs", "commands"):
            for entry in self.suggestion.values.get("channels", {}).get(role, {}).values():
                if "nominal" in entry and entry["column"] == header:
                    return role.removesuffix("s")
        return None


def inspect_log(
    path: Path, count_events: bool = True, settled: Sequence[dict[str, Any]] = ()
) -> Inspection:
    """Each open question is answered with its own proposal for now, to find all that follow.

    `settled` holds the rules that the user has already given.
    """
    rules = list(settled)
    questions: list[str] = []
    found = _inspect(path, rules, count_events)
    while (rule := found.suggestion.proposal) and rule not in rules and len(rules) < _MOST_RULES:
        rules, questions = [*rules, rule], [*questions, *found.suggestion.questions]
        found = _inspect(path, rules, count_events)
    asked = tuple(dict.fromkeys([*questions, *found.suggestion.questions]))
    return replace(found, suggestion=replace(found.suggestion, questions=asked, rules=tuple(rules)))


def _inspect(path: Path, rules: list[dict[str, Any]], count_events: bool) -> Inspection:
    settings = ChannelsParams.model_validate({"files": rules}).for_log(str(path))
    table = None
    try:
        table = open_with_settings(path, str(path), settings)
        timed = TimedTable(table, settings)
        profile = profile_table(table, timed)
    except InputError as error:
        if table is None and proposal_in(error) is None:
            raise
        table = table or open_table(Source(path, str(path), is_recording=True))
        # If the fault is not in the time column, this pass meets it again and it stands.
        profile = profile_table(table, None)
        stuck = Suggestion({}, (), (str(error),), proposal=proposal_in(error))
        return Inspection(table, None, profile, stuck, table.notes, None)
    if not timed.rate_hz:
        question = f"{path} has no two rows with rising times. Export the whole recording."
        return Inspection(table, timed, profile, Suggestion({}, (), (question,)), table.notes, None)
    suggestion = Suggester(timed, profile, rules).suggestion()
    notes, event_times_s = [*table.notes, *timed.notes, *suggestion.notes], None
    if profile.backward_steps:
        notes.append(f"The time goes back in {profile.backward_steps:,} of the rows.")
    if count_events and not suggestion.questions:
        from gentwin.measurements.logs.validation.rules import validate_log  # Slow to import.

        refusals = []
        try:
            params = suggestion.params
            refusals = validate_log(path, params)
            notes += open_log(path, params).notes
            event_times_s = _event_times_s(path, params, profile.duration_s or 0)
        except GentwinError as error:
            refusals = refusals or [str(error)]
        suggestion = replace(suggestion, questions=tuple(refusals))
    return Inspection(table, timed, profile, suggestion, tuple(dict.fromkeys(notes)), event_times_s)


def _event_times_s(path: Path, params: Params, duration_s: float) -> tuple[float, ...]:
    from gentwin.measurements.events import fit_event_rule
    from gentwin.measurements.logs.conversion import processed_frame  # Slow to import.

    # A lower rate keeps a log of any length in bounded memory.
    rate_hz = min(params.signals.model_rate_hz, _MAX_PROCESSED_SAMPLES / max(duration_s, 1))
    signals = params.signals.model_copy(update={"model_rate_hz": rate_hz})
    frame = processed_frame(path, params.model_copy(update={"signals": signals}))
    time_s, layout = frame["time_s"].to_numpy(), params.layout
    breaks = np.flatnonzero(np.diff(time_s) > 1.5 / rate_hz) + 1
    records = np.split(frame[list(layout.command_names)].to_numpy(), breaks)
    rule = fit_event_rule(
        records, [channel.base for channel in layout.commands], **params.events.model_dump()
    )
    starts = [
        first + rule.detect(each).starts for first, each in zip([0, *breaks], records, strict=True)
    ]
    return tuple(time_s[np.concatenate(starts)].tolist())
