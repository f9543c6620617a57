"""For a log that shows no load: a command file to fill in, with instants from its outputs."""

from datetime import UTC, datetime
from itertools import starmap
from pathlib import PurePath

import numpy as np
from scipy.ndimage import median_filter

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import command_file_name
from gentwin.measurements.logs.formats.table import Batch
from gentwin.measurements.logs.meaning.outputs import Outputs
from gentwin.measurements.logs.meaning.questions import listed
from gentwin.measurements.logs.meaning.scaling import positions_in, stacked
from gentwin.measurements.logs.meaning.time_column import first_rows
from gentwin.measurements.logs.meaning.timed_table import TimedTable

_MOST_ROWS = 2_000_000
_MOST_LISTED = 60
_FASTEST_HZ = 50.0
_SWING_S = 0.5  # over which a change is taken
_QUIET_S = 2.0  # between two disturbances
_LEAST_SWING = 0.0015  # of the running level
_RUNNING = 0.2  # how far from that level a set may be before and after a step


def no_load_error(timed: TimedTable, outputs: Outputs) -> InputError:
    time_s, values = _telling_output(timed, outputs)
    found = disturbances(time_s, values)
    rows = [(float(timed.head_s[0]), "at the start")]
    rows += [(at_s, "load on" if fell else "load off") for at_s, fell in found[:_MOST_LISTED]]
    if not found:
        advice = "Its outputs show no clear step, so add a row for each switching."
    elif len(found) > _MOST_LISTED:
        advice = f"These are the first of {len(found)} instants at which its outputs are disturbed."
    else:
        advice = "The instants are those at which its outputs are disturbed, so check them."
    header = "time_s" if timed.has_relative_time else "time"
    if timed.settings.time_unit and timed.named(header):
        header = "Time (s)"  # Under the log's own header, it would take the log's unit.
    lines = [f"{header},p_kw,note", *(f"{_time(timed, at_s)},?,{note}" for at_s, note in rows)]
    if timed.settings.decimal_mark == "comma":
        lines = [line.replace(",", ";").replace(".", ",") for line in lines]
    return InputError(
        f"{timed.name} shows no load: it has no column p_kw, nor another of active power, nor "
        f"currents. If one of {listed([each.name for each in timed.table.columns])} is the load, "
        "set channels.commands.p_kw.column in params.yaml. Otherwise save these lines beside it "
        f"as {command_file_name(PurePath(timed.name).name)}, with the whole load in kW for each "
        f"question mark. {advice}\n" + "\n".join(lines)
    )


def disturbances(time_s: Floats, values: Floats) -> list[tuple[float, bool]]:
    """When a running set's output leaves its rest, and whether downwards."""
    known = np.isfinite(values)
    time_s, values = time_s[known], values[known]
    if len(time_s) < 10 or not (period_s := float(np.median(np.diff(time_s)))) > 0:
        return []
    if not (level := float(np.median(values[values >= 0.5 * np.quantile(values, 0.9)]))) > 0:
        return []
    span, quiet = (max(round(each / period_s), 1) for each in (_SWING_S, _QUIET_S))
    # The median takes out a tachometer's false pulses, and leaves an edge where it is.
    smooth = median_filter(values / level, min(2 * (span // 2) + 1, 5), mode="nearest")
    swings = abs(smooth[span:] - smooth[:-span])
    running = abs(smooth - 1) < _RUNNING
    if not running[span:].any():
        return []
    scatter = 1.48 * float(np.median(swings[running[span:]]))
    stirred = np.flatnonzero(swings > (least := max(4 * scatter, _LEAST_SWING)))
    found = []
    for rows in np.split(stirred, np.flatnonzero(np.diff(stirred) > quiet) + 1):
        if not len(rows) or swings[rows].max() < 2 * least:
            continue
        if not (running[rows[0]] and running[rows[-1] + span]):  # a start or a stop
            continue
        clear = int(rows[np.argmax(swings[rows] > 2 * least)])
        away = smooth[: clear + span + 1] - np.median(smooth[max(clear - quiet, 0) : clear + 1])
        at, way = clear + span, np.sign(away[-1])
        while at > max(clear - quiet, 1) and way * away[at] > least / 2:
            at -= 1
        found.append((float(time_s[at]), bool(way < 0)))
    return found


def _telling_output(timed: TimedTable, outputs: Outputs) -> tuple[Floats, Floats]:
    """The frequency if it is logged, and else the voltage, in means over a cycle or so."""
    names = [each.channel.name for each in outputs.channels]
    at = names.index("frequency_hz") if "frequency_hz" in names else 0

    def levels(time_s: Floats, batch: Batch) -> Floats:
        values = stacked(outputs.sums, batch).clip(-1e12, 1e12)
        level = (values**2).mean(axis=1) if outputs.waveforms else values[:, at]
        return np.column_stack([time_s, level])

    rows = first_rows(starmap(levels, timed.batches(positions_in(outputs.sums))), _MOST_ROWS)
    # One phase's square ripples, and a tenth of a second holds whole cycles of 50 and 60 Hz.
    size = max(int(timed.rate_hz / (10 if len(outputs.waveforms) == 1 else _FASTEST_HZ)), 1)
    time_s, means = rows[: len(rows) // size * size].reshape(-1, size, 2).mean(axis=1).T
    return time_s, np.sqrt(means) if outputs.waveforms else means


def _time(timed: TimedTable, time_s: float) -> str:
    """On the log's own clock. Three decimals could be taken for thousands."""
    if timed.has_relative_time or timed.epoch_s is None:
        return f"{np.floor(round(time_s * 100, 6)) / 100:.12g}"
    return f"{datetime.fromtimestamp(timed.epoch_s + time_s, UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3]
