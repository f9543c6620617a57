"""The split-conformal quantile."""

import math

import numpy as np

from gentwin.common.arrays import Floats


def scores_needed(coverage: float) -> int:
    """The fewest scores for which the quantile's index, ⌈(n+1)·coverage⌉, is at most n."""
    return math.ceil(coverage / (1 - coverage) - 1e-9)


def conformal_quantile(scores: Floats, coverage: float) -> Floats:
    """The ⌈(n+1)·coverage⌉-th smallest score along the first axis.

    With too few scores no finite value carries the guarantee, and the result is infinite.
    """
    index = math.ceil((len(scores) + 1) * coverage - 1e-9)
    if index > len(scores):
        return np.full(scores.shape[1:], np.inf)
    return np.asarray(np.partition(scores, index - 1, axis=0)[index - 1])


def weighted_quantile(scores: Floats, weights: Floats, level: float) -> float:
    return float(np.quantile(scores, min(level, 1.0), weights=weights, method="inverted_cdf"))
