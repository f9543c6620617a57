"""A verdict's reasons, in plain words."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import Literal

import numpy as np

from gentwin.advice.forecasting.forecasts import Forecast
from gentwin.advice.forecasting.history import History
from gentwin.advice.judging.wording import told_apart
from gentwin.advice.screening.plan_steps import PlanSteps
from gentwin.advice.screening.results import BeyondTest, Extreme, Finding, Margin, Step
from gentwin.common.records import Channel, Layout
from gentwin.common.wording import channel_noun, figure
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.phase_gap import VOLTAGE
from gentwin.params.limits import Duration, Limits

_MOST_REASONS = 12
_WORTH_SAYING = 0.25  # an offset, in quiet half-widths


def tightest_margin(steps: Sequence[Step], layout: Layout) -> Margin | None:
    """The smallest as a share of nominal, so that volts and hertz compare."""
    margins = [
        Margin(channel.name, side, e.margin, channel.unit, 100 * e.margin / channel.base, e.time_s)
        for step in steps
        for channel in layout.outputs
        for side, e in _sides(step, channel)
        if e.margin is not None
    ]
    return min(margins, key=lambda margin: margin.percent, default=None)


def cautions(plan: PlanSteps, horizon_s: float) -> list[Finding]:
    wandering = dict(_wandering(plan))
    found = [*wandering.values()]
    for step, channel in product(plan.steps, plan.forecast.layout.outputs):
        found += _crossings(step, channel)
        found += () if channel in wandering else _late(step, channel, horizon_s)
    found += (_overstay(*overstay) for overstay in plan.overstays())
    crosses = any(finding.kind == "crossing" for finding in found)
    if (more := len(found) - _MOST_REASONS) > 0:
        found[_MOST_REASONS:] = [Finding(found[-1].kind, f"And {more} more.")]
    if crosses and plan.near_steps > 1 and plan.passes_step_by_step:
        text = (
            f"{plan.near_steps} parts of the plan come near a limit, and each is a chance to cross "
            "it. So the bounds are wider than for one of them alone."
        )
        found.append(Finding("plan", text))
    return found


def reassurance(tightest: Margin | None, coverage: float) -> list[Finding]:
    passes = f"The {100 * coverage:g} % band and the bound on extremes stay within every limit."
    if not tightest:
        return [Finding("passes", passes)]
    margin = (
        f"The tightest margin is {figure(tightest.margin, 2)} {tightest.unit} to the "
        f"{tightest.side} limit of {channel_noun(tightest.output)}, at {tightest.time_s:.2f} s."
    )
    return [Finding("passes", passes), Finding("margin", margin)]


def beyond_test(beyond: BeyondTest, layout: Layout) -> Finding:
    costs = " and ".join(
        f"{beyond.margin_cost[c.name]:.{1 if c.name == VOLTAGE else 2}f} {c.unit}"
        for c in layout.outputs
    )
    before, after = (
        layout.describe(np.array([*load.values()]).round(1))
        for load in (beyond.test_from, beyond.test_to)
    )
    return Finding(
        "beyond_test",
        f"This reaches beyond the load test. {beyond.causes[0]} That costs up to {costs} of "
        f"margin, already in the bounds. A test step from {before} to {after} would settle it.",
    )


def no_verdict(bands: Calibration, judged: Limits) -> list[Finding]:
    unjudged, layout = bands.resolution.unjudged, bands.band.grid.layout
    texts = list(unjudged.values())
    if others := " and ".join(channel_noun(n) for n in layout.output_names if n not in unjudged):
        passes = f"The plan passes in {others}. " if judged else ""
        texts.append(f"{passes}Give limits for {others} alone to get a verdict.")
    return [Finding("unjudged", text) for text in texts]


def remarks(
    bands: Calibration, forecast: Forecast, history: History, judged: Limits
) -> list[Finding]:
    """What a verdict rests on, whichever it is."""
    found = [Finding("unjudged", text) for text in bands.resolution.unjudged.values()]
    found += [Finding("level", text) for text in level_remarks(bands, forecast, history)]
    if forecast.layout.is_generator_set and VOLTAGE not in forecast.layout.output_names:
        found.append(Finding("unjudged", "Voltage gets no verdict: the logs did not hold it."))
    if VOLTAGE in judged and bands.phase_gap:
        text = (
            "The voltage bounds are for the worst phase's RMS, as a relay or an analyser sees it."
        )
        found.append(Finding("phases", text))
    elif VOLTAGE in judged:
        text = (
            "The voltage bounds are for the filtered mean of the phases, as this twin learnt from "
            "no single phase. A relay can see an earlier, deeper dip."
        )
        found.append(Finding("phases", text))
    return found


def level_remarks(bands: Calibration, forecast: Forecast, history: History) -> Iterator[str]:
    how = "is given as" if history.outputs is None else "runs"
    for channel, offset, quiet in zip(
        forecast.layout.outputs, forecast.level.offset, bands.band.quiet, strict=True
    ):
        if abs(offset) > _WORTH_SAYING * quiet:
            yield (
                f"{channel.title} {how} {abs(offset):.2g} {channel.unit} "
                f"{'above' if offset > 0 else 'below'} its trained level, and the forecast carries "
                "that offset."
            )


def _sides(step: Step, channel: Channel) -> list[tuple[Literal["low", "high"], Extreme]]:
    response = step.outputs[channel.name]
    return [("low", response.lowest), ("high", response.highest)]


def _crossings(step: Step, channel: Channel) -> Iterator[Finding]:
    for side, extreme in _sides(step, channel):
        if extreme.crossing_s is not None:
            move, past = ("fall", "under") if side == "low" else ("rise", "over")
            limit = round(extreme.limit or 0.0, 7)
            yield Finding(
                "crossing",
                f"{channel.title} may {move} to {told_apart(extreme.bound, limit)} {channel.unit} "
                f"({extreme.bound_percent:+z.1f} %) {step.during}, {past} the limit of "
                f"{limit:.10g} {channel.unit} from {extreme.crossing_s:.2f} s. "
                f"The forecast itself reaches {told_apart(extreme.value, limit)} {channel.unit}.",
            )


def _overstay(channel: Channel, duration: Duration, lasts_s: float, from_s: float) -> Finding:
    how_long = f"for {told_apart(lasts_s, duration.max_s)} s" if lasts_s < math.inf else "for good"
    return Finding(
        "duration",
        f"{channel.title} may stay {duration.where} {channel.unit} {how_long} "
        f"from {from_s:.2f} s, and {duration.max_s:g} s are allowed.",
    )


def _wandering(plan: PlanSteps) -> Iterator[tuple[Channel, Finding]]:
    wander = plan.bounder.bands.wander
    for index, channel in enumerate(plan.forecast.layout.outputs):
        for step, strays in zip(plan.steps, plan.wanders_out[:, index], strict=True):
            recovery = step.outputs[channel.name].recovery
            if wander and strays and recovery and recovery.band and recovery.limit_s:
                text = (
                    f"{channel.title} may not stay within {recovery.band[0]:.5g} to "
                    f"{recovery.band[1]:.5g} {channel.unit}, so its recovery is not assured: in "
                    f"steady running its logs strayed {wander.below[index]:.2g} {channel.unit} "
                    f"below and {wander.above[index]:.2g} above the settled value."
                )
                yield channel, Finding("recovery", text)


def _late(step: Step, channel: Channel, horizon_s: float) -> Iterator[Finding]:
    recovery = step.outputs[channel.name].recovery
    if recovery is None or recovery.limit_s is None or recovery.band is None:
        return
    subject, (low, high) = f"{channel.title}'s recovery {step.during}", recovery.band
    wanted = f"{low:.5g} to {high:.5g} {channel.unit} within {recovery.limit_s:g} s"
    if recovery.bound_s is None and horizon_s - recovery.from_s <= recovery.limit_s:
        yield Finding(
            "recovery",
            f"{subject} is not determined: the horizon ends at {horizon_s:g} s, too soon to show "
            f"it back in {wanted}. Lengthen the horizon.",
        )
    elif recovery.bound_s is None:
        text = f"{subject} may miss {wanted}: its band is not back for good by the horizon."
        yield Finding("recovery", text)
    elif recovery.bound_s > recovery.limit_s:
        takes_s = told_apart(recovery.bound_s, recovery.limit_s)
        yield Finding("recovery", f"{subject} may miss {wanted}: its band takes {takes_s} s.")
