"""Where an output may settle, against its rated value."""

import math
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Flags, Floats
from gentwin.params.limits import Limit

_MOST_DROOP = 0.085  # of nominal; the loosest class allows 8 %
_LEAST_SPAN = 0.05  # of the rating


@dataclass(frozen=True)
class Droop:
    """The set's own: how far the output falls from no load to the rating, in per cent."""

    percent: float
    rated_kw: float


def droop_percent(p_kw: Floats, levels: Floats, nominal: float, rated_kw: float) -> float | None:
    """From the slope of the settled values. None if the load hardly moved."""
    if not len(p_kw) or np.ptp(p_kw) <= _LEAST_SPAN * rated_kw or not np.isfinite(levels).all():
        return None
    return float(-100 * np.polyfit(p_kw, levels, 1)[0] * rated_kw / nominal)


def settled_range(
    limit: Limit, nominal: float, p_kw: Floats | float = 0.0, droop: Droop | None = None
) -> tuple[Floats, Floats]:
    """A set with droop may be tuned to its rated value at any load from none to full.

    So the range reaches down by the droop up to `p_kw`, and up by the droop still to come. The set
    is granted the droop that it has, up to the limit's; or all of that, where its own is not known.
    """
    low, high = limit.settled_range or (-math.inf, math.inf)
    allowed, each = (limit.droop_percent or 0) * nominal / 100, np.ones_like(p_kw, dtype=float)
    if droop is None:
        return low - allowed * each, high + allowed * each
    fall = min(max(droop.percent, 0) * nominal / 100, allowed)
    share = np.maximum(each * p_kw / droop.rated_kw, 0)
    return low - fall * share, high + fall * np.maximum(1 - share, 0)


def stays_away(
    limit: Limit, nominal: float, before: Floats | float, settled: Floats | float
) -> Flags:
    """A band in per cent follows the settled value, but no farther than any droop explains."""
    follows = limit.recovery_s is not None and limit.about_settled
    return np.asarray(follows & (np.abs(np.subtract(settled, before)) > _MOST_DROOP * nominal))
