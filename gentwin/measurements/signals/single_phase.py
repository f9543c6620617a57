"""Rebuild a balanced three-phase set from one phase, so that one meter serves both."""

import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, compiled, fields

_TRACKING_PER_S = 60.0  # how fast the observer's own frequency follows the signal's
_FREQUENCY_SHARES = (0.6, 1.4)


class SinglePhase:
    """A phasor z turns at ω and is pulled towards the measured v = Re z; Im z is the quadrature.

    This is a second-order generalised integrator with a frequency-locked loop. A fixed
    quarter-cycle delay would turn each dip in frequency into an error in voltage.
    """

    def __init__(self, rate_hz: float, nominal_frequency_hz: float) -> None:
        turn_rad = 2 * math.pi * nominal_frequency_hz / rate_hz
        self._state = fields(
            period_s=1 / rate_hz,
            nominal_rad=turn_rad,
            turn_rad=turn_rad,
            gain=1 - math.exp(-math.sqrt(2) * turn_rad),
            real_v=0,
            imaginary_v=0,
            last_s=math.nan,
        )

    def three_phases(self, time_s: Floats, phase_v: Floats) -> Floats:
        """(rows,) to (rows, 3). The first column is the measured phase itself."""
        quadrature_v = np.empty(len(phase_v))
        _observe(self._state, np.array(time_s), np.array(phase_v), quadrature_v)
        across_v = math.sqrt(3) / 2 * quadrature_v
        return np.column_stack([phase_v, across_v - phase_v / 2, -across_v - phase_v / 2])


@compiled
def _observe(state: Fields, time_s: Floats, phase_v: Floats, quadrature_v: Floats) -> None:
    lowest, highest = _FREQUENCY_SHARES
    for row in range(len(time_s)):
        # Rounded stamps do not move the phasor; missing rows do.
        periods = (time_s[row] - state.last_s) / state.period_s
        angle = state.turn_rad * (math.floor(periods + 0.5) if 1.75 < periods < 1e9 else 1.0)
        state.last_s = time_s[row]
        cos, sin = math.cos(angle), math.sin(angle)
        real = state.real_v * cos - state.imaginary_v * sin
        imaginary = state.real_v * sin + state.imaginary_v * cos
        if math.isfinite(phase_v[row]):
            error = phase_v[row] - real
            size = real * real + imaginary * imaginary + 4 * error * error + 1e-300
            pull = _TRACKING_PER_S * state.period_s * state.gain * error * imaginary / size
            turn = min(state.turn_rad - pull, highest * state.nominal_rad)
            state.turn_rad = max(turn, lowest * state.nominal_rad)
            real += state.gain * error
        state.real_v, state.imaginary_v = real, imaginary
        quadrature_v[row] = imaginary
