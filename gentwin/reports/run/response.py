"""Dip and recovery against step size, with the logged steps on the curves."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.reports.page import Block, Notice, Section, draw
from gentwin.reports.plots.response import Panel, response_plot
from gentwin.reports.run.curves import Curve, Path, step_curve, usual_path
from gentwin.reports.run.facts import RunFacts
from gentwin.reports.run.limits import band_words
from gentwin.reports.wording import load_text, power_factor_text


@dataclass(frozen=True, eq=False)
class Response:
    facts: RunFacts
    path: Path

    @cached_property
    def curves(self) -> dict[bool, Curve]:
        model, bands, limits = self.facts.model, self.facts.bands, self.facts.recovery_limits
        return {up: step_curve(model, bands, self.path, limits, up=up) for up in (True, False)}

    def panels(self, outputs: Sequence[int], *, recovery: bool) -> list[list[Panel]]:
        return [[self._panel(index, up, recovery) for up in (True, False)] for index in outputs]

    def _panel(self, index: int, up: bool, recovery: bool) -> Panel:
        layout, curve = self.facts.layout, self.curves[up]
        channel, command = layout.outputs[index], layout.commands[0]
        if recovery:
            label = f"{channel.title} recovery\nto {_band_text(self.facts, index)} (s)"
            lines = (curve.recovery_s, curve.recovery_bound_s)
            logged = [step.logged_recovery_s for step in self.facts.steps]
        else:
            word = ("dip" if up else "rise") if layout.is_generator_set else "departure"
            label = f"{channel.title} {word} ({channel.unit})"
            lines = (curve.departure, curve.departure_bound)
            logged = [step.logged_departure for step in self.facts.steps]
        # A dip is quoted as a depth.
        sign = -1 if layout.is_generator_set and up and not recovery else 1
        return Panel(
            f"Steps {'up from' if up else 'down to'} {load_text(self.path.load, layout)}",
            f"Size of the step in {command.label}",
            label,
            curve.sizes,
            sign * lines[0][:, index],
            sign * lines[1][:, index],
            self._points(up, [sign * values[index] for values in logged]),
        )

    def _points(self, up: bool, values: Sequence[float]) -> dict[str, tuple[Floats, Floats]]:
        genset = self.facts.layout.is_generator_set
        labels = (
            "logged",
            f"logged, from or to another {'load' if genset else 'level'}",
            f"logged, another {'power factor' if genset else 'mix of commands'}",
            "logged, hold cut short",
        )
        # A generator set's dip comes early. Another machine may be farthest once it has settled.
        least = self.facts.bands.settle_samples / (3 if genset else 1)
        points: list[list[tuple[float, float]]] = [[] for _ in labels]
        for step, value in zip(self.facts.steps, values, strict=True):
            if step.up == up and math.isfinite(value):
                elsewhere = not self.path.shares_load(step.before, step.after)
                kind = int(elsewhere) if self.path.shares_direction(step.change) else 2
                kind = 3 if step.stop - step.start < least else kind
                points[kind].append((abs(step.change[0]), value))
        columns = (np.reshape(found, (-1, 2)).T for found in points)
        return {label: (x, y) for label, (x, y) in zip(labels, columns, strict=True)}


def response_section(facts: RunFacts, *, rejected: bool) -> Section:
    layout, unjudged = facts.layout, facts.bands.resolution.unjudged
    peak = "Dip" if layout.is_generator_set else "Response"
    title = f"{peak} and recovery"
    outputs = [index for index, name in enumerate(layout.output_names) if name not in unjudged]
    path = usual_path(facts.model.training_range)
    if path is None or not outputs:
        cause = f"no step moved {layout.commands[0].title}" if outputs else "the logs are too slow"
        return Section("response", title, [f"There are no curves: {cause}."])
    response, warning = Response(facts, path), "Rejected twin, not for use. " * rejected
    dips, recoveries = (f"{warning}{name} against step size" for name in (peak, "Recovery"))
    unsettled = sum(np.isnan(step.logged_recovery_s[outputs]).any() for step in facts.steps)
    bands = " and ".join(_band_text(facts, index) for index in outputs)
    blocks: list[Block] = [
        _conditions(facts, path),
        *_slow_log(facts),
        draw(
            "dip",
            dips,
            "From the value before the step to the farthest after it. The dashed line is the bound "
            "on extremes for one step from steady running. Screening can add to it, for an "
            "unmeasured set point or several near limits."
            + " For voltage it covers the worst phase, and the points do not."
            * bool(facts.bands.phase_gap),
            lambda: response_plot(response.panels(outputs, recovery=False), dips, facts.source),
        ),
        draw(
            "recovery",
            recoveries,
            f"The time until the output stays within {bands}, as gentwin assess times it; 0 "
            "if it never leaves. The dashed line is when the whole forecast band is inside, and "
            "is missing where the band is too wide for that."
            + f" {unsettled} of the {len(facts.steps)} steps lack a point: the hold was too short "
            "or too noisy to show the output settled." * bool(unsettled),
            lambda: response_plot(
                response.panels(outputs, recovery=True), recoveries, facts.source
            ),
        ),
    ]
    return Section("response", title, blocks)


def _band_text(facts: RunFacts, index: int) -> str:
    channel = facts.layout.outputs[index]
    return band_words(facts.recovery_limits[channel.name], channel)


def _conditions(facts: RunFacts, path: Path) -> str:
    layout, mix = facts.layout, ""
    if len(layout.commands) > 1 and layout.is_generator_set:
        mix = f", at power factor {power_factor_text(math.atan(path.direction[1]))}"
    elif len(layout.commands) > 1:
        mix = ", with the commands in their usual proportion"
    return (
        f"The curves are the model's, for steps up from {load_text(path.load, layout)} and steps "
        f"down to it{mix}. They end where verdicts do. The points are "
        f"{'the steps it was fitted to' if facts.cross_validated else 'the steps of the test'}. "
        "Hollow ones were taken under other conditions, and need not lie on the curves."
    )


def _slow_log(facts: RunFacts) -> Iterator[Notice]:
    rate_hz = facts.layout.rate_hz
    rows = max((held.record.row_samples(rate_hz) for held in facts.test), default=1)
    if rows > 1:
        yield Notice(
            f"The points are as logged, at {rate_hz / rows:.3g} Hz. A peak between two rows is "
            "missed, so a point can fall short of what the machine did."
        )
