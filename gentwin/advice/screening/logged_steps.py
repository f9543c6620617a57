"""Ask the twin about the held-out steps that broke a limit in their logs. None may pass."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from gentwin.advice.forecasting.history import History
from gentwin.advice.forecasting.plans import Plan
from gentwin.advice.judging.traces import broken_limits
from gentwin.advice.screening.screen import Screener
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.extremes import RAMP_SAMPLES
from gentwin.learning.bands.held_out import HeldOut
from gentwin.learning.evaluation.gates import WrongPasses
from gentwin.params.limits import Limit, Limits, configured_limits, resolve_limits

# The site's own limits may be edited at any time without a refresh, so the usual ones stand in.
_PRESETS = ("G1", "G2", "G3", "marine")
_LONGEST_HOLD_S = 120


def wrong_passes(forecasts: Sequence[HeldOut], bands: Calibration) -> WrongPasses | None:
    """Each step is screened from steady running, by a model that did not see it."""
    layout = bands.band.grid.layout
    if not layout.is_generator_set:
        return None
    named = {"the default limits": configured_limits(None, layout, "")}
    named |= {name: resolve_limits(name, layout) for name in _PRESETS}
    steps, broken, passed = 0, 0, []
    for held in forecasts:
        screener = Screener(held.model, bands)
        for start, stop in _lone_steps(held, bands.settle_samples):
            found = list(_verdicts(screener, held, start, stop, named))
            steps, broken = steps + 1, broken + bool(found)
            passed += [text for text in found if text][:1]
    return WrongPasses(steps, broken, passed)


def _lone_steps(held: HeldOut, settle_samples: int) -> Iterator[tuple[int, int]]:
    events, longest = held.events, held.model.layout.samples_in(_LONGEST_HOLD_S)
    rested = events.starts - np.append(-settle_samples, events.ends[:-1])[: len(events)]
    lone = (rested >= settle_samples) & (events.ends - events.starts <= RAMP_SAMPLES)
    stops = np.minimum(events.stops(len(held)), events.starts + longest)
    for event in held.scored_events[lone[held.scored_events]]:
        yield int(events.starts[event]), int(stops[event])


def _verdicts(
    screener: Screener, held: HeldOut, start: int, stop: int, named: Mapping[str, Limits]
) -> Iterator[str]:
    """For each set of limits that the step broke: what was wrongly passed, or nothing."""
    layout, record, bands = screener.model.layout, held.record, screener.bands
    before, after = record.commands[start - 1], record.commands[stop - 1]
    level = held.level_at(start)
    stated = screener.model.settled(before[None])[0] + level if level.any() else None
    history, plan = History(before[None], stated=stated), Plan.of_steps(np.zeros(1), after[None])
    noise = layout.by_output(bands.band.quiet)
    for name, given in named.items():
        limits = screener.judged(given)
        clear = {output: _beyond_noise(limit, noise[output]) for output, limit in limits.items()}
        if breaches := broken_limits(
            record.outputs[:start], record.outputs[start:stop], layout, clear
        ):
            horizon = max(stop - start, bands.settle_samples)
            passes = screener.screen(history, plan, horizon, limits).verdict == "within_limits"
            yield passes * (
                f"The step from {layout.describe(before)} to {layout.describe(after)} passes "
                f"{name}, yet in its log: {breaches[0].text}"
            )


def _beyond_noise(limit: Limit, noise: float) -> Limit:
    """A log that comes within its own noise of a limit could as well have kept it."""

    def wider(span: tuple[float, float] | None) -> tuple[float, float] | None:
        return span and (span[0] - noise, span[1] + noise)

    return replace(
        limit,
        low=limit.low - noise,
        high=limit.high + noise,
        recovery_band=wider(limit.recovery_band),
        settled_range=wider(limit.settled_range),
    )
