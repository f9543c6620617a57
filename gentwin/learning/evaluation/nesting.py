"""With no test to spare, judge each fold by bands that were sized without it."""

from collections.abc import Sequence

from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.bands.sizing import size_bands
from gentwin.learning.modelling.training_range import TrainingRange
from gentwin.params.model import BandsParams


def nested(
    folds: Sequence[Sequence[HeldOut]], final: Calibration, seen: TrainingRange, params: BandsParams
) -> tuple[list[HeldOut], list[Calibration]]:
    """Every forecast, and the bands that are to judge it. They share the final ones' phases."""
    grid = final.band.grid
    params = params.model_copy(update={"phase_edges_s": grid.phase_edges_s})
    folds = [[held.with_levels(final.levels) for held in fold] for fold in folds]
    judges: list[Calibration] = []
    for fold in folds:
        others = [held for other in folds if other is not fold for held in other]
        judges += [size_bands(others, grid.layout, seen, params, final.levels)[0]] * len(fold)
    return [held for fold in folds for held in fold], judges
