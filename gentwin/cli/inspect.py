"""The command that shows how a log is read."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from gentwin.cli.output import Answer, print_table, say
from gentwin.common.errors import InputError

_SHOWN_GAPS = 5


def inspect(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log, in any format that is read.")],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw it as .png, .svg or .pdf.")
    ] = None,
) -> Answer:
    """Show how a log is read, and a mapping to paste. Needs no workspace."""
    from gentwin.measurements.logs.inspection.description import inspect_log

    if plot and plot.exists() and log.exists() and plot.samefile(log):
        raise InputError(f"--plot {plot} is the log itself. Write to another file.")
    inspection = inspect_log(log)
    if plot:
        from gentwin.reports.plots.inspection import inspection_plot
        from gentwin.reports.plots.style import save_figure

        with warnings.catch_warnings():
            # A name in a script that the font lacks is drawn as boxes, and printed in the table.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            save_figure(inspection_plot(inspection), plot)
    summary = inspection.summary() | {"plot": str(plot) if plot else None}
    return Answer(summary, lambda: _show(summary))


def _show(summary: Mapping[str, Any]) -> None:
    say(f"{summary['file']}: {summary['format']}")
    rate = f" at {summary['rate_hz']:.6g} Hz" if summary["rate_hz"] else ""
    length = f", {summary['duration_s']:,.6g} s long" if summary["duration_s"] else ""
    say(f"Samples: {summary['samples']:,}{rate}{length}")
    if summary["rate_hz"]:
        say(f"Gaps: {_gaps(summary)}")
    events = "not counted" if summary["events"] is None else f"{summary['events']:,}"
    say(f"Load steps: {events}\n")
    print_table(
        ("Channel", "Unit", "Role", "Used", "Min", "Max", "RMS", "Missing"),
        (
            (
                each["name"],
                each["unit"],
                each["role"] or "",
                "yes" * each["used"],
                *(_number(each[key]) for key in ("min", "max", "rms")),
                f"{each['missing']:,}" if each["missing"] else "",
            )
            for each in summary["channels"]
        ),
        words=4,
    )
    if statuses := summary["status_channels"]:
        changing = ", ".join(each["name"] for each in statuses if each["changes"]) or "none"
        say(f"\nStatus channels: {len(statuses)}. Those that change: {changing}")
    if summary["notes"]:
        say("\n" + "\n".join(summary["notes"]))
    if summary["mapping"]:
        say(f"\nFor params.yaml{', so far' * bool(summary['questions'])}:\n\n{summary['mapping']}")
    for question in summary["questions"]:
        say(f"\nOpen: {question}")
    if summary["plot"]:
        say(f"\nPlot: {summary['plot']}")


def _gaps(summary: Mapping[str, Any]) -> str:
    if not (count := summary["gap_count"]):
        return "none"
    first = summary["gaps"][:_SHOWN_GAPS]
    shown = ", ".join(f"{gap['length_s']:.5g} s after {gap['at_s']:,.6g} s" for gap in first)
    return f"{count:,} ({shown}{', and more' * (count > len(first))})"


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:z.5g}"
