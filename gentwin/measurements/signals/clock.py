"""Turn logged rows into evenly spaced slots: skip bad rows, mark dropouts and end records."""

import math
from typing import NamedTuple

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.compiled import Fields, compiled, fields

# Anything larger would overflow when squared, and is as useless as infinity.
LARGEST_VALUE = 1e100
# Long enough to average jitter away, short enough to follow a drifting oscillator.
CLOCK_MEMORY_S = 20.0
# The stated rate counts for as much as this many stamps in the fit of the clock.
PRIOR_STAMPS = 16.0
# Rounded stamps must not turn a step of exactly `max_gap_s` into a gap.
STAMP_ROUNDING_S = 1e-6
STEADY_JITTER_PERIODS = 0.1
# Stamps whose steps vary by less than this are precise, and are followed within a cycle: many
# relays lock their sampling to the grid, and a steady clock would hide every change of frequency.
PRECISE_WOBBLE_PERIODS = 0.03
FEWEST_FITTED_STAMPS = 32.0
MAX_PERIOD_ERROR = 0.1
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

    Waveforms, for which `fundamental_hz` is given, come from a converter with a smooth clock:
    slot k lies at t₀ + k·T, fitted to the stamps so far by recursive least squares. Other logs'
    stamps are taken at their word. A row follows a dropout when it is later than the jitter seen
    so far explains. In waveforms the phase settles doubtful cases, as a lost sample makes it jump.
    """

    def __init__(self, rate_hz: float, max_gap_s: float, fundamental_hz: float | None) -> None:
        self._waveforms = fundamental_hz is not None
        self.state = fields(
            stated_period_s=1 / rate_hz,
            max_gap_s=max_gap_s + STAMP_ROUNDING_S,
            period_s=1 / rate_hz,
            origin_s=0,
            elapsed_s=0,  # Apart from the origin, whose size would round each period added.
            last_stamp_s=-np.inf,
            last_a=0,
            last_b=0,
            last_c=0,
            cycle_samples=rate_hz / fundamental_hz if fundamental_hz else 0,
            usual_jump=0,
            in_record=0,
            fitted_stamps=0,
            jitter_periods=0,
            last_step_s=1 / rate_hz,
            wobble_periods=0,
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

    @property
    def contradicts_stated_rate(self) -> bool:
        error = abs(self.state.period_s / self.state.stated_period_s - 1)
        return bool(self.state.fitted_stamps > 1000 and error > 0.9 * MAX_PERIOD_ERROR)

    def place(self, time_s: Floats, measured: Floats, commands: Floats, first_row: int) -> Slots:
        """Place rows from `first_row` on, stopping early at a record's end or a full buffer."""
        size = min(len(time_s) - first_row + 256, MAX_SLOTS)
        times, periods = np.empty(size), np.empty(size)
        rows, slipped = np.empty(size, np.int64), np.empty(size, np.bool_)
        count, starts, next_row = _place(
            self.state, self._waveforms, time_s, measured, commands, first_row,
            times, rows, periods, slipped,
        )  # fmt: skip
        return Slots(
            times[:count], rows[:count], periods[:count], slipped[:count], starts, next_row
        )


@compiled
def _place(
    clock: Fields,
    waveforms: bool,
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
            if not _admit(clock, waveforms, stamp_s, measured, row, usable):
                row += 1
                continue
            if not clock.in_record or stamp_s - clock.last_stamp_s > clock.max_gap_s:
                if count:
                    break
                _start_record(clock, stamp_s)
                starts_record = True
            else:
                _count_missing(clock, waveforms, stamp_s, measured, row)
            clock.placing = 1

        if clock.slots_owed:
            clock.slots_owed -= 1
            clock.elapsed_s += clock.period_s
            rows[count], slipped[count] = -1, False
        else:
            _advance(clock, waveforms, stamp_s)
            rows[count], slipped[count] = row, clock.slipped > 0
            clock.last_stamp_s = max(stamp_s, clock.last_stamp_s)
            if waveforms:
                clock.last_a, clock.last_b = measured[row, 0], measured[row, 1]
                clock.last_c = measured[row, 2]
            clock.placing = clock.slipped = clock.unusable_run = 0
            row += 1
        times_s[count], periods_s[count] = clock.origin_s + clock.elapsed_s, clock.period_s
        count += 1
    return count, starts_record, row


@compiled
def _admit(
    clock: Fields, waveforms: bool, stamp_s: float, measured: Floats, row: int, usable: bool
) -> bool:
    step_s = stamp_s - clock.last_stamp_s
    if not usable:
        clock.unusable_rows += 1
        if abs(stamp_s) < LARGEST_VALUE:
            clock.unusable_run += 1
            if step_s > clock.max_gap_s:
                clock.in_record = 0
        return False
    # Coarse stamps repeat while the waveform moves on; a row written twice repeats both.
    repeated = (
        waveforms
        and step_s == 0
        and measured[row, 0] == clock.last_a
        and measured[row, 1] == clock.last_b
    )
    # Around a steady clock, jitter can put a stamp a little before the previous one.
    backwards = step_s < (-4 * clock.jitter_periods * clock.period_s if waveforms else 0.0)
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
    clock.in_record, clock.origin_s = 1, stamp_s
    clock.period_s = clock.stated_period_s
    clock.fitted_stamps = 0


@compiled
def _count_missing(
    clock: Fields, waveforms: bool, stamp_s: float, measured: Floats, row: int
) -> None:
    late = (stamp_s - clock.origin_s - clock.elapsed_s) / clock.period_s - 1
    tolerance = 0.5 + 1.5 * clock.jitter_periods
    # Unusable rows say exactly how many samples they took with them.
    known = min(clock.unusable_run, max(np.floor(late + (tolerance if waveforms else 0.5)), 0.0))
    late -= known
    lost = np.rint(late) if late > tolerance else 0.0

    jittery = clock.jitter_periods > STEADY_JITTER_PERIODS
    if waveforms and not known and (lost or jittery):
        jump = _phase_jump(clock, measured[row, 0], measured[row, 1], measured[row, 2])
        # The phase cannot tell a whole number of lost cycles from none.
        if not jump and late < 0.75 * clock.cycle_samples:
            lost = 0.0
        elif jittery and jump > 0 and abs(jump - late) < tolerance:
            lost = jump

    if lost and (jittery or abs(late - lost) > STEADY_JITTER_PERIODS):
        clock.slipped = 1
    if known or lost:
        clock.slots_owed = known + lost
        clock.dropouts += 1
        clock.bridged_samples += known + lost
    else:
        # What the fit's first, rough steps put into the peak is forgotten as the fit improves.
        fading = 1 - 1 / (100 + min(clock.fitted_stamps, CLOCK_MEMORY_S / clock.period_s))
        # With no waveform to vouch for a late stamp, only early ones are surely jitter.
        offset = abs(late) if waveforms else -late
        clock.jitter_periods = max(clock.jitter_periods * fading, offset, 1e-9)
        step_s = stamp_s - clock.last_stamp_s
        wobble = abs(step_s - clock.last_step_s) / clock.period_s
        clock.wobble_periods = max(clock.wobble_periods * fading, wobble)
        clock.last_step_s = step_s


@compiled
def _phase_jump(clock: Fields, a_v: float, b_v: float, c_v: float) -> float:
    """Whole samples by which the Clarke vector has turned too far, or 0 if it ran on smoothly."""
    alpha, beta = clarke(a_v, b_v, c_v)
    last_alpha, last_beta = clarke(clock.last_a, clock.last_b, clock.last_c)
    across, along = last_alpha * beta - last_beta * alpha, last_alpha * alpha + last_beta * beta
    jump = math.atan2(abs(across), along) / (2 * math.pi) * clock.cycle_samples - 1
    limit = max(0.5, 5 * clock.usual_jump)
    clock.usual_jump += (min(abs(jump), limit) - clock.usual_jump) / clock.cycle_samples
    return float(np.rint(jump)) if abs(jump) > limit else 0.0


@compiled
def clarke(a_v: float, b_v: float, c_v: float) -> tuple[float, float]:
    """The α and β parts of three phase values, scaled to a balanced set's peak."""
    return (2 * a_v - b_v - c_v) / 3, (b_v - c_v) / math.sqrt(3)


@compiled
def _advance(clock: Fields, waveforms: bool, stamp_s: float) -> None:
    if waveforms and clock.fitted_stamps:
        n = min(clock.fitted_stamps + PRIOR_STAMPS, CLOCK_MEMORY_S / clock.stated_period_s)
        error_s = stamp_s - clock.origin_s - clock.elapsed_s - clock.period_s
        if clock.wobble_periods < PRECISE_WOBBLE_PERIODS and not clock.slipped:
            n = min(n, max(clock.cycle_samples, FEWEST_FITTED_STAMPS))
        share_s = error_s / (n * (n + 1))
        clock.elapsed_s += clock.period_s + (4 * n - 2) * share_s
        # Unbounded, the fit of a few coarse stamps could settle on a fraction of the period.
        change_s = clock.period_s + 6 * share_s - clock.stated_period_s
        bound_s = MAX_PERIOD_ERROR * clock.stated_period_s
        clock.period_s = clock.stated_period_s + min(max(change_s, -bound_s), bound_s)
    else:
        clock.elapsed_s = stamp_s - clock.origin_s
    clock.fitted_stamps += 1
