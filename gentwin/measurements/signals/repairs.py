"""What can only be done with hindsight: cut outages out, and recover steps from measured power."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.wording import counted
from gentwin.measurements.signals.chain import Block
from gentwin.measurements.signals.design import design_stages
from gentwin.measurements.signals.load_changes import Demand, looks_measured, recover_steps
from gentwin.measurements.signals.outages import outage_samples, stretches
from gentwin.params import Params

_PIECE_SAMPLES = 1_000_000
_CONTEXT_SAMPLES = 60_000
_LISTED = 10
_POWER = {"p_kw", "q_kvar"}
# Of Butterworth filters, in periods of their cut-off.
_SECOND_ORDER_DELAY, _FOURTH_ORDER_DELAY = 0.225, 0.416


class Repairs:
    """A long log goes through in pieces, each seen with some context on either side."""

    def __init__(
        self,
        params: Params,
        *,
        input_rate_hz: float | None = None,
        waveforms: bool = False,
        measured: bool = False,
        lag_s: float = 0.0,
    ) -> None:
        self._input_rate_hz = input_rate_hz or params.layout.rate_hz
        self._supply_lags = _supply_lags(params, waveforms, self._input_rate_hz, lag_s)
        self._layout, self._signals, self._lag_s = params.layout, params.signals, lag_s
        self._bases = np.array([channel.base for channel in self._layout.commands])
        stated = self._signals.recover_steps
        self._recovering = measured if stated is None else stated
        self._may_tell = stated is None and set(self._layout.command_names) <= _POWER
        self._outages_s: list[list[float]] = []
        self._steps = 0
        self._unsettled_s: list[float] = []
        self._doubtful_s: list[float] = []
        self._exponents: list[Floats] = []

    def run(self, blocks: Iterable[Block]) -> Iterator[Block]:
        waiting: list[Floats] = []
        done = held = 0  # samples at the front that are context only; all samples
        for block in blocks:
            extremes = [] if block.phase_extremes is None else [block.phase_extremes]
            waiting.append(
                np.column_stack([block.time_s, block.outputs, block.commands, *extremes])
            )
            held += len(block)
            while held >= _PIECE_SAMPLES:
                rows = np.concatenate(waiting)
                yield self._repaired(rows[:_PIECE_SAMPLES], done, _PIECE_SAMPLES - _CONTEXT_SAMPLES)
                waiting = [rows[_PIECE_SAMPLES - 2 * _CONTEXT_SAMPLES :].copy()]
                done, held = _CONTEXT_SAMPLES, len(waiting[0])
        if held:
            yield self._repaired(np.concatenate(waiting), done, held)

    def levels(self, commands: Floats, outputs: Floats) -> Floats:
        """One unbroken record's commands, as held levels if they are measured power."""
        return self._demand(commands, outputs).levels if self._recovers(commands) else commands

    def notes(self) -> list[str]:
        notes = []
        if outages := self._outages_s:
            notes.append(
                f"Cut {sum(b - a for a, b in outages):,.1f} s of start-up, shutdown or trip: "
                f"{_listed([f'{a:,.1f} to {b:,.1f} s' for a, b in outages])}."
            )
        if self._recovering:
            notes.append(
                f"The commands are measured, not set points: {counted(self._steps, 'step')} "
                "recovered from them, and the rest was taken for noise, sag or ringing."
            )
        if self._exponents:
            pairs = zip(self._layout.commands, np.median(self._exponents, axis=0), strict=True)
            notes.append(
                "The load follows the voltage, so its levels are the demand at nominal voltage and "
                "frequency. Voltage exponents: "
                f"{', '.join(f'{value:.1f} for {channel.title}' for channel, value in pairs)}."
            )
        if self._unsettled_s:
            notes.append(
                "The load was not seen to settle in the holds that start at "
                f"{_listed([f'{at:,.1f} s' for at in self._unsettled_s])}, so those levels may be "
                "off. Hold each load for longer, log faster, or log the set points."
            )
        if self._doubtful_s:
            notes.append(
                f"The steps at {_listed([f'{at:,.1f} s' for at in self._doubtful_s])} are "
                "doubtful: each may be a ramp, two close steps or ringing. Compare them with the "
                "test's schedule."
            )
        return notes

    def _recovers(self, commands: Floats) -> bool:
        if self._may_tell and not self._recovering:
            rates_hz = self._layout.rate_hz, self._input_rate_hz
            self._recovering = looks_measured(commands, self._bases, *rates_hz)
        return self._recovering

    def _demand(self, commands: Floats, outputs: Floats) -> Demand:
        samples = np.arange(len(outputs))
        supply = [
            np.interp(samples + lag, samples, outputs[:, at]) / self._layout.outputs[at].base
            for at, lag in self._supply_lags.items()
        ]
        return recover_steps(
            commands,
            self._bases,
            self._layout.rate_hz,
            supply=np.column_stack(supply) if supply else None,
            log_rate_hz=self._input_rate_hz,
            lag_s=self._lag_s,
        )

    def _repaired(self, rows: Floats, first: int, last: int) -> Block:
        layout, time_s = self._layout, rows[:, 0]
        channels = 1 + len(layout.outputs) + len(layout.commands)
        outputs, commands = np.hsplit(rows[:, 1:channels].copy(), [len(layout.outputs)])
        margin = layout.samples_in(self._signals.outage_margin_s)
        kept = np.ones(len(rows), dtype=bool)
        gaps = np.flatnonzero(np.diff(time_s) * layout.rate_hz > 1.5) + 1
        records = list(pairwise([0, *gaps.tolist(), len(rows)]))
        for start, stop in records:
            kept[start:stop] = ~outage_samples(outputs[start:stop], layout, margin)
        for start, stop in records if self._recovers(commands[kept]) else ():
            for a, b in np.add(stretches(kept[start:stop]), start).tolist():
                demand = self._demand(commands[a:b], outputs[a:b])
                commands[a:b] = demand.levels
                own = range(first - a, last - a)
                self._unsettled_s += [time_s[a + at] for at in demand.unsettled if at in own]
                self._doubtful_s += [time_s[a + at] for at in demand.doubtful if at in own]
                if demand.voltage_exponents.any():
                    self._exponents.append(demand.voltage_exponents)

        for start, stop in stretches(~kept[first:last]):
            begin_s, end_s = time_s[first + start], time_s[first + stop - 1] + 1 / layout.rate_hz
            if self._outages_s and begin_s - self._outages_s[-1][1] < 0.5 / layout.rate_hz:
                begin_s = self._outages_s.pop()[0]
            self._outages_s.append([begin_s, end_s])
        kept[:first] = kept[last:] = False
        if self._recovering:
            unbroken = np.diff(time_s[kept]) * layout.rate_hz < 1.5
            self._steps += int(np.sum(np.diff(commands[kept], axis=0).any(axis=1) & unbroken))
        extremes = rows[kept, channels:] if rows.shape[1] > channels else None
        return Block(time_s[kept], outputs[kept], commands[kept], extremes)


def _supply_lags(
    params: Params, waveforms: bool, input_rate_hz: float, power_lag_s: float
) -> dict[int, float]:
    """For the voltage's column and then the frequency's: by how many samples it trails the power.

    Empty with no voltage, since the frequency alone would be blamed for the voltage's sag.
    """
    layout, names = params.layout, params.layout.output_names
    if "voltage_v" not in names or not set(layout.command_names) <= _POWER:
        return {}
    design = design_stages(params, waveforms, input_rate_hz)
    shared_s = _FOURTH_ORDER_DELAY / (design.anti_alias_hz or math.inf)
    if power_lag_s:
        window_s = params.signals.rms_cycles / params.generator.nominal_frequency_hz
        shared_s += window_s / 2 - power_lag_s
    columns = [names.index(name) for name in ("voltage_v", "frequency_hz") if name in names]
    return {
        at: (shared_s + _SECOND_ORDER_DELAY / (design.low_pass_hz[at] or math.inf)) * layout.rate_hz
        for at in columns
    }


def _listed(items: list[str]) -> str:
    more = len(items) - _LISTED
    return ", ".join(items[:_LISTED]) + f" and {more} more" * (more > 0)
