"""RMS voltage and frequency from three phase-to-neutral waveforms."""

import math

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.measurements.signals.clock import Slots, clarke

METER_OUTPUTS = ("voltage_v", "frequency_hz")
MIN_SAMPLES_PER_CYCLE = 8

# A spike moves the phasor this many times further than it usually moves in one sample...
SPIKE_RATIO = 6.0
# ...and by at least this share of the nominal amplitude. What lasts longer is real.
MIN_SPIKE_FRACTION = 0.05
MAX_SPIKE_SAMPLES = 2
# Under this share of nominal voltage there is no phase to follow, and the loop would wander off.
DEAD_FRACTION = 0.05


class Meter:
    """A sliding RMS and a synchronous-reference-frame phase-locked loop, for one record.

    V² is the mean of (va² + vb² + vc²)/3 over N = cycles · rate / f₀ samples, the oldest of them
    weighted by the fraction of N. With (d, q) the Clarke vector turned back by the angle θ,

        e = q / |d + jq|,    dω/dt = ωₙ² e,    dθ/dt = ω + √2 ωₙ e,    f = ω / 2π,

    so f follows the true frequency through a Butterworth response with its corner at ωₙ.

    In a dropout or a spike the squares of one cycle earlier stand in and θ coasts. Where that
    leaves θ in doubt, one cycle is spent measuring its offset, which is then removed without
    passing through the loop.
    """

    def __init__(
        self,
        rate_hz: float,
        nominal_voltage_v: float,
        nominal_frequency_hz: float,
        rms_cycles: float,
        bandwidth_hz: float,
    ) -> None:
        cycle_samples = rate_hz / nominal_frequency_hz
        window_samples = rms_cycles * cycle_samples
        self._squares = np.zeros(int(max(window_samples, 2 * cycle_samples)) + 2)
        self.state = fields(
            window_samples=window_samples,
            cycle_samples=round(cycle_samples),
            corner_rad_s=2 * math.pi * bandwidth_hz,
            min_spike_v2=2 * (MIN_SPIKE_FRACTION * nominal_voltage_v) ** 2,
            dead_v=DEAD_FRACTION * nominal_voltage_v,
            nominal_rad_s=2 * math.pi * nominal_frequency_hz,
            samples=0,
            newest=0,
            sum_v2=0,
            angle_rad=0,
            speed_rad_s=2 * math.pi * nominal_frequency_hz,
            last_alpha_v=0,
            last_beta_v=0,
            forward_votes=0,
            align_samples=round(cycle_samples),
            align_d_v=0,
            align_q_v=0,
            last_d_v=0,
            last_q_v=0,
            usual_move_v2=0,
            trusted_samples=0,
            missing_run=0,
            spike_run=0,
            spike_samples=0,
        )

    def measure(self, phases_v: Floats, slots: Slots) -> Floats:
        """(rows, 3) waveforms to (slots, 2): RMS voltage and frequency."""
        readings = np.empty((len(slots.row), 2))
        _measure(
            self.state, self._squares, phases_v, slots.row, slots.period_s, slots.slipped, readings
        )
        return readings


@compiled
def _measure(
    meter: Fields,
    squares_v2: Floats,
    phases_v: Floats,
    rows: Indices,
    periods_s: Floats,
    slipped: Flags,
    readings: Floats,
) -> None:
    size, whole = len(squares_v2), int(meter.window_samples)
    cycle, newest = int(meter.cycle_samples), int(meter.newest)
    for slot in range(len(rows)):
        row, error = rows[slot], 0.0
        newest = newest + 1 if newest + 1 < size else 0
        square_v2 = -1.0
        if row < 0:
            meter.missing_run += 1
        else:
            if slipped[slot] or 2 * meter.missing_run > cycle:
                meter.align_samples = cycle
                meter.align_d_v = meter.align_q_v = 0
            meter.missing_run = 0
            a, b, c = phases_v[row, 0], phases_v[row, 1], phases_v[row, 2]
            alpha, beta = clarke(a, b, c)
            beta *= _direction(meter, alpha, beta)
            cos, sin = math.cos(meter.angle_rad), math.sin(meter.angle_rad)
            d, q = alpha * cos + beta * sin, beta * cos - alpha * sin
            if meter.align_samples:
                _align(meter, d, q)
                square_v2 = (a * a + b * b + c * c) / 3
            elif not _is_spike(meter, d, q):
                error = q / math.sqrt(d * d + q * q + 1e-300)
                square_v2 = (a * a + b * b + c * c) / 3

        if square_v2 < 0:
            turn_rad = meter.speed_rad_s * periods_s[slot]
            square_v2 = _one_cycle_earlier(squares_v2, newest, turn_rad)
        if not meter.samples:
            squares_v2[:] = square_v2
            meter.sum_v2 = whole * square_v2
        meter.samples += 1
        squares_v2[newest] = square_v2
        oldest_v2 = squares_v2[newest - whole]
        meter.sum_v2 += square_v2 - oldest_v2
        if newest == size - 1:  # A running sum would keep its rounding errors for ever.
            meter.sum_v2 = 0
            for age in range(whole):
                meter.sum_v2 += squares_v2[newest - age]
        total_v2 = meter.sum_v2 + (meter.window_samples - whole) * oldest_v2
        readings[slot, 0] = math.sqrt(max(total_v2, 0.0) / meter.window_samples)

        pull_rad_s = meter.corner_rad_s * error
        meter.speed_rad_s += meter.corner_rad_s * pull_rad_s * periods_s[slot]
        meter.angle_rad += (meter.speed_rad_s + math.sqrt(2) * pull_rad_s) * periods_s[slot]
        if abs(meter.angle_rad) > math.pi:
            meter.angle_rad -= math.copysign(2 * math.pi, meter.angle_rad)
        readings[slot, 1] = meter.speed_rad_s / (2 * math.pi)
        if readings[slot, 0] < meter.dead_v and meter.samples > meter.window_samples:
            meter.speed_rad_s, readings[slot, 1] = meter.nominal_rad_s, 0.0
    meter.newest = newest


@compiled
def _one_cycle_earlier(squares_v2: Floats, newest: int, turn_rad: float) -> float:
    """Carries on the ripple of unbalance and harmonics, so that it still cancels in the window."""
    age = min(max(2 * math.pi / abs(turn_rad), 1.0), len(squares_v2) - 2.0)
    later_v2, earlier_v2 = squares_v2[newest - int(age)], squares_v2[newest - int(age) - 1]
    return float(later_v2 + (age - int(age)) * (earlier_v2 - later_v2))


@compiled
def _direction(meter: Fields, alpha_v: float, beta_v: float) -> float:
    """1 while the Clarke vector has mostly turned forwards, and -1 for phases in reverse order."""
    if alpha_v * alpha_v + beta_v * beta_v < meter.dead_v * meter.dead_v:
        pass  # noise turns either way
    elif meter.last_alpha_v * beta_v > meter.last_beta_v * alpha_v:
        meter.forward_votes = min(meter.forward_votes + 1, 3 * meter.cycle_samples)
    elif meter.last_alpha_v * beta_v < meter.last_beta_v * alpha_v:
        meter.forward_votes = max(meter.forward_votes - 1, -3 * meter.cycle_samples)
    meter.last_alpha_v, meter.last_beta_v = alpha_v, beta_v
    return -1.0 if meter.forward_votes < 0 else 1.0


@compiled
def _align(meter: Fields, d_v: float, q_v: float) -> None:
    meter.align_d_v += d_v
    meter.align_q_v += q_v
    meter.align_samples -= 1
    if not meter.align_samples:
        meter.angle_rad += math.atan2(meter.align_q_v, meter.align_d_v)
        meter.last_d_v, meter.last_q_v = math.hypot(d_v, q_v), 0.0
        meter.spike_run = 0


@compiled
def _is_spike(meter: Fields, d_v: float, q_v: float) -> bool:
    move_v2 = (d_v - meter.last_d_v) ** 2 + (q_v - meter.last_q_v) ** 2
    limit_v2 = max(SPIKE_RATIO**2 * meter.usual_move_v2, meter.min_spike_v2)
    if move_v2 <= limit_v2:
        meter.spike_samples += meter.spike_run
    elif meter.trusted_samples > meter.cycle_samples and meter.spike_run < MAX_SPIKE_SAMPLES:
        meter.spike_run += 1
        return True
    meter.spike_run = 0
    meter.trusted_samples += 1
    memory = min(meter.trusted_samples, 3 * meter.cycle_samples)
    meter.usual_move_v2 += (min(move_v2, limit_v2) - meter.usual_move_v2) / memory
    meter.last_d_v, meter.last_q_v = d_v, q_v
    return False
