"""One measure of a step against its size: the forecast, its bound, and the logged steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gentwin.common.arrays import Floats
from gentwin.reports.plots.style import FORECAST, MEASURED, MUTED, SERIES, new_figure, plain, tidy

_MARKS = (
    ("o", MEASURED, MEASURED),
    ("o", "none", SERIES[1]),
    ("^", "none", SERIES[3]),
    ("x", "none", MUTED),
)


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    size_label: str
    value_label: str
    sizes: Floats
    forecast: Floats
    bound: Floats
    logged: Mapping[str, tuple[Floats, Floats]]  # sizes and values; the curve's own kind first


def response_plot(rows: Sequence[Sequence[Panel]], title: str, source: str) -> Figure:
    figure = new_figure(title, source, 10, 1.2 + 2.7 * len(rows))
    grid = figure.subplots(len(rows), len(rows[0]), sharex=True, squeeze=False)
    for row, panels in zip(grid, rows, strict=True):
        for axes, panel in zip(row, panels, strict=True):
            _draw(axes, panel)
    for axes, top, bottom in zip(grid[0], rows[0], grid[-1], strict=True):
        axes.set_title(plain(top.title), fontsize=10, loc="left")
        bottom.set_xlabel(plain(top.size_label))
    grid[0, 0].set_xlim(left=0)
    handles = {
        label: handle
        for axes in grid.flat
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        handles=list(handles.values()),
        loc="outside lower center",
        ncols=6 if len(handles) < 5 else 3,
        frameon=False,
        fontsize=9,
    )
    return figure


def _draw(axes: Axes, panel: Panel) -> None:
    axes.axhline(0, color=MEASURED, linewidth=0.6)
    axes.fill_between(panel.sizes, panel.forecast, panel.bound, color=FORECAST, alpha=0.15, lw=0)
    axes.plot(panel.sizes, panel.forecast, color=FORECAST, linewidth=1.8, label="forecast")
    axes.plot(panel.sizes, panel.bound, "--", color=FORECAST, linewidth=1, label="bound")
    for place, (label, (sizes, values)) in enumerate(panel.logged.items()):
        marker, face, edge = _MARKS[place]
        if len(sizes):
            size = (5.5 if place == 0 else 8) if len(sizes) < 30 else 4
            axes.plot(sizes, values, marker, mfc=face, mec=edge, ms=size, label=label)
    tidy(axes).set_ylabel(plain(panel.value_label))
