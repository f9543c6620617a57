"""The champion's coverage from check to check."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.figure import Figure

from gentwin.reports.plots.style import LIMIT, MUTED, SERIES, data_label, legend, new_figure, tidy

_MARKS = {"healthy": ("o", SERIES[2]), "recalibrate": ("s", SERIES[1]), "retrain": ("X", LIMIT)}


def coverage_history_plot(checks: Sequence[Mapping[str, Any]], name: str, floor: float) -> Figure:
    source = data_label(any(check["simulated"] for check in checks))
    figure = new_figure(f"{name}: readings inside the band at each check", source, 10, 4)
    axes = tidy(figure.subplots())
    days = np.array([datetime.fromisoformat(check["at"]).timestamp() for check in checks]) / 86_400
    coverage = 100 * np.array([[c["joint_coverage"], *c["interval"]] for c in checks], dtype=float)
    axes.vlines(
        days, coverage[:, 1], coverage[:, 2], color=MUTED, linewidth=0.8, label="95 % interval"
    )
    for conclusion, (marker, colour) in _MARKS.items():
        if any(chosen := [check["conclusion"] == conclusion for check in checks]):
            axes.plot(days[chosen], coverage[chosen, 0], marker, color=colour, label=conclusion)
    for index, check in enumerate(checks):
        if not index or check["version"] != checks[index - 1]["version"]:
            place = (days[index], coverage[index, 0])
            axes.annotate(
                f"v{check['version']}", place, (6, 4), textcoords="offset points", fontsize=9
            )
    axes.axhline(100 * checks[-1]["target"], color=MUTED, linestyle="--", linewidth=1)
    axes.axhline(100 * floor, color=LIMIT, linestyle=":", linewidth=1)
    margin = max(0.05 * np.ptp(days), 1 / 1440)
    axes.set_xlim(days[0] - margin, days[-1] + margin)
    axes.xaxis.set_major_locator(locator := dates.AutoDateLocator())  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Time of the check (UTC). Dashed: the target. Dotted: the least allowed.")
    axes.set_ylabel("Inside the band (%)")
    legend(axes)
    return figure
