"""Rollouts without a step loop: a free response plus one stored response per command change.

Once a kick has passed through the whole lag window, the system runs by itself in the extended
state ξ = [x; φ at the oldest lag; 1]. Free responses are powers of that extended matrix, taken a
stride at a time. So a stored response is needed only up to the end of a stride, where the kick
joins the free response.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np

from gentwin.common.arrays import Floats, Indices

_STRIDE_SAMPLES = 256
_SETTLED = 1e-14
# Adding responses one by one costs changes × length; an FFT costs about this much per sample.
_FFT_COST = 150
_CHANGES_AT_ONCE = 32


class Responses:
    """x[k+1] = A x[k] + Σₗ Bₗ φ[k − lagₗ] + offset, ŷ = C x + output_offset."""

    def __init__(
        self,
        *,
        transition: Floats,
        forcing: Floats,
        offset: Floats,
        lags: Indices,
        decays: Floats,
        readout: Floats,
        output_offset: Floats,
    ) -> None:
        rank, _, count = forcing.shape
        self._window = int(lags.max()) + 1
        self._stored_samples = self._window + _STRIDE_SAMPLES
        self._readout, self._output_offset = readout, output_offset

        # _kick_states[n] is x, n samples after a unit kick to each feature.
        self._kick_states = np.zeros((self._window, rank, count))
        by_lag = dict(zip(lags.tolist(), forcing.transpose(1, 0, 2), strict=True))
        drive = np.zeros((rank, count))
        for age in range(self._window):
            if age:
                self._kick_states[age] = transition @ self._kick_states[age - 1] + drive
            drive = drive * decays + by_lag.get(age, 0.0)

        self._extended = np.diag(np.concatenate([np.zeros(rank), decays, [1.0]]))
        self._extended[:rank] = np.hstack([transition, drive, offset[:, None]])
        views = np.hstack([readout, np.zeros((len(readout), count)), output_offset[:, None]])
        leap, self._doublings = self._extended, []  # its powers 1, 2, 4, … below a stride
        while len(views) < _STRIDE_SAMPLES * len(readout):
            self._doublings.append(leap)
            views, leap = np.vstack([views, views @ leap]), leap @ leap
        self._views, self._leap = views, leap

        self._at_oldest_lag = np.vstack([self._kick_states[-1], np.eye(count + 1, count)])
        self._transition, self._decays = transition, decays
        self._kick_table = np.zeros((count, 0, len(readout)))

    @cached_property
    def _settled_samples(self) -> float:
        moduli, decays = abs(np.linalg.eigvals(self._transition)), self._decays
        slowest = max([moduli.max(), *decays[decays < 1], 0.5])
        settling = np.log(_SETTLED) / np.log(slowest) if slowest < 1 else np.inf
        return float(self._window + len(moduli) + 1.2 * settling)

    def steady_state(self, features: Floats) -> Floats:
        return np.asarray(self._steady_gains[:, :-1] @ features + self._steady_gains[:, -1])

    def steady_outputs(self, features: Floats) -> Floats:
        """(loads, features) → (loads, outputs)."""
        gains = self._readout @ self._steady_gains
        return np.asarray(features @ gains[:, :-1].T + gains[:, -1] + self._output_offset)

    @cached_property
    def _steady_gains(self) -> Floats:
        rank = self._readout.shape[1]
        transition, drive = np.hsplit(self._extended[:rank], [rank])
        return np.asarray(np.linalg.solve(np.eye(rank) - transition, drive))

    def rollout(
        self, state: Floats, oldest_features: Floats, changed: Indices, kicks: Floats, samples: int
    ) -> Floats:
        """Outputs 1 … `samples`, shape (samples, outputs).

        `state` is x[0] and `oldest_features` is φ[1 − q]. `changed` holds the samples of all later
        kicks; those at or before 0 are inside the history window.
        """
        past = changed <= 0
        # The measured state already holds what past kicks have done, and their responses add it.
        state = state - np.einsum("erf,ef->r", self._kick_states[-changed[past]], kicks[past])
        extended = np.concatenate([state, oldest_features, [1.0]])
        if len(changed) * self._stored_samples > _FFT_COST * (samples + self._stored_samples):
            outputs = self._free(extended[:, None], samples + 1)[0]
            self._add_dense_kicks(outputs, changed, kicks)
        else:
            outputs = self._with_sparse_kicks(extended, changed, kicks, samples + 1)
        return np.asarray(outputs[1:])

    def kick_table(self, samples: int) -> Floats:
        """Responses to unit kicks, (features, ages, outputs). It ends early once they settle."""
        return self._table(int(min(samples, self._settled_samples)))

    def _table(self, samples: int) -> Floats:
        table = self._kick_table
        if table.shape[1] < samples:
            head = (self._readout @ self._kick_states[:-1]).transpose(2, 0, 1)
            table = np.concatenate([head, self._free(self._at_oldest_lag, samples)], axis=1)
            table = self._kick_table = np.ascontiguousarray(table)
        return table[:, :samples]

    def _free(self, states: Floats, samples: int) -> Floats:
        """Outputs at 0 … samples−1 from each column of `states`: (columns, samples, outputs)."""
        starts = np.zeros((-(-samples // _STRIDE_SAMPLES), *states.shape))
        starts[0] = states
        return self._strides(starts)[:, :samples]

    def _strides(self, starts: Floats) -> Floats:
        """`starts`, which is used up, holds what joins the state at the start of each stride."""
        for earlier, start in pairwise(starts):
            start += self._leap @ earlier
        outputs = starts.transpose(2, 0, 1).reshape(-1, starts.shape[1]) @ self._views.T
        return np.reshape(outputs, (starts.shape[2], -1, len(self._readout)))

    def _with_sparse_kicks(
        self, extended: Floats, changed: Indices, kicks: Floats, total: int
    ) -> Floats:
        passed = changed + self._window - 1
        joins = passed + -passed % _STRIDE_SAMPLES
        starts = np.zeros((-(-total // _STRIDE_SAMPLES), len(extended)))
        starts[0] = extended
        if (due := joins < total).any():
            joining, waits = kicks[due] @ self._at_oldest_lag.T, (joins - passed)[due]
            for bit, power in enumerate(self._doublings):
                late = np.flatnonzero(waits & (1 << bit))
                joining[late] = joining[late] @ power.T
            np.add.at(starts, joins[due] // _STRIDE_SAMPLES, joining)
        outputs = self._strides(starts[..., None])[0, :total]
        if not len(changed):
            return outputs

        table = self._table(self._stored_samples)
        stretches = list(zip(changed.tolist(), np.minimum(joins, total).tolist(), strict=True))
        for first in range(0, len(changed), _CHANGES_AT_ONCE):
            batch = slice(first, first + _CHANGES_AT_ONCE)
            responses = kicks[batch] @ table.reshape(len(table), -1)
            for (sample, stop), response in zip(stretches[batch], responses, strict=True):
                ages = response.reshape(table.shape[1:])[max(-sample, 0) : stop - sample]
                outputs[max(sample, 0) : stop] += ages
        return outputs

    def _add_dense_kicks(self, outputs: Floats, changed: Indices, kicks: Floats) -> None:
        total, first = len(outputs), int(changed[0])
        table = self.kick_table(total - first)
        length, begin = table.shape[1], max(first, 0)
        outputs[begin:] += _convolve(table, changed - first, kicks, total - first)[begin - first :]
        # Past the table's end each response stays at its last value.
        lasting = changed + length < total
        if lasting.any():
            levels = np.zeros(outputs.shape)
            levels[changed[lasting] + length] = kicks[lasting] @ table[:, -1]
            outputs += levels.cumsum(axis=0)


def _convolve(table: Floats, samples: Indices, kicks: Floats, length: int) -> Floats:
    """The first `length` samples of the summed responses, by FFT, one feature at a time."""
    size = 1 << (length + table.shape[1]).bit_length()
    spectrum = np.zeros((size // 2 + 1, table.shape[2]), dtype=complex)
    series = np.zeros(length)
    for response, sizes in zip(table, kicks.T, strict=True):
        series[samples] = sizes
        spectrum += np.fft.rfft(series, size)[:, None] * np.fft.rfft(response, size, axis=0)
    return np.fft.irfft(spectrum, size, axis=0)[:length]
