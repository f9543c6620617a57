"""Measure one output over one step, and judge it by the definitions that screening uses."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gentwin.arrays import Floats
from gentwin.assessing.load_steps import LoadStep
from gentwin.assessing.traces import Traces
from gentwin.bands.resolution import RATE_TOLERANCE, SHOWN_HZ
from gentwin.params.limits import Limit
from gentwin.records import Channel
from gentwin.screening.recovery import clock_start, last_stray, longest_excursion, outside
from gentwin.screening.wording import told_apart

_LEVEL_S = (1.0, 5.0)  # the shortest and longest stretch that gives a level
_LEVEL_ROWS = 2
_GAP_S, _GAP_ROWS = 0.1, 2.5
_STEADY_MEAN_S = 0.2  # analysers give steady values as means over ten or twelve cycles
_SHORTEST_DRIFT_S = 5.0
_MOST_DROOP = 0.085  # of nominal; the loosest class allows 8 %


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
    lead: Traces, hold: Traces, index: int, channel: Channel, limit: Limit, step: LoadStep
) -> Measured:
    """`lead` ends at the step, and `hold` runs from there to the next."""
    time_s, low, high = hold.time_s, hold.low[:, index], hold.high[:, index]
    clock_s = step.clock_s
    before = float(np.median(lead.mean[-_level_rows(lead, _LEVEL_S[0]) :, index]))
    lowest, highest = float(low.min()), float(high.max())
    settled, recovery_s, from_s = _recovery(hold, index, channel, limit, before, clock_s)
    margin = min(lowest - limit.low, limit.high - highest)
    band = limit.recovery_band
    if band and limit.about_settled:
        shift = (_last_level(hold, index) if settled is None else settled) - channel.base
        band = (band[0] + shift, band[1] + shift)
    late = limit.recovery_s is not None and (
        (recovery_s or 0) > limit.recovery_s + 1e-9
        or _is_out_past_deadline(hold, index, band, from_s + limit.recovery_s, settled, limit)
    )
    failures = list(_crossings(hold, index, channel, limit))
    if late:
        taken = (
            "longer" if recovery_s is None else f"{told_apart(recovery_s, limit.recovery_s or 0)} s"
        )
        failures.append(
            f"{channel.title} took {taken} to recover; {limit.recovery_s:g} s are allowed."
        )
    sank = settled is not None and abs(settled - before) > _MOST_DROOP * channel.base
    if sank and limit.recovery_s is not None and limit.about_settled:
        failures.append(
            f"{channel.title} stayed at {settled:.4g} {channel.unit}, farther from "
            f"{before:.4g} than droop explains, so it did not recover."
        )
    doubts = list(_blind_spots(lead, hold, index, channel, step)) if _is_limited(limit) else []
    if limit.recovery_s is not None and recovery_s is None and not late:
        doubts.append(
            f"The hold ended after {time_s[-1] - clock_s:.3g} s, before {channel.title.lower()} "
            "was seen to recover. Hold the load for longer."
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
        recovery_from_s=from_s,
        recovery_band=band,
        recovery_margin_s=(
            None
            if limit.recovery_s is None or recovery_s is None
            else limit.recovery_s - recovery_s
        ),
        steady_band_percent=None if settled is None else _steady_band(hold, index) * share,
        failures=tuple(failures),
        doubts=tuple(doubts),
    )


def _is_limited(limit: Limit) -> bool:
    ranged = math.isfinite(limit.low) or math.isfinite(limit.high)
    return ranged or limit.recovery_s is not None or bool(limit.durations)


def _level_rows(traces: Traces, seconds: float) -> int:
    return max(round(seconds * traces.rate_hz), _LEVEL_ROWS)


def _tail_rows(hold: Traces) -> int:
    return _level_rows(hold, float(np.clip(np.ptp(hold.time_s) / 5, *_LEVEL_S)))


def _last_level(hold: Traces, index: int) -> float:
    return float(np.median(hold.mean[-_tail_rows(hold) :, index]))


def _recovery(
    hold: Traces, index: int, channel: Channel, limit: Limit, before: float, clock_s: float
) -> tuple[float | None, float | None, float]:
    """The settled value, the time taken, and when its clock began."""
    time_s, low, high = hold.time_s, hold.low[:, index], hold.high[:, index]
    rows, level = _tail_rows(hold), _last_level(hold, index)
    if limit.leaving_band:
        left = int(clock_start(low, high, limit, before, channel.base))
        clock_s = max(clock_s, float(time_s[left])) if left else clock_s
    if len(time_s) < 2 * rows or limit.recovery_band is None:
        return None, None, clock_s
    # An output that still creeps has not shown where it settles, and the band lies around that.
    earlier = float(np.median(hold.mean[-2 * rows : -rows, index]))
    drift = (
        abs(level - earlier) * hold.rate_hz / rows * max(limit.recovery_s or 0, _SHORTEST_DRIFT_S)
    )
    settled = level if drift <= np.ptp(limit.recovery_band) / 2 else None
    back = int(last_stray(outside(low, high, limit, np.array(level), channel.base)))
    if back > len(time_s) - rows or (settled is None and limit.about_settled):
        return settled, None, clock_s
    return settled, max(float(time_s[back]) - clock_s, 0.0) if back else 0.0, clock_s


def _is_out_past_deadline(
    hold: Traces,
    index: int,
    band: tuple[float, float] | None,
    deadline_s: float,
    settled: float | None,
    limit: Limit,
) -> bool:
    """Around a value that is not known, only a swing wider than the band proves it."""
    late = hold.time_s > deadline_s
    if band is None or not late.any():
        return False
    lowest, highest = hold.low[late, index].min(), hold.high[late, index].max()
    if settled is None and limit.about_settled:
        return bool(highest - lowest > band[1] - band[0])
    return bool(lowest < band[0] or highest > band[1])


def _crossings(hold: Traces, index: int, channel: Channel, limit: Limit) -> Iterator[str]:
    low, high, title, unit = hold.low[:, index], hold.high[:, index], channel.title, channel.unit
    for value, edge, words in (
        (float(low.min()), limit.low, "fell to {} {}, under" * bool(low.min() < limit.low)),
        (float(high.max()), limit.high, "rose to {} {}, over" * bool(high.max() > limit.high)),
    ):
        if words:
            yield f"{title} {words.format(told_apart(value, edge), unit)} the limit of {edge:.6g}."
    for duration in limit.durations:
        lasts_s, _ = longest_excursion(low, high, duration, np.append(hold.time_s, np.inf))
        if lasts_s > duration.max_s + 1e-9:
            how_long = f"for {lasts_s:.3g} s" if lasts_s < np.inf else "until the hold ended"
            allowed = f"{duration.max_s:g} s are allowed"
            yield f"{title} stayed {duration.where} {unit} {how_long}; {allowed}."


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


def _steady_band(hold: Traces, index: int) -> float:
    tail: Floats = hold.mean[-_tail_rows(hold) :, index]
    size = min(max(round(_STEADY_MEAN_S * hold.rate_hz), 1), len(tail))
    return float(np.ptp(tail[: len(tail) // size * size].reshape(-1, size).mean(axis=1)))
