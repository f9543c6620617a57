"""What all figures share."""

import io
from pathlib import Path

import matplotlib
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from gentwin.common.errors import InputError
from gentwin.common.files import atomic_path

FORECAST = "#1f63a8"
MEASURED = "#33383d"
LIMIT = "#b3261e"
MUTED = "#68717a"
SERIES = ("#1f63a8", "#c4771c", "#2d8a7c", "#8a528b", "#68717a")

_DPI = 130
_SUFFIXES = (".png", ".svg", ".pdf")


def data_label(simulated: bool) -> str:
    return "simulated data" if simulated else "measured data"


def plain(text: str) -> str:
    """Users' text, safe from being read as mathematics."""
    return text.replace("$", r"\$")


def new_figure(title: str, source: str, width_in: float, height_in: float) -> Figure:
    figure = Figure(figsize=(width_in, height_in), layout="constrained")
    heading = plain(f"{title} ({source})")
    figure.suptitle(heading, x=0.01, ha="left", fontsize=11, weight="bold", wrap=True)
    return figure


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e3e6e9", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.tick_params(labelsize=9)
    return axes


def legend(axes: Axes) -> None:
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=5,
        frameon=False,
        fontsize=9,
        borderaxespad=0,
    )


def save_figure(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: a plot's name must end in {', '.join(_SUFFIXES)}.")
    with atomic_path(path) as partial, matplotlib.rc_context({"svg.hashsalt": "gentwin"}):
        figure.savefig(partial, dpi=_DPI)


def png_bytes(figure: Figure) -> bytes:
    """Straight from the canvas, since `savefig` would draw everything twice."""
    buffer = io.BytesIO()
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": None})  # type: ignore[no-untyped-call]
    return buffer.getvalue()
