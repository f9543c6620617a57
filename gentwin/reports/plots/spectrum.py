"""Cumulative and tail energy of Hankel matrices."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from gentwin.common.arrays import Floats
from gentwin.reports.plots.style import MUTED, SERIES, new_figure, tidy

# The spectrum comes from a Gram matrix, so smaller shares are rounding.
_SMALLEST_SHARE = 1e-13


def spectrum_plot(tails: Mapping[str, Floats], rank: int, window: int, source: str) -> Figure:
    """`tails` holds the share of the energy that is left after ranks 1, 2, …"""
    figure = new_figure(f"Hankel spectrum at q = {window}", source, 10, 3.8)
    cumulative, tail = figure.subplots(1, 2, sharex=True)
    for (name, shares), colour in zip(tails.items(), SERIES, strict=False):
        shown = shares[: max(2 * rank, 20)]
        ranks = np.arange(1, len(shown) + 1)
        cumulative.plot(ranks, 100 * (1 - shown), color=colour, label=name)
        tail.semilogy(ranks, np.where(shown > _SMALLEST_SHARE, shown, np.nan), color=colour)
    for axes, label in ((cumulative, "Cumulative energy (%)"), (tail, "Tail energy (share)")):
        axes.axvline(rank, color=MUTED, linestyle="--", linewidth=1, label=f"chosen rank, {rank}")
        tidy(axes).set(xlabel="Rank", ylabel=label)
    cumulative.legend(frameon=False, fontsize=9, loc="lower right")
    return figure
