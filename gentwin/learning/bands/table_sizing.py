"""The paper's rule: size the joint band of every context from a pool of held-out residuals."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from gentwin.common.arrays import Indices
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.wording import counted
from gentwin.learning.bands.conformal import conformal_quantile, scores_needed
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.learning.bands.residuals import Residuals
from gentwin.learning.bands.table import BandTable, Evidence
from gentwin.params.model import BandsParams

_EPSILON = 1e-12


@dataclass(frozen=True, eq=False)
class _Pool:
    level: str
    members: Indices
    events: int


def table_from_residuals(residuals: Residuals, grid: ContextGrid, params: BandsParams) -> BandTable:
    """radius(c) = inflation · ρ(c) · r(c).

    r(c) is each output's own error quantile, and ρ(c) the quantile of the joint score
    max(e / r). Both come from the finest pool around c that holds enough samples and events.
    """
    errors = residuals.errors
    needed = scores_needed(params.coverage)

    @cache
    def pool(level: str, contexts: tuple[int, ...]) -> _Pool:
        members = np.flatnonzero(np.isin(residuals.contexts, contexts))
        return _Pool(level, members, len(np.unique(residuals.episodes[members])))

    def supported(context: int) -> _Pool:
        for level, contexts, min_samples in _back_off(context, grid, params):
            found = pool(level, contexts)
            if len(found.members) >= max(min_samples, needed) and found.events >= params.min_events:
                return found
        raise NotEnoughDataError(
            f"Insufficient evidence for {params.coverage:.1%} bands: the data that sizes them has "
            f"{len(errors)} samples around {counted(found.events, 'step')}, and needs {needed} "
            f"samples and {params.min_events} steps (bands.min_events). Add a longer log."
        )

    pools = [supported(context) for context in range(grid.steady + 1)]
    scale_of = {p: conformal_quantile(errors[p.members], params.coverage) for p in set(pools)}
    scales = np.array([scale_of[p] for p in pools])
    scores = (errors / (scales[residuals.contexts] + _EPSILON)).max(axis=1)
    multiplier_of = {p: conformal_quantile(scores[p.members], params.coverage) for p in set(pools)}
    multipliers = np.array([multiplier_of[p] for p in pools])

    own = [pool("context", (context,)) for context in range(grid.steady + 1)]
    return BandTable(
        grid=grid,
        coverage=params.coverage,
        smoothing_samples=max(grid.layout.samples_in(params.smoothing_s), 1),
        radii=params.inflation * multipliers[:, None] * (scales + _EPSILON),
        evidence=tuple(
            Evidence(len(mine.members), mine.events, used.level, len(used.members), used.events)
            for mine, used in zip(own, pools, strict=True)
        ),
    )


def _back_off(
    context: int, grid: ContextGrid, params: BandsParams
) -> Iterator[tuple[str, tuple[int, ...], int]]:
    """The pools around a context, finest first: level, member contexts, samples required."""
    yield "context", (context,), params.min_samples
    if context != grid.steady:
        numbers = np.arange(grid.steady).reshape(grid.shape)
        magnitude, phase, _ = np.unravel_index(context, grid.shape)
        yield "magnitude and phase", tuple(numbers[magnitude, phase]), params.min_samples
        yield "magnitude", tuple(numbers[magnitude].ravel()), params.min_magnitude_samples
    yield "global", tuple(range(grid.steady + 1)), 1
