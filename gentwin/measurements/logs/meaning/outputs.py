"""How a log's columns give the outputs, or three phase-to-neutral waveforms."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gentwin.measurements.logs.meaning.evidence import (
    check_output,
    check_time_unit,
    is_line_voltage,
    likely_poles,
)
from gentwin.measurements.logs.meaning.questions import ask_for_mapping, listed
from gentwin.measurements.logs.meaning.recognition import find_voltage_waveforms, require_channel
from gentwin.measurements.logs.meaning.scaling import LogChannel, Sum, Target
from gentwin.measurements.logs.meaning.timed_table import Signal, TimedTable
from gentwin.params import Params
from gentwin.params.logs import STANDARD_PHASES, ChannelParams

_PAIRS = ("ab", "bc", "ca")


@dataclass(frozen=True)
class Outputs:
    channels: tuple[LogChannel, ...]
    sums: tuple[Sum, ...]
    notes: tuple[str, ...]
    waveforms: tuple[Signal, ...] = ()
    line_to_line: bool = False
    per_unit_peak: float = 1.0  # √2 where one per unit is a waveform's peak
    phase_rms: tuple[Sum, ...] = ()  # each phase's own voltage, where RMS values are logged


def map_outputs(timed: TimedTable, params: Params) -> Outputs:
    generator, declared = params.generator, timed.settings.outputs
    if waveforms := find_voltage_waveforms(timed, generator.nominal_frequency_hz):
        voltage = generator.standard_channels()["voltage_v"]
        entry = declared.get("voltage_v", ChannelParams())
        target = Target(voltage, "outputs", entry, generator, timed.name)
        return _from_waveforms(timed, waveforms, target)
    notes: list[str] = []
    targets = [
        Target(channel, "outputs", declared[channel.name], generator, timed.name)
        for channel in params.layout.outputs
    ]
    found = [_from_readings(timed, each, notes) for each in targets]
    channels, sums, divided = zip(*found, strict=True)
    mean = dict(zip(params.layout.output_names, sums, strict=True)).get("voltage_v")
    if set(declared) <= set(generator.standard_channels()):
        check_time_unit(timed, params, mean)
    phase_rms = _phases_in(mean) if mean else ()
    return Outputs(channels, sums, tuple(notes), line_to_line=any(divided), phase_rms=phase_rms)


def _phases_in(mean: Sum) -> tuple[Sum, ...]:
    """A lone column that names no phase may be the mean of all, and tells nothing of each."""
    if len(mean.terms) == 1 and not mean.signals[0].meaning.phases:
        return ()
    return tuple(Sum(((signal, weight * len(mean.terms)),)) for signal, weight in mean.terms)


def _from_readings(
    timed: TimedTable, target: Target, notes: list[str]
) -> tuple[LogChannel, Sum, bool]:
    """The last is whether line voltage was divided."""
    name = target.channel.name
    or_else = " For waveforms, set channels.phases." * (name in ("voltage_v", "frequency_hz"))
    signals = require_channel(timed, target, or_else)
    check_output(timed, target, signals)
    target.note_source(signals, notes)
    if name == "frequency_hz" and target.generator.poles is None:
        poles = likely_poles(timed, signals[0], target.unit_of(signals[0]))
        target = replace(target, generator=target.generator.model_copy(update={"poles": poles}))
    factors, divided = [], False
    for signal in signals:
        factor, between = target.factor(signal, notes), timed.settings.line_to_line
        if between is None:
            between = target.settings.scale == 1 and is_line_voltage(timed, target, signal, notes)
        if name == "voltage_v" and between and not target.is_share(signal):
            notes.append(f"Divided {signal.name} by √3, since it is line to line.")
            factor, divided = factor / math.sqrt(3), True
        factors.append(factor)
    weights = [factor / len(signals) for factor in factors]
    mean = Sum(tuple(zip(signals, weights, strict=True)))
    return target.located(signals, factors[0]), mean, divided


def _from_waveforms(timed: TimedTable, signals: list[Signal], target: Target) -> Outputs:
    settings, names = timed.settings, [signal.name for signal in signals]
    between = settings.line_to_line
    if between is None:
        # A scale on three named line voltages is the user's own way to phase voltage.
        by_hand = target.settings.scale != 1 and tuple(names) == settings.phases and len(names) == 3
        between = not by_hand and all(signal.meaning.line_to_line for signal in signals)
    if len(signals) == 2 and not between:
        present = {signal.meaning.phases for signal in signals}
        absent = next(header for header in STANDARD_PHASES if header[1] not in present)
        problem = (
            f"it has no column {absent}, only the two waveforms {listed(names)}. Give three "
            "phases, one alone, or two with line_to_line: true."
        )
        raise ask_for_mapping(timed.name, problem, {"phases": names[:1]})
    notes = []
    if between or tuple(name.casefold() for name in names) != STANDARD_PHASES:
        kind = "line-to-line" if between else "phase-to-neutral"
        notes.append(f"Read the voltage waveforms from {listed(names)}, as {kind}.")
    factors = [target.factor(signal, notes) for signal in signals]
    peak = 1.0
    if target.is_per_unit(signals[0]):
        peak, base = _per_unit_base(timed, signals[0], target, between, notes)
        factors = [factor * base for factor in factors]
    sums: tuple[Sum, ...]
    if len(signals) == 1:
        sums = (Sum(((signals[0], factors[0] / (math.sqrt(3) if between else 1)),)),) * 3
    elif between:
        sums = _to_neutral(signals, factors)
    else:
        sums = tuple(Sum((term,)) for term in zip(signals, factors, strict=True))
    channels = tuple(target.located(each.signals, factors[0]) for each in sums)
    return Outputs(channels, sums, tuple(notes), tuple(signals), between, peak)


def _to_neutral(signals: list[Signal], factors: list[float]) -> tuple[Sum, ...]:
    """The phase voltages that add up to zero and have these differences."""
    pairs = [signal.meaning.phases for signal in signals]
    if len({frozenset(pair) for pair in pairs if len(pair) == 2}) < len(pairs):
        pairs = list(_PAIRS[: len(pairs)])
    differences = [[(phase == x) - (phase == y) for phase in "abc"] for x, y in map(list, pairs)]
    weights = np.linalg.pinv(np.array(differences, dtype=float), rcond=1e-9) * factors
    return tuple(
        Sum(tuple((s, float(w)) for s, w in zip(signals, row, strict=True) if abs(w) > 1e-12))
        for row in weights
    )


def _per_unit_base(
    timed: TimedTable, signal: Signal, target: Target, between: bool, notes: list[str]
) -> tuple[float, float]:
    """√2 if one per unit is the peak, and one per unit over the nominal phase voltage."""
    head = timed.head(signal.position)
    head = head[np.isfinite(head)]
    rms = math.sqrt(np.mean(head**2)) if len(head) else 0.0
    line = math.sqrt(3) if between else 1.0
    for peak, word in ((1.0, "RMS"), (math.sqrt(2), "peak")):
        if abs(rms * peak - 1) < 0.12:
            notes.append(f"Took one per unit as the nominal {word}, by the level at the start.")
            return peak, peak * line
    problem = (
        f"{signal.name} starts at {rms:.2f} per unit RMS, which does not tell whether one per unit "
        "is the peak or the RMS."
    )
    raise target.ask(problem, scale=round(target.channel.base * math.sqrt(2) * line, 2))
