"""Judge a load test whole: its steps, the running outside them, its droop and its steady band."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gentwin.advice.judging.levels import Droop, droop_percent, settled_range
from gentwin.advice.judging.traces import judge_running, off_level, with_a_band
from gentwin.common.arrays import Floats
from gentwin.common.records import Channel, Layout
from gentwin.load_tests.assessing.responses import measure
from gentwin.load_tests.assessing.results import AssessedStep
from gentwin.load_tests.assessing.traces import Traces
from gentwin.load_tests.assessing.windows import Window
from gentwin.params.limits import Limit, Limits

_LEAST_TESTED_SHARE = 0.25  # of the rating, where that is not known


@dataclass(frozen=True, eq=False)
class WholeTest:
    windows: Sequence[Window]
    outside: Sequence[Traces]
    layout: Layout
    rated_kw: float
    rating_known: bool
    unrated: Sequence[str]  # the outputs whose nominal value is only the log's own level

    def judged(self, limits: Limits) -> tuple[list[AssessedStep], list[str]]:
        """The steps, and the failures that belong to no one step."""
        steps = self._steps(limits, self.droop_percent)
        failures = [
            text
            for index, channel in enumerate(self.layout.outputs)
            if (limit := limits.get(channel.name))
            for check in (self._outside_steps, self._levels, self._steadiness)
            for text in check(index, channel, limit)
        ]
        return steps, failures

    @cached_property
    def droop_percent(self) -> dict[str, float | None]:
        return {
            channel.name: droop_percent(*self._settled(channel), channel.base, self.rated_kw)
            for channel in self.layout.outputs
        }

    @cached_property
    def steady_band_percent(self) -> dict[str, float | None]:
        bands = {
            name: [step.outputs[name].steady_band_percent for step in self._measured]
            for name in self.layout.output_names
        }
        return {
            n: max((b for b in each if b is not None), default=None) for n, each in bands.items()
        }

    @cached_property
    def _measured(self) -> list[AssessedStep]:
        """Under no limits, so that a set has one droop and one steady band under all."""
        return self._steps({}, {})

    def _settled(self, channel: Channel) -> tuple[Floats, Floats]:
        """P, and the output's level at it: before the first step, and after each."""
        first = self._measured[0]
        points = [(first.before["p_kw"], first.outputs[channel.name].level_before)]
        held = ((step.after["p_kw"], step.outputs[channel.name].settled) for step in self._measured)
        points += [(p_kw, level) for p_kw, level in held if level is not None]
        p_kw, levels = np.transpose(points)
        return p_kw, levels

    def _steps(self, limits: Limits, droops: dict[str, float | None]) -> list[AssessedStep]:
        def named(load: Floats) -> dict[str, float]:
            commands = dict(zip(self.layout.command_names, load.tolist(), strict=True))
            return commands | {"percent": 100 * commands["p_kw"] / self.rated_kw}

        steps = []
        for window in self.windows:
            step, outputs = window.step, {}
            for index, channel in enumerate(self.layout.outputs):
                limit = with_a_band(limits.get(channel.name, Limit()), channel)
                allowed = self._may_settle(channel, limit, step.after[0], droops.get(channel.name))
                outputs[channel.name] = measure(
                    window.lead, window.hold, index, channel, limit, step, allowed
                )
            loads = named(step.before), named(step.after)
            steps.append(
                AssessedStep(step.time_s, step.stages, *loads, outputs, window.traces, step.sudden)
            )
        return steps

    def _may_settle(
        self, channel: Channel, limit: Limit, p_kw: float, percent: float | None
    ) -> tuple[Floats, Floats]:
        if channel.name in self.unrated:
            limit = replace(limit, settled_range=None)
        if percent is None:
            return settled_range(limit, channel.base)
        larger = 1.0
        if not self.rating_known and percent > 0:  # the test may have used a part of the droop
            larger = np.clip((limit.droop_percent or 0) / percent, 1, 1 / _LEAST_TESTED_SHARE)
        droop = Droop(percent * larger, self.rated_kw * larger)
        return settled_range(limit, channel.base, p_kw, droop)

    def _outside_steps(self, index: int, channel: Channel, limit: Limit) -> Iterator[str]:
        for part in self.outside:
            for breach in judge_running(part.output(index), channel, limit):
                span = f"From {part.time_s[0]:z.1f} to {part.time_s[-1]:.1f} s"
                yield f"{span}, with no step: {breach.text}"

    def _levels(self, index: int, channel: Channel, limit: Limit) -> Iterator[str]:
        (p_kw, levels), droop = self._settled(channel), self.droop_percent[channel.name]
        allowed = self._may_settle(channel, limit, p_kw[0], droop)
        for breach in off_level(levels[0], channel, allowed):
            yield f"Before the first step: {breach.text}"
        low, high = limit.settled_range or (-math.inf, math.inf)
        width = 100 * (high - low) / channel.base + (limit.droop_percent or 0)
        if channel.name in self.unrated and 100 * np.ptp(levels) / channel.base > width:
            yield (
                f"{channel.title} settled between {levels.min():.1f} and {levels.max():.1f} "
                f"{channel.unit}. Whatever its rated value, only {width:.3g} % from the lowest to "
                "the highest is allowed."
            )

    def _steadiness(self, index: int, channel: Channel, limit: Limit) -> Iterator[str]:
        for words, found, most in (
            ("droop", self.droop_percent[channel.name], limit.droop_percent),
            ("steady band", self.steady_band_percent[channel.name], limit.steady_band_percent),
        ):
            if found is not None and most is not None and round(found, 1) > most:
                yield f"{channel.title} has a {words} of {found:.1f} %; {most:g} % is allowed."
