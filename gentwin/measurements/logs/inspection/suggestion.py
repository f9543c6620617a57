"""The parameters that a log suggests: nominal values, a mapping and a pace."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import command_file
from gentwin.measurements.logs.inspection import nominal
from gentwin.measurements.logs.inspection.no_load import no_load_error
from gentwin.measurements.logs.inspection.pacing import (
    DEFAULT_SETTLING_S,
    generator_set_values,
    is_generator_set,
    paced_values,
    settling_time_s,
)
from gentwin.measurements.logs.inspection.profile import Profile
from gentwin.measurements.logs.log import open_log
from gentwin.measurements.logs.meaning import wrong_units
from gentwin.measurements.logs.meaning.commands import Commands, map_commands
from gentwin.measurements.logs.meaning.evidence import likely_poles
from gentwin.measurements.logs.meaning.outputs import Outputs, map_outputs
from gentwin.measurements.logs.meaning.questions import MissingChannelError, listed, proposal_in
from gentwin.measurements.logs.meaning.recognition import has_mains_frequency
from gentwin.measurements.logs.meaning.scaling import Sum, column_entry
from gentwin.measurements.logs.meaning.timed_table import TimedTable
from gentwin.measurements.logs.units import quantity_of
from gentwin.params import Params
from gentwin.params.logs import STANDARD_PHASES, STANDARD_TIME
from gentwin.params.reading import validated

# The load of one short trial says little of the others', which must not be refused for it.
_SHORT_TRIAL_S, _OTHER_TRIALS_RATIO = 120.0, 20
_MAX_OTHER_OUTPUTS = 4
# A set point holds for many rows, and a measurement seldom does.
_MAX_CHANGING_SHARE = 0.05
_MIN_OTHER_ROWS = 100
_MAX_OTHER_RATE_HZ = 500


@dataclass(frozen=True)
class Suggestion:
    values: dict[str, Any]  # in the shape of params.yaml
    notes: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()  # what keeps the log from being read, each with its remedy
    used: tuple[int, ...] = ()  # positions of the columns that the mapping reads
    rules: tuple[dict[str, Any], ...] = ()  # proposed answers, which the user has yet to confirm
    proposal: dict[str, Any] | None = None  # the answer that the last question proposes

    @property
    def params(self) -> Params:
        """With the proposed answers."""
        channels = self.values.get("channels", {}) | {"files": list(self.rules)}
        return validated(Params, self.values | {"channels": channels}, "The suggested mapping")


class Suggester:
    def __init__(self, timed: TimedTable, profile: Profile, rules: list[dict[str, Any]]) -> None:
        self._timed, self._profile, self._rules = timed, profile, tuple(rules)
        self._generator: dict[str, Any] = {}
        self._channels: dict[str, Any] = {
            "outputs": {"voltage_v": {}, "frequency_hz": {}},
            "commands": {"p_kw": {}, "q_kvar": {}},
        }
        self._values: dict[str, Any] = {"generator": self._generator, "channels": self._channels}
        self._notes: list[str] = []
        self._used: list[int] = []
        self._settling_s = DEFAULT_SETTLING_S
        self._generator_set = True

    def suggestion(self) -> Suggestion:
        timed, questions, proposal = self._timed, [], None
        time_name = timed.table.columns[timed.time_position].name
        settled = timed.time_position == timed.table.time_position
        if not settled and time_name not in ("", STANDARD_TIME):
            self._channels["time"] = time_name
        if timed.says_simulated():
            self._values["about"] = {"data_origin": "simulated"}
        if line_hz := timed.table.line_frequency_hz:
            self._generator["nominal_frequency_hz"] = line_hz
        try:
            if not self._as_other_machine():
                self._as_generator()
        except InputError as error:
            questions.append(str(error))
            proposal = proposal_in(error)
        if self._generator_set:
            self._values |= generator_set_values(timed.rate_hz)
        else:
            outputs = list(self._channels["outputs"])
            self._values |= paced_values(timed.rate_hz, self._settling_s, outputs)
        self._leave_open()
        notes, used = tuple(self._notes), tuple(self._used)
        return Suggestion(self._values, notes, tuple(questions), used, self._rules, proposal)

    def _leave_open(self) -> None:
        """What only a proposal settled stays out of the mapping, so that it is asked again."""
        for rule in self._rules:
            for key in rule.keys() - {"logs"}:
                if key in ("outputs", "commands"):
                    self._channels[key] |= {name: {} for name in rule[key]}
                else:
                    self._channels.pop(key, None)

    def _params(self) -> Params:
        params = Suggestion(self._values, rules=self._rules).params
        self._timed.settings = params.channels.for_log(str(self._timed.table.source.path))
        return params

    def _as_generator(self) -> None:
        outputs = self._map_outputs()
        self._set_nominal_values(outputs)
        names = tuple(signal.name for signal in outputs.waveforms)
        if names and names != STANDARD_PHASES:
            self._channels |= {"phases": list(names), "line_to_line": outputs.line_to_line}
        elif outputs.line_to_line and not self._named_line_to_line(outputs):
            self._channels["line_to_line"] = True
        self._pin("outputs", outputs.sums, by_column=not names)
        commands = self._map_commands(outputs)
        if commands.currents:
            self._channels["currents"] = [signal.name for signal in commands.currents]
        self._pin("commands", commands.sums, not commands.currents, bool(commands.separate))
        source = self._timed.table.source
        log = open_log(source.path, self._params())
        self._generator_set = is_generator_set(log)
        units = {signal.meaning.unit for each in commands.sums for signal in each.signals}
        if "%" in units:
            self._notes.append("The load is in per cent: set generator.rated_kw to the rating.")
            return
        if "pu" in units:
            self._notes.append("The load is in per unit: set generator.rated_kva to its base.")
            return
        if load_kva := nominal.largest_load_kva(log):
            self._generator["rated_kva"] = nominal.rounded(load_kva)
            if commands.separate and (self._profile.duration_s or 0) < _SHORT_TRIAL_S:
                reach = nominal.rounded(_OTHER_TRIALS_RATIO * load_kva)
                for entry in self._channels["commands"].values():
                    entry["valid_range"] = [-reach, reach]
            self._notes.append(
                "generator.rated_kva is the largest load in the log. Replace it by the "
                "nameplate's, and rated_kw with it."
            )

    def _named_line_to_line(self, outputs: Outputs) -> bool:
        signals = (self._timed.signal(each.signals[0].position) for each in outputs.sums)
        return any(signal.meaning.line_to_line for signal in signals)

    def _map_outputs(self) -> Outputs:
        try:
            return map_outputs(self._timed, self._params())
        except MissingChannelError as missing:
            both = self._channels["outputs"]
            self._channels["outputs"] = {name: {} for name in both if name != missing.channel}
            try:
                outputs = map_outputs(self._timed, self._params())
            except MissingChannelError:
                self._channels["outputs"] = both
                raise missing from None
            self._notes.append(f"The log has no {missing.channel}, so the twin will have none.")
            return outputs

    def _map_commands(self, outputs: Outputs) -> Commands:
        try:
            return map_commands(self._timed, self._params(), outputs)
        except MissingChannelError as missing:
            if missing.channel != "q_kvar":
                if command_file(self._timed.table.source.path):
                    raise
                if not self._timed.holding("reactive power"):
                    del self._channels["commands"]["q_kvar"]
                raise no_load_error(self._timed, outputs) from None
        del self._channels["commands"]["q_kvar"]
        self._notes.append("The log has no Q, so plans that change Q cannot be judged.")
        return map_commands(self._timed, self._params(), outputs)

    def _pin(
        self, role: str, sums: tuple[Sum, ...], by_column: bool, elsewhere: bool = False
    ) -> None:
        if not elsewhere:
            self._used += [signal.position for each in sums for signal in each.signals]
        for name, each in zip(self._channels[role], sums, strict=True) if by_column else ():
            if (column := column_entry(each.signals)) != name:
                self._channels[role][name] = {"column": column}

    def _set_nominal_values(self, outputs: Outputs) -> None:
        levels = nominal.running_levels(self._timed, outputs)
        for entry, each in zip(outputs.channels, outputs.sums, strict=True):
            name, signal = entry.channel.name, each.signals[0]
            if poles := likely_poles(self._timed, signal, signal.meaning.unit):
                self._generator["poles"] = poles
            if quantity_of(signal.meaning.unit) == "per unit" and name in levels:
                del levels[name]
                self._notes.append(
                    f"{name} is in per unit: set generator.nominal_{name} to its base."
                )
        if (level_v := levels.get("voltage_v", 0)) > 0:
            self._generator["nominal_voltage_v"] = nominal.nominal_voltage_v(level_v)
            untold = all(each.signals[0].meaning.line_to_line is None for each in outputs.sums)
            if untold and not outputs.line_to_line and wrong_units.is_line_level(level_v):
                self._notes.append(
                    f"{level_v:.0f} V was taken as phase to neutral. If it is line to "
                    "line, set channels.line_to_line to true and divide the nominal voltage by √3."
                )
        if mains_hz := wrong_units.nominal_frequency_hz(levels.get("frequency_hz", 0)):
            self._generator["nominal_frequency_hz"] = mains_hz

    def _as_other_machine(self) -> bool:
        """With no voltage or frequency: columns that step are commands, and the rest outputs."""
        timed, profile = self._timed, self._profile
        electrical = any(map(timed.holding, ("voltage", "frequency", "speed")))
        if electrical or timed.rate_hz > _MAX_OTHER_RATE_HZ or has_mains_frequency(timed):
            return False
        moving = [
            column
            for column in profile.columns
            if column.changes and timed.table.columns[column.position].kind == "number"
        ]
        commands = [each for each in moving if each.changes < _MAX_CHANGING_SHARE * profile.samples]
        outputs = [each for each in moving if each not in commands]
        fits = 1 <= len(commands) <= 2 and 1 <= len(outputs) <= _MAX_OTHER_OUTPUTS
        if not fits or profile.samples < _MIN_OTHER_ROWS:
            return False
        self._generator_set = False
        taken = {STANDARD_TIME, *self._params().generator.standard_channels()}
        for role, columns in (("outputs", outputs), ("commands", commands)):
            self._channels[role] = {}
            for column in columns:
                signal = timed.signal(column.position)
                name = "_".join(re.findall("[a-z0-9]+", signal.name.casefold()))
                if not name.isidentifier() or name in taken or name in ("true", "false", "null"):
                    name = f"channel_{column.position + 1}"
                taken.add(name)
                size = nominal.rounded(max(-column.min, column.max) * signal.ratio)
                entry = {"column": signal.name, "unit": signal.meaning.unit, "nominal": size}
                self._channels[role][name] = entry
                self._used.append(column.position)
        self._values["limits"] = {
            name: [nominal.rounded(column.min, 3), nominal.rounded(column.max, 3)]
            for name, column in zip(self._channels["outputs"], outputs, strict=True)
            if nominal.rounded(column.min, 3) < nominal.rounded(column.max, 3)
        }
        stepping, moving_names = (listed([*self._channels[key]]) for key in ("commands", "outputs"))
        self._notes.append(
            f"The log has no terminal voltage or frequency. Took {stepping} as commands, for "
            f"moving in steps, and {moving_names} as outputs. Check their units; the limits are "
            "only the range in the log."
        )
        self._settling_s = self._settling(self._used[len(outputs) :], self._used[: len(outputs)])
        return True

    def _settling(self, commands: list[int], outputs: list[int]) -> float:
        stride = self._profile.samples // 500_000 + 1
        positions = [*commands, *outputs]
        parts = (
            np.column_stack([time_s, *(batch.numbers[at] for at in positions)])[::stride]
            for time_s, batch in self._timed.batches(positions)
        )
        rows = np.concatenate(list(parts))
        rows = rows[np.isfinite(rows).all(axis=1)]
        time_s, steps, responses = np.split(rows, [1, 1 + len(commands)], axis=1)
        found_s = settling_time_s(time_s[:, 0], steps, responses) if len(rows) else None
        if found_s is None or found_s < 0:
            self._notes.append("No step shows how long the machine takes to settle: check `model`.")
            return DEFAULT_SETTLING_S
        self._notes.append(f"Windows and times were scaled to responses of {found_s:.3g} s.")
        return found_s
