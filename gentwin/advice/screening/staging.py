"""Turn a change that would not pass at once into steps and waits that do."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.level import steady_at
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.screening.results import Screening
from gentwin.advice.screening.screen import Screener
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.params.limits import Limits

MAX_STAGES = 12
# Waits, as shares of the time that a transient takes to settle.
_WAITS = (1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 4 / 3, 2)
# Each step as a share of the one before: equal, shrinking or growing.
_TAPERS = (1.0, 0.85, 1.15)
# The quickest plan that passes would graze a limit at every step, and each graze is a risk. So the
# search first asks for this share of a steady half-width to spare.
_RESERVE = 0.5
_MOST_BLOCKS = 2000
_MOST_SUMS = 100_000
_BLOCK_TOLERANCE = 0.05  # of the smallest block, since a measured load is never round


@dataclass(frozen=True, eq=False)
class Staging:
    """`plan` is None when none was found. `screening` is then that of the direct change."""

    plan: pd.DataFrame | None
    screening: Screening
    message: str
    thin: bool = False  # it passes with less to spare than the search asks for

    def to_dict(self) -> dict[str, Any]:
        rows = None if self.plan is None else self.plan.to_dict("records")
        found = {
            "found": rows is not None,
            "message": self.message,
            "thin": self.thin,
            "plan": rows,
        }
        return found | self.screening.to_dict()


def find_staging(
    screener: Screener,
    history: History,
    target: Floats,
    tail: int,
    limits: Limits,
    blocks: Sequence[float] = (),
    least_wait_s: float = 0.0,
) -> Staging:
    """Search straight-line sequences, quickest first. `tail` samples follow the last step.

    `blocks` are sizes in the first command: one that can be repeated, or several to use once each.
    """
    layout, present = screener.model.layout, history.commands[-1]

    def screened(plan: Plan) -> Screening:
        return screener.screen(history, plan, layout.samples_in(plan.end_s) + tail, limits)

    def found(plan: Plan, screening: Screening, message: str) -> Staging:
        rows = np.column_stack([plan.time_s, plan.loads])
        return Staging(
            pd.DataFrame(rows, columns=["time_s", *layout.command_names]), screening, message
        )

    shares = _block_shares(blocks, abs(target - present)[0], layout.commands[0].unit)
    plans = _candidates(screener, history, target, shares, least_wait_s)
    direct = screened(at_once := next(plans))
    if direct.verdict == "within_limits":
        return found(at_once, direct, "The change passes in one step.")
    if doubt := screener.support.doubt(history):
        return Staging(None, direct, f"Found no plan. {doubt}")
    for load, name in ((present, "present"), (target, "target")):
        holding = screener.screen(
            steady_at(screener.model, history, direct.forecast.level.offset, load),
            Plan.of_steps(np.zeros(1), load[None]),
            tail,
            limits,
        )
        if holding.verdict != "within_limits":
            why = f"Found no plan: even steady running at the {name} load does not pass."
            return Staging(None, direct, why)

    grazing = None
    for plan in plans:
        if (screening := screened(plan)).verdict == "within_limits":
            if _has_reserve(screener, screening):
                return found(plan, screening, _describe(plan))
            grazing = grazing or replace(
                found(plan, screening, f"{_describe(plan)} Its margin is thin."), thin=True
            )
    return grazing or Staging(
        None, direct, f"Found no plan of up to {MAX_STAGES} steps that passes."
    )


def _block_shares(blocks: Sequence[float], change: float, unit: str) -> Floats | None:
    """The smallest blocks that add up to the change, as shares of it. None if any step will do."""
    if not len(blocks) or not change:
        return None
    offered = (
        sorted(blocks)
        if len(blocks) > 1
        else [blocks[0]] * min(round(change / blocks[0]), _MOST_BLOCKS)
    )
    sums: dict[float, list[float]] = {0.0: []}
    for block in offered:
        for total, used in list(sums.items()):
            if total + block <= 2 * change and len(sums) < _MOST_SUMS:
                sums.setdefault(round(total + block, 6), [*used, block])
    nearest = min(sums, key=lambda total: abs(total - change) if total else math.inf) or min(blocks)
    if abs(nearest - change) > _BLOCK_TOLERANCE * min(blocks):
        raise InputError(
            f"The blocks do not add up to the change of {change:.5g} {unit}. The nearest that they "
            f"make is {nearest:.5g} {unit}: ask for that, or give other blocks."
        )
    return np.array([block / nearest for block in sums[nearest]])


def _in_blocks(wanted: Floats, blocks: Floats) -> Floats:
    """The running totals nearest to those wanted, as each step takes some of the blocks left."""
    left, totals = sorted(blocks.tolist(), reverse=True), [0.0]
    for goal in wanted:
        total = totals[-1]
        for block in list(left):
            if abs(total + block - goal) < abs(total - goal):
                total += block
                left.remove(block)
        if left and total > totals[-1]:
            totals.append(total)
    return np.array(totals[1:])


def _candidates(
    screener: Screener, history: History, target: Floats, blocks: Floats | None, least_wait_s: float
) -> Iterator[Plan]:
    """Each begins with a row for the present load, so that its file stands on its own."""
    bands, rate_hz, present = screener.bands, screener.model.layout.rate_hz, history.commands[-1]
    least, moved = screener.support.spacing_samples, screener.moves(history.commands).ends
    first = max(
        int(bands.band.grid.phase_starts[1]), *(least - (len(history.commands) - moved[-1:])), 1
    )
    least = max(least, math.ceil(least_wait_s * rate_hz - 1e-6))
    waits = {max(round(share * bands.settle_samples), least) for share in _WAITS}
    shapes = sorted(
        (wait * (count - 1), count, wait) for count in range(2, MAX_STAGES + 1) for wait in waits
    )
    for _, count, wait in [(0, 1, 0), *shapes]:
        time_s = np.append(0, first + wait * np.arange(count)) / rate_hz
        for taper in _TAPERS if 1 < count <= 4 else _TAPERS[:1]:
            shares = np.cumsum(taper ** np.arange(count))
            shares = shares[:-1] / shares[-1]
            shares = shares if blocks is None else _in_blocks(shares, blocks)
            if len(shares) == count - 1:
                between = present + shares[:, None] * (target - present)
                yield Plan.of_steps(time_s, np.vstack([present, between.round(3), target]))


def _has_reserve(screener: Screener, screening: Screening) -> bool:
    reserves = screener.model.layout.by_output(_RESERVE * screener.bands.band.quiet)
    return all(
        extreme.margin is None or extreme.margin >= reserves[name]
        for step in screening.steps
        for name, response in step.outputs.items()
        for extreme in (response.lowest, response.highest)
    )


def _describe(plan: Plan) -> str:
    wait_s = plan.time_s[2] - plan.time_s[1]
    return (
        f"{len(plan.time_s) - 1} steps, {wait_s:.3g} s apart, reach the load at {plan.end_s:.3g} s."
    )
