"""What can only be done with hindsight: cut outages out, and recover steps from measured power."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from gentwin.arrays import Floats
from gentwin.params import Params
from gentwin.signals.outages import outage_samples, stretches
from gentwin.signals.preprocessor import Block
from gentwin.signals.steps import looks_measured, recover_steps

_PIECE_SAMPLES = 1_000_000
_CONTEXT_SAMPLES = 60_000
_OUTAGES_LISTED = 10
_POWER = {"p_kw", "q_kvar"}


class Repairs:
    """A long log goes through in pieces, each seen with some context on either side."""

    def __init__(self, params: Params, *, measured: bool = False, lag_s: float = 0.0) -> None:
        self._layout, self._signals, self._lag_s = params.layout, params.signals, lag_s
        self._bases = np.array([channel.base for channel in self._layout.commands])
        stated = self._signals.recover_steps
        self._recovering = measured if stated is None else stated
        self._may_tell = stated is None and set(self._layout.command_names) <= _POWER
        self._outages_s: list[list[float]] = []
        self._steps = 0

    def run(self, blocks: Iterable[Block]) -> Iterator[Block]:
        waiting: list[Floats] = []
        done = held = 0  # samples at the front that are context only; all samples
        for block in blocks:
            waiting.append(np.column_stack([block.time_s, block.outputs, block.commands]))
            held += len(block)
            while held >= _PIECE_SAMPLES:
                rows = np.concatenate(waiting)
                yield self._repaired(rows[:_PIECE_SAMPLES], done, _PIECE_SAMPLES - _CONTEXT_SAMPLES)
                waiting, done = (
                    [rows[_PIECE_SAMPLES - 2 * _CONTEXT_SAMPLES :].copy()],
                    _CONTEXT_SAMPLES,
                )
                held = len(waiting[0])
        if held:
            yield self._repaired(np.concatenate(waiting), done, held)

    def levels(self, commands: Floats) -> Floats:
        """One unbroken record's commands, as held levels if they are measured power."""
        self._recovering |= self._may_tell and looks_measured(commands, self._bases)
        if not self._recovering:
            return commands
        return recover_steps(commands, self._bases, self._layout.rate_hz, self._lag_s)

    def notes(self) -> list[str]:
        notes = []
        if outages := self._outages_s:
            listed = ", ".join(f"{a:,.1f} to {b:,.1f} s" for a, b in outages[:_OUTAGES_LISTED])
            more = len(outages) - _OUTAGES_LISTED
            notes.append(
                f"Cut {sum(b - a for a, b in outages):,.1f} s of start-up, shutdown or trip: "
                f"{listed}{f' and {more} more' * (more > 0)}."
            )
        if self._recovering:
            notes.append(
                f"The commands are measured, not set points: {self._steps:,} steps were recovered "
                "from them, and the rest was taken for noise."
            )
        return notes

    def _repaired(self, rows: Floats, first: int, last: int) -> Block:
        layout, time_s = self._layout, rows[:, 0]
        outputs, commands = np.hsplit(rows[:, 1:].copy(), [len(layout.outputs)])
        margin = layout.samples_in(self._signals.outage_margin_s)
        kept = np.ones(len(rows), dtype=bool)
        gaps = np.flatnonzero(np.diff(time_s) * layout.rate_hz > 1.5) + 1
        records = list(pairwise([0, *gaps.tolist(), len(rows)]))
        for start, stop in records:
            kept[start:stop] = ~outage_samples(outputs[start:stop], layout, margin)
        self._recovering |= self._may_tell and looks_measured(commands[kept], self._bases)
        for start, stop in records if self._recovering else ():
            for a, b in stretches(kept[start:stop]):
                commands[start + a : start + b] = self.levels(commands[start + a : start + b])

        for start, stop in stretches(~kept[first:last]):
            begin_s, end_s = time_s[first + start], time_s[first + stop - 1] + 1 / layout.rate_hz
            if self._outages_s and begin_s - self._outages_s[-1][1] < 0.5 / layout.rate_hz:
                begin_s = self._outages_s.pop()[0]
            self._outages_s.append([begin_s, end_s])
        kept[:first] = kept[last:] = False
        if self._recovering:
            self._steps += int(np.sum(np.diff(commands[kept], axis=0).any(axis=1)))
        return Block(time_s[kept], outputs[kept], commands[kept])
