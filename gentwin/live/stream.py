"""Preprocess measurements as they come, and keep what matters of them."""

import math
from copy import copy
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from gentwin.advice.advisor import Advisor
from gentwin.advice.forecasting.history import History
from gentwin.advice.screening.present_state import frozen_sensor
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError, WarmingUpError
from gentwin.common.records import Record
from gentwin.live.coverage import RecentCoverage
from gentwin.live.freshness import Freshness
from gentwin.live.impossible import without_impossible
from gentwin.live.mapping import Mapper
from gentwin.live.readings import Readings, is_too_slow
from gentwin.live.step_watch import StepWatch
from gentwin.measurements.logs.conversion import Stages
from gentwin.measurements.logs.log import Chunk, Log

State = Literal["warming_up", "ready", "stale"]
_SLOWEST_JUDGED_HZ = 0.9  # slower readings show nothing of a transient


@dataclass(frozen=True)
class LiveStatus:
    ready: bool
    message: str
    coverage: float | None  # of recent look-aheads, once one has run its course
    warning: str | None  # set while steps contradict the twin, or the bands are not holding
    state: State = "ready"  # a frozen sensor is stale too
    basis: Literal["history", "readings"] = "history"  # readings give only the load and level


class Stream:
    """Its history is bounded, and equals that of the same log read whole."""

    def __init__(
        self, advisor: Advisor, freshness: Freshness, rate_hz: float | None = None
    ) -> None:
        self.freshness, self._rate_hz = freshness, rate_hz
        self._advisor, self._model, layout = advisor, advisor.model, advisor.layout
        self._names = ["time_s", *layout.output_names, *layout.command_names]
        fewest_rows = 2 if rate_hz else min(self._model.warm_up_samples, 200) // 8 + 2
        self._mapper = Mapper(advisor.params, rate_hz, fewest_rows)
        self._stages: Stages | None = None
        self._readings: Readings | None = None
        self._samples = np.empty((0, len(self._names)))
        self._unscored = 0
        self._fault: str | None = None  # of the newest row
        self._last_bad_s = self._last_input_s = -math.inf
        self._coverage, self._steps = RecentCoverage(advisor), StepWatch(advisor)

    def restarted(self, freshness: Freshness) -> "Stream":
        """For a clock that starts over. The machine is the same, so its steps still count."""
        stream = Stream(self._advisor, freshness, self._rate_hz)
        stream._steps = copy(self._steps)
        stream._steps.close_all(self._record())
        return stream

    def under(self, advisor: Advisor) -> "Stream":
        """The stream for another version: this one, if that version reads signals the same way."""
        mine, theirs = self._advisor.params, advisor.params
        same = ("generator", "channels", "signals")
        if any(getattr(mine, section) != getattr(theirs, section) for section in same):
            return Stream(advisor, self.freshness, self._rate_hz)
        # A plant's version does not tell one line-up, or one plant.yaml, from another.
        now, was = (
            each.line_up.basis if each.line_up else each.version
            for each in (advisor, self._advisor)
        )
        if now != was:
            self._model, self._coverage = advisor.model, RecentCoverage(advisor)
            self._steps = StepWatch(advisor)
            self._unscored = min(len(self._samples) - self._model.warm_up_samples, 0)
        self._advisor = advisor
        return self

    @property
    def simulated(self) -> bool:
        return bool(self._mapper.log and self._mapper.log.simulated)

    def goes_back(self, samples: pd.DataFrame) -> bool:
        return bool((self._mapper.times_s(samples) <= self._last_input_s).any())

    def push(self, samples: pd.DataFrame) -> None:
        times_s = self._mapper.times_s(samples)
        times_s = np.append(self._last_input_s, times_s[np.isfinite(times_s)])
        for back in np.flatnonzero(times_s[1:] < times_s[:-1])[:1]:
            raise InputError(
                f"The measurements go back in time, from {times_s[back]:.15g} s to "
                f"{times_s[back + 1]:.15g} s. Send them in order, or start a new stream."
            )
        try:
            chunk = self._mapper.read(samples)
        except InputError:
            self._last_input_s = self._last_input_s if self._mapper.log else -math.inf
            raise
        self._last_input_s = float(times_s[-1])
        if chunk and self._mapper.log:
            self.take(self._mapper.log, chunk)
        self.freshness.saw(self._last_input_s)

    def take(self, log: Log, chunk: Chunk) -> None:
        """Rows that already have their meaning."""
        sifted = without_impossible(log, chunk, self._advisor.params)
        chunk, self._fault = sifted.chunk, sifted.fault
        if is_too_slow(log.rate_hz, self._advisor):
            self._readings = self._readings or Readings(log.rate_hz, self._advisor.layout)
            self._readings.take(chunk)
        if not self._readings or log.rate_hz >= _SLOWEST_JUDGED_HZ:
            self._process(log, chunk)
        self.freshness.saw(float(np.fmax.reduce(chunk.time_s)))

    def _process(self, log: Log, chunk: Chunk) -> None:
        self._stages = self._stages or Stages(log, self._advisor.params)
        rows = self._stages.conditioner.push(chunk)
        totals = rows.time_s + rows.measured.sum(axis=1) + rows.commands.sum(axis=1)
        bridged = rows.bridged is not None and rows.bridged.any(axis=1)
        for bad in np.flatnonzero(~np.isfinite(totals) | bridged)[-1:]:
            self._last_bad_s = float(
                np.fmax.reduce(rows.time_s[: bad + 1], initial=self._last_time_s())
            )
        block = self._stages.push(rows)
        new = np.column_stack([block.time_s, block.outputs, block.commands])
        steps = np.diff(block.time_s, prepend=self._last_time_s()) * self._advisor.layout.rate_hz
        for index, piece in enumerate(np.split(new, np.flatnonzero(steps > 1.5))):
            if index:
                self._steps.close_all(self._record())
                self._samples, self._unscored = self._samples[:0], -self._model.warm_up_samples
            self._samples = np.concatenate([self._samples, piece])
            self._unscored += len(piece)
            if not self._readings:
                self._track_coverage()
        if len(self._samples) and self._steps.is_due(self._last_time_s()):
            self._steps.close_old_steps(self._record())
        self._samples = self._samples[-self._steps.kept_samples :].copy()

    @property
    def history(self) -> pd.DataFrame:
        """The processed samples since the last gap, as far back as they matter."""
        if self._readings:
            return pd.DataFrame(self._readings.rows, columns=self._names)
        recent = self._samples[-self._model.memory_samples :]
        values = np.column_stack([recent[:, 0], *self._columns(recent)])
        return pd.DataFrame(values, columns=self._names)

    @property
    def status(self) -> LiveStatus:
        readings, advisor, coverage = self._readings, self._advisor, self._coverage
        basis: Literal["history", "readings"] = "readings" if readings else "history"
        rate_hz = readings.rate_hz if readings else advisor.layout.rate_hz
        frozen = (
            readings.frozen()
            if readings
            else frozen_sensor(self._model, self._outputs(self._samples))
        )
        if frozen and not self._fault:
            return LiveStatus(False, frozen, None, frozen, "stale", basis)
        state: State = "ready"
        message = (
            f"Readings at {rate_hz:.2g} Hz give the present load and level, and no history."
            if readings
            else "Ready."
        )
        if self.freshness.is_stale(rate_hz):
            state = "stale"
            message = f"The newest measurement is {self.freshness.age_s:.0f} s old, too old to use."
        elif self._fault:
            state, message = "warming_up", self._fault
        elif readings and (wait_s := readings.wait_s(advisor)):
            state = "warming_up"
            message += f" Load and outputs must hold still for {wait_s:.0f} s more."
        elif not readings and (missing := self._missing_samples()):
            state = "warming_up"
            message = f"Warming up: {missing / rate_hz:.3g} s more of unbroken samples are needed."
        warnings = self._steps.warning(self._record()), coverage.warning
        warning = " ".join(filter(None, warnings)) or None
        return LiveStatus(state == "ready", message, coverage.share, warning, state, basis)

    def now(self) -> History:
        if not (status := self.status).ready:
            raise WarmingUpError(status.message)
        if self._readings:
            return replace(self._readings.now(), doubt=status.warning)
        outputs, commands = self._columns(self._samples[-self._model.memory_samples :])
        return History(commands, outputs, doubt=status.warning)

    def _record(self) -> Record:
        start_s = float(self._samples[0, 0]) if len(self._samples) else 0.0
        return Record(*self._columns(self._samples), start_s)

    def _outputs(self, samples: Floats) -> Floats:
        return samples[:, 1 : 1 + len(self._advisor.layout.outputs)]

    def _columns(self, samples: Floats) -> tuple[Floats, Floats]:
        """The outputs, and the commands as held levels."""
        outputs = self._outputs(samples)
        commands = samples[:, 1 + outputs.shape[1] :]
        if self._stages and len(samples):
            commands = self._stages.repairs.levels(commands, outputs)
        return outputs, commands

    def _last_time_s(self) -> float:
        return float(self._samples[-1, 0]) if len(self._samples) else -math.inf

    def _missing_samples(self) -> int:
        """Short dropouts are bridged, as offline, but no forecast starts from bridged samples."""
        window = self._model.warm_up_samples
        if self._stages is None or self._stages.preprocessor.warming_up:
            return window
        if self._stages.conditioner.sifter.undecided:
            return window
        return window - int((self._samples[-window:, 0] > self._last_bad_s).sum())

    def _track_coverage(self) -> None:
        """Score look-aheads, end to end, as soon as what they forecast has happened."""
        length = self._coverage.look_ahead_samples
        while self._unscored >= length:
            origin = len(self._samples) - self._unscored
            past = min(origin, self._model.memory_samples)
            outputs, commands = self._columns(self._samples[origin - past : origin + length])
            if not frozen_sensor(self._model, outputs):
                self._coverage.score(outputs, commands)
            self._unscored -= length
