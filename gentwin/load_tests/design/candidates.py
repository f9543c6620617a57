"""The loads and steps that a further test may choose from, and what is new about each."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import InputError
from gentwin.learning.modelling.interface import Model
from gentwin.params.ratings import RATED_POWER_FACTOR, Rating, kvar_per_kw

# How far beyond the tested a step may go. Farther out, the forecast that clears it means little.
_SIZE_FACTOR = 1.25
_LOAD_FACTOR = 1.2
_RATIO_SHIFT = 0.27  # in kvar per kW: from a power factor of 0.8 to 0.9, or from 1 to 0.95
_ODD_KVAR_SHARE = 0.2  # of the highest tested kW: a step's Q that the usual power factor lacks
# A load this near the highest tested is supported already, and not worth an overload.
_SUPPORTED_LOAD_FACTOR = 1.05
_LEVELS = 20
# Rival fits bound a step far beyond the test, and make each candidate dear.
_SIZE_FACTOR_WITH_RIVALS = 1.5
_LEVELS_WITH_RIVALS = 10

Bank = Literal["resistive", "reactive"]


@dataclass(frozen=True, eq=False)
class Candidates:
    """Matrices are (from, to). The first load is the lowest, where a test starts and ends."""

    loads: Floats  # (loads, commands)
    modest: Flags
    supported: Flags
    change_kw: Floats
    size_ratio: Floats  # to the largest tested step in the same direction
    odd_kvar: Floats
    distance_pu: Floats  # to the nearest tested step
    higher: Flags  # (loads,): above every tested load
    apart_pu: Floats  # between the two loads

    def distance_pu_from(self, start: int, end: int) -> Floats:
        """Of every step, to this one."""
        return np.asarray(np.hypot(self.apart_pu[start][:, None], self.apart_pu[end]))


def usual_power_factor(model: Model) -> float:
    """1 for a model without Q."""
    return round(float(np.median(_power_factors(model))), 2)


def candidates_for(
    advisor: Advisor,
    rating: Rating,
    largest_step_kw: float,
    power_factor: float | None,
    bank: Bank | None,
) -> Candidates:
    seen, rule = advisor.model.training_range, advisor.model.events
    usual, highest_kw = usual_power_factor(advisor.model), float(seen.loads[:, 0].max())
    factors = [usual]
    if seen.loads.shape[1] > 1:
        factors += _other_factors(advisor.model) if power_factor is None else [power_factor]
        factors += [RATED_POWER_FACTOR, 1.0] * (bank == "reactive")
    if bank == "resistive":
        if seen.loads.shape[1] > 1 and not advisor.model.rivals and usual < 1:
            raise InputError(
                f"This twin answers only near its tested power factor of {usual:g}, so it cannot "
                "clear the steps of a resistive bank. Leave --bank out."
            )
        factors = [1.0]
    rivals = bool(advisor.model.rivals)
    loads = _grid(seen.loads[:, 0], rating, factors, rivals)[:, : seen.loads.shape[1]]
    if len(loads) < 2:
        raise InputError(
            f"A rating of {rating.kw:g} kW leaves no room above the lowest tested load. "
            "Give a higher --rating."
        )

    changes = loads[None] - loads[:, None]
    change_kw, tested = changes[..., 0], rule.magnitude(seen.changes)
    up, down = (tested[sign * seen.changes[:, 0] > 0].max(initial=1e-9) for sign in (1, -1))
    size_ratio = rule.magnitude(changes) / np.where(change_kw > 0, up, down)
    odd_kvar = abs(changes[..., 1:].sum(axis=-1) - kvar_per_kw(usual) * change_kw)
    if rivals:
        modest = (size_ratio <= _SIZE_FACTOR_WITH_RIVALS) | (changes <= 0).all(axis=-1)
        modest &= abs(changes[..., -1]) <= largest_step_kw * max(kvar_per_kw(usual), 1) + 0.01
        size = rule.magnitude(changes)
    else:
        modest = (size_ratio <= _SIZE_FACTOR) & (odd_kvar <= _ODD_KVAR_SHARE * highest_kw)
        size = abs(change_kw) / rule.bases[0]
    # P against Q is a direction of its own, which a step or two would not teach.
    modest &= changes[..., -1] * change_kw >= 0
    modest &= abs(change_kw) <= largest_step_kw + 1e-9
    modest &= size > 2 * rule.threshold  # or it might not count as a step
    known = advisor.support.loads.contains(loads)
    supported = np.array([advisor.support.allows_steps(load, loads) for load in loads])
    starts, ends = (rule.magnitude(loads[:, None] - side) for side in (seen.before, seen.after))
    return Candidates(
        loads=loads,
        modest=modest,
        supported=supported & known[:, None],
        change_kw=change_kw,
        size_ratio=size_ratio,
        odd_kvar=odd_kvar,
        distance_pu=np.array([np.hypot(start, ends).min(axis=1) for start in starts]),
        higher=loads[:, 0] > _SUPPORTED_LOAD_FACTOR * highest_kw,
        apart_pu=rule.magnitude(changes),
    )


def _power_factors(model: Model) -> Floats:
    """Of the heavier tested loads: a light one's is mostly the meter's noise."""
    loads = model.training_range.loads
    heavy = loads[loads[:, 0] >= 0.25 * loads[:, 0].max()]
    return np.asarray(heavy[:, 0] / np.linalg.norm(heavy, axis=1))


def _other_factors(model: Model) -> list[float]:
    """One on either side of those tested, between the rated power factor and 1."""
    tested = _power_factors(model)
    ratios = kvar_per_kw(tested.max()) - _RATIO_SHIFT, kvar_per_kw(tested.min()) + _RATIO_SHIFT
    nearby = (round(20 / math.hypot(1, max(ratio, 0))) / 20 for ratio in ratios)
    return [
        factor
        for factor in nearby
        if factor >= RATED_POWER_FACTOR and not tested.min() - 0.01 < factor < tested.max() + 0.01
    ]


def _grid(tested_kw: Floats, rating: Rating, factors: list[float], rivals: bool) -> Floats:
    """Round figures of P, at each power factor."""
    highest_kw = float(tested_kw.max())
    rough_kw = (
        min(rating.kw, 2 * highest_kw) / _LEVELS_WITH_RIVALS
        if rivals
        else min(highest_kw, rating.kw) / _LEVELS
    )
    decade = 10 ** math.floor(math.log10(rough_kw))
    unit_kw = min((decade * digit for digit in (1, 2, 2.5, 5, 10)), key=lambda u: abs(u - rough_kw))
    lowest = max(round(float(tested_kw.min()) / unit_kw), 0)
    rows = []
    for factor in factors:
        top_kw = min((2 if rivals else _LOAD_FACTOR) * highest_kw, rating.full_load_kw(factor))
        for level in range(lowest, math.floor(top_kw / unit_kw + 1e-9) + 1):
            p_kw = round(level * unit_kw, 3)
            if rivals or not 1.01 * highest_kw < p_kw <= _SUPPORTED_LOAD_FACTOR * highest_kw:
                rows.append((float(p_kw), round(p_kw * kvar_per_kw(factor), 2)))
    return np.array(list(dict.fromkeys(rows))).reshape(-1, 2)
