"""Load commands over time, and the random profile of a load test."""

import math
from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.machines import DEFAULT_MACHINE, AnyMachine
from gentwin.testbed.seeding import random_stream

# The gas set's envelope. The diesel's is its rating.
MAX_P_KW = 49.0
MAX_Q_KVAR = 18.0
MAX_KVA = 50.0
MIN_POWER_FACTOR = 0.8
# Together these make one change every 6 s on average.
HOLD_S = (3.0, 10.0)
PULSE_S = (0.3, 1.5)
PULSE_SHARE = 0.1
SHORTEST_HOLD_S = 0.01
LONGEST_RUN_S = 1e7


@dataclass(frozen=True, eq=False)
class Schedule:
    """Absolute load, each row held until the next. The first row also holds before its time."""

    time_s: Floats
    p_kw: Floats
    q_kvar: Floats

    def __post_init__(self) -> None:
        for name in ("time_s", "p_kw", "q_kvar"):
            column = np.array(getattr(self, name), dtype=np.float64)
            if column.ndim != 1 or not column.size or column.shape != np.shape(self.time_s):
                raise InputError("A schedule needs three columns of one length, and a row or more.")
            if not np.isfinite(column).all():
                raise InputError(f"The schedule's {name} holds NaN or infinity. Correct that row.")
            object.__setattr__(self, name, column)
        if (np.diff(self.time_s) <= 0).any():
            raise InputError("Each time_s of a schedule must be later than the one before.")

    def load_at(self, time_s: Floats) -> tuple[Floats, Floats]:
        """P and Q at rising times."""
        # The nanosecond keeps a time such as 0.1 + 0.2 on the sample that was meant.
        changes = np.searchsorted(time_s, self.time_s[1:] - 1e-9)
        held = np.diff(changes, prepend=0, append=len(time_s))
        return np.repeat(self.p_kw, held), np.repeat(self.q_kvar, held)


def random_schedule(
    seconds: float,
    seed: int,
    machine: AnyMachine = DEFAULT_MACHINE,
    hold_s: tuple[float, float] = HOLD_S,
) -> Schedule:
    """Steps between random loads, and some short pulses. A longer one extends a shorter one."""
    check_duration(seconds)
    if not SHORTEST_HOLD_S <= hold_s[0] <= hold_s[1] < math.inf:
        raise InputError(
            f"Cannot hold a load for {hold_s[0]:g} to {hold_s[1]:g} s; give the shortest time, "
            f"{SHORTEST_HOLD_S:g} s or more, and then the longest."
        )
    random = random_stream(seed, "commands")
    load = _random_load(random, machine)
    rows = [(0.0, *load)]
    while rows[-1][0] < seconds:
        time_s = rows[-1][0] + random.uniform(*hold_s)
        if random.random() < PULSE_SHARE:
            rows.append((time_s, *_random_load(random, machine)))
            time_s += random.uniform(*PULSE_S)
        else:
            load = _random_load(random, machine)
        rows.append((time_s, *load))
    times_s, p_kw, q_kvar = np.array([row for row in rows if row[0] < seconds]).T
    return Schedule(times_s.round(3), p_kw, q_kvar)


def check_duration(seconds: float) -> None:
    if not 0 < seconds <= LONGEST_RUN_S:
        raise InputError(
            f"Cannot simulate {seconds:g} s; give more than 0 and at most {LONGEST_RUN_S:,.0f}."
        )


def _random_load(random: np.random.Generator, machine: AnyMachine) -> tuple[float, float]:
    if isinstance(machine, Diesel):
        p_kw = round(random.uniform(0, machine.rated_kw), 2)
        q_kvar = p_kw * math.tan(math.acos(random.uniform(MIN_POWER_FACTOR, 1)))
        return p_kw, math.floor(100 * q_kvar) / 100
    p_kw = round(random.uniform(0, MAX_P_KW), 2)
    most_kvar = min(
        MAX_Q_KVAR, p_kw * math.tan(math.acos(MIN_POWER_FACTOR)), math.sqrt(MAX_KVA**2 - p_kw**2)
    )
    # Rounding down keeps the load inside the limits.
    return p_kw, math.floor(100 * random.uniform(0, most_kvar)) / 100
