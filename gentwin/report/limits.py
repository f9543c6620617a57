"""Limits in words, for the pages that judge by them."""

import math

from gentwin.params.limits import Limit, Limits
from gentwin.records import Channel, Layout
from gentwin.report.page import Column, Table

SECOND_HAND = "Presets hold second-hand figures. Passing one is no claim of compliance."


def limits_table(limits: Limits, layout: Layout) -> Table:
    columns = [Column(name, "text") for name in ("Output", "Range", "Recovery", "By duration")]
    rows = [
        [c.title, _range(limit, c), _recovery(limit, c), _durations(limit, c)]
        for c in layout.outputs
        if (limit := limits.get(c.name))
    ]
    return Table("limits", "Limits", columns, rows, SECOND_HAND)


def _range(limit: Limit, channel: Channel) -> str:
    sides = (
        f"{edge:.5g} {channel.unit} ({100 * edge / channel.base - 100:+.3g} %)"
        if math.isfinite(edge)
        else "open"
        for edge in (limit.low, limit.high)
    )
    return " to ".join(sides)


def _recovery(limit: Limit, channel: Channel) -> str:
    if limit.recovery_band is None or limit.recovery_s is None:
        return "none"
    low, high = limit.recovery_band
    band = f"{low:.5g} to {high:.5g} {channel.unit}"
    if limit.about_settled:
        band = f"±{(high - low) / 2:.3g} {channel.unit} of the settled value"
    return f"within {band} in {limit.recovery_s:g} s"


def _durations(limit: Limit, channel: Channel) -> str:
    each = (f"{d.where} {channel.unit} for {d.max_s:g} s" for d in limit.durations)
    return "; ".join(each) or "none"
