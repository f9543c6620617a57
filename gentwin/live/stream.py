"""Preprocess measurements as they come, keep what matters of them, and track coverage."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gentwin.advisor import Advisor
from gentwin.arrays import Floats
from gentwin.errors import InputError, WarmingUpError
from gentwin.forecasting.forecasts import forecast_commands
from gentwin.forecasting.frames import column_key, numeric_columns
from gentwin.forecasting.history import History
from gentwin.logs.formats.clock import rate_hz as estimate_rate_hz
from gentwin.params.logs import STANDARD_PHASES
from gentwin.signals import Preprocessor
from gentwin.signals.repairs import Repairs

_RATE_ROWS = 200
_FASTEST_HZ = 1_000_000
_TRACKED_LOOK_AHEADS = 60
_FEWEST_LOOK_AHEADS = 12
_STANDARD_ERRORS = 3.0


@dataclass(frozen=True)
class LiveStatus:
    ready: bool
    message: str
    coverage: float | None  # of recent look-aheads, once one has run its course
    warning: str | None  # set while the bands are not holding


class Stream:
    """Its history is bounded, and equals that of the same log read whole."""

    def __init__(self, advisor: Advisor, rate_hz: float | None = None) -> None:
        if rate_hz is not None and not 0 < rate_hz < math.inf:
            raise InputError(f"The rate is {rate_hz}; give the measurements' rate in hertz.")
        self._advisor, self._rate_hz, layout = advisor, rate_hz, advisor.layout
        self._model, self._bands = advisor.screener.model, advisor.screener.bands
        self._names = ["time_s", *layout.output_names, *layout.command_names]
        self._input_names: list[str] = []
        self._preprocessor: Preprocessor | None = None
        self._early: list[Floats] = []  # rows that wait until their rate can be told
        self._samples = np.empty((0, len(self._names)))
        self._unscored = 0
        self._repairs = Repairs(advisor.params)
        self._last_bad_s = self._last_input_s = -math.inf
        self._coverages: deque[float] = deque(maxlen=_TRACKED_LOOK_AHEADS)

    def under(self, advisor: Advisor) -> "Stream":
        """The stream for another version: this one, if that version reads signals the same way."""
        mine, theirs = self._advisor.params, advisor.params
        if (mine.layout, mine.signals) != (theirs.layout, theirs.signals):
            return Stream(advisor, self._rate_hz)
        if advisor.version != self._advisor.version:
            self._model, self._bands = advisor.screener.model, advisor.screener.bands
            self._coverages.clear()
            self._unscored = min(len(self._samples) - self._model.warm_up_samples, 0)
        self._advisor = advisor
        return self

    def push(self, samples: pd.DataFrame) -> None:
        self._input_names = self._input_names or self._choose_columns(samples)
        rows = numeric_columns(samples, self._input_names, "The measurements")
        self._check_order(rows[:, 0])
        if self._preprocessor is None:
            rows = np.vstack([*self._early, rows])
            self._preprocessor = self._start(rows[:, 0])
            self._early = [] if self._preprocessor else [rows[np.isfinite(rows[:, 0])]]
        if self._preprocessor and len(rows):
            self._process(self._preprocessor, rows)

    @property
    def history(self) -> pd.DataFrame:
        """The processed samples since the last gap, as far back as they matter."""
        return pd.DataFrame(self._samples[-self._model.memory_samples :], columns=self._names)

    @property
    def status(self) -> LiveStatus:
        missing = self._missing_samples()
        coverage = float(np.mean(self._coverages)) if self._coverages else None
        missing_s = missing / self._advisor.layout.rate_hz
        message = f"Warming up: {missing_s:.3g} s more of unbroken samples are needed."
        return LiveStatus(not missing, message if missing else "Ready.", coverage, self._warning())

    def now(self) -> History:
        if self._missing_samples():
            raise WarmingUpError(self.status.message)
        outputs, commands = self._columns(self._samples[-self._model.memory_samples :])
        return History(commands, outputs, doubt=self._warning())

    def _columns(self, samples: Floats) -> list[Floats]:
        outputs, commands = np.hsplit(samples[:, 1:], [len(self._advisor.layout.outputs)])
        return [outputs, self._repairs.levels(commands, outputs)]

    def _choose_columns(self, samples: pd.DataFrame) -> list[str]:
        layout, phases = self._advisor.layout, STANDARD_PHASES
        keys = set(map(column_key, getattr(samples, "columns", ())))
        waveforms = keys >= set(phases) and not keys >= set(layout.output_names)
        names = ["time_s", *(phases if waveforms else layout.output_names), *layout.command_names]
        numeric_columns(samples, names, "The measurements")  # a wrong first chunk binds nothing
        return names

    def _check_order(self, time_s: Floats) -> None:
        times_s = np.append(self._last_input_s, time_s[np.isfinite(time_s)])
        for back in np.flatnonzero(times_s[1:] < times_s[:-1])[:1]:
            raise InputError(
                f"The measurements go back in time, from {times_s[back]:.15g} s to "
                f"{times_s[back + 1]:.15g} s. Send them in order, or start a new stream."
            )
        self._last_input_s = float(times_s[-1])

    def _start(self, time_s: Floats) -> Preprocessor | None:
        waveforms, rate_hz = "va_v" in self._input_names, self._rate_hz
        if rate_hz is None:
            needed = (
                _RATE_ROWS if waveforms else min(_RATE_ROWS, self._model.warm_up_samples) // 8 + 2
            )
            time_s = time_s[np.isfinite(time_s)]
            if len(time_s) < needed:
                return None
            rate_hz = estimate_rate_hz(time_s[:needed])
        params = self._advisor.params
        slowest_hz = max(params.validation.min_rate_ratio, 1e-3) * params.signals.model_rate_hz
        if not 0.99 * slowest_hz <= rate_hz <= _FASTEST_HZ:
            self._early, self._last_input_s = [], -math.inf
            raise InputError(
                f"The measurements come at {rate_hz:g} Hz. Send them at {slowest_hz:g} to "
                f"{_FASTEST_HZ:,} Hz, with time_s in seconds."
            )
        self._repairs = Repairs(params, input_rate_hz=rate_hz, waveforms=waveforms)
        return Preprocessor(params, waveforms=waveforms, input_rate_hz=rate_hz)

    def _process(self, preprocessor: Preprocessor, rows: Floats) -> None:
        bad = np.flatnonzero(~np.isfinite(rows.sum(axis=1)))
        if len(bad):
            self._last_bad_s = float(
                np.fmax.reduce(rows[: bad[-1] + 1, 0], initial=self._last_time_s())
            )
        measured, commands = np.hsplit(rows[:, 1:], [-len(self._advisor.layout.commands)])
        block = preprocessor.push(rows[:, 0], measured, commands)
        new = np.column_stack([block.time_s, block.outputs, block.commands])
        steps = np.diff(block.time_s, prepend=self._last_time_s()) * self._advisor.layout.rate_hz
        for index, piece in enumerate(np.split(new, np.flatnonzero(steps > 1.5))):
            if index:
                self._samples, self._unscored = self._samples[:0], -self._model.warm_up_samples
            self._samples = np.concatenate([self._samples, piece])
            self._unscored += len(piece)
            self._track_coverage()
        kept = self._model.memory_samples + self._bands.extremes.window_samples
        self._samples = self._samples[-kept:].copy()

    def _last_time_s(self) -> float:
        return float(self._samples[-1, 0]) if len(self._samples) else -math.inf

    def _missing_samples(self) -> int:
        """Short dropouts are bridged, as offline, but no forecast starts from bridged samples."""
        window = self._model.warm_up_samples
        if self._preprocessor is None or self._preprocessor.warming_up:
            return window
        return window - int((self._samples[-window:, 0] > self._last_bad_s).sum())

    def _track_coverage(self) -> None:
        """Score look-aheads, end to end, as soon as what they forecast has happened."""
        model, length = self._model, self._bands.extremes.window_samples
        while self._unscored >= length:
            origin = len(self._samples) - self._unscored
            past = min(origin, model.memory_samples)
            outputs, commands = self._columns(self._samples[origin - past : origin + length])
            history = History(commands[:past], outputs[:past])
            forecast = forecast_commands(model, self._bands, history, commands[past:])
            inside = abs(forecast.outputs - outputs[past:]) <= forecast.half_widths
            self._coverages.append(float(np.mean(inside.all(axis=1))))
            self._unscored -= length

    def _warning(self) -> str | None:
        """Over all tracked look-aheads for a slow drift, and over the newest for a sudden one."""
        floor, tracked = self._advisor.params.gates.min_joint_coverage, np.array(self._coverages)
        if len(tracked) < _FEWEST_LOOK_AHEADS:
            return None
        for shares in (tracked, tracked[-_FEWEST_LOOK_AHEADS:]):
            if shares.mean() + _STANDARD_ERRORS * shares.std(ddof=1) / len(shares) ** 0.5 < floor:
                seconds = (
                    len(shares) * self._bands.extremes.window_samples / self._advisor.layout.rate_hz
                )
                return (
                    f"The bands held {shares.mean():.0%} of the last {seconds:.0f} s, against a "
                    f"target of {self._bands.coverage:.0%}. Check the sensors, then recalibrate."
                )
        return None
