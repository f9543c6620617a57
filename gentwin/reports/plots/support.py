"""The loads and the steps of the events that a model has seen."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from gentwin.common.arrays import Floats
from gentwin.common.records import Layout
from gentwin.reports.plots.style import MUTED, SERIES, new_figure, plain, tidy


def support_plot(layout: Layout, seen: Mapping[str, tuple[Floats, Floats]], source: str) -> Figure:
    """`seen` gives each part's loads and changes, both with a column for each command."""
    labels, planar = [plain(channel.label) for channel in layout.commands], len(layout.commands) > 1
    figure = new_figure("Loads and steps seen", source, 10, 4.2 if planar else 2.6)
    panels = figure.subplots(1, 2, sharey=not planar)
    for place, (name, values) in enumerate(seen.items()):
        for axes, points in zip(panels, values, strict=True):
            axes.plot(
                points[:, 0],
                points[:, 1] if planar else [place] * len(points),
                "o^sD"[place % 4],
                color=SERIES[place % len(SERIES)],
                markersize=4 if planar else 7,
                markeredgewidth=0,
                alpha=0.55,
                label=name,
            )
    titles = {"Before and after each step": "", "Change at each step": "Change in "}
    for axes, (title, prefix) in zip(panels, titles.items(), strict=True):
        tidy(axes).set_title(title, fontsize=10, loc="left")
        axes.set_xlabel(prefix + labels[0])
        if planar:
            axes.set_ylabel(prefix + labels[1])
    panels[1].axvline(0, color=MUTED, linewidth=0.8)
    if planar:
        panels[1].axhline(0, color=MUTED, linewidth=0.8)
        handles = panels[0].get_legend_handles_labels()[0]
        figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    else:
        panels[0].set_yticks(range(len(seen)), list(seen))
        panels[0].set_ylim(len(seen) - 0.5, -0.5)
    return figure
