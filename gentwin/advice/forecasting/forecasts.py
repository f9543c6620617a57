"""A forecast with its joint band."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from numbers import Real

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.level import present_level
from gentwin.advice.forecasting.long_plans import NOTHING_SKIPPED, Skipped
from gentwin.advice.forecasting.plans import Plan, as_wide
from gentwin.advice.forecasting.spread import Spread, plan_spread
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.lazy_pandas import pd
from gentwin.common.records import Layout
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.levels import Level
from gentwin.learning.modelling.interface import Model

MAX_HORIZON_SAMPLES = 720_000


@dataclass(frozen=True, eq=False)
class Forecast:
    """Time 0 is one sample after the history's last. Arrays have one row per sample."""

    layout: Layout
    coverage: float  # the share of samples at which all outputs are meant to lie in the band
    inputs: Floats  # the commands, and any kinds of load that the model took with them
    outputs: Floats
    half_widths: Floats
    level: Level  # included in the outputs and the half-widths
    spread: Spread  # of the rival fits: included in `low` and `high`
    skipped: Skipped = NOTHING_SKIPPED  # the middles of a long plan's holds
    # Finding these takes as long as the forecast, so they are found when first asked for.
    objections: Callable[[], list[str]] = field(default=list, repr=False)
    find_sets: Callable[[], dict[str, Floats]] = field(default=dict, repr=False)

    @cached_property
    def sets(self) -> dict[str, Floats]:
        """Of a plant: each set's `NAME_p_kw` and `NAME_q_kvar`."""
        return self.find_sets()

    def of_each_set(self, command: str) -> dict[str, Floats]:
        """By the set's name."""
        end = f"_{command}"
        return {key.removesuffix(end): own for key, own in self.sets.items() if key.endswith(end)}

    @cached_property
    def out_of_support(self) -> list[str]:
        """Why it is not to be relied on; empty if the model has evidence for it."""
        return self.objections()

    @property
    def commands(self) -> Floats:
        return self.inputs[:, : len(self.layout.commands)]

    @property
    def extrapolation(self) -> bool:
        return bool(self.out_of_support)

    @cached_property
    def time_s(self) -> Floats:
        return self.skipped.real(np.arange(len(self.outputs))) / self.layout.rate_hz

    @cached_property
    def low(self) -> Floats:
        return self.outputs - self.half_widths + self.level.spare_below - self.spread.below.T

    @cached_property
    def high(self) -> Floats:
        return self.outputs + self.half_widths - self.level.spare_above + self.spread.above.T

    def to_frame(self) -> pd.DataFrame:
        """time_s; each output with its `_low` and `_high`; then the planned commands."""
        banded = np.stack([self.outputs, self.low, self.high], axis=2).reshape(
            len(self.outputs), -1
        )
        names = [name + end for name in self.layout.output_names for end in ("", "_low", "_high")]
        return pd.DataFrame(
            np.column_stack([self.time_s, banded, self.commands, *self.sets.values()]),
            columns=["time_s", *names, *self.layout.command_names, *self.sets],
        )


def horizon_samples(horizon_s: float, layout: Layout, longest_s: float | None = None) -> int:
    longest_s = longest_s or MAX_HORIZON_SAMPLES / layout.rate_hz
    number = isinstance(horizon_s, Real) and math.isfinite(horizon_s)
    if not number or horizon_s > longest_s or layout.samples_in(horizon_s) < 1:
        raise InputError(
            f"The horizon is {horizon_s!r}; give {1 / layout.rate_hz:g} to {longest_s:g} seconds."
        )
    return layout.samples_in(horizon_s)


def forecast_plan(
    model: Model, bands: Calibration, history: History, plan: Plan, samples: int
) -> Forecast:
    plan = plan.with_kinds_as_loads() if model.knows_load_kinds else plan
    planned = plan.sampled(history.commands[-1], samples, model.layout.rate_hz)
    if plan.trips:
        trips = [(math.ceil(at_s * model.layout.rate_hz - 1e-6), name) for at_s, name in plan.trips]
        planned = model.with_trips(planned, trips, history.commands[0])
    return forecast_commands(model, bands, history, planned)


def forecast_commands(
    model: Model, bands: Calibration, history: History, planned: Floats
) -> Forecast:
    inputs, past = (
        np.concatenate([as_wide(history.commands, planned), planned]),
        len(history.commands),
    )
    commands = model.felt(inputs)
    level = present_level(model, bands, history)
    outputs = model.forecast(inputs, past, history.at_trained_level(level)) + level.offset
    half_widths = bands.band.half_widths(model.events.detect(commands), len(commands), past)
    if history.outputs is not None:
        half_widths = bands.lead.narrowed(half_widths)
    half_widths = half_widths + level.margin
    spread = plan_spread(model, history, inputs, past, bands.band.quiet)
    return Forecast(model.layout, bands.coverage, planned, outputs, half_widths, level, spread)
