"""Where a log's commands come from: its columns, a separate file, or its currents."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePath

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import command_file
from gentwin.measurements.logs.formats.table import Batch
from gentwin.measurements.logs.meaning.evidence import check_load, refuse_interleaved
from gentwin.measurements.logs.meaning.held_commands import (
    CommandList,
    held,
    is_sparse,
    open_commands,
)
from gentwin.measurements.logs.meaning.outputs import Outputs
from gentwin.measurements.logs.meaning.power import SinglePhasePower, ThreePhasePower
from gentwin.measurements.logs.meaning.questions import ask_for_mapping, listed
from gentwin.measurements.logs.meaning.recognition import (
    find_channel,
    find_current_waveforms,
    require_channel,
)
from gentwin.measurements.logs.meaning.scaling import LogChannel, Sum, Target, positions_in, stacked
from gentwin.measurements.logs.meaning.timed_table import Signal, TimedTable
from gentwin.measurements.logs.units import conversion_factor, quantity_of
from gentwin.params import Params

_POWERS = ("p_kw", "q_kvar")


@dataclass(frozen=True)
class Commands:
    channels: tuple[LogChannel, ...]
    sums: tuple[Sum, ...]  # one for each command, or for each current
    notes: tuple[str, ...]
    sparse: tuple[int, ...] = ()
    separate: CommandList | None = None
    currents: tuple[Signal, ...] = ()
    samples_per_cycle: float = 0.0

    @property
    def positions(self) -> list[int]:
        """The log's own columns that are needed."""
        return [] if self.separate else positions_in(self.sums)

    def reader(self) -> Callable[[Floats, Floats, Batch], Floats]:
        """Gives the commands from the times, measured values and cells of each batch in turn."""
        single = len(self.currents) == 1
        power = SinglePhasePower(self.samples_per_cycle) if single else ThreePhasePower()
        before = np.full(len(self.sums), np.nan)

        def read(time_s: Floats, measured: Floats, batch: Batch) -> Floats:
            if self.separate:
                return self.separate.at(time_s)
            values = stacked(self.sums, batch)
            if self.currents:
                wanted = [_POWERS.index(entry.channel.name) for entry in self.channels]
                with np.errstate(over="ignore", invalid="ignore"):
                    return power.kw_and_kvar(measured, values)[:, wanted]
            for at in self.sparse:
                values[:, at] = held(values[:, at], before[at])
                before[at] = values[-1, at]
            return values

        return read


def map_commands(timed: TimedTable, params: Params, outputs: Outputs) -> Commands:
    targets = [
        Target(each, "commands", timed.settings.commands[each.name], params.generator, timed.name)
        for each in params.layout.commands
    ]
    source = timed.table.source
    if source.on_disk and (path := command_file(source.path)) is not None:
        # Two files are aligned by their clocks, so neither may start over.
        timed.may_restart = False
        return _from_file(open_commands(path, timed), timed, targets)
    computable = bool(outputs.waveforms) and set(timed.settings.commands) <= set(_POWERS)
    if computable and timed.settings.currents:
        return _from_currents(timed, find_current_waveforms(timed), outputs, targets)
    found = [find_channel(timed, target) for target in targets]
    usable = all(signals and signals[0].meaning.unit for signals in found)
    by_hand = any(
        each.settings.column or each.settings.logged_in or each.settings.scale != 1
        for each in targets
    )
    if computable and not (usable or by_hand) and (currents := find_current_waveforms(timed)):
        return _from_currents(timed, currents, outputs, targets)
    channels, sums, notes = _from_columns(timed, targets)
    if not outputs.waveforms:
        refuse_interleaved(timed, sums[0])
    sparse = [at for at, each in enumerate(channels) if is_sparse(timed.head(each.position))]
    notes += [
        f"Held each value of {channels[at].header} over the empty cells below it." for at in sparse
    ]
    return Commands(channels, sums, tuple(notes), tuple(sparse))


def _from_columns(
    timed: TimedTable, targets: Sequence[Target]
) -> tuple[tuple[LogChannel, ...], tuple[Sum, ...], list[str]]:
    channels, sums = [], []
    notes: list[str] = []
    for target in targets:
        name = target.channel.name
        without = " If Q was not logged, set channels.commands to [p_kw]." * (name == "q_kvar")
        if name == "p_kw" and timed.table.source.is_recording:
            without = " If the load was not logged, `gentwin inspect` prints a command file."
        signals = require_channel(timed, target, without)
        check_load(timed, target, signals)
        target.note_source(signals, notes)
        factors = [target.factor(signal, notes) for signal in signals]
        load = timed.sample(signals[0].position) * factors[0]
        if name == "p_kw" and np.mean(load < -0.01 * target.channel.base) > 0.5:
            notes.append(
                f"{listed([signal.name for signal in signals])} is mostly negative. If the machine "
                f"was generating, set {target.key}.scale to {-factors[0]:g} in params.yaml, and "
                "likewise for Q."
            )
        channels.append(target.located(signals, factors[0]))
        sums.append(Sum(tuple(zip(signals, factors, strict=True))))
    return tuple(channels), tuple(sums), notes


def _from_file(source: TimedTable, log: TimedTable, targets: Sequence[Target]) -> Commands:
    channels, sums, notes = _from_columns(source, targets)
    separate = CommandList(source, sums, log)
    notes.insert(
        0, f"Took the commands from {PurePath(source.name).name}, each held until the next."
    )
    notes += source.notes
    if (unknown_s := separate.start_s - log.head_s[0]) > 1e-6:
        notes.append(f"Left out the first {unknown_s:,.3f} s, which precede the first command.")
    if np.isfinite(separate.stop_s):
        notes.append(f"The commands stop at {separate.stop_s:,.3f} s; any later rows are left out.")
    return Commands(channels, sums, tuple(notes), separate=separate)


def _from_currents(
    timed: TimedTable, currents: list[Signal], outputs: Outputs, targets: Sequence[Target]
) -> Commands:
    currents = _matching(timed, currents, outputs)
    names = listed([signal.name for signal in currents])
    notes = [f"Computed the power from the voltages and the currents {names}."]
    terms = [(each, _to_amperes(timed, each, outputs, targets[0], notes)) for each in currents]
    sums = [Sum((term,)) for term in terms]
    if len(currents) == 1:
        notes.append("Counted the one phase's power three times, as for a balanced load.")
    elif len(currents) == 2:
        present = [signal.meaning.phases for signal in currents]
        absent = next(at for at, phase in enumerate("abc") if phase not in present)
        sums.insert(absent, Sum(tuple((signal, -factor) for signal, factor in terms)))
        notes.append("Took the third current as minus the sum of the two, as with no neutral.")
    _, batch = next(timed.batches(positions_in([*outputs.sums, *sums])))
    with np.errstate(over="ignore", invalid="ignore"):
        power_w = np.nansum(stacked(outputs.sums, batch)[:, : len(sums)] * stacked(sums, batch))
    if power_w < 0:
        notes.append(
            "The computed P starts negative. If the machine was generating, reverse the sign of "
            "channels.current_scale in params.yaml."
        )
    return Commands(
        tuple(target.located(currents, 1.0) for target in targets),
        tuple(sums),
        tuple(notes),
        currents=tuple(currents),
        samples_per_cycle=timed.rate_hz / targets[0].generator.nominal_frequency_hz,
    )


def _matching(timed: TimedTable, currents: list[Signal], outputs: Outputs) -> list[Signal]:
    """The currents that go with the voltages, in the voltages' order."""
    wanted = [signal.meaning.phases for signal in outputs.waveforms]
    by_phase = {signal.meaning.phases: signal for signal in currents}
    if len(wanted) == 1:
        if not outputs.line_to_line and wanted[0] in by_phase:
            return [by_phase[wanted[0]]]
        unlabelled = not wanted[0] or not currents[0].meaning.phases
        if not outputs.line_to_line and len(currents) == 1 and unlabelled:
            return currents
    elif len(currents) == 3:
        order = list("abc") if outputs.line_to_line else wanted
        return (
            [by_phase[each] for each in order]
            if set(order) == set(by_phase) == set("abc")
            else currents
        )
    elif len(by_phase.keys() & set("abc")) == 2 and (outputs.line_to_line or wanted == list("abc")):
        return [by_phase[phase] for phase in sorted(by_phase)]
    names = listed([signal.name for signal in (*outputs.waveforms, *currents)])
    raise InputError(
        f"{timed.name}: power cannot be computed from {names}. Log P and Q, or set "
        "channels.phases and channels.currents in params.yaml to all phases, or to one phase's "
        "voltage and current."
    )


def _to_amperes(
    timed: TimedTable, signal: Signal, outputs: Outputs, target: Target, notes: list[str]
) -> float:
    unit, scale = signal.meaning.unit, timed.settings.current_scale
    if signal.ratio != 1:
        notes.append(f"Multiplied {signal.name} by its transformer ratio, {signal.ratio:g}.")
    if abs(scale) != 1:
        return scale
    if factor := conversion_factor(unit, "A"):
        return scale * factor
    if quantity_of(unit) == quantity_of(outputs.waveforms[0].meaning.unit) == "per unit":
        rated_a = target.generator.rated_kva * 1000 / 3 / target.generator.nominal_voltage_v
        notes.append(f"Took {signal.name} as per unit of {rated_a:.4g} A.")
        return scale * rated_a * outputs.per_unit_peak
    if unit or quantity_of(outputs.waveforms[0].meaning.unit) == "per unit":
        problem = f"the factor from {signal.name} to amperes is not known."
        raise ask_for_mapping(timed.name, problem, {"current_scale": 100})
    notes.append(f"{signal.name} states no unit, and was taken to be in A.")
    return scale
