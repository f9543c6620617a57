"""Load plans: absolute loads, each held until the next row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gentwin.arrays import Floats
from gentwin.errors import InputError
from gentwin.frames import numeric_columns
from gentwin.records import Layout

MAX_PLAN_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Plan:
    time_s: Floats  # (rows,), rising from 0 or later
    loads: Floats  # (rows, commands)

    def sampled(self, present_load: Floats, samples: int, rate_hz: float) -> Floats:
        """The load at each sample. A row takes effect at the first sample at or after its time."""
        begins = np.ceil(np.minimum(self.time_s * rate_hz - 1e-6, samples)).astype(np.int64)
        lengths = np.diff(begins, prepend=0, append=samples)
        return np.repeat(np.vstack([present_load, self.loads]), lengths, axis=0)


def plan_from_frame(frame: pd.DataFrame, layout: Layout, source: str = "The plan") -> Plan:
    values = numeric_columns(frame, ["time_s", *layout.command_names], source)
    if not 0 < len(values) <= MAX_PLAN_ROWS:
        raise InputError(f"{source} has {len(values)} rows; give it 1 to {MAX_PLAN_ROWS:,}.")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        name = ["time_s", *layout.command_names][column]
        raise InputError(f"{source}, row {row + 1}: {name} is empty or not finite. Fill it in.")
    time_s = values[:, 0]
    if time_s[0] < 0:
        raise InputError(
            f"{source} starts at {time_s[0]:g} s. Time 0 is now; start there or later."
        )
    for row in np.flatnonzero(time_s[1:] <= time_s[:-1])[:1] + 1:
        problem = "repeats" if time_s[row] == time_s[row - 1] else "is earlier than"
        raise InputError(
            f"{source}, row {row + 1}: time_s {time_s[row]:g} {problem} the row before. "
            "Sort the rows by time and give each time once."
        )
    return Plan(time_s, values[:, 1:])
