"""The tuning loss over the search grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FormatStrFormatter, LogFormatter

from gentwin.learning.modelling.choice import Configuration, Trial, weighting_label
from gentwin.reports.plots.style import MEASURED, MUTED, SERIES, new_figure, tidy

_CHOSEN = SERIES[1]


def tuning_plot(trials: Sequence[Trial], chosen: Configuration, source: str) -> Figure:
    """A row for each weighting: window by rank for each feature set, then a cut along the ridge."""
    names = list(dict.fromkeys(trial.configuration.feature_set for trial in trials))
    weightings = list(dict.fromkeys(trial.configuration.weighted for trial in trials))
    losses = {trial.configuration: trial.loss for trial in trials}
    figure = new_figure("Tuning loss", source, 11, 0.6 + 3.3 * len(weightings))
    grid = figure.subplots(len(weightings), len(names) + 1, squeeze=False)
    at_ridge = {point: loss for point, loss in losses.items() if point.ridge == chosen.ridge}
    for (*surfaces, cut), weighted in zip(grid, weightings, strict=True):
        for axes, name in zip(surfaces, names, strict=True):
            _draw_surface(axes, at_ridge, name, weighted, chosen)
        if weighted != weightings[0]:
            cut.sharey(grid[0, -1])
        _draw_ridge_cut(cut, losses, names, weighted, chosen)
    return figure


def _draw_ridge_cut(
    cut: Axes,
    losses: dict[Configuration, float],
    names: Sequence[str],
    weighted: bool,
    chosen: Configuration,
) -> None:
    ridges = sorted({point.ridge for point in losses})
    for name, colour in zip(names, SERIES[::2], strict=False):
        points = [replace(chosen, feature_set=name, weighted=weighted, ridge=r) for r in ridges]
        cut.loglog(ridges, [losses.get(p, np.nan) for p in points], ".-", color=colour, label=name)
    if weighted == chosen.weighted:
        cut.plot(chosen.ridge, losses[chosen], "s", color=_CHOSEN, fillstyle="none", ms=10, mew=2)
    cut.yaxis.set_major_formatter(FormatStrFormatter("%g"))
    cut.yaxis.set_minor_formatter(_DecimalLabels(minor_thresholds=(2, 0.6)))
    cut.set(xlabel="Ridge λ", ylabel="Loss")
    title = f"{weighting_label(weighted)}\nq = {chosen.window}, r = {chosen.rank}"
    cut.set_title(title, fontsize=10, loc="left")
    tidy(cut).tick_params(which="minor", labelsize=9)
    cut.legend(frameon=False, fontsize=9)


class _DecimalLabels(LogFormatter):
    """Labels the same ticks of a logarithmic axis, as 0.3 and not as 3e-01."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:.4g}" if super().__call__(x, pos) else ""


def _draw_surface(
    axes: Axes, losses: dict[Configuration, float], name: str, weighted: bool, chosen: Configuration
) -> None:
    windows = sorted({point.window for point in losses})
    ranks = sorted({point.rank for point in losses})
    grid = np.full((len(windows), len(ranks)), np.nan)
    finite = [loss for loss in losses.values() if np.isfinite(loss)]
    # One poor corner would otherwise leave all the good cells in a single shade.
    scale = LogNorm(min(finite), max(min(max(finite), 2 * min(finite)), 1.01 * min(finite)))
    for point, loss in losses.items():
        if (point.feature_set, point.weighted) == (name, weighted):
            row, column = windows.index(point.window), ranks.index(point.rank)
            grid[row, column] = loss
            measured = np.isfinite(loss)
            ink = ("white" if scale(loss) < 0.42 else MEASURED) if measured else MUTED
            text = f"{loss:#.4g}" if measured else "diverged"
            size = min(9.0, 36 / len(ranks))
            axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=size)
            if point == chosen:
                corner = (column - 0.47, row - 0.47)
                axes.add_patch(Rectangle(corner, 0.94, 0.94, fill=False, color=_CHOSEN, lw=2.5))
    axes.imshow(grid, cmap="Blues_r", norm=scale, origin="lower", aspect="auto")
    axes.set_xticks(range(len(ranks)), list(map(str, ranks)))
    axes.set_yticks(range(len(windows)), list(map(str, windows)))
    axes.set(xlabel="Rank r", ylabel="Window q (samples)")
    title = f"{weighting_label(weighted)}\n{name} features, λ = {chosen.ridge:g}"
    axes.set_title(title, fontsize=10, loc="left")
    axes.tick_params(labelsize=9)
