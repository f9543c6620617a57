"""Measure one output over one step, and say where the log is too poor to judge it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gentwin.advice.judging.traces import judge_step
from gentwin.common.arrays import Floats
from gentwin.common.records import Channel
from gentwin.learning.bands.resolution import RATE_TOLERANCE, SHOWN_HZ
from gentwin.load_tests.assessing.load_steps import LoadStep
from gentwin.load_tests.assessing.traces import Traces
from gentwin.params.limits import Limit

_GAP_S, _GAP_ROWS = 0.1, 2.5


@dataclass(frozen=True)
class Measured:
    """Values are in the output's unit, and per cents are of nominal."""

    level_before: float
    settled: float | None  # None if the hold ended first
    lowest: float
    lowest_at_s: float
    highest: float
    highest_at_s: float
    dip_percent: float  # under the level before
    overshoot_percent: float
    lowest_percent: float  # from nominal
    highest_percent: float
    margin_percent: float | None  # to the nearer limit; negative beyond it
    recovery_s: float | None
    recovery_from_s: float
    recovery_band: tuple[float, float] | None
    recovery_margin_s: float | None
    steady_band_percent: float | None  # from lowest to highest, once settled
    failures: tuple[str, ...]
    doubts: tuple[str, ...]  # why it cannot be judged

    @property
    def passed(self) -> bool:
        return not self.failures and not self.doubts


def measure(
    lead: Traces,
    hold: Traces,
    index: int,
    channel: Channel,
    limit: Limit,
    step: LoadStep,
    may_settle: tuple[Floats, Floats] | None = None,
) -> Measured:
    """`lead` ends at the step, and `hold` runs from there to the next."""
    trace, before, clock_s = hold.output(index), lead.output(index).last_level, step.clock_s
    time_s, low, high = trace.time_s, trace.low, trace.high
    lowest, highest = float(low.min()), float(high.max())
    rested = lead.output(index).resting_level(channel.base)
    found = judge_step(trace, channel, limit, before, clock_s, may_settle, rested)
    settled, recovery_s = found.settled, found.recovery_s
    margin = min(lowest - limit.low, limit.high - highest)
    late = any(breach.kind == "recovery" for breach in found.breaches)
    doubts = list(_blind_spots(lead, hold, index, channel, step)) if _is_limited(limit) else []
    unrecovered = limit.recovery_s is not None and recovery_s is None
    if (unrecovered or (limit.settled_range and settled is None)) and not late:
        doubts.append(
            f"The hold ended after {time_s[-1] - clock_s:.3g} s, before {channel.title.lower()} "
            f"was seen to {'recover' if unrecovered else 'settle'}. Hold the load for longer."
        )
    share = 100 / channel.base
    return Measured(
        level_before=before,
        settled=settled,
        lowest=lowest,
        lowest_at_s=float(time_s[low.argmin()]),
        highest=highest,
        highest_at_s=float(time_s[high.argmax()]),
        dip_percent=max(before - lowest, 0) * share,
        overshoot_percent=max(highest - before, 0) * share,
        lowest_percent=lowest * share - 100,
        highest_percent=highest * share - 100,
        margin_percent=margin * share if math.isfinite(margin) else None,
        recovery_s=recovery_s,
        recovery_from_s=found.recovery_from_s,
        recovery_band=found.recovery_band,
        recovery_margin_s=(
            None
            if limit.recovery_s is None or recovery_s is None
            else limit.recovery_s - recovery_s
        ),
        steady_band_percent=None if settled is None else trace.steady_band * share,
        failures=tuple(breach.text for breach in found.breaches),
        doubts=tuple(doubts),
    )


def _is_limited(limit: Limit) -> bool:
    ranged = math.isfinite(limit.low) or math.isfinite(limit.high)
    return ranged or limit.recovery_s is not None or bool(limit.durations)


def _blind_spots(
    lead: Traces, hold: Traces, index: int, channel: Channel, step: LoadStep
) -> Iterator[str]:
    title, needed_hz = channel.title.lower(), SHOWN_HZ[channel.name]
    if hold.rate_hz < RATE_TOLERANCE * needed_hz:
        yield (
            f"The log, at {hold.rate_hz:.3g} Hz, is too slow to show a {title} dip. "
            f"Log at {needed_hz:g} Hz or more."
        )
    elif hold.update_hz[index] < RATE_TOLERANCE * needed_hz:
        yield (
            f"The {title} changes only {hold.update_hz[index]:.2g} times a second, too slowly to "
            f"show a dip. Use a meter that updates at {needed_hz:g} Hz or more."
        )
    if step.large and (hold.mean[:, index] == lead.mean[-1, index]).all():
        yield f"The {title} does not move at all, so its sensor looks frozen. Check it."
    seen_s = hold.time_s[hold.known[:, index]]
    time_s = np.concatenate([lead.time_s[-1:], seen_s, hold.time_s[-1:]])
    gaps_s = np.diff(time_s)
    if gaps_s.max() > max(_GAP_S, _GAP_ROWS / hold.rate_hz):
        yield f"The log has a gap of {gaps_s.max():.3g} s after {time_s[gaps_s.argmax()]:.2f} s."
