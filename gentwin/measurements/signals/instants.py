"""Find from the outputs when a load was switched, where the time was only noted by hand.

A shaft begins to slow, and a voltage to sag, at the instant that a load arrives. So the instant
is the corner at which an output leaves steady running.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gentwin.common.arrays import Floats

_REACH_S = 1.25  # a noted time may be a second out, and a meter adds its lag
_STEADY_S, _RESPONSE_S = 4.0, 2.0  # looked at before and after the noted time
_FEWEST_STEADY_ROWS = 5
_FALSE_ROWS = 2  # so many in a row do not pass for a response
_CLEAR_DEVIATIONS, _CLEAR_PU = 8.0, 0.003  # the least response that dates a step
_LEAST_STEP_SHARE = 0.02  # of the largest load
_CORNER_GRID_S = 0.005
_UNDER_WAY_DEVIATIONS, _UNDER_WAY_SHARE = 5.0, 0.2  # Wander can pass for less of a response.
_PLAUSIBLE_DEVIATIONS = 4.0
# After an exact time any meter may lag by the first, and one that always does so by the second.
_USUAL_LAG_S, _LONGEST_LAG_S = 0.12, 0.5
_SAME_LAG_S = 0.05
_BY_HAND_SHARE = 0.25  # With so many of a log's times wrong, none of them is exact.
# Among exact times, it takes so clear a response, and so far off, to show a wrong one.
_SLIP_DEVIATIONS, _SLIP_S = 30.0, 0.3


@dataclass(frozen=True, eq=False)
class Move:
    noted_s: float
    found_s: float
    before: Floats  # the load
    after: Floats


@dataclass(frozen=True)
class Instants:
    moves: tuple[Move, ...] = ()
    undated: int = 0  # steps that the outputs do not date

    def commands(self, time_s: Floats, noted: Floats) -> Floats:
        """Any rows' commands, with each step at the instant that was found."""
        moved = noted.copy() if self.moves else noted
        for move in self.moves:
            near = abs(time_s - move.noted_s) < _RESPONSE_S
            moved[near] = np.where(time_s[near, None] < move.found_s, move.before, move.after)
        return moved

    @property
    def notes(self) -> tuple[str, ...]:
        if not self.moves:
            return ()
        each = ", ".join(f"{m.noted_s:.2f} s by {m.found_s - m.noted_s:+.2f} s" for m in self.moves)
        kept = f" The outputs do not show the instant of {self.undated} more." * (self.undated > 0)
        return (f"Moved the noted switching times to where the outputs respond: {each}.{kept}",)


@dataclass(frozen=True)
class _Onset:
    """In seconds after the noted time."""

    likeliest_s: float
    earliest_s: float
    latest_s: float
    row_s: float  # between the meter's readings
    deviations: float  # the response over the noise

    @property
    def shows_a_slip(self) -> bool:
        return self.deviations > _SLIP_DEVIATIONS and abs(self.likeliest_s) > _SLIP_S

    def fits(self, lag_s: float) -> bool:
        """Whether an exact time could give it. That is stamped on the row after the step."""
        return self.latest_s >= -self.row_s - _SAME_LAG_S and self.earliest_s <= self.row_s + lag_s


def find_instants(time_s: Floats, outputs_pu: Floats, loads: Floats) -> Instants:
    """From rows of voltage or frequency (rows, outputs), and of held P and Q (rows, commands)."""
    rows = np.flatnonzero(np.diff(loads, axis=0).any(axis=1)) + 1
    gaps_s = np.diff(time_s[rows], prepend=-np.inf, append=np.inf)
    least = _LEAST_STEP_SHARE * abs(loads).max(initial=0)
    dated: dict[int, list[_Onset]] = {}
    for row, since_s, until_s in zip(rows.tolist(), gaps_s, gaps_s[1:], strict=False):
        change = float((loads[row] - loads[row - 1]).sum())
        if abs(change) < least or min(since_s, until_s) < _STEADY_S:
            continue
        lead_s = min(_STEADY_S, since_s - _REACH_S)
        near = slice(*np.searchsorted(time_s, [time_s[row] - lead_s, time_s[row] + _RESPONSE_S]))
        responses = -np.sign(change) * outputs_pu[near].T
        if onsets := [o for each in responses if (o := _onset(time_s[near] - time_s[row], each))]:
            dated[row] = sorted(onsets, key=lambda onset: onset.likeliest_s)

    lag_s = _meter_lag_s([onsets[0] for onsets in dated.values()])
    wrong = [row for row, onsets in dated.items() if not any(o.fits(lag_s) for o in onsets)]
    if wrong and len(wrong) >= _BY_HAND_SHARE * len(dated):
        wrong = [row for row, (first, *_) in dated.items() if abs(first.likeliest_s) > first.row_s]
    else:
        wrong = [row for row in wrong if dated[row][0].shows_a_slip]
    moves = (
        Move(time_s[row], time_s[row] + dated[row][0].likeliest_s, loads[row - 1], loads[row])
        for row in wrong
    )
    return Instants(tuple(moves), len(rows) - len(dated))


def _meter_lag_s(onsets: list[_Onset]) -> float:
    """A hand is late by a different time at each step, and a meter by the same."""
    if len(onsets) < 2:
        return _USUAL_LAG_S
    lags_s = [onset.likeliest_s for onset in onsets]
    usual_s, spread_s = float(np.median(lags_s)), np.ptp(np.quantile(lags_s, [0.1, 0.9]))
    alike = spread_s <= _SAME_LAG_S + onsets[0].row_s and 0 < usual_s <= _LONGEST_LAG_S
    return _USUAL_LAG_S + usual_s * bool(alike)


def _onset(time_s: Floats, response: Floats) -> _Onset | None:
    """Where a response that rises leaves its steady level. None if that is not plain to see."""
    time_s, response = time_s[np.isfinite(response)], response[np.isfinite(response)]
    steady, updates_s = time_s < -_REACH_S, time_s[1:][np.diff(response) != 0]
    if steady.sum() < _FEWEST_STEADY_ROWS or steady.all() or len(updates_s) < 2:
        return None
    padded = np.pad(response, _FALSE_ROWS, mode="reflect")
    smooth = np.median(sliding_window_view(padded, 2 * _FALSE_ROWS + 1), axis=1)
    level = np.median(smooth[steady])
    jitter = 1.05 * np.median(abs(np.diff(response[steady])))
    noise = max(float(np.hypot(smooth[steady].std(), jitter)), 1e-5)
    rise = np.where(steady, 0, smooth - level)
    if rise.max() < max(_CLEAR_DEVIATIONS * noise, _CLEAR_PU):
        return None
    # Up to half way the response is nearly straight, as the governor has hardly answered.
    last = int(np.argmax(rise >= rise.max() / 2))
    if time_s[last] - time_s[last - 1] > 2.5 * (row_s := float(np.diff(updates_s).min())):
        return None
    shown = slice(np.searchsorted(time_s, time_s[last] - _RESPONSE_S), last + 1)
    time_s, values = time_s[shown], smooth[shown] - smooth[shown].mean()
    corners_s = np.arange(time_s[0], time_s[-1] - _CORNER_GRID_S / 2, _CORNER_GRID_S)
    ramps = np.maximum(time_s - corners_s[:, None], 0)
    ramps -= ramps.mean(axis=1, keepdims=True)
    squares = values @ values - (ramps @ values) ** 2 / (ramps**2).sum(axis=1)
    if not len(squares):
        return None
    excess = (squares - squares.min()) / max(noise**2, squares.min() / len(values))
    likeliest_s = float(np.average(corners_s, weights=np.exp(-excess / 2)))
    plausible_s = corners_s[excess < _PLAUSIBLE_DEVIATIONS**2]
    if abs(likeliest_s) > _REACH_S:
        return None
    still = rise[shown] < max(_UNDER_WAY_DEVIATIONS * noise, _UNDER_WAY_SHARE * rise.max())
    latest_s = time_s[still].max(initial=plausible_s[-1])
    return _Onset(likeliest_s, plausible_s[0], latest_s, row_s, rise.max() / noise)
