"""Whether a response is worse than an earlier one, beyond what noise and the loggers explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from gentwin.common.arrays import Floats
from gentwin.common.records import Channel
from gentwin.load_tests.assessing.results import AssessedStep

# Under these, two tests of one sound set may differ. Per cents are of nominal.
_LEAST_SHARE = 0.1
_LEAST_SWING_SHARE = 0.05
_LEAST_PERCENT = {"voltage_v": 0.3, "frequency_hz": 0.15}
_LEAST_DROOP_PERCENT = 0.3
_LEAST_RECOVERY_S = 0.2
_BAND_GROWTH = 1.5  # a band is the range of a few readings, which scatters widely

_DEVIATIONS = 4.0
_SWING_S = 3.0  # a gap this soon after a step may hide its extreme
_LONG_HOLD_S = 20.0


@dataclass(frozen=True, eq=False)
class Response:
    """One output over one step."""

    step: AssessedStep
    channel: Channel

    @property
    def index(self) -> int:
        return list(self.step.outputs).index(self.channel.name)

    @cached_property
    def time_s(self) -> Floats:
        return self.step.traces.time_s - self.step.time_s

    @property
    def by_phase(self) -> bool:
        trace = self.step.traces.output(self.index)
        return bool((trace.low != trace.high).any())

    @cached_property
    def period_s(self) -> float:
        """The longest that the meter looked away while the output swung."""
        traces = self.step.traces
        seen_s = self.time_s[traces.known[:, self.index]]
        gaps_s = np.diff(seen_s)[(seen_s[1:] > 0) & (seen_s[:-1] < _SWING_S)]
        return float(gaps_s.max(initial=1 / traces.update_hz[self.index]))

    @cached_property
    def noise(self) -> float:
        """How far the meter alone can move a reading. Second differences leave hunting out."""
        trace = self.step.traces.output(self.index)
        tail, levels = trace.mean[-trace.tail_rows :], np.unique(trace.mean)
        scatter = np.diff(tail, 2).std() / np.sqrt(6) if len(tail) > 3 else 0.0
        return float(_DEVIATIONS * scatter + (np.diff(levels).min() if len(levels) > 1 else 0))

    def as_seen_by(self, other: "Response") -> tuple[Floats, Floats]:
        """The lowest and highest phase, as the other's meter might have logged them at worst."""
        trace = self.step.traces.output(self.index)
        low, high = (trace.low, trace.high) if other.by_phase else (trace.mean, trace.mean)
        # It may have taken a reading on either flank of the swing, or a mean across it.
        rows = round(other.period_s * trace.rate_hz)
        mean_rows = 2 * rows if rows > 1 else 1
        return (
            np.maximum(maximum_filter1d(low, rows + 1), uniform_filter1d(low, mean_rows)),
            np.minimum(minimum_filter1d(high, rows + 1), uniform_filter1d(high, mean_rows)),
        )


def swings_further(now: Response, earlier: Response, *, down: bool) -> bool:
    name, percent = now.channel.name, 100 / now.channel.base
    found, before = now.step.outputs[name], earlier.step.outputs[name]
    low, high = (each[now.time_s > -now.period_s] for each in now.as_seen_by(earlier))
    if not len(low):
        return False
    swing = found.level_before - low.min() if down else high.max() - found.level_before
    was = before.dip_percent if down else before.overshoot_percent
    explained = was * (_harder(now, earlier) + _LEAST_SWING_SHARE)
    noise = max(now.noise, earlier.noise) * percent + (before.steady_band_percent or 0)
    return bool(swing * percent > explained + max(noise, _LEAST_PERCENT[name]))


def recovers_later(now: Response, earlier: Response) -> bool:
    """A swing that just grazes the band makes the time jump, so the band's edge is given play."""
    found, before = (each.step.outputs[now.channel.name] for each in (now, earlier))
    if before.recovery_s is None or not found.recovery_band or not before.recovery_band:
        return False
    least_s = max(_LEAST_RECOVERY_S, 2 * max(now.period_s, earlier.period_s))
    if found.recovery_s is not None and found.recovery_s <= before.recovery_s + least_s:
        return False
    half = np.ptp(found.recovery_band) / 2
    play = min(_LEAST_SHARE * half + max(now.noise, earlier.noise) / 2, half / 3)
    logged = earlier.step.traces.output(earlier.index)
    was_s = _last_outside_s(earlier.time_s, logged.low, logged.high, before.recovery_band, -play)
    now_s = _last_outside_s(now.time_s, *now.as_seen_by(earlier), found.recovery_band, play)
    return now_s > was_s * _harder(now, earlier) + max(least_s, _LEAST_SHARE * was_s)


def wanders_more(now: Response, earlier: Response) -> bool:
    band, was = (each.step.outputs[now.channel.name].steady_band_percent for each in (now, earlier))
    # A shorter hold still has some of the step in it.
    if band is None or was is None or now.step.held_s < min(_LONG_HOLD_S, earlier.step.held_s / 2):
        return False
    percent, rows = 100 / now.channel.base, now.step.traces.output(now.index).tail_rows
    seen = np.ptp(np.mean(now.as_seen_by(earlier), axis=0)[-rows:]) * percent
    return band_is_wider(min(band, seen) - now.noise * percent, was, now.channel)


def band_is_wider(percent: float, earlier_percent: float, channel: Channel) -> bool:
    return bool(percent > _BAND_GROWTH * earlier_percent + _LEAST_PERCENT[channel.name])


def droop_is_larger(percent: float, earlier_percent: float) -> bool:
    return abs(percent) > (1 + _LEAST_SHARE) * abs(earlier_percent) + _LEAST_DROOP_PERCENT


def _harder(now: Response, earlier: Response) -> float:
    """What a slightly larger step explains. A dip grows faster than its step."""
    return max(now.step.size_kva / earlier.step.size_kva, 1.0) ** 2


def _last_outside_s(
    time_s: Floats, low: Floats, high: Floats, band: tuple[float, float], play: float
) -> float:
    return float(time_s[(low < band[0] - play) | (high > band[1] + play)].max(initial=0))
