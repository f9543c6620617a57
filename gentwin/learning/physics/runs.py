"""A batch of runs of the equations, each with its own parameters, state and added load."""

from dataclasses import dataclass

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.learning.physics import kernel
from gentwin.learning.physics.parameters import NAMES, STATES

_ROW_OF = {name: row for row, name in enumerate(kernel.FIELDS)}
_LAGGING = [state for state in STATES if state.lag_s]
_FITTED = np.array([isinstance(state.lag_s, str) for state in _LAGGING])
_LAG_ROWS = [_ROW_OF[state.lag_s] for state in _LAGGING if isinstance(state.lag_s, str)]
_FIXED_LAGS_S = np.array([state.lag_s for state in _LAGGING if not isinstance(state.lag_s, str)])
_STAGES = np.array([state.stages for state in _LAGGING])[:, None]


@dataclass(frozen=True, eq=False)
class Runs:
    """Loads are P and Q in per unit, or all six of a `load.Demand`."""

    blocks: Floats  # (blocks, fields, runs in a block)
    count: int
    step_s: float

    @classmethod
    def steady(
        cls, values: Floats, step_s: float, load: Floats, own: Floats | None = None
    ) -> "Runs":
        """One for each row of `values`, under `load` and its row of `own`."""
        return cls.unsettled(values, step_s, own).settle(load)

    @classmethod
    def unsettled(cls, values: Floats, step_s: float, own: Floats | None = None) -> "Runs":
        fields = np.zeros((len(kernel.FIELDS), len(values)))
        fields[: len(NAMES)] = values.T
        lags_s = np.empty((len(_LAGGING), len(values)))
        lags_s[_FITTED], lags_s[~_FITTED] = fields[_LAG_ROWS], _FIXED_LAGS_S[:, None]
        fields[-len(_LAGGING) :] = -np.expm1(-step_s * _STAGES / np.maximum(lags_s, 1e-9))
        return cls._of(fields, step_s, own)

    def settle(self, load: Floats) -> "Runs":
        """Put these runs in steady running, whatever they did before."""
        kernel.settle(self.blocks, np.array([load], dtype=np.float64))
        return self

    def branched(self, chosen: Indices, own: Floats | None = None) -> "Runs":
        """Copies of the chosen runs as they stand, each with its row of `own` as its added load."""
        return self._of(self._fields().take(chosen, axis=1), self.step_s, own)

    def advance(self, loads: Floats, steps: int) -> Floats:
        """`steps` steps under each row. Gives (rows, voltage and frequency, runs), as metered."""
        readings = np.empty((len(loads), 2, self.count))
        loads = np.ascontiguousarray(loads)
        kernel.advance(self.blocks, self.count, loads, self.step_s, steps, readings)
        return readings

    def advance_apart(self, loads: Floats, steps: int) -> Floats:
        """As `advance`, with each run under a P and Q of its own: (rows, P and Q, runs)."""
        edges = [0, *np.flatnonzero((loads[1:] != loads[:-1]).any(axis=(1, 2))) + 1, len(loads)]
        held = loads[edges[:-1]]
        own = np.concatenate([held, (1 - self["impedance_share"]) * held], axis=1)
        own = own.take(np.arange(len(self.blocks) * kernel.WIDTH), axis=2, mode="clip")
        own = own.reshape(len(held), 4, -1, kernel.WIDTH).swapaxes(1, 2)
        readings, none = np.empty(loads.shape), np.zeros((len(loads), 2))
        for hold, added in zip(map(slice, edges, edges[1:]), own, strict=True):
            self.blocks[:, _ROW_OF["own_p"] :][:, :4] = added
            kernel.advance(self.blocks, self.count, none[hold], self.step_s, steps, readings[hold])
        return readings

    def __getitem__(self, name: str) -> Floats:
        """A parameter or state of each run."""
        return self.blocks[:, _ROW_OF[name]].reshape(-1)[: self.count]

    def _fields(self) -> Floats:
        return self.blocks.transpose(1, 0, 2).reshape(len(kernel.FIELDS), -1)

    @classmethod
    def _of(cls, fields: Floats, step_s: float, own: Floats | None) -> "Runs":
        blocks = packed(fields if own is None else with_own_load(fields, own))
        return cls(blocks, fields.shape[1], step_s)


def with_own_load(fields: Floats, own: Floats) -> Floats:
    """Give each run, a column of `fields`, its row of `own` as its added load."""
    whole, impedance, constant = np.pad(own.T, ((0, 6 - own.shape[1]), (0, 0))).reshape(3, 2, -1)
    like_the_test = (1 - fields[_ROW_OF["impedance_share"]]) * (whole - impedance - constant)
    fields[_ROW_OF["own_p"] :][:4] = [*whole, *(constant + like_the_test)]
    return fields


def packed(fields: Floats) -> Floats:
    """In blocks that start on a cache line, or every vector would straddle two."""
    count, size = -(-fields.shape[1] // kernel.WIDTH), len(fields) * kernel.WIDTH
    spare = np.empty(count * size + 7)
    aligned = spare[-spare.ctypes.data % 64 // 8 :][: count * size]
    if fields.shape[1] % kernel.WIDTH:
        fields = fields.take(np.arange(count * kernel.WIDTH), axis=1, mode="clip")
    blocks = aligned.reshape(count, len(fields), kernel.WIDTH)
    blocks[:] = fields.reshape(len(fields), count, kernel.WIDTH).transpose(1, 0, 2)
    return blocks
