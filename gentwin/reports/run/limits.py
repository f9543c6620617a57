"""Limits in words, for the pages that judge by them."""

import math

from gentwin.advice.judging.wording import range_words
from gentwin.common.records import Channel, Layout
from gentwin.common.wording import figure
from gentwin.params.limits import Limit, Limits
from gentwin.reports.page import Column, Table

SECOND_HAND = "Presets hold second-hand figures. Passing one is no claim of compliance."


def limits_table(limits: Limits, layout: Layout) -> Table:
    columns = Column.each("text", "Output", "Range", "Recovery", "By duration", "Once settled")
    rows = [
        [c.title, _range(limit, c), _recovery(limit, c), _durations(limit, c), _steady(limit, c)]
        for c in layout.outputs
        if (limit := limits.get(c.name))
    ]
    return Table("limits", "Limits", columns, rows, SECOND_HAND)


def _range(limit: Limit, channel: Channel) -> str:
    sides = (
        f"{figure(edge, 5)} {channel.unit} ({100 * edge / channel.base - 100:+.3g} %)"
        if math.isfinite(edge)
        else "open"
        for edge in (limit.low, limit.high)
    )
    return " to ".join(sides)


def _recovery(limit: Limit, channel: Channel) -> str:
    if limit.recovery_band is None or limit.recovery_s is None:
        return "none"
    return f"within {band_words(limit, channel)} in {limit.recovery_s:g} s"


def band_words(limit: Limit, channel: Channel) -> str:
    low, high = limit.recovery_band or (-math.inf, math.inf)
    if limit.about_settled:
        return f"±{figure((high - low) / 2)} {channel.unit} of the settled value"
    return range_words(low, high, channel.unit)


def _steady(limit: Limit, channel: Channel) -> str:
    parts = [range_words(*limit.settled_range, channel.unit)] if limit.settled_range else []
    if limit.droop_percent is not None:
        parts.append(f"{'plus ' * len(parts)}a droop of up to {limit.droop_percent:g} %")
    if limit.steady_band_percent is not None:
        parts.append(f"a steady band of {limit.steady_band_percent:g} %")
    return "; ".join(parts) or "none"


def _durations(limit: Limit, channel: Channel) -> str:
    each = (f"{d.where} {channel.unit} for {d.max_s:g} s" for d in limit.durations)
    return "; ".join(each) or "none"
