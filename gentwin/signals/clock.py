"""Turn logged rows into evenly spaced slots: skip bad rows, mark dropouts and end records."""

from typing import NamedTuple

import numpy as np

from gentwin.arrays import Flags, Floats, Indices
from gentwin.signals.compiled import Fields, compiled, fields

# Anything larger would overflow when squared, and is as useless as infinity.
LARGEST_VALUE = 1e100
# Long enough to average jitter away, short enough to follow a drifting oscillator.
CLOCK_MEMORY_S = 20.0
# The stated rate counts for as much as this many stamps in the fit of the clock.
PRIOR_STAMPS = 16.0
# Rounded stamps must not turn a step of exactly `max_gap_s` into a gap.
STAMP_ROUNDING_S = 1e-6
MAX_SLOTS = 1 << 16


class Slots(NamedTuple):
    """Consecutive sampling instants of one record. Every array has shape (slots,)."""

    time_s: Floats
    row: Indices  # the row that filled the slot, or -1 in a dropout
    period_s: Floats  # the sampling period as known at that instant
    slipped: Flags  # the number of samples lost just before this one is uncertain
    starts_record: bool
    next_row: int  # the first row that is still to be placed


class Clock:
    """Places rows on a sampling clock.

    With `uniform`, the rows come from a converter with a steady clock, and slot k lies at
    t₀ + k·T, fitted to the stamps so far by recursive least squares. Otherwise each stamp is
    taken at its word. A row is late by a dropout when its delay passes what jitter explains.
    Jitter is measured on early stamps only, because no dropout can cause those.
    """

    def __init__(self, rate_hz: float, max_gap_s: float, *, uniform: bool) -> None:
        self._uniform = uniform
        self.state = fields(
            stated_period_s=1 / rate_hz,
            max_gap_s=max_gap_s + STAMP_ROUNDING_S,
            period_s=1 / rate_hz,
            time_s=0,
            last_stamp_s=-np.inf,
            last_value=np.nan,
            in_record=0,
            fitted_stamps=0,
            jitter_periods=0,
            unusable_run=0,
            slots_owed=0,
            placing=0,
            slipped=0,
            unusable_rows=0,
            unordered_rows=0,
            dropouts=0,
            bridged_samples=0,
            gaps=0,
            gap_total_s=0,
            first_gap_at_s=0,
        )

    def place(self, time_s: Floats, measured: Floats, commands: Floats, first_row: int) -> Slots:
        """Place rows from `first_row` on, stopping early at a record's end or a full buffer."""
        size = min(len(time_s) - first_row + 256, MAX_SLOTS)
        times, periods = np.empty(size), np.empty(size)
        rows, slipped = np.empty(size, np.int64), np.empty(size, np.bool_)
        count, starts, next_row = _place(
            self.state, self._uniform, time_s, measured, commands, first_row,
            times, rows, periods, slipped,
        )  # fmt: skip
        return Slots(
            times[:count], rows[:count], periods[:count], slipped[:count], starts, next_row
        )


@compiled
def _place(
    clock: Fields,
    uniform: bool,
    stamps_s: Floats,
    measured: Floats,
    commands: Floats,
    row: int,
    times_s: Floats,
    rows: Indices,
    periods_s: Floats,
    slipped: Flags,
) -> tuple[int, bool, int]:
    count, starts_record = 0, False
    while row < len(stamps_s) and count < len(times_s):
        stamp_s = stamps_s[row]
        if not clock.placing:
            usable = abs(stamp_s) < LARGEST_VALUE
            for column in range(measured.shape[1]):
                usable &= abs(measured[row, column]) < LARGEST_VALUE
            for column in range(commands.shape[1]):
                usable &= abs(commands[row, column]) < LARGEST_VALUE
            if not _admit(clock, uniform, stamp_s, measured[row, 0], usable):
                row += 1
                continue
            if not clock.in_record or stamp_s - clock.last_stamp_s > clock.max_gap_s:
                if count:
                    break
                _start_record(clock, stamp_s)
                starts_record = True
            else:
                _count_missing(clock, uniform, stamp_s)
            clock.placing = 1

        if clock.slots_owed:
            clock.slots_owed -= 1
            clock.time_s += clock.period_s
            rows[count], slipped[count] = -1, False
        else:
            _advance(clock, uniform, stamp_s)
            rows[count], slipped[count] = row, clock.slipped > 0
            clock.last_stamp_s = max(stamp_s, clock.last_stamp_s)
            clock.last_value = measured[row, 0]
            clock.placing = clock.slipped = clock.unusable_run = 0
            row += 1
        times_s[count], periods_s[count] = clock.time_s, clock.period_s
        count += 1
    return count, starts_record, row


@compiled
def _admit(clock: Fields, uniform: bool, stamp_s: float, value: float, usable: bool) -> bool:
    step_s = stamp_s - clock.last_stamp_s
    if not usable:
        clock.unusable_rows += 1
        if abs(stamp_s) < LARGEST_VALUE:
            clock.unusable_run += 1
            if step_s > clock.max_gap_s:
                clock.in_record = 0
        return False
    # Coarse stamps repeat while the waveform moves on; a row written twice repeats both.
    repeated = uniform and step_s == 0 and value == clock.last_value
    # Around a steady clock, jitter can put a stamp a little before the previous one.
    backwards = step_s < (-2 * clock.period_s if uniform else 0.0)
    if repeated or backwards:
        clock.unordered_rows += 1
        if backwards:
            clock.slipped = 1
        return False
    return True


@compiled
def _start_record(clock: Fields, stamp_s: float) -> None:
    if clock.last_stamp_s > -np.inf:
        if not clock.gaps:
            clock.first_gap_at_s = clock.last_stamp_s
        clock.gaps += 1
        clock.gap_total_s += stamp_s - clock.last_stamp_s
    clock.in_record = 1
    clock.period_s = clock.stated_period_s
    clock.fitted_stamps = 0


@compiled
def _count_missing(clock: Fields, uniform: bool, stamp_s: float) -> None:
    late = (stamp_s - clock.time_s) / clock.period_s - 1
    tolerance = 0.5 + 1.5 * clock.jitter_periods
    missing = min(clock.unusable_run, max(np.floor(late + (tolerance if uniform else 0.5)), 0.0))
    if late - missing > tolerance:
        missing += max(np.rint(late - missing - clock.jitter_periods / 2), 1.0)
        if clock.jitter_periods > 0.1 or abs(late - missing) > 0.1:
            clock.slipped = 1
    elif not missing:
        fading = 1 - min(clock.period_s / CLOCK_MEMORY_S, 0.01)
        clock.jitter_periods = max(clock.jitter_periods * fading, -late)
        if clock.jitter_periods < 1e-9:  # Fading on would reach slow subnormal numbers.
            clock.jitter_periods = 0
    if missing:
        clock.slots_owed = missing
        clock.dropouts += 1
        clock.bridged_samples += missing


@compiled
def _advance(clock: Fields, uniform: bool, stamp_s: float) -> None:
    if uniform and clock.fitted_stamps:
        n = min(clock.fitted_stamps + PRIOR_STAMPS, CLOCK_MEMORY_S / clock.stated_period_s)
        error_s = stamp_s - clock.time_s - clock.period_s
        share_s = error_s / (n * (n + 1))
        clock.time_s += clock.period_s + (4 * n - 2) * share_s
        clock.period_s = max(clock.period_s + 6 * share_s, clock.stated_period_s / 2)
    else:
        clock.time_s = stamp_s
    clock.fitted_stamps += 1
