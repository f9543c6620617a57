"""Hold what names say against the values, since a name alone is weak evidence."""

import math
import re
from collections.abc import Sequence

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.meaning.held_commands import held
from gentwin.measurements.logs.meaning.questions import ask_for_mapping
from gentwin.measurements.logs.meaning.scaling import Sum, Target, column_entry
from gentwin.measurements.logs.meaning.timed_table import Signal, TimedTable
from gentwin.measurements.logs.meaning.wrong_units import (
    POWER_UNITS,
    fitting_unit,
    output_correction,
    public_mains_hz,
)
from gentwin.measurements.logs.units import conversion_factor, counted_step, quantity_of
from gentwin.measurements.signals.bad_rows import without_markers
from gentwin.params import Params
from gentwin.params.logs import STANDARD_TIME

_QUANTITIES = {"p_kw": "power", "q_kvar": "reactive power"}
# Shares of a reference between which a load is plausible. Each spans under a factor of 1000.
_OF_VOLT_AMPERES = {"p_kw": (0.15, 2.0), "q_kvar": (0.005, 2.0)}
_OF_ANOTHER = (0.02, 19.0)
_OF_RATING = (0.004, 3.9)
_LARGEST_MW = 2000
_LARGEST_LOW_VOLTAGE_KW = 10_000
_STRAY_SHARE = 0.2  # of the highest voltage in the log
_MOST_MACHINES = 6
_TERM = re.compile(r"(?<![a-z])[pi](?![a-z])")
_RESTLESS_SHARE = 0.3  # of the rows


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
    if target.channel.name == "frequency_hz":
        # What swings about zero is a change or an error of the speed.
        steady = [each for each in candidates if np.mean(timed.sample(each.position) < 0) < 0.1]
        candidates = steady or candidates
    if target.channel.name == "voltage_v":
        # A Uc with no Ua or Ub is a regulator's control voltage, and no phase.
        if {each.meaning.phases for each in candidates} == {"", "c"}:
            candidates = [each for each in candidates if not each.meaning.phases]
        # A dead phase must still be reported, so only a voltage of no phase is passed over.
        levels = [volts(timed, each) for each in candidates]
        least = _STRAY_SHARE * max(filter(math.isfinite, levels), default=0)
        pairs = zip(candidates, levels, strict=True)
        candidates = [each for each, v in pairs if each.meaning.phases or not v < least]
    # A bus lies beyond the breaker, and may be fed by others.
    return [each for each in candidates if not each.meaning.at_bus] or candidates


def volts(timed: TimedTable, signal: Signal) -> float:
    """Its level, in the unit that the settings give it, if they do."""
    unit, entry = signal.meaning.unit, timed.settings.outputs.get("voltage_v")
    if entry and signal.name in (entry.headers or (signal.name,)):
        if entry.scale != 1:
            return level(timed, signal) * abs(entry.scale)
        unit = entry.logged_in or unit
    return level(timed, signal) * (conversion_factor(unit or "V", "V") or math.nan)


def mains_hz(timed: TimedTable, signal: Signal, factor: float = 1.0) -> float | None:
    """50 or 60, if it runs near one of them once multiplied by the factor."""
    return public_mains_hz(_unmarked_level(timed, signal) * factor)


def _unmarked_level(timed: TimedTable, signal: Signal) -> float:
    return _size(without_markers(timed.sample(signal.position))) * signal.ratio


def likely_poles(timed: TimedTable, signal: Signal, unit: str) -> int | None:
    """Only two and four: slower speeds lie too close together to tell 50 Hz from 60."""
    to_rpm = conversion_factor(unit, "rpm") or math.nan
    return next((poles for poles in (2, 4) if mains_hz(timed, signal, to_rpm * poles / 120)), None)


def is_line_voltage(timed: TimedTable, target: Target, signal: Signal, notes: list[str]) -> bool:
    """By its name or, where that does not tell and it is off nominal, by the power that flows."""
    if signal.meaning.line_to_line is not None or target.channel.name != "voltage_v":
        return bool(signal.meaning.line_to_line)
    if signal.name == "voltage_v" or not abs(volts(timed, signal) / target.channel.base - 1) > 0.15:
        return False
    kva, power = _volt_amperes(timed), math.hypot(*(_largest(timed, name) for name in POWER_UNITS))
    if between := abs(math.sqrt(3) * power - kva) < 0.05 * kva:
        notes.append(f"The currents, P and Q show that {signal.name} is line to line.")
    return between


def check_time_unit(timed: TimedTable, params: Params, voltage: Sum | None) -> None:
    """Ask where a generator's readings make no sense in the seconds that were assumed."""
    name, rate_hz = timed.table.columns[timed.time_position].name, timed.rate_hz
    if not timed.assumes_seconds or name.casefold() == STANDARD_TIME or not rate_hz:
        return
    too_slow = rate_hz < min(params.validation.min_rate_ratio * params.signals.model_rate_hz, 0.11)
    alternates = voltage and np.mean(timed.head(voltage.signals[0].position) < 0) > 0.25
    per_second = max(rate_hz / 86_400, 86_400 / rate_hz)
    if rate_hz > 10_000 and abs(per_second / round(per_second) - 1) < 1e-4:
        unit = "spreadsheet_days"
    elif (too_slow and round(1 / rate_hz) % 60) or (alternates and rate_hz < 100):
        unit = "us" if rate_hz < 1e-3 or (alternates and rate_hz < 0.1) else "ms"
    else:
        return
    problem = (
        f"{name} states no unit, and steps of {1 / rate_hz:.4g} are odd for seconds. If they are "
        f"seconds, put s in place of {unit}."
    )
    units = ({"time_unit": each} for each in ("s", "ms", "us", "ns"))
    raise ask_for_mapping(timed.name, problem, {"time_unit": unit}, units)


def check_output(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> None:
    """Only for a column that was recognised, and whose unit nobody has set."""
    settings, signal, name = target.settings, signals[0], target.channel.name
    if settings.column or settings.logged_in or settings.scale != 1 or signal.name == name:
        return
    _ask_about_counts(target, signals)
    if name not in ("voltage_v", "frequency_hz"):
        return
    unit, size = signal.meaning.unit, level(timed, signal)
    if correction := output_correction(target.channel, unit, size, _unmarked_level(timed, signal)):
        problem = (
            f"{signal.name} is about {size:.4g}, which is no generator's {name} in "
            f"{unit or target.channel.unit}. Give its unit, or name the right column."
        )
        raise target.ask(problem, column=column_entry(signals), **correction)


def follows_load(timed: TimedTable, target: Target, set_points: Sequence[Signal]) -> bool:
    """False for a set point that rests while the measured power steps. One that strays is asked."""
    name, base = target.channel.name, target.channel.base
    totals = [each for each in timed.holding(_QUANTITIES[name]) if not each.meaning.phases]
    if len(totals) != 1 or len(set_points) != 1 or not _to_kilo(totals[0], name):
        return True
    (point,), (total,) = set_points, totals
    wanted, measured = timed.sample(point.position), timed.sample(total.position)
    measured = abs(measured) * _to_kilo(total, name)
    margin = 0.25 * max(_size(measured), 0.1 * base)
    if not np.mean(measured < _size(measured) - margin) > 0.05:
        return True
    if len(np.unique(wanted[np.isfinite(wanted)])) < 2:
        return False
    apart = abs(abs(held(wanted, math.nan)) * _to_kilo(point, name) - measured) > margin
    if _to_kilo(point, name) and np.mean(apart) > 0.3:
        problem = f"{point.name} seems to be a set point, but {total.name} does not follow it."
        raise target.ask(problem, point.name, column=total.name)
    return True


def check_load(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> None:
    """Ask where a load's unit is missing, or is belied by the voltage and the current."""
    settings, name, signal = target.settings, target.channel.name, signals[0]
    if name not in POWER_UNITS or settings.logged_in or settings.scale != 1:
        return
    _ask_about_counts(target, signals)
    unit, columns = signal.meaning.unit, column_entry(signals)
    if unit == "mW" and not settings.column and _total(timed, signals) < _LARGEST_MW:
        problem = f"{signal.name} is in milliwatts, which leaves next to no load."
        raise target.ask(problem, column=columns, logged_in="MW")
    if unit in ("%", "pu"):
        _check_share(timed, target, signals)
    if unit and conversion_factor(unit, target.channel.unit) is None:
        return
    if not unit and not settings.column:
        fitting, basis = _likely_unit(timed, target, signals)
        units = ", ".join(POWER_UNITS[name])
        problem = f"{signal.name} has no unit. {basis} The units are {units}, pu and %."
        raise target.ask(problem, column=columns, logged_in=fitting)
    if signal.name == name:
        return
    read, size, kva = unit or target.channel.unit, _total(timed, signals), _volt_amperes(timed)
    likely, basis = None, f"the voltage and current make about {kva:.4g} kVA"
    most = max(_LARGEST_LOW_VOLTAGE_KW, 2 * target.channel.base)
    # Q may be as small as it likes.
    if kva and (name == "p_kw" or size * (_to_kilo(signal, name) or 1) > 20 * kva):
        likely = fitting_unit(target.channel, size, kva, _OF_VOLT_AMPERES[name])
    # Under 200 V may be the secondary of a large machine's transformer.
    elif read == target.channel.unit and size > most and 200 < _highest_v(timed) < 1000:
        likely, basis = POWER_UNITS[name][0], f"it reaches {size:,.0f} at {_highest_v(timed):.0f} V"
    if likely and conversion_factor(likely, read) != 1:
        problem = (
            f"{signal.name} is read in {read}, but {basis}, which fits {likely}. "
            "Say which is right."
        )
        raise target.ask(problem, column=columns, logged_in=likely)


def _check_share(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> None:
    """Only one column of P, of a likely size, is plainly a per cent of the rating."""
    signal, size, columns = signals[0], _total(timed, signals), column_entry(signals)
    if signal.meaning.unit == "pu":
        if size > 10 and not target.settings.column:
            problem = f"{signal.name} reaches {size:.4g}, which is too much for per unit."
            raise target.ask(problem, column=columns, logged_in="%")
        return
    if target.channel.name == "p_kw" and len(signals) == 1 and not (0 < size < 1.5 or size > 150):
        return
    # A spreadsheet shows 0.6 as 60 %.
    full = 1 if 0 < size < 1.5 else 100 * len(signals)
    problem = (
        f"{signal.name} is in per cent, and the load reaches {size:.4g}. Its scale is the "
        f"{target.channel.unit} that 1 stands for; the example takes {full} for "
        f"{target.full_scale:g} {target.channel.unit}, so put in the nameplate's."
    )
    raise target.ask(problem, column=columns, scale=target.full_scale / full)


def _ask_about_counts(target: Target, signals: Sequence[Signal]) -> None:
    """Such a name may have come along from a register whose values are already scaled."""
    name, unit = signals[0].name, target.channel.unit
    if not target.settings.column and (step := counted_step(name, unit)):
        problem = (
            f"{name} seems to count steps of {step:g} {unit}. If it is already scaled, put "
            "`logged_in` with its unit in place of the scale."
        )
        raise target.ask(problem, column=column_entry(signals), scale=step)


def _to_kilo(signal: Signal, name: str) -> float:
    """Into kW or kvar; 0 where its unit does not tell."""
    return signal.ratio * (conversion_factor(signal.meaning.unit, POWER_UNITS[name][1]) or 0)


def _largest(timed: TimedTable, name: str) -> float:
    sizes = (
        _size(timed.sample(each.position)) * _to_kilo(each, name)
        for each in timed.holding(_QUANTITIES[name])
    )
    return max(filter(None, sizes), default=math.nan)


def _highest_v(timed: TimedTable) -> float:
    return max((volts(timed, each) for each in timed.holding("voltage")), default=math.nan)


def _likely_unit(timed: TimedTable, target: Target, signals: Sequence[Signal]) -> tuple[str, str]:
    name, size = target.channel.name, _total(timed, signals)
    if unit := fitting_unit(target.channel, size, _volt_amperes(timed), _OF_VOLT_AMPERES[name]):
        return unit, f"By the voltage and the current, it is in {unit}."
    (other,) = _QUANTITIES.keys() - {name}
    for partner in timed.holding(_QUANTITIES[other]):
        stated = timed.settings.commands.get(other)
        known = (stated and stated.logged_in) or partner.meaning.unit
        factor = conversion_factor(known, POWER_UNITS[other][1]) or math.nan
        if unit := fitting_unit(target.channel, size, level(timed, partner) * factor, _OF_ANOTHER):
            return unit, f"Beside {partner.name}, it seems to be in {unit}."
    if size > _LARGEST_LOW_VOLTAGE_KW and (highest_v := _highest_v(timed)) < 1000:
        return POWER_UNITS[name][
            0
        ], f"At {highest_v:.0f} V, {size:,.0f} can only be {POWER_UNITS[name][0]}."
    rated_kva = target.generator.rated_kva
    unit = fitting_unit(target.channel, size, rated_kva, _OF_RATING) or target.channel.unit
    return (
        unit,
        f"It reaches {size:,.4g}; {unit} is a guess for a set of {rated_kva:g} kVA, so check it.",
    )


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
    phase_v = max(volts(timed, v) / math.sqrt(3 if v.meaning.line_to_line else 1) for v in voltages)
    amperes = max(
        level(timed, each) * (conversion_factor(each.meaning.unit or "A", "A") or 0)
        for each in currents
    )
    return float(np.nan_to_num(3 * phase_v * amperes / 1000))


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


def is_controller_term(timed: TimedTable, signal: Signal) -> bool:
    """A bare P or I with the other terms beside it, or that is commanded and never rests."""
    name = _spaced(signal.name)
    if signal.meaning.unit or not signal.meaning.quantity or not _TERM.search(name):
        return False
    names = {_spaced(column.name) for column in timed.table.columns}
    p, i, d, q = (_TERM.sub(letter, name, count=1) in names for letter in "pidq")
    if p and not q and (d or (i and not timed.holding("voltage"))):
        return True
    if not signal.meaning.set_point or timed.table.columns[signal.position].kind != "number":
        return False
    changes = abs(np.diff(timed.sample(signal.position))) > 0
    return bool(changes.sum() > max(_RESTLESS_SHARE * len(changes), 100))


def _spaced(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()
