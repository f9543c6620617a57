"""Each line-up's load as a bar: firm, saved by shedding, or not."""

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from gentwin.advice.plant.reserve import Reserve
from gentwin.reports.plots.style import FORECAST, LIMIT, MEASURED, SERIES, new_figure, plain, tidy

_RATING = "#dde2e7"


def reserve_plot(reserve: Reserve, source: str) -> Figure:
    rows = reserve.line_ups
    figure = new_figure("The load that survives the loss of a set", source, 10, 1.7 + len(rows) / 2)
    axes = tidy(figure.subplots())
    for place, row in enumerate(rows):
        axes.barh(place, row.rated_kw, 0.4, color=_RATING)
        if row.firm.kw:
            axes.barh(place, row.firm.kw, 0.4, color=FORECAST)
            axes.text(0, place, f"  {row.firm.kw:g} kW", va="center", color="white", fontsize=9)
        if row.step.kw:
            axes.plot(row.step.kw, place + 0.3, "^", color=MEASURED, markersize=5)
        for load_kw in {each.load_kw for each in row.shedding}:
            sheds = [each.shed_kw for each in row.shedding if each.load_kw == load_kw]
            if None in sheds:
                axes.plot(load_kw, place, "x", color=LIMIT)
                continue
            axes.plot(load_kw, place, "o", color=SERIES[1])
            most_kw = max(kw or 0 for kw in sheds)
            axes.text(load_kw, place - 0.24, f"−{most_kw:g}", ha="center", fontsize=8)
    axes.set_yticks(range(len(rows)), [plain(" + ".join(row.online)) for row in rows])
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)
    axes.set_xlabel(f"Load on the bus (kW at power factor {reserve.power_factor:g})")
    keys = [
        Patch(color=FORECAST, label="Firm load"),
        Patch(color=_RATING, label="Rating"),
        Line2D([], [], marker="o", ls="", color=SERIES[1], label="Passes with these kW shed"),
        Line2D([], [], marker="x", ls="", color=LIMIT, label="No shedding found"),
        Line2D([], [], marker="^", ls="", color=MEASURED, label="Largest step"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure
