"""Choose among the columns that could be a channel. Where two could be, ask."""

from collections.abc import Sequence

import numpy as np

from gentwin.measurements.logs.meaning.evidence import (
    follows_load,
    is_controller_term,
    is_level,
    mains_hz,
    volts,
    without_strays,
)
from gentwin.measurements.logs.meaning.questions import (
    MissingChannelError,
    ask_for_mapping,
    listed,
    no_column,
)
from gentwin.measurements.logs.meaning.scaling import Target, column_entry
from gentwin.measurements.logs.meaning.timed_table import Signal, TimedTable
from gentwin.params.logs import STANDARD_PHASES

QUANTITIES = {
    "voltage_v": ("voltage",),
    "frequency_hz": ("frequency", "speed"),
    "p_kw": ("power",),
    "q_kvar": ("reactive power",),
}
# Readings of RMS come a few times a cycle at most.
_MAX_READINGS_PER_CYCLE = 4


def find_channel(timed: TimedTable, target: Target) -> list[Signal]:
    """One column, or one for each phase. Empty if the table has none."""
    if headers := target.settings.headers:
        named = [signal for header in headers if (signal := timed.named(header))]
        return named if len(named) == len(headers) else []
    quantities = QUANTITIES.get(target.channel.name, ())
    commanded = quantities if target.role == "commands" else ()
    set_points = [each for name in commanded for each in _holding(timed, name, True)]
    if set_points := [each for each in set_points if each.meaning.unit != "%"]:
        chosen = _choose(without_strays(timed, set_points, target), target)
        if follows_load(timed, target, chosen):
            return chosen
    if exact := timed.named(target.channel.name):
        return [exact]
    for quantity in quantities:
        if candidates := _holding(timed, quantity) or _holding(timed, quantity, bool(commanded)):
            return _choose(without_strays(timed, candidates, target), target)
    return []


def require_channel(timed: TimedTable, target: Target, or_else: str) -> list[Signal]:
    """`or_else` is a further remedy, for a table that has none."""
    if signals := find_channel(timed, target) or _find_by_unit(timed, target):
        return signals
    name, key = target.channel.name, f"{target.key}.column"
    for header in target.settings.headers:
        timed.require(header, key)
    raise MissingChannelError(no_column(timed.table, name, key, or_else), name)


def _holding(timed: TimedTable, quantity: str, set_point: bool = False) -> list[Signal]:
    named = timed.holding(quantity, set_point)
    return [each for each in named if not is_controller_term(timed, each)]


def _find_by_unit(timed: TimedTable, target: Target) -> list[Signal]:
    """Where no name is known, as in another language. The values must bear the unit out."""
    name = target.channel.name
    if name not in QUANTITIES or target.settings.column:
        return []
    found = timed.in_units_of(QUANTITIES[name][0])
    if name == "frequency_hz":
        found = [each for each in found if mains_hz(timed, each)]
    elif name == "voltage_v":
        found = [
            each
            for each in found
            if has_mains_frequency(timed) and is_level(timed, each) and volts(timed, each) > 100
        ]
    found = _choose(without_strays(timed, found, target), target)
    # Nothing bears out that a lone power is the load's: it may be a loss, or another source.
    if found and name == "p_kw" and not timed.in_units_of("reactive power"):
        problem = f"only its unit says that {listed([each.name for each in found])} is the load."
        raise target.ask(problem, column=column_entry(found))
    return found


def has_mains_frequency(timed: TimedTable) -> bool:
    candidates = [*timed.holding("frequency"), *timed.in_units_of("frequency")]
    return any(mains_hz(timed, each) for each in candidates)


def _choose(candidates: list[Signal], target: Target) -> list[Signal]:
    is_voltage = target.channel.name == "voltage_v"
    # A meter gives one voltage in several ways, and the one to neutral needs no conversion.
    for line_to_line in (False, True, None):
        alike = [each for each in candidates if each.meaning.line_to_line is line_to_line]
        if not alike:
            continue
        whole = [each for each in alike if not each.meaning.phases]
        phased = _first_of_each_phase([each for each in alike if each.meaning.phases])
        if len(whole) == 1:
            return whole
        if not whole and len(phased) == len(alike):
            if is_voltage and (len(alike) != 2 or line_to_line):
                return phased
            if len(alike) == 3 and not any(each.meaning.numbered for each in alike):
                return phased
        example = [each.name for each in phased] if len(phased) == 3 else alike[0].name
        problem = f"{target.channel.name} could be any of {listed([each.name for each in alike])}."
        if len(alike) == 1:
            problem = f"{alike[0].name} may be one phase's share of {target.channel.name}."
        columns = [example, *(each.name for each in alike)]
        raise target.ask(problem, *columns, column=whole[0].name if whole else example)
    return []


def find_voltage_waveforms(timed: TimedTable, nominal_hz: float) -> list[Signal]:
    """Empty if the outputs are to be read from columns of their own."""
    settings = timed.settings
    if not set(settings.outputs) <= {"voltage_v", "frequency_hz"}:
        return []
    fast = timed.rate_hz >= _MAX_READINGS_PER_CYCLE * nominal_hz
    has_outputs = all(
        timed.named(header)
        for name, entry in settings.outputs.items()
        for header in entry.headers or (name,)
    )
    named = [signal for header in settings.phases if (signal := timed.named(header))]
    if len(named) == len(settings.phases):
        # A slow meter may give each phase's RMS the name that a recorder gives its waveform.
        coarse = not has_outputs and any(_alternates(timed, signal) for signal in named)
        return named if coarse or (fast and _unless_readings(timed, named)) else []
    if has_outputs or not fast:
        return []
    if settings.phases != STANDARD_PHASES:
        return [timed.require(header, "channels.phases") for header in settings.phases]
    if any(entry.column for entry in settings.outputs.values()):
        return []
    voltages = [each for each in timed.holding("voltage") if not each.meaning.rms]
    to_neutral, between, unlabelled = (
        _unless_readings(timed, [each for each in voltages if len(each.meaning.phases) == count])
        for count in (1, 2, 0)
    )
    if len(to_neutral) < 3 and len(between) >= 2:
        to_neutral = []
    return _one_set(timed, to_neutral or between or unlabelled, "phases", "the voltage waveforms")


def _unless_readings(timed: TimedTable, voltages: list[Signal]) -> list[Signal]:
    """RMS may be logged at a waveform's rate. It never changes sign."""
    if any((timed.sample(each.position) < 0).any() for each in voltages):
        return voltages
    under_a_cycle = len(timed.head_s) <= timed.rate_hz / 50
    return voltages if under_a_cycle and not timed.holding("frequency") else []


def find_current_waveforms(timed: TimedTable) -> list[Signal]:
    if timed.settings.currents:
        return [timed.require(header, "channels.currents") for header in timed.settings.currents]
    currents = [
        each
        for each in timed.holding("current")
        if not each.meaning.rms and len(each.meaning.phases) < 2
    ]
    if all(is_level(timed, each) for each in currents):
        return []
    phased = [each for each in currents if each.meaning.phases]
    return _one_set(timed, phased or currents, "currents", "the currents")


def _one_set(timed: TimedTable, signals: list[Signal], key: str, what: str) -> list[Signal]:
    if len(_first_of_each_phase(signals)) < len(signals):
        # A relay records each phase's magnitude beside its waveform.
        signals = [each for each in signals if not _is_magnitude(timed, each)] or signals
    chosen = _first_of_each_phase(signals)
    if len(chosen) < len(signals):
        problem = f"{what} could be several of {listed([each.name for each in signals])}."
        sets, left = [], signals
        while chosen := _first_of_each_phase(left):
            sets.append({key: [each.name for each in chosen]})
            left = [each for each in left if each not in chosen]
        raise ask_for_mapping(timed.name, problem, sets[0], sets)
    return chosen


def _first_of_each_phase(signals: Sequence[Signal]) -> list[Signal]:
    first: dict[frozenset[str], Signal] = {}
    for signal in signals:
        first.setdefault(frozenset(signal.meaning.phases), signal)
    return sorted(first.values(), key=lambda signal: signal.meaning.phases)


def _alternates(timed: TimedTable, signal: Signal) -> bool:
    head = timed.head(signal.position)
    return bool(np.count_nonzero(head < 0) > len(head) / 4)


def _is_magnitude(timed: TimedTable, signal: Signal) -> bool:
    angles = (f"{signal.name} {word}" for word in ("Angle", "Ang"))
    return is_level(timed, signal) or any(map(timed.named, angles))
