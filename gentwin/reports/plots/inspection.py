"""A raw log's channels over its whole length, with its gaps and events."""

from pathlib import PurePath

import numpy as np
from matplotlib.figure import Figure

from gentwin.common.errors import InputError
from gentwin.measurements.logs.inspection.description import Inspection
from gentwin.reports.plots.style import FORECAST, LIMIT, MUTED, data_label, new_figure, plain, tidy

_MAX_PANELS = 10
_MAX_MARKED_EVENTS = 300


def inspection_plot(inspection: Inspection) -> Figure:
    profile, name = inspection.profile, PurePath(inspection.table.source.name).name
    indices = [
        index
        for index, each in enumerate(profile.columns)
        if inspection.table.columns[each.position].kind == "number"
    ]
    channels = [
        (index, channel)
        for index, channel in zip(indices, inspection.channels(), strict=True)
        if channel["name"] != "simulated"
    ]
    if not channels or not profile.samples:
        raise InputError(f"{name} has no numeric channel to draw. Leave out --plot.")
    channels.sort(key=lambda pair: (not pair[1]["used"], pair[1]["role"] is None))
    shown = sorted(channels[:_MAX_PANELS], key=lambda pair: pair[0])
    title = name if len(name) <= 50 else f"{name[:47]}..."
    if len(shown) < len(channels):
        title += f": {len(shown)} of {len(channels)} channels"
    source = data_label(True) if inspection.simulated else f"taken as {data_label(False)}"
    figure = new_figure(title, source, 10, 1.1 + 1.15 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, squeeze=False)[:, 0]
    events_s = inspection.event_times_s or ()
    events_s = events_s if len(events_s) <= _MAX_MARKED_EVENTS else ()
    # A point with no value keeps the line from crossing a gap.
    gaps_s = [gap.at_s for gap in profile.gaps]
    breaks = np.searchsorted(profile.outline.time_s, gaps_s, "right")
    time_s = np.insert(profile.outline.time_s, breaks, gaps_s)
    for axes, (index, channel) in zip(panels, shown, strict=True):
        low = np.insert(profile.outline.low[:, index], breaks, np.nan)
        high = np.insert(profile.outline.high[:, index], breaks, np.nan)
        colour = FORECAST if channel["used"] else MUTED
        tidy(axes).fill_between(time_s, low, high, color=colour, linewidth=0.9)
        if channel["missing"] > profile.samples / 2:
            axes.plot(time_s, high, ".", color=colour)
        role = f": {channel['role']}" if channel["role"] else ""
        axes.set_title(plain(f"{channel['name'][:60]}{role}"), loc="left", fontsize=9, pad=2)
        axes.set_ylabel(plain(channel["unit"][:12]), fontsize=9)
        axes.plot(
            events_s,
            [0] * len(events_s),
            "^k",
            markersize=4,
            clip_on=False,
            in_layout=False,
            transform=axes.get_xaxis_transform(),
        )
        for gap in profile.gaps:
            axes.axvspan(gap.at_s, gap.at_s + gap.length_s, color=LIMIT, alpha=0.15, linewidth=0)
    keys = [
        "time (s)" if inspection.timed else "row",
        "blue: used by the mapping" if inspection.suggestion.used else "",
        "triangles: load steps" if events_s else "",
        "red: gaps" if profile.gaps else "",
    ]
    figure.align_ylabels()
    panels[-1].set_xlabel("     ".join(filter(None, keys)), fontsize=9)
    return figure
