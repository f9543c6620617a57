"""Joint coverage with its intervals, against the target."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from gentwin.learning.evaluation.coverage import Coverage
from gentwin.reports.plots.style import FORECAST, MUTED, new_figure, plain, tidy


def coverage_plot(
    panels: Mapping[str, Mapping[str, Coverage]], target: float, scored_on: str, source: str
) -> Figure:
    height_in = 1.4 + 0.28 * max(map(len, panels.values()))
    figure = new_figure(f"Readings inside the band, {scored_on}", source, 10, height_in)
    row = figure.subplots(1, len(panels), sharex=True, squeeze=False)[0]
    for axes, (title, groups) in zip(row, panels.items(), strict=True):
        for place, found in enumerate(groups.values()):
            axes.plot([100 * bound for bound in found.interval], [place] * 2, color=FORECAST)
            axes.plot(100 * found.joint_coverage, place, "o", color=FORECAST)
        axes.axvline(100 * target, color=MUTED, linestyle="--", linewidth=1)
        labels = [
            plain(name if found.samples else f"{name} (not measured)")
            for name, found in groups.items()
        ]
        axes.set_yticks(range(len(groups)), labels)
        axes.set_ylim(len(groups) - 0.5, -0.5)
        axes.set_xlabel("Samples inside the band (%)")
        tidy(axes).set_title(title, fontsize=10, loc="left")
    return figure
