"""Instantaneous three-phase power from waveforms, positive out of the generator."""

import math

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.measurements.logs.meaning.skew import SineDelay


class ThreePhasePower:
    """Takes a log's rows in order. Lagging Q is positive whichever way the phases turn."""

    def __init__(self) -> None:
        self._turning = 0.0

    def kw_and_kvar(self, voltages_v: Floats, currents_a: Floats) -> Floats:
        """Both are (rows, 3); the result is (rows, 2)."""
        quadrature_v = (voltages_v[:, [1, 2, 0]] - voltages_v[:, [2, 0, 1]]) / math.sqrt(3)
        # In the order a, b, c, the quadrature voltage follows the phase's own.
        turns = voltages_v[:-1, 0] * quadrature_v[1:, 0] - voltages_v[1:, 0] * quadrature_v[:-1, 0]
        self._turning += float(turns[np.isfinite(turns)].sum())
        p_w = (voltages_v * currents_a).sum(axis=1)
        q_var = (quadrature_v * currents_a).sum(axis=1) * (1 if self._turning >= 0 else -1)
        return np.column_stack([p_w / 1000, q_var / 1000])


class SinglePhasePower:
    """One phase counted three times. Q uses the voltage a quarter of a nominal cycle earlier."""

    def __init__(self, samples_per_cycle: float) -> None:
        self._delay = SineDelay(samples_per_cycle / 4, samples_per_cycle)

    def kw_and_kvar(self, voltages_v: Floats, currents_a: Floats) -> Floats:
        delayed_v = self._delay(voltages_v[:, 0])
        return np.column_stack([voltages_v[:, 0], delayed_v]) * currents_a[:, :1] * 3 / 1000
