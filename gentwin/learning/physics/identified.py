"""The parameters that an engineer knows by name, where the data pins them down."""

from collections.abc import Sequence

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.learning.modelling.choice import Identified
from gentwin.learning.physics import parameters
from gentwin.learning.physics.model import Physics

_STANDARD_ERRORS = 2.0
_AT_A_BOUND = 0.01


def identified(model: Physics, slopes: Floats, fold_values: Sequence[Floats]) -> list[Identified]:
    """`slopes` are those of the standardised errors, by each parameter's share of its range.

    The uncertainty is the larger of the fit's own and the jackknife's over the folds.
    """
    shares = parameters.to_shares(model.values)
    variances = np.diag(np.linalg.inv(slopes.T @ slopes + np.eye(len(shares))))
    if len(fold_values) > 1:
        folds = np.array([parameters.to_shares(values) for values in fold_values])
        variances = np.maximum(variances, (len(folds) - 1) * folds.var(axis=0))
    reach = _STANDARD_ERRORS * np.sqrt(variances)
    errors = (parameters.from_shares(shares + reach) - parameters.from_shares(shares - reach)) / 2
    value, error, share = (
        dict(zip(parameters.NAMES, column.tolist(), strict=True))
        for column in (model.values, errors, shares)
    )

    def shown(title: str, name: str, unit: str, factor: float, most_error: float) -> Identified:
        pinned = error[name] <= most_error and _AT_A_BOUND < share[name] < 1 - _AT_A_BOUND
        found = (factor * value[name], factor * error[name]) if pinned else (np.nan, np.nan)
        return Identified(title, unit, *found)

    base = f"{model.path.base_kva:g} kVA"
    knee_acts = value["knee_slope"] > max(2 * error["knee_slope"], 0.1)
    return [
        shown("Inertia H", "inertia_s", f"s on {base}", 1, 0.3 * value["inertia_s"]),
        shown("Frequency droop", "droop", f"% at {model.path.base_kva:g} kW", 100, 0.005),
        shown(
            "Transient reactance X′d",
            "transient_reactance",
            f"% on {base}",
            100,
            0.3 * value["transient_reactance"],
        ),
        shown("Volts-per-hertz knee", "knee", "% of nominal frequency", 100, 0.01 * knee_acts),
    ]
