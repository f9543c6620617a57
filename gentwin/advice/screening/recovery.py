"""What a forecast shows of recovery, within its horizon and between a plan's changes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from gentwin.advice.judging.timing import last_stray
from gentwin.common.arrays import Flags, Floats


@dataclass(frozen=True)
class RecoveryClock:
    """All in samples. An output inside for under a third of `settle` may be in mid-swing."""

    deadline: float
    settle: int
    horizon: int

    def taken(self, strays: Flags, start: int = 0) -> Floats:
        """From `start` until the last sample outside, along the last axis, if `determined`."""
        return self.determined(last_stray(strays[..., start:]), start)

    def determined(self, taken: Floats, start: int = 0) -> Floats:
        """The times `taken` from `start`, or NaN. Strays count beyond the horizon too.

        A time is determined where the horizon shows the output back inside, and reaches either the
        deadline or the transient's end.
        """
        seen = self.horizon - start
        settled = (seen >= self.settle) & (seen - taken >= self.settle / 3)
        return np.where((taken < seen) & ((seen >= self.deadline) | settled), taken, np.nan)

    def taken_in_plan(
        self,
        strays: Flags,
        start: int,
        later_starts: Iterable[int],
        held: bool,
        would_stay: Callable[[int], bool] = lambda _: False,
    ) -> float:
        """If the next change comes before the output is back, the clock runs on.

        Being inside may be only mid-swing, so it must have been calm for a while, or `would_stay`
        inside without that change. With `held`, nothing changed at `start`, so an output that
        never strays is calm.
        """
        for stop in later_starts:
            if stop > self.horizon:
                break
            taken = int(last_stray(strays[start:stop]))
            inside = stop - start - taken
            if inside >= self.settle / 3 or (held and not taken) or (inside and would_stay(stop)):
                return taken
        return float(self.taken(strays, start))
