"""The one way from logged rows to model samples, for files and live streams alike."""

import numpy as np

from gentwin.common.arrays import Floats, joined, plain_floats, rows_of
from gentwin.common.errors import InputError
from gentwin.common.wording import counted
from gentwin.measurements.signals.chain import Block, Chain
from gentwin.measurements.signals.clock import Clock
from gentwin.measurements.signals.design import design_stages
from gentwin.measurements.signals.holding import first_grid_index
from gentwin.params import Params


class Preprocessor:
    """Causal and stateful: rows pushed in chunks of any size give the same samples, bit for bit.

    With `waveforms`, the measured columns are the three phase-to-neutral voltages. Otherwise they
    are the outputs of `params.layout`, in its order.

    With `phases`, blocks carry the extremes of that many: of the first waveforms, or else of the
    RMS columns pushed as `phase_rms_v`.
    """

    def __init__(
        self, params: Params, *, waveforms: bool, input_rate_hz: float, phases: int = 0
    ) -> None:
        self._phases = phases
        self._params, self._layout = params, params.layout
        self._waveforms, self._input_rate_hz = waveforms, input_rate_hz
        self._design = design_stages(params, waveforms, input_rate_hz)
        fundamental_hz = params.generator.nominal_frequency_hz if waveforms else None
        self._clock = Clock(input_rate_hz, self._design.max_gap_s, fundamental_hz)
        self._chain: Chain | None = None
        self._first_kept_index = 0
        self._last_kept_index: int | None = None
        self._cut_samples = 0
        self._replaced_earlier = np.zeros(1 + len(self._layout.outputs))

    @property
    def warming_up(self) -> bool:
        """True until a record has given its first sample, and again once it has ended."""
        if self._chain is None or not self._clock.state.in_record:
            return True
        return self._chain.grid.next_index <= self._first_kept_index

    def push(
        self, time_s: Floats, measured: Floats, commands: Floats, phase_rms_v: Floats | None = None
    ) -> Block:
        """Take rows of shape (n,), (n, measured) and (n, commands); give the samples now due."""
        time_s, measured, commands = map(plain_floats, (time_s, measured, commands))
        rows, outputs = time_s.size, len(self._layout.outputs)
        columns = 3 if self._waveforms else outputs
        expected = (rows,), (rows, columns), (rows, len(self._layout.commands))
        if (found := (time_s.shape, measured.shape, commands.shape)) != expected:
            raise InputError(
                f"Time, measured values and commands must have the shapes {expected}, not {found}."
            )
        phases_v = measured
        if self._phases and not self._waveforms:
            if phase_rms_v is None or phase_rms_v.shape != (len(time_s), self._phases):
                raise ValueError(f"phase_rms_v must have the shape {len(time_s), self._phases}.")
            phases_v = plain_floats(phase_rms_v)
        blocks, row = [], 0
        while row < len(time_s):
            slots = self._clock.place(time_s, measured, commands, row)
            row = slots.next_row
            if slots.starts_record:
                self._start_record(float(slots.time_s[0]))
            if self._chain and len(slots.row):
                block = self._chain.run(slots, measured, commands, phases_v)
                blocks.append(self._after_startup(block, self._chain.grid.next_index))
        if not blocks:
            extremes = np.empty((0, 2)) if self._phases else None
            return Block(time_s[:0], np.empty((0, outputs)), commands[:0], extremes)
        return blocks[0] if len(blocks) == 1 else joined(blocks)

    def notes(self) -> list[str]:
        """All that has been cut, held, replaced or skipped so far, in words."""
        clock, notes = self._clock.state, list(self._design.skipped)
        if self._cut_samples:
            where = f"the starts of {clock.gaps + 1:,.0f} records" if clock.gaps else "the start"
            notes.append(
                f"Cut {self._cut_samples / self._layout.rate_hz:g} s of start-up from {where}."
            )
        if clock.gaps:
            notes.append(
                f"Ended a record at {counted(clock.gaps, 'gap')} longer than "
                f"{self._design.max_gap_s:.4g} s: {clock.gap_total_s:,.3f} s in all, the first "
                f"after {clock.first_gap_at_s:.3f} s."
            )
        if self._clock.contradicts_stated_rate:
            notes.append(
                f"The time stamps do not fit a rate of {self._input_rate_hz:.6g} Hz, so the "
                "frequency cannot be trusted. Check the time column."
            )
        if clock.unusable_rows:
            notes.append(f"Skipped {counted(clock.unusable_rows, 'row')} with NaN or infinity.")
        if clock.unordered_rows:
            notes.append(
                f"Skipped {counted(clock.unordered_rows, 'row')} that went back in time or "
                "repeated the row before."
            )
        if clock.dropouts:
            notes.append(
                f"Bridged {counted(clock.dropouts, 'dropout')} by holding the last readings: "
                f"{counted(clock.bridged_samples, 'missing sample')} in all."
            )
        if self._chain and self._chain.meter and self._chain.meter.state.forward_votes < 0:
            notes.append("The phases are in reverse order, and were read as a, c, b.")
        in_waveforms, *in_outputs = self._replaced_samples()
        if in_waveforms:
            notes.append(f"Replaced {counted(in_waveforms, 'spike sample')} in the waveforms.")
        notes.extend(
            f"Replaced {counted(count, 'sample')} of {name} by the recent median, as a spike or "
            "the front of an abrupt jump."
            for name, count in zip(self._layout.output_names, in_outputs, strict=True)
            if count
        )
        return notes

    def _start_record(self, start_s: float) -> None:
        self._replaced_earlier = self._replaced_samples()
        self._chain = Chain(
            self._params, self._design, self._waveforms, self._input_rate_hz, self._phases, start_s
        )
        settled_s = start_s + self._design.startup_s
        self._first_kept_index = first_grid_index(settled_s, self._layout.rate_hz)
        if self._last_kept_index is not None:
            # Even a gap shorter than the model's period must show as a jump in time.
            self._first_kept_index = max(self._first_kept_index, self._last_kept_index + 2)

    def _after_startup(self, block: Block, next_index: int) -> Block:
        kept = min(max(next_index - self._first_kept_index, 0), len(block))
        self._cut_samples += len(block) - kept
        if kept:
            self._last_kept_index = next_index - 1
        return rows_of(block, slice(len(block) - kept, None))

    def _replaced_samples(self) -> Floats:
        if self._chain is None:
            return self._replaced_earlier
        return self._replaced_earlier + self._chain.replaced_samples(len(self._layout.outputs))
