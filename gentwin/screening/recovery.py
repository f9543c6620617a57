"""When an output is back in its recovery band for good."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Flags, Floats
from gentwin.params.limits import Limit


def outside(low: Floats, high: Floats, limit: Limit, settled: Floats, nominal: float) -> Flags:
    """`settled` is where each sample's load would leave the output: droop moves the band."""
    band, shift = (
        limit.recovery_band or (-np.inf, np.inf),
        (settled - nominal) * limit.about_settled,
    )
    return np.asarray((low < band[0] + shift) | (high > band[1] + shift))


@dataclass(frozen=True)
class RecoveryClock:
    """All in samples. An output inside for under a third of `settle` may be in mid-swing."""

    deadline: float
    settle: int
    horizon: int

    def taken(self, strays: Flags, start: int = 0) -> Floats:
        """From `start` until the last sample outside, along the last axis; NaN if not determined.

        Strays count beyond the horizon too. It is determined where the horizon shows the output
        back inside, and reaches either the deadline or the transient's end.
        """
        taken, seen = _last_stray(strays[..., start:]), self.horizon - start
        settled = (seen >= self.settle) & (seen - taken >= self.settle / 3)
        return np.where((taken < seen) & ((seen >= self.deadline) | settled), taken, np.nan)

    def taken_in_plan(
        self, strays: Flags, start: int, later_starts: Iterable[int], held: bool
    ) -> float:
        """If the next change comes before the output is calm, the clock runs on.

        With `held`, nothing changed at `start`, so an output that never strays is calm.
        """
        for stop in later_starts:
            taken = int(_last_stray(strays[start:stop]))
            calm = stop - start - taken >= self.settle / 3 or (held and not taken)
            if calm and stop <= self.horizon:
                return taken
        return float(self.taken(strays, start))


def _last_stray(strays: Flags) -> Floats:
    after = strays.shape[-1] - strays[..., ::-1].argmax(axis=-1)
    return np.where(strays.any(axis=-1), after, 0.0)
