"""Learn how a load's power follows its supply: P = demand × voltage^a × frequency^b, per unit."""

import numpy as np

from gentwin.common.arrays import Floats

_LEAST_DEPARTURE = 0.01  # Smaller ones are mostly the meter's noise, which would flatten the fit.
_LEAST_LOAD_SHARE = 0.1
_FEWEST_ROWS = 4
_MOST_ROWS = 4000
_MISFIT_SHARE = 0.7  # An exponent must cut the misfit to this, or it is taken for chance.
_LOWEST, _HIGHEST = np.array([0.0, -2.0]), np.array([3.0, 3.0])
_ROUNDS = 12


def fit_exponents(power: Floats, settled_power: Floats, departures: Floats) -> Floats:
    """One command's exponents, of the voltage and then of the frequency if there is one.

    Each row has its power, the power at which its hold settled, and in `departures` the
    logarithm of its supply over the settled one.
    """
    exponents = np.zeros(departures.shape[1])
    loads = abs(settled_power)
    telling = np.flatnonzero(
        (abs(departures).max(axis=1) > _LEAST_DEPARTURE)
        & (loads > _LEAST_LOAD_SHARE * loads.max(initial=0))
        & (power * settled_power > 0)
    )
    if len(telling) < _FEWEST_ROWS:
        return exponents
    telling = telling[:: len(telling) // _MOST_ROWS + 1]
    weights = loads[telling] / loads.max()
    sags = weights * np.log(power[telling] / settled_power[telling])
    causes = weights[:, None] * departures[telling]
    misfit = abs(sags).sum()
    for count in range(1, len(exponents) + 1):
        trial = _least_deviations(causes[:, :count], sags).clip(_LOWEST[:count], _HIGHEST[:count])
        if (left := abs(sags - causes[:, :count] @ trial).sum()) < _MISFIT_SHARE * misfit:
            exponents[:count], misfit = trial, left
    return exponents


def _least_deviations(causes: Floats, sags: Floats) -> Floats:
    """Least squares would follow the rows of a step that was missed."""
    weights: Floats = np.ones(len(sags))
    slopes: Floats = np.zeros(causes.shape[1])
    ridge = 1e-9 * np.eye(len(slopes))
    for _ in range(_ROUNDS):
        weighted = causes.T * weights
        slopes = np.asarray(np.linalg.solve(weighted @ causes + ridge, weighted @ sags), float)
        weights = 1 / np.maximum(abs(sags - causes @ slopes), 1e-3)
    return slopes
