"""The analyser's loop over one record: find the cycles, and take each phase's RMS over them."""

import math

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.measurements.signals.clock import Slots
from gentwin.measurements.signals.meter import (
    DEAD_FRACTION,
    MAX_SPIKE_SAMPLES,
    MIN_SPIKE_FRACTION,
    SPIKE_RATIO,
)

# Of nominal. Crossings that imply a frequency outside these are not the fundamental's.
_LOWEST_SHARE, _HIGHEST_SHARE = 0.5, 1.6
# A cycle this far from the median of the recent ones, and from their trend, holds a jump in
# phase, not in frequency.
_JUMP_SHARE = 0.01
_RECENT_CYCLES = 7
_LONGEST_BRIDGE_CYCLES = 0.25
# With no crossing by then, a reading is due anyway.
_OVERDUE_CYCLES = 0.75
_SEARCH_CYCLES = 4.0


class CycleMeter:
    """One strong phase, smoothed by a triangle a third of a cycle wide, gives the zero crossings.

    At each, every phase's squares are joined by cubics and integrated back to the
    crossing before last. Positions count samples from the record's start, and may be fractions.
    """

    def __init__(
        self,
        rate_hz: float,
        nominal_voltage_v: float,
        nominal_frequency_hz: float,
        phases: int,
        *,
        bridge_spikes: bool = True,
    ) -> None:
        cycle = rate_hz / nominal_frequency_hz
        self._ring_v = np.zeros((phases, 1 << int(3 * cycle + 16).bit_length()))
        self._usual_miss_v2 = np.zeros(phases)
        self._recent_cycles = np.zeros(_RECENT_CYCLES)
        self._state = fields(
            nominal_cycle=cycle,
            cycle=cycle,
            cycles_seen=0,
            width=max(round(cycle / 6), 1),
            bridge_spikes=bridge_spikes,
            min_spike_v2=2 * (MIN_SPIKE_FRACTION * nominal_voltage_v) ** 2,
            dead_v=DEAD_FRACTION * nominal_voltage_v,
            twice_cos=2 * math.cos(2 * math.pi / cycle),
            samples=0,
            missing_run=0,
            whole_from=0,
            reference=0,
            smooth_v=0,
            slope_v=0,
            peak_v=0,
            last_crossing=-math.inf,
            crossing_before=-math.inf,
            last_reading=0,
            due=cycle,
        )

    def measure(self, phases_v: Floats, slots: Slots) -> tuple[Indices, Floats, Floats]:
        """The slot that completed each reading, the RMS (readings, phases) and the frequency."""
        room = int(8 * len(slots.row) / self._state.nominal_cycle) + 2
        at, frequency_hz = np.empty(room, np.int64), np.empty(room)
        rms_v = np.empty((room, len(self._ring_v)))
        count = _measure(
            self._state, self._ring_v, self._usual_miss_v2, self._recent_cycles, phases_v,
            slots.row, slots.period_s, slots.slipped, at, rms_v, frequency_hz,
        )  # fmt: skip
        return at[:count], rms_v[:count], frequency_hz[:count]


@compiled
def _measure(
    meter: Fields,
    ring_v: Floats,
    usual_miss_v2: Floats,
    recent_cycles: Floats,
    phases_v: Floats,
    rows: Indices,
    periods_s: Floats,
    slipped: Flags,
    at: Indices,
    rms_v: Floats,
    frequency_hz: Floats,
) -> int:
    phases, mask = len(ring_v), ring_v.shape[1] - 1
    width, count = int(meter.width), 0
    for slot in range(len(rows)):
        newest, row = int(meter.samples), rows[slot]
        meter.samples += 1
        if row >= 0:
            meter.missing_run = 0
            for phase in range(phases):
                ring_v[phase, newest & mask] = phases_v[row, phase]
            if slipped[slot]:
                meter.whole_from = newest
        else:
            meter.missing_run += 1
            for phase in range(phases):
                ring_v[phase, newest & mask] = _between(ring_v[phase], newest - meter.cycle)
            too_long = meter.missing_run > _LONGEST_BRIDGE_CYCLES * meter.cycle
            if too_long or not meter.cycles_seen:
                meter.whole_from = newest + 1

        # Only the samples after it tell a spike from the front of a dip.
        now = newest - MAX_SPIKE_SAMPLES
        if meter.bridge_spikes and now - 2 >= meter.whole_from:
            weight = 1 / min(now - 1, 3 * meter.nominal_cycle)
            for phase in range(phases):
                ahead_v = meter.twice_cos * ring_v[phase, (now - 1) & mask]
                miss_v = ring_v[phase, now & mask] - ahead_v + ring_v[phase, (now - 2) & mask]
                limit_v2 = max(SPIKE_RATIO**2 * usual_miss_v2[phase], meter.min_spike_v2)
                if miss_v * miss_v > limit_v2 and now - 2 - meter.cycle > meter.whole_from:
                    _bridge_spike(ring_v[phase], now, meter.cycle)
                usual_miss_v2[phase] += weight * (
                    min(miss_v * miss_v, limit_v2) - usual_miss_v2[phase]
                )

        # A triangle's second difference has three terms, whatever its width.
        reference, before_v = int(meter.reference), meter.smooth_v
        meter.slope_v += (
            ring_v[reference, now & mask]
            - 2 * ring_v[reference, (now - width) & mask]
            + ring_v[reference, (now - 2 * width) & mask]
        ) / (width * width)
        meter.smooth_v += meter.slope_v
        meter.peak_v = max(meter.peak_v, abs(before_v))
        end, cycle, crossed = float(now - width + 1), math.nan, False
        if (before_v < 0) != (meter.smooth_v < 0):
            crossed = meter.peak_v > meter.dead_v and now - 2 * width >= meter.whole_from
            meter.peak_v = 0
        if crossed:
            end -= _since_zero(abs(before_v), abs(meter.smooth_v), 2 * math.pi / meter.cycle)
            cycle = _note_crossing(meter, recent_cycles, end)
            if end - meter.last_reading < meter.nominal_cycle / 4:
                continue
        elif end < meter.due:
            continue

        meter.last_reading = end
        meter.due = end + meter.cycle * (_OVERDUE_CYCLES if crossed else 0.5)
        strongest = reference
        for phase in range(phases):
            rms_v[count, phase] = _rms(ring_v[phase], end - meter.cycle, end)
            if rms_v[count, phase] > rms_v[count, strongest]:
                strongest = phase
        if 2 * rms_v[count, reference] < rms_v[count, strongest]:
            meter.reference = reference = strongest
            meter.last_crossing = meter.crossing_before = -math.inf
        # Running sums would keep their rounding errors for ever.
        meter.smooth_v = _smoothed(ring_v[reference], now, width)
        meter.slope_v = meter.smooth_v - _smoothed(ring_v[reference], now - 1, width)
        searching = not meter.cycles_seen and now < _SEARCH_CYCLES * meter.nominal_cycle
        if end - meter.cycle - 1 >= meter.whole_from and not searching:
            at[count], frequency_hz[count] = slot, 1 / (cycle * periods_s[slot])
            count += 1
    return count


@compiled
def _note_crossing(meter: Fields, recent_cycles: Floats, position: float) -> float:
    """The cycle that ends here, in samples, or NaN. The window's length follows it."""
    start, middle = meter.crossing_before, meter.last_crossing
    meter.crossing_before, meter.last_crossing = middle, position
    cycle = position - start
    plausible = _LOWEST_SHARE < meter.nominal_cycle / cycle < _HIGHEST_SHARE
    if not plausible or start < meter.whole_from or abs((middle - start) / cycle - 0.5) > 0.2:
        return math.nan
    recent_cycles[int(meter.cycles_seen) % _RECENT_CYCLES] = cycle
    meter.cycles_seen += 1
    known, median = min(int(meter.cycles_seen), _RECENT_CYCLES), cycle
    for one in range(known):
        shorter = 0
        for other in range(known):
            shorter += (recent_cycles[other], other) < (recent_cycles[one], one)
        if shorter == known // 2:
            median = recent_cycles[one]
    # The median trails a frequency that moves fast. Unlike a jump, that leaves no sharp bend.
    bend = 0.0 if known > 3 else math.inf
    for newest in range(int(meter.cycles_seen) - 2, int(meter.cycles_seen)):
        ends = recent_cycles[newest % _RECENT_CYCLES] + recent_cycles[(newest - 2) % _RECENT_CYCLES]
        bend = max(bend, abs(ends - 2 * recent_cycles[(newest - 1) % _RECENT_CYCLES]))
    meter.cycle = cycle if min(abs(cycle - median), bend) <= _JUMP_SHARE * median else median
    meter.twice_cos = 2 * math.cos(2 * math.pi / meter.cycle)
    return float(cycle)


@compiled
def _since_zero(before_v: float, after_v: float, turn_rad: float) -> float:
    """In samples, along a sine through both sizes: a straight line is too coarse at low rates."""
    across_v, along_v = after_v * math.sin(turn_rad), before_v + after_v * math.cos(turn_rad)
    return math.atan2(across_v, along_v) / turn_rad


@compiled
def _smoothed(ring_v: Floats, newest: int, width: int) -> float:
    mask, total_v = len(ring_v) - 1, 0.0
    for age in range(2 * width - 1):
        total_v += (width - abs(age - width + 1)) * ring_v[(newest - age) & mask]
    return total_v / (width * width)


@compiled
def _rms(ring_v: Floats, start: float, end: float) -> float:
    mask, first, last = len(ring_v) - 1, math.floor(start), math.floor(end)
    total_v2 = 0.0
    for sample in range(first, last):
        total_v2 += ring_v[sample & mask] ** 2
    for sample, part, sign in ((first, start - first, -1.0), (last, end - last, 1.0)):
        a, b = ring_v[(sample - 1) & mask] ** 2, ring_v[sample & mask] ** 2
        c, d = ring_v[(sample + 1) & mask] ** 2, ring_v[(sample + 2) & mask] ** 2
        # What the plain sum lacks up to the sample, then the cubic's integral over the part.
        straight_v2 = b / 2 - (c - a) / 24 + part * (b + part * (c - b) / 2)
        bends_v2 = (b - 2 * c + d) * (part**2 - 2) - (a - 2 * b + c) * (part - 2) ** 2
        total_v2 += sign * (straight_v2 + part**2 * bends_v2 / 24)
    return math.sqrt(max(total_v2, 0.0) / (end - start))


@compiled
def _between(ring_v: Floats, position: float) -> float:
    """A cubic through four samples, since a straight line would flatten the crests."""
    mask, whole = len(ring_v) - 1, math.floor(position)
    x = position - whole
    outer_v = (x + 1) * ring_v[(whole + 2) & mask] - (x - 2) * ring_v[(whole - 1) & mask]
    inner_v = (x - 1) * ring_v[whole & mask] - x * ring_v[(whole + 1) & mask]
    return float(x * (x - 1) * outer_v / 6 + (x + 1) * (x - 2) * inner_v / 2)


@compiled
def _bridge_spike(ring_v: Floats, first: int, cycle: float) -> None:
    """If the wave is soon back on its course, put in the cycle before, bent to meet both ends."""
    turn_rad = 2 * math.pi / cycle
    mask, twice_cos = len(ring_v) - 1, 2 * math.cos(turn_rad)
    left_v = ring_v[(first - 1) & mask]
    earlier_v, course_v = left_v, twice_cos * left_v - ring_v[(first - 2) & mask]
    size_v = abs(ring_v[first & mask] - course_v)
    for length in range(1, MAX_SPIKE_SAMPLES + 1):
        earlier_v, course_v = course_v, twice_cos * course_v - earlier_v
        right_v = ring_v[(first + length) & mask]
        if abs(right_v - course_v) < size_v / 3:
            left_v -= _between(ring_v, first - 1 - cycle)
            right_v -= _between(ring_v, first + length - cycle)
            for step in range(length):
                ring_v[(first + step) & mask] = _between(ring_v, first + step - cycle) + (
                    left_v * math.sin((length - step) * turn_rad)
                    + right_v * math.sin((step + 1) * turn_rad)
                ) / math.sin((length + 1) * turn_rad)
            return
        size_v = max(size_v, abs(right_v - course_v))
