"""Hold what names say against the values, since a name alone is weak evidence."""

import math
from collections.abc import Sequence

import numpy as np

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.logs.meaning.scaling import Sum, Target
from gentwin.logs.meaning.timed_table import Signal, TimedTable
from gentwin.logs.units import conversion_factor, quantity_of

_UNITS = {"p_kw": ("W", "kW", "MW"), "q_kvar": ("var", "kvar", "Mvar")}
_QUANTITIES = {"p_kw": "power", "q_kvar": "reactive power"}
# Shares of a reference between which a load is plausible. Each spans under a factor of 1000.
_OF_VOLT_AMPERES = {"p_kw": (0.15, 2.0), "q_kvar": (0.005, 2.0)}
_OF_ANOTHER = (0.02, 19.0)
_OF_RATING = (0.004, 3.9)
_LARGEST_LOW_VOLTAGE_KW = 10_000
_LOWEST_TERMINAL_V = 30.0
_STRAY_SHARE = 0.2  # of the highest voltage in the log
_ELECTRICAL_HZ = (15.0, 1000.0)
_MOST_MACHINES = 6


def level(timed: TimedTable, signal: Signal) -> float:
    """Its size while the machine is loaded, in its own unit. NaN if it has no values."""
    return _size(timed.sample(signal.position)) * signal.ratio


def _size(values: Floats) -> float:
    sizes = abs(values[np.isfinite(values)])
    return float(np.quantile(sizes, 0.95, method="lower")) if len(sizes) else math.nan


def without_strays(timed: TimedTable, candidates: list[Signal], target: Target) -> list[Signal]:
    """Those of several that can be the channel, by their units and their size."""
    if len(candidates) < 2:
        return candidates
    candidates = [each for each in candidates if each.meaning.unit != "%"] or candidates
    if target.channel.name != "voltage_v":
        return candidates
    # A phase that is dead must still be reported, so only a voltage of no phase is passed over.
    volts = [_volts(timed, each) for each in candidates]
    highest = max(filter(math.isfinite, volts), default=0)
    pairs = zip(candidates, volts, strict=True)
    return [each for each, v in pairs if each.meaning.phases or not v < _STRAY_SHARE * highest]


def _volts(timed: TimedTable, signal: Signal) -> float:
    unit = signal.meaning.unit
    return level(timed, signal) * (conversion_factor(unit or "V", "V") or math.nan)


def check_output(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> None:
    """Only for a column that was recognised, and whose unit nobody has set."""
    settings, signal, name = target.settings, signals[0], target.channel.name
    if settings.column or settings.logged_in or settings.scale != 1 or signal.name == name:
        return
    unit, size = signal.meaning.unit, level(timed, signal)
    factor = conversion_factor(unit or target.channel.unit, target.channel.unit)
    if factor is None or not size > 0 or abs(size * factor / target.channel.base - 1) < 0.5:
        return
    low, high = (_LOWEST_TERMINAL_V, math.inf) if name == "voltage_v" else _ELECTRICAL_HZ
    if name not in ("voltage_v", "frequency_hz") or low <= size * factor <= high:
        return
    problem = (
        f"{signal.name} is about {size:.4g}, which is no generator's {name} in "
        f"{unit or target.channel.unit}. Give its unit, or name the right column."
    )
    columns = _columns(signals)
    if abs(size - 1) < 0.15:
        raise target.ask(problem, column=columns, logged_in="pu")
    if name == "voltage_v":
        raise target.ask(problem, column=columns, logged_in="kV")
    if abs(size / 100 - round(size / 100)) < 0.15 and round(size / 100) in (50, 60):
        raise target.ask(problem, column=columns, scale=0.01)
    raise target.ask(problem, column=columns, logged_in="rpm")


def check_load(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> None:
    """Ask where a load's unit is missing, or is belied by the voltage and the current."""
    settings, name, signal = target.settings, target.channel.name, signals[0]
    if name not in _UNITS or settings.logged_in or settings.scale != 1:
        return
    unit, columns = signal.meaning.unit, _columns(signals)
    if unit == "%":
        full = 0.8 * target.generator.rated_kva if name == "p_kw" else target.generator.rated_kva
        problem = (
            f"{signal.name} is in per cent. Its scale is a hundredth of what 100 % stands for; "
            f"the example is for {full:g} {target.channel.unit}, so put in the nameplate's."
        )
        raise target.ask(problem, column=columns, scale=full / 100)
    if unit and conversion_factor(unit, target.channel.unit) is None:
        return
    if not unit and not settings.column:
        fitting, basis = _likely_unit(timed, target, signals)
        problem = f"{signal.name} has no unit. {basis} The units are {', '.join(_UNITS[name])}."
        raise target.ask(problem, column=columns, logged_in=fitting)
    if name == "p_kw" and (kva := _volt_amperes(timed)) and signal.name != name:
        fitting_unit = _fitting(target, _total(timed, signals), kva, _OF_VOLT_AMPERES[name])
        read = unit or target.channel.unit
        if fitting_unit and conversion_factor(fitting_unit, read) != 1:
            problem = (
                f"{signal.name} is read in {read}, but the voltage and current make about "
                f"{kva:.4g} kVA, which fits {fitting_unit}. Say which is right."
            )
            raise target.ask(problem, column=columns, logged_in=fitting_unit)


def _likely_unit(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> tuple[str, str]:
    name, size = target.channel.name, _total(timed, signals)
    if unit := _fitting(target, size, _volt_amperes(timed), _OF_VOLT_AMPERES[name]):
        return unit, f"By the voltage and the current, it is in {unit}."
    (other,) = _QUANTITIES.keys() - {name}
    for partner in timed.holding(_QUANTITIES[other]):
        stated = timed.settings.commands.get(other)
        known = (stated and stated.logged_in) or partner.meaning.unit
        factor = conversion_factor(known, _UNITS[other][1]) or math.nan
        if unit := _fitting(target, size, level(timed, partner) * factor, _OF_ANOTHER):
            return unit, f"Beside {partner.name}, it seems to be in {unit}."
    volts = max((_volts(timed, each) for each in timed.holding("voltage")), default=math.nan)
    if volts < 1000 and size > _LARGEST_LOW_VOLTAGE_KW:
        return _UNITS[name][0], f"At {volts:.0f} V, {size:,.0f} can only be {_UNITS[name][0]}."
    rated_kva = target.generator.rated_kva
    unit = _fitting(target, size, rated_kva, _OF_RATING) or target.channel.unit
    return (
        unit,
        f"It reaches {size:,.4g}; {unit} is a guess for a set of {rated_kva:g} kVA, so check it.",
    )


def _fitting(
    target: Target, size: float, reference: float, shares: tuple[float, float]
) -> str | None:
    for unit in _UNITS[target.channel.name] if reference > 0 else ():
        share = size * (conversion_factor(unit, target.channel.unit) or 0) / reference
        if shares[0] <= share <= shares[1]:
            return unit
    return None


def _total(timed: TimedTable, signals: Sequence[Signal]) -> float:
    return sum(level(timed, each) for each in signals)


def _volt_amperes(timed: TimedTable) -> float:
    """In kVA, from RMS readings of the voltage and the current; 0 without them."""
    voltages, currents = (
        [
            each
            for each in timed.holding(quantity)
            if quantity_of(each.meaning.unit) != "per unit"
            and not (timed.sample(each.position) < 0).any()
        ]
        for quantity in ("voltage", "current")
    )
    if not voltages or not currents:
        return 0.0
    volts = max(_volts(timed, v) / math.sqrt(3 if v.meaning.line_to_line else 1) for v in voltages)
    amperes = max(
        level(timed, each) * (conversion_factor(each.meaning.unit or "A", "A") or 0)
        for each in currents
    )
    return float(np.nan_to_num(3 * volts * amperes / 1000))


def _columns(signals: Sequence[Signal]) -> str | list[str]:
    return signals[0].name if len(signals) == 1 else [signal.name for signal in signals]


def refuse_interleaved(timed: TimedTable, load: Sum) -> None:
    """Where machines take turns, each row is like one further up, and not its neighbour."""
    signal = load.signals[0]
    values = timed.head(signal.position)
    values = values[np.isfinite(values)]
    if len(values) < 10 * _MOST_MACHINES:
        return
    steps = [
        np.quantile(abs(values[lag:] - values[:-lag]), 0.7) for lag in range(1, _MOST_MACHINES + 1)
    ]
    if steps[0] > 0.05 * _size(values) and min(steps) < 0.1 * steps[0]:
        raise InputError(
            f"{timed.name}: {signal.name} repeats a pattern every {np.argmin(steps) + 1} rows, "
            "as if several machines took turns. Save each one's rows as a file of its own."
        )


def is_level(timed: TimedTable, signal: Signal) -> bool:
    """Whether the first rows are a magnitude. A waveform changes sign, or is at a standstill."""
    head = timed.head(signal.position)
    return bool((head > 0).any() and not (head < 0).any())
