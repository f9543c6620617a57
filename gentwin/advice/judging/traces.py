"""Measure one output's trace after a step, and say which limits it broke."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from gentwin.advice.judging.levels import settled_range, stays_away
from gentwin.advice.judging.timing import back_inside, clock_start, longest_excursion
from gentwin.advice.judging.wording import level_words, range_words, told_apart
from gentwin.common.arrays import Floats
from gentwin.common.records import Channel, Layout
from gentwin.params.limits import Duration, Limit, Limits

_LEVEL_S = (1.0, 5.0)  # the shortest and longest stretch that gives a level
_LEVEL_ROWS = 2
_STEADY_MEAN_S = 0.2  # analysers give steady values as means over ten or twelve cycles
_SHORTEST_DRIFT_S = 5.0
_MOVING_PU = 0.01  # an output that moves this far within its last level is in a transient
# As shares of nominal, the recovery and leaving bands of the G2 preset.
_USUAL_BANDS: dict[str, tuple[float, ...]] = {"voltage_v": (0.025,), "frequency_hz": (0.01, 0.0075)}
_OTHER_BANDS = (0.05,)


@dataclass(frozen=True, eq=False)
class Trace:
    """One output. `low` and `high` are its worst phases, or the edges of a forecast's band."""

    time_s: Floats
    mean: Floats
    low: Floats
    high: Floats
    rate_hz: float

    @classmethod
    def of(cls, values: Floats, rate_hz: float, half_widths: Floats | float = 0.0) -> "Trace":
        time_s = np.arange(len(values)) / rate_hz
        return cls(time_s, values, values - half_widths, values + half_widths, rate_hz)

    @property
    def tail_rows(self) -> int:
        """The end that gives the settled value."""
        return self._rows(float(np.clip(np.ptp(self.time_s) / 5, *_LEVEL_S)))

    @property
    def tail_level(self) -> float:
        return float(np.median(self.mean[-self.tail_rows :]))

    @property
    def last_level(self) -> float:
        """The level before whatever comes next."""
        return float(np.median(self.mean[-self._rows(_LEVEL_S[0]) :]))

    def resting_level(self, nominal: float) -> float:
        """The last level, or the rated value if that was in the midst of a transient."""
        last = self.mean[-self._rows(_LEVEL_S[0]) :]
        parts = [np.median(part) for part in np.array_split(last, min(len(last), 4))]
        return nominal if np.ptp(parts) > _MOVING_PU * abs(nominal) else self.last_level

    @property
    def steady_band(self) -> float:
        tail = self.mean[-self.tail_rows :]
        size = min(max(round(_STEADY_MEAN_S * self.rate_hz), 1), len(tail))
        return float(np.ptp(tail[: len(tail) // size * size].reshape(-1, size).mean(axis=1)))

    def _rows(self, seconds: float) -> int:
        return max(round(seconds * self.rate_hz), _LEVEL_ROWS)


@dataclass(frozen=True)
class Breach:
    output: str
    kind: Literal["crossing", "duration", "recovery", "settled"]
    text: str


@dataclass(frozen=True)
class Judgement:
    """No breach is not yet a pass: a hold may end before it shows the recovery."""

    settled: float | None  # None if the hold ended first
    recovery_s: float | None
    recovery_from_s: float
    recovery_band: tuple[float, float] | None
    breaches: tuple[Breach, ...]


def broken_limits(before: Floats, hold: Floats, layout: Layout, limits: Limits) -> list[Breach]:
    """The limits that a measured step broke. Both are (samples, outputs), at the layout's rate.

    `before` ends at the step, and `hold` runs from there to the next.
    """
    breaches: list[Breach] = []
    for index, channel in enumerate(layout.outputs):
        if limit := limits.get(channel.name):
            lead, trace = (Trace.of(part[:, index], layout.rate_hz) for part in (before, hold))
            rested = lead.resting_level(channel.base)
            breaches += judge_step(trace, channel, limit, lead.last_level, rested=rested).breaches
    return breaches


def judge_step(
    hold: Trace,
    channel: Channel,
    limit: Limit,
    before: float,
    clock_s: float = 0.0,
    may_settle: tuple[Floats, Floats] | None = None,
    rested: float | None = None,
) -> Judgement:
    """Recovery counts from `clock_s`. `may_settle` is the `settled_range` at this load.

    `rested` is the `resting_level` before the step; by default, `before`.
    """
    rested = before if rested is None else rested
    settled, recovery_s, from_s = _recovery(hold, channel, limit, before, clock_s)
    band, title = limit.recovery_band, channel.title
    if band and limit.about_settled:
        shift = hold.tail_level - channel.base
        band = (band[0] + shift, band[1] + shift)
    breaches = list(crossings(hold, channel, limit))
    if limit.recovery_s is not None and (
        (recovery_s or 0) > limit.recovery_s + 1e-9
        or _is_out_past_deadline(hold, band, from_s + limit.recovery_s, settled, limit)
    ):
        taken = "longer" if recovery_s is None else f"{told_apart(recovery_s, limit.recovery_s)} s"
        text = f"{title} took {taken} to recover; {limit.recovery_s:g} s are allowed."
        breaches.append(Breach(channel.name, "recovery", text))
    if settled is not None:
        if stays_away(limit, channel.base, rested, settled):
            text = (
                f"{title} stayed at {settled:.4g} {channel.unit}, farther from {rested:.4g} than "
                "droop explains, so it did not recover."
            )
            breaches.append(Breach(channel.name, "recovery", text))
        breaches += off_level(settled, channel, may_settle or settled_range(limit, channel.base))
    return Judgement(settled, recovery_s, from_s, band, tuple(breaches))


def judge_running(trace: Trace, channel: Channel, limit: Limit) -> Iterator[Breach]:
    """With no step, an output may leave its recovery band for no longer than after one."""
    yield from crossings(trace, channel, limit)
    if limit.recovery_band and limit.recovery_s is not None:
        shift = limit.about_settled * (trace.last_level - channel.base)
        low, high = (edge + shift for edge in limit.recovery_band)
        edges_s = np.append(trace.time_s, trace.time_s[-1])
        stay = Duration(low, high, limit.recovery_s)
        lasts_s, _ = longest_excursion(trace.low, trace.high, stay, edges_s)
        if lasts_s > stay.max_s + 1e-9:
            text = (
                f"{channel.title} stayed {stay.where} {channel.unit} for {lasts_s:.3g} s; "
                f"{stay.max_s:g} s are allowed."
            )
            yield Breach(channel.name, "recovery", text)


def with_a_band(limit: Limit, channel: Channel) -> Limit:
    """Recovery is measured, though not judged, where the limits give no band."""
    if limit.recovery_band:
        return limit
    about = [
        (channel.base - share * abs(channel.base), channel.base + share * abs(channel.base))
        for share in _USUAL_BANDS.get(channel.name, _OTHER_BANDS)
    ]
    leaving = about[1] if about[1:] else None
    return replace(limit, recovery_band=about[0], about_settled=True, leaving_band=leaving)


def off_level(level: float, channel: Channel, may_settle: tuple[Floats, Floats]) -> list[Breach]:
    low, high = map(float, may_settle)
    if low <= level <= high:
        return []
    text = (
        f"{channel.title} settled at {level_words(level, low, high, channel)}; "
        f"{range_words(low, high, channel.unit)} is allowed at that load."
    )
    return [Breach(channel.name, "settled", text)]


def crossings(trace: Trace, channel: Channel, limit: Limit) -> Iterator[Breach]:
    low, high, title, unit = trace.low, trace.high, channel.title, channel.unit
    for value, edge, words in (
        (float(low.min()), limit.low, "fell to {} {}, under" * bool(low.min() < limit.low)),
        (float(high.max()), limit.high, "rose to {} {}, over" * bool(high.max() > limit.high)),
    ):
        if words:
            reached = words.format(told_apart(value, edge), unit)
            text = f"{title} {reached} the limit of {edge:.6g} {unit}."
            yield Breach(channel.name, "crossing", text)
    for duration in limit.durations:
        lasts_s, _ = longest_excursion(low, high, duration, np.append(trace.time_s, np.inf))
        if lasts_s > duration.max_s + 1e-9:
            how_long = f"for {lasts_s:.3g} s" if lasts_s < np.inf else "until the hold ended"
            allowed = f"{duration.max_s:g} s are allowed"
            text = f"{title} stayed {duration.where} {unit} {how_long}; {allowed}."
            yield Breach(channel.name, "duration", text)


def _recovery(
    hold: Trace, channel: Channel, limit: Limit, before: float, clock_s: float
) -> tuple[float | None, float | None, float]:
    """The settled value, the time taken, and when its clock began."""
    time_s, low, high = hold.time_s, hold.low, hold.high
    rows, level = hold.tail_rows, hold.tail_level
    if limit.leaving_band:
        left = int(clock_start(low, high, limit, before, channel.base))
        clock_s = max(clock_s, float(time_s[left])) if left else clock_s
    if len(time_s) < 2 * rows:
        return None, None, clock_s
    # An output that still creeps has not shown where it settles, and the band lies around that.
    earlier = float(np.median(hold.mean[-2 * rows : -rows]))
    drift = (
        abs(level - earlier) * hold.rate_hz / rows * max(limit.recovery_s or 0, _SHORTEST_DRIFT_S)
    )
    width = np.ptp(with_a_band(limit, channel).recovery_band or 0)
    settled = level if drift <= width / 2 else None
    back = int(back_inside(low, high, limit, np.array(level), channel.base))
    unseen = back > len(time_s) - rows or (settled is None and limit.about_settled)
    if unseen or limit.recovery_band is None:
        return settled, None, clock_s
    return settled, max(float(time_s[back]) - clock_s, 0.0) if back else 0.0, clock_s


def _is_out_past_deadline(
    hold: Trace,
    band: tuple[float, float] | None,
    deadline_s: float,
    settled: float | None,
    limit: Limit,
) -> bool:
    """Around a value that is not known, only a swing wider than the band proves it."""
    late = hold.time_s > deadline_s
    if band is None or not late.any():
        return False
    lowest, highest = hold.low[late].min(), hold.high[late].max()
    if settled is None and limit.about_settled:
        return bool(highest - lowest > band[1] - band[0])
    return bool(lowest < band[0] or highest > band[1])
