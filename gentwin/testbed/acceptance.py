"""An ordinary acceptance test: sixteen steps on a load bank."""

import numpy as np

from gentwin.testbed.diesel import Diesel
from gentwin.testbed.load_profiles import Schedule
from gentwin.testbed.machines import AnyMachine

LOADS_PERCENT = (0, 25, 0, 50, 0, 75, 0, 100, 0, 50, 100, 50, 0, 25, 75, 25, 0)
HOLD_S = 30.0
ACCEPTANCE_S = HOLD_S * len(LOADS_PERCENT)
KVAR_PER_KW = 0.75  # a power factor of 0.8
# The gas set cannot take its rating in one step. This covers its random test.
GAS_TOP_KW = 50.0
# Multiples of the golden ratio spread the steps evenly between the samples of any logger.
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def acceptance_schedule(machine: AnyMachine) -> Schedule:
    """A step every 30 s, each up to half a second early as if switched by hand."""
    top_kw = machine.rated_kw if isinstance(machine, Diesel) else GAS_TOP_KW
    p_kw = np.array(LOADS_PERCENT) * top_kw / 100
    rows = np.arange(len(p_kw))
    time_s = HOLD_S * rows - (rows * _GOLDEN_RATIO % 1) / 2
    return Schedule(time_s.round(3), p_kw, KVAR_PER_KW * p_kw)
