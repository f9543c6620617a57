"""The one check that Q stays as it is, for a model that was trained without Q."""

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import UnmodelledQ
from gentwin.advice.plans.power_factor import reactive_kvar
from gentwin.common.arrays import Flags, Floats
from gentwin.common.records import Layout

Q_CHANGES = "The plan changes Q, and the model was trained without Q: only P may change."

# Shares of the rating. A measured Q wanders, and a typed one is only rounded.
_MEASURED_TOLERANCE = 5e-3
_TYPED_TOLERANCE = 1e-4


def plan_changes_q(asked: UnmodelledQ | None, history: History, layout: Layout) -> bool:
    """Where the present Q is not known, the first row stands for it. A blank cell holds Q."""
    if asked is None:
        return False
    return bool(_differs(asked.kvar, _present_kvar(asked, history)[0], history, layout).any())


def steps_change_q(asked: UnmodelledQ | None, history: History, layout: Layout) -> Flags | None:
    """For each row as a step of its own."""
    if asked is None:
        return None
    present = _present_kvar(asked, history)
    changed = _differs(asked.kvar, present, history, layout)
    in_kvar = ~np.isnan(asked.kvar) & np.isnan(asked.power_factor)
    # Rows that imply different present Qs cannot all be right, and nothing says which is.
    if in_kvar.any() and _differs(present[in_kvar], present[in_kvar][0], history, layout).any():
        changed |= in_kvar
    return changed


def q_remarks(asked: UnmodelledQ | None, history: History, layout: Layout) -> list[str]:
    if asked is None or history.unmodelled_kvar is not None:
        return []
    if plan_changes_q(asked, history, layout) or not (kvar := _present_kvar(asked, history)[0]):
        return []
    return [
        f"The model was trained without Q, and the present Q is not given: it is taken to be "
        f"{kvar:.5g} kvar already."
    ]


def _present_kvar(asked: UnmodelledQ, history: History) -> Floats:
    """As known, or else as each row implies it. At a power factor, Q moves with P."""
    if history.unmodelled_kvar is not None:
        return np.full(len(asked.kvar), history.unmodelled_kvar)
    at_factor = reactive_kvar(history.commands[-1, 0], asked.power_factor)
    return np.where(np.isnan(at_factor), np.nan_to_num(asked.kvar), at_factor)


def _differs(kvar: Floats, present: Floats | float, history: History, layout: Layout) -> Flags:
    share = _TYPED_TOLERANCE if history.outputs is None else _MEASURED_TOLERANCE
    return np.asarray(abs(kvar - present) > share * layout.commands[0].base)
