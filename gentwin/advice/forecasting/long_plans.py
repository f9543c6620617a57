"""Cut the middle out of long holds, in which the machine only runs steadily."""

from dataclasses import dataclass

import numpy as np

from gentwin.advice.forecasting.plans import Plan
from gentwin.common.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class Skipped:
    """Just before each of `samples`, that many of `counts` were left out."""

    samples: Indices
    counts: Indices

    def real(self, samples: Indices) -> Indices:
        before = np.append(0, self.counts.cumsum())
        return np.asarray(samples + before[np.searchsorted(self.samples, samples, "right")])

    def within(self, start: int, stop: int) -> int:
        return int(self.counts[(self.samples > start) & (self.samples < stop)].sum())


NOTHING_SKIPPED = Skipped(np.zeros(0, np.int64), np.zeros(0, np.int64))


def shortened(
    plan: Plan, present: Floats, samples: int, kept: int, rate_hz: float
) -> tuple[Plan, int, Skipped]:
    """The plan with no hold much over `kept` samples, what is left of `samples`, and the cuts."""
    time_s, loads, ramp_s = plan.with_kinds_as_loads().corners(present)
    begins = np.append(0, np.ceil((time_s + ramp_s) * rate_hz)).astype(np.int64)
    ends = np.append(np.floor(time_s * rate_hz), samples).astype(np.int64)
    counts = np.maximum(ends - begins - kept - 2, 0)
    earlier = np.append(0, counts.cumsum())
    short_s = time_s - earlier[1:-1] / rate_hz
    short = Plan(
        short_s,
        loads[1:, : len(present)],
        ramp_s,
        np.zeros(len(time_s)),
        plan.unmodelled_kvar,
        None if plan.kinds is None else loads[1:, len(present) :],
        tuple((float(np.interp(at_s, time_s, short_s)), name) for at_s, name in plan.trips),
    )
    cuts = (begins + kept - earlier[:-1])[counts > 0]
    return short, samples - int(earlier[-1]), Skipped(cuts, counts[counts > 0])
