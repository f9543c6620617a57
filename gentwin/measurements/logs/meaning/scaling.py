"""From a column's own unit to its channel's."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Channel
from gentwin.measurements.logs.formats.table import Batch
from gentwin.measurements.logs.meaning.questions import ask_for_mapping, listed
from gentwin.measurements.logs.meaning.timed_table import Signal
from gentwin.measurements.logs.units import conversion_factor, quantity_of
from gentwin.params.logs import ChannelParams, GeneratorParams
from gentwin.params.ratings import Rating

_UNITS = {
    "voltage_v": ("V", "kV", "pu", "%"),
    "frequency_hz": ("Hz", "rpm", "rad/s", "pu", "%"),
    "p_kw": ("W", "kW", "MW", "pu", "%"),
    "q_kvar": ("var", "kvar", "Mvar", "pu", "%"),
}


@dataclass(frozen=True)
class LogChannel:
    """Where a channel is in the file. Each phase stands for the voltage channel."""

    header: str
    position: int
    channel: Channel
    settings: ChannelParams  # its scale includes the conversion of units
    key: str  # of its settings in params.yaml
    relative: bool = False  # logged as a share of the nominal value or the rating


@dataclass(frozen=True)
class Sum:
    """A weighted sum of columns; most often of one."""

    terms: tuple[tuple[Signal, float], ...]

    @property
    def signals(self) -> list[Signal]:
        return [signal for signal, _ in self.terms]

    def of(self, batch: Batch) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            first, *others = (
                batch.numbers[signal.position] * (weight * signal.ratio)
                for signal, weight in self.terms
            )
            return sum(others, first)


def stacked(sums: Sequence[Sum], batch: Batch) -> Floats:
    return np.column_stack([each.of(batch) for each in sums])


def column_entry(signals: Sequence[Signal]) -> str | list[str]:
    """As `column` is written in params.yaml."""
    return signals[0].name if len(signals) == 1 else [signal.name for signal in signals]


def positions_in(sums: Sequence[Sum]) -> list[int]:
    return list(dict.fromkeys(signal.position for each in sums for signal in each.signals))


@dataclass(frozen=True)
class Target:
    """A channel of the layout, as one log is to supply it."""

    channel: Channel
    role: str  # "outputs" or "commands"
    settings: ChannelParams
    generator: GeneratorParams
    log_name: str

    @property
    def key(self) -> str:
        return f"channels.{self.role}.{self.channel.name}"

    @property
    def full_scale(self) -> float:
        """What 100 % stands for."""
        return Rating.of(self.generator).kw if self.channel.name == "p_kw" else self.channel.base

    def unit_of(self, signal: Signal) -> str:
        return self.settings.logged_in or signal.meaning.unit

    def is_per_unit(self, signal: Signal) -> bool:
        return self.settings.scale == 1 and quantity_of(self.unit_of(signal)) == "per unit"

    def is_share(self, signal: Signal) -> bool:
        """In per unit or per cent."""
        return self.settings.scale == 1 and self.unit_of(signal) in ("pu", "%")

    def ask(self, problem: str, *columns: str | list[str], **entry: object) -> InputError:
        """`entry` is the proposal. Another of the `columns` may be right, or else another unit."""
        others: list[dict[str, object]] = [{"column": each} for each in columns]
        if "column" in entry and entry.keys() & {"logged_in", "scale"}:
            units = _UNITS.get(self.channel.name, ())
            others += [{"column": entry["column"], "logged_in": unit} for unit in units]
        example, *rest = ({self.role: {self.channel.name: each}} for each in (entry, *others))
        return ask_for_mapping(self.log_name, problem, example, rest)

    def located(self, signals: Sequence[Signal], scale: float) -> LogChannel:
        header = ", ".join(signal.name for signal in signals)
        settings = self.settings.model_copy(update={"scale": scale})
        return LogChannel(
            header, signals[0].position, self.channel, settings, self.key, self.is_share(signals[0])
        )

    def note_source(self, signals: Sequence[Signal], notes: list[str]) -> None:
        name, names = self.channel.name, listed([signal.name for signal in signals])
        if len(signals) > 1:
            combined = "mean" if self.role == "outputs" else "sum"
            notes.append(f"Read {name} as the {combined} of {names}.")
        elif not self.settings.column and names.casefold() != name:
            notes.append(f"Read {name} from {names}.")

    def factor(self, signal: Signal, notes: list[str]) -> float:
        """Into the channel's unit, before any transformer ratio."""
        channel, unit = self.channel, self.unit_of(signal)
        if signal.ratio != 1:
            notes.append(f"Multiplied {signal.name} by its transformer ratio, {signal.ratio:g}.")
        if self.settings.scale != 1:
            if conversion_factor(unit, channel.unit) not in (None, self.settings.scale):
                notes.append(
                    f"Multiplied {signal.name} by its scale, {self.settings.scale:g}, in place of "
                    f"converting from {unit}."
                )
            return self.settings.scale
        if (factor := conversion_factor(unit, channel.unit)) is not None:
            if factor != 1:
                notes.append(f"Converted {signal.name} from {unit} to {channel.unit}.")
            return factor
        if channel.name not in self.generator.standard_channels():
            return 1.0
        if self.is_per_unit(signal):
            notes.append(f"Took {signal.name} as per unit of {channel.base:g} {channel.unit}.")
            return channel.base
        if channel.name == "frequency_hz" and quantity_of(unit) == "speed":
            return self._speed_factor(signal, unit, notes)
        if unit == "%" and (channel.name == "p_kw" or self.settings.logged_in):
            notes.append(f"Took {signal.name} as per cent of {self.full_scale:g} {channel.unit}.")
            return self.full_scale / 100
        if unit == "%":
            problem = (
                f"{signal.name} is in per cent. The example is for 100 % at {channel.base:g} "
                f"{channel.unit}, so put in a hundredth of the nameplate's."
            )
            raise self.ask(problem, column=signal.name, scale=channel.base / 100)
        if unit:
            problem = f"{signal.name} is in {unit}, which does not convert to {channel.unit}."
            raise self.ask(problem, column=signal.name, logged_in=channel.unit)
        if signal.meaning.quantity == "speed":
            raise self.ask(f"{signal.name} has no unit.", column=signal.name, logged_in="rpm")
        notes.append(f"{signal.name} states no unit, and was taken to be in {channel.unit}.")
        return 1.0

    def _speed_factor(self, signal: Signal, unit: str, notes: list[str]) -> float:
        if (poles := self.generator.poles) is None:
            raise InputError(
                f"{self.log_name} gives {signal.name} in {unit}, and no frequency. Set "
                "generator.poles in params.yaml: 4 for 1500 or 1800 rpm, 2 for 3000 or 3600."
            )
        notes.append(f"Converted {signal.name} from {unit} to Hz for {poles} poles.")
        return (conversion_factor(unit, "rpm") or math.nan) * poles / 120
