"""How much farther the worst phase's one-cycle RMS goes than the filtered voltage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout

VOLTAGE = "voltage_v"


@dataclass(frozen=True)
class PhaseGap:
    """In volts: a constant for unbalance and ripple, and the filters' loss for each per unit of
    step, up and down."""

    below: list[float]
    above: list[float]

    def sides(self, changes: Floats, layout: Layout) -> tuple[Floats, Floats]:
        """(…, commands) → below and above, each (…, outputs)."""
        is_voltage = np.array([name == VOLTAGE for name in layout.output_names])
        causes = _causes(changes, layout)
        return (causes @ self.below)[..., None] * is_voltage, (causes @ self.above)[
            ..., None
        ] * is_voltage


def fit_phase_gap(changes: Floats, gaps: Sequence[Floats], layout: Layout) -> PhaseGap:
    """`gaps` holds each step's below and above."""
    from scipy.optimize import nnls  # slow to import, and screening never comes here

    below, above = (nnls(_causes(changes, layout), side)[0].tolist() for side in np.transpose(gaps))
    return PhaseGap(below, above)


def _causes(changes: Floats, layout: Layout) -> Floats:
    per_unit = changes / [channel.base for channel in layout.commands]
    ones = np.ones_like(per_unit[..., :1])
    return np.concatenate([ones, np.maximum(per_unit, 0), np.maximum(-per_unit, 0)], axis=-1)
