"""Tell a stuck sensor from a reading that is merely steady or coarsely rounded."""

import numpy as np
import pandas as pd

from gentwin.common.arrays import Flags, Floats
from gentwin.measurements.frozen import LARGE_STEP_SHARE
from gentwin.measurements.logs.log import Log
from gentwin.measurements.signals.outages import stretches

# White noise turns round at two samples in three. A last digit that flickers does so at one in
# four, and a smooth signal hardly ever.
_NOISY_REVERSAL_SHARE = 0.4
_NEIGHBOUR_ROWS = 64
_LOAD_STEP_SHARE = 0.1  # of the command's base
_ANSWERED_SHARE = 0.9
_FEWEST_ANSWERS = 2
_SLOWEST_SEEING_HZ = 0.9  # Any faster logger sees something of a large step.
_TRANSIENT_RATE_HZ = 10.0  # A slower logger can miss the whole response to a step.
_REGULATED = ("voltage_v", "frequency_hz")  # They return to one value at every load.


def stuck_durations_s(log: Log, blocks: pd.DataFrame, index: int, down: Flags) -> Floats:
    """At the first block of each suspect stretch without a change, its duration. Elsewhere 0.

    A phase that stands still is always suspect. So is an output that is noisy beside the
    stretch at the same load, or one that sits through load steps although it is logged finely
    enough to show them.
    """
    rows, changes, missing, reversals = (
        blocks[column].to_numpy()
        for column in ("rows", f"{index}.changes", f"{index}.missing", f"{index}.reversals")
    )
    still = (changes == 0) & (missing < rows / 2) & ~down
    loads = [_load_range(log, blocks, command) for command in range(len(log.commands))]
    # A command that never moves cannot be waited for.
    loads = [load for load in loads if _has_step(load, slice(None))]
    shows_transients = (
        log.rate_hz >= _TRANSIENT_RATE_HZ
        or (bool(still.all()) and log.measured[index].channel.name not in _REGULATED)
        or changes[~still].sum() > 0.9 * rows[~still].sum()
    )
    reach = int(np.ceil(_NEIGHBOUR_ROWS / rows[0]))
    # Blocks in which the load takes a large step, counting one that falls between two blocks.
    stepping = np.zeros(len(blocks), dtype=bool)
    for load in loads[:1]:
        earlier = np.vstack([load[:1], load[:-1]])
        spans = np.fmax(load[:, 1], earlier[:, 1]) - np.fmin(load[:, 0], earlier[:, 0])
        stepping = (spans >= LARGE_STEP_SHARE) & ~down
    stepping &= ~np.append(False, stepping[:-1])

    durations_s = np.zeros(len(blocks))
    for start, stop in stretches(still):
        # The blocks that touch the stretch are partly still, so the next ones are asked.
        sides = (
            slice(max(start - 1 - reach, 0), max(start - 1, 0)),
            slice(stop + 1, stop + 1 + reach),
        )
        noisy = any(
            reversals[side].sum() > _NOISY_REVERSAL_SHARE * max(rows[side].sum(), _NEIGHBOUR_ROWS)
            # Noise grows with the load, and rounding can hide all of it at a lighter one.
            and not any(_has_step(load, reached) for load in loads)
            for side, reached in zip(
                sides,
                (slice(sides[0].start, start + 1), slice(stop - 1, sides[1].stop)),
                strict=True,
            )
        )
        # A step in the last half may only be waiting out the machine's dead time.
        early = slice(start, stop if still.all() else (start + stop + 1) // 2)
        ignores_load = shows_transients and loads and all(_has_step(load, early) for load in loads)
        if not ignores_load and log.rate_hz >= _SLOWEST_SEEING_HZ:
            ignores_load = _stops_answering(stepping, still, start, stop)
        if log.waveforms or noisy or ignores_load:
            durations_s[start] = rows[start:stop].sum() / log.rate_hz
    return durations_s


def _stops_answering(stepping: Flags, still: Flags, start: int, stop: int) -> bool:
    """Whether a stretch sits through large steps, although the output shows the others."""
    if not stepping[start + 1 : stop - 1].any():
        return False
    answers = ~np.concatenate([still[:start][stepping[:start]], still[stop:][stepping[stop:]]])
    if len(answers) < _FEWEST_ANSWERS:
        return bool(stepping[start:stop].sum() >= _FEWEST_ANSWERS)
    return bool(answers.mean() >= _ANSWERED_SHARE)


def _load_range(log: Log, blocks: pd.DataFrame, command: int) -> Floats:
    """(blocks, 2): the command's extremes, as shares of its base."""
    index = len(log.measured) + command
    extremes = blocks[[f"{index}.min", f"{index}.max"]].to_numpy(np.float64)
    return np.asarray(extremes / log.commands[command].channel.base)


def _has_step(load: Floats, stretch: slice) -> bool:
    span = np.fmax.reduce(load[stretch, 1]) - np.fmin.reduce(load[stretch, 0])
    return bool(span >= _LOAD_STEP_SHARE)
