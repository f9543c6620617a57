"""The parts of a transient in which a band must hold, each by itself."""

import numpy as np

from gentwin.common.arrays import Flags, Floats, Indices
from gentwin.learning.bands.scaled import rises

# As shares of the time to settle. The extremes come within the first third.
_EARLY, _MIDWAY = 1 / 15, 1 / 3

GROUP_TITLES = {
    "early": "just after a step",
    "midway": "around the dip or rise",
    "late": "during the recovery",
    "up": "after steps up",
    "down": "after steps down",
    "largest": "after the largest steps",
}


def largest_quarter(sizes: Floats) -> Flags:
    return np.asarray(sizes >= np.quantile(sizes, 0.75)) if len(sizes) else np.zeros(0, bool)


def transient_groups(
    ages: Indices | Floats, events: Indices, changes: Floats, sizes: Floats, settle_samples: int
) -> dict[str, Flags]:
    """Which samples belong to each group. `events` numbers each sample's latest event."""
    early, first_part = (ages < max(share * settle_samples, 1) for share in (_EARLY, _MIDWAY))
    up = rises(changes)[events]
    return {
        "early": early,
        "midway": first_part & ~early,
        "late": (ages < settle_samples) & ~first_part,
        "up": first_part & up,
        "down": first_part & ~up,
        "largest": first_part & largest_quarter(sizes)[events],
    }
