"""Weighted Gram matrices of the Hankel and feature matrices, which are never built whole."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import methodcaller

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.parallel import in_parallel
from gentwin.learning.hankel.feature_sums import FeatureSums
from gentwin.learning.hankel.output_sums import OutputSums, hankel_view
from gentwin.learning.hankel.training import Block

# Above this share of samples with a command change, plain matrix products are the faster way.
_DENSE_CHANGE_FRACTION = 0.03
_DENSE_ROWS = 1024


@dataclass(frozen=True, eq=False)
class Gram:
    """Σᵢ wᵢ zᵢ zᵢᵀ for z = [h; ψ], in three parts.

    h holds the q outputs of the window and the one after it, oldest first. ψ holds the features
    at `positions` in the window.
    """

    positions: Indices  # (L,)
    outputs: Floats  # (q+1, ny, q+1, ny)
    cross: Floats  # (L, F, q+1, ny)
    # A spare row, then ΨᵀWΨ. The fit that uses all of it writes over what is above its diagonal.
    store: Floats  # (L·F + 1, L·F)

    @property
    def features(self) -> Floats:
        return self.store[1:].reshape(self.cross.shape[:2] * 2)

    @property
    def window(self) -> int:
        return len(self.outputs) - 1

    @property
    def parts(self) -> tuple[Floats, Floats, Floats]:
        return self.outputs, self.cross, self.store


def accumulate_gram(
    blocks: Callable[[], Iterable[Block]], positions: Indices, *, dense: bool = False
) -> Gram:
    """Sum over all blocks. `dense` forces the plain products, which give the same answer."""
    sums: list[FeatureSums | OutputSums] = []
    any_dense = False

    def is_dense(block: Block) -> bool:
        return dense or len(block.change_samples) > _DENSE_CHANGE_FRACTION * block.rows

    for block in blocks():
        if not sums:
            gram = _empty_gram(block, positions)
            sums += (
                FeatureSums(gram.cross, gram.features, positions, block),
                OutputSums(gram.outputs),
            )
        if is_dense(block):
            any_dense = True
        else:
            in_parallel(methodcaller("add", block), sums)
    if not sums:
        raise ValueError("no training rows")
    in_parallel(methodcaller("finish"), sums)
    # Until here the Gram matrix held the steps of a recurrence, so these could not be added.
    for block in filter(is_dense, blocks()) if any_dense else ():
        _add_dense(gram, block)
    for lag in range(len(positions)):  # only the upper triangle of lags was summed
        gram.features[lag + 1 :, :, lag] = gram.features[lag, :, lag + 1 :].transpose(1, 2, 0)
    return gram


def _empty_gram(block: Block, positions: Indices) -> Gram:
    h = (block.window + 1, block.outputs.shape[1])
    psi = (len(positions), block.features.shape[1])
    store = np.zeros((psi[0] * psi[1] + 1, psi[0] * psi[1]))
    return Gram(positions, np.zeros(h + h), np.zeros(psi + h), store)


def _add_dense(gram: Gram, block: Block) -> None:
    hankel = hankel_view(block.outputs, block.window + 1)
    features = np.ascontiguousarray(block.features)
    for start in range(0, block.rows, _DENSE_ROWS):
        rows = np.arange(start, min(start + _DENSE_ROWS, block.rows))
        root_weights = np.sqrt(block.weights.total[rows, None])
        h = hankel[rows] * root_weights
        psi = features[rows[:, None] + gram.positions].reshape(len(rows), -1)
        psi *= root_weights
        gram.outputs[...] += (h.T @ h).reshape(gram.outputs.shape)
        gram.cross[...] += (psi.T @ h).reshape(gram.cross.shape)
        gram.features[...] += (psi.T @ psi).reshape(gram.features.shape)
