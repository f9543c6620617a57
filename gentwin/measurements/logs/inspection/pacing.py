"""A model rate, and windows and times, that fit a log's rate and a machine's pace."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.measurements.logs.inspection.nominal import rounded
from gentwin.measurements.logs.log import Log
from gentwin.measurements.logs.meaning.time_column import first_rows
from gentwin.measurements.logs.sifting import Sifter
from gentwin.params import Params

_DEFAULTS = Params()
_DEFAULT_RATE_HZ = _DEFAULTS.signals.model_rate_hz
# The defaults suit a machine that settles within their longest window.
DEFAULT_SETTLING_S = max(_DEFAULTS.model.window_samples) / _DEFAULT_RATE_HZ
_MIN_WINDOW_SAMPLES = 4
_SETTLED_SHARE = 0.1
_HOLD_ROWS = (100, 300)
_GENERATOR_SET_SETTLING_S = 20.0
_LARGE_STEP_SHARE = 0.1  # of the range of P
_MAX_ROWS = 500_000
# Each rank as a share of the values in the longest window, and its cap.
_RANK_RULES = ((0.1, 5), (0.25, 15), (0.5, 40), (0.25, max(_DEFAULTS.model.ranks)))


def paced_values(log_rate_hz: float, settling_s: float, outputs: Sequence[str]) -> dict[str, Any]:
    """The defaults, stretched in time. Empty where they fit as they are."""
    model, bands = _DEFAULTS.model, _DEFAULTS.bands
    stretch = settling_s / DEFAULT_SETTLING_S
    rate_hz = rounded(min(log_rate_hz, _DEFAULT_RATE_HZ / stretch), 3)
    if abs(rate_hz / rounded(rate_hz, 1) - 1) < 0.06:  # A clock that jitters or drops rows.
        rate_hz = rounded(rate_hz, 1)
    if (rate_hz, stretch) == (_DEFAULT_RATE_HZ, 1):
        return {}
    shortest_s = min(model.window_samples) / _DEFAULT_RATE_HZ
    stretch = max(stretch, _MIN_WINDOW_SAMPLES / rate_hz / shortest_s)
    period_s = 1 / rate_hz

    def paced(time_s: float) -> float:
        return rounded(max(time_s * stretch, period_s))

    def all_paced(times_s: Sequence[float]) -> list[float]:
        return sorted(set(map(paced, times_s)))

    share = stretch * rate_hz / _DEFAULT_RATE_HZ
    windows = [round(samples * share) for samples in model.window_samples]
    delays = max(windows) * len(outputs)
    ranks = {max(min(round(delays * part), most), 2) for part, most in _RANK_RULES}
    cutoffs_hz = _DEFAULTS.signals.low_pass_hz.items()
    return {
        "signals": {
            "model_rate_hz": rate_hz,
            "low_pass_hz": {
                name: hz for name, hz in cutoffs_hz if name in outputs and hz < rate_hz / 2
            },
        },
        "model": {
            "window_samples": windows,
            "ranks": sorted(ranks),
            "lag_stride_samples": max(math.ceil(model.lag_stride_samples * share), 1),
            "memory_s": all_paced(model.memory_s),
            "load_memory_s": paced(model.load_memory_s),
            "run_up_s": paced(model.run_up_s),
            "weights": {"command_decay_s": paced(model.weights.command_decay_s)},
        },
        "metrics": {"event_decay_s": paced(_DEFAULTS.metrics.event_decay_s)},
        "bands": {
            "smoothing_s": paced(bands.smoothing_s),
            # A slower log gives each context fewer samples from the same events.
            "min_samples": max(round(bands.min_samples * min(share, 1)), 20),
            "min_magnitude_samples": max(round(bands.min_magnitude_samples * min(share, 1)), 40),
        },
        "evaluation": {"horizons_s": all_paced(_DEFAULTS.evaluation.horizons_s)},
    }


def is_generator_set(log: Log) -> bool:
    """Whether a log of voltage or frequency against P settles as fast as an engine does."""
    if log.waveforms or log.rate_hz >= _DEFAULT_RATE_HZ:
        return True
    chunks = Sifter(log).run(log.chunks())
    parts = (np.column_stack([c.time_s, c.commands[:, 0], c.measured]) for c in chunks)
    rows = first_rows(parts, _MAX_ROWS)
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        return True
    steps = np.flatnonzero(abs(np.diff(rows[:, 1])) > _LARGE_STEP_SHARE * np.ptp(rows[:, 1])) + 1
    # The slowest output decides, by its usual response.
    found = [_response_times_s(rows[:, 0], steps, output[:, None]) for output in rows[:, 2:].T]
    return all(np.median(times_s) <= _GENERATOR_SET_SETTLING_S for times_s in found if times_s)


def generator_set_values(log_rate_hz: float) -> dict[str, Any]:
    """The default pace stays, since the physics is stepped finely however slow the logger is."""
    ratio = log_rate_hz / _DEFAULT_RATE_HZ
    if ratio >= _DEFAULTS.validation.min_rate_ratio:
        return {}
    return {"validation": {"min_rate_ratio": rounded(0.8 * ratio)}}


def settling_time_s(time_s: Floats, commands: Floats, outputs: Floats) -> float | None:
    """How long the slower responses to steps take to come near their final value."""
    steps = np.flatnonzero((np.abs(np.diff(commands, axis=0)) > 0).any(axis=1)) + 1
    found = _response_times_s(time_s, steps, outputs)
    if not len(steps):
        return None
    # Small steps can settle far sooner than large ones, so the test's own holds are a floor.
    hold_rows = float(np.median(np.diff([0, *steps, len(time_s)])))
    floor_s = min(max(hold_rows, _HOLD_ROWS[0]), _HOLD_ROWS[1]) * float(np.median(np.diff(time_s)))
    return max(float(np.quantile(found, 0.9)) if found else 0.0, floor_s) or None


def _response_times_s(time_s: Floats, steps: Indices, outputs: Floats) -> list[float]:
    found = []
    for start, stop in pairwise([*steps, len(time_s)]):
        for response in outputs[start:stop].T if stop - start >= 20 else ():
            tail = response[-len(response) // 5 :]
            away = np.abs(response - np.median(tail))
            if away.max() > 8 * tail.std():
                unsettled = np.flatnonzero(away > max(_SETTLED_SHARE * away.max(), 5 * tail.std()))
                found.append(time_s[start + unsettled[-1]] - time_s[start])
    return found
