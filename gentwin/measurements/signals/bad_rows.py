"""Drop the few readings in a row that no machine can have given, and bridge them."""

import math

import numpy as np

from gentwin.common.arrays import Floats, Indices
from gentwin.common.compiled import Fields, compiled, fields
from gentwin.common.records import Channel

# What became of a reading. Any but SOUND was dropped, and is bridged or else NaN.
SOUND, BLANK, MARKER, FALSE_PULSE = 0, 1, 2, 3

_FEW_ROWS = 5
_BRIEF_S = (0.1, 2.0)  # a few rows may always last the first, and never outlast the second
_LARGEST = 1e12
# What loggers and registers write for "no reading", with either sign.
_MARKERS = (999.0, 999.9, 9999.0, 9999.9, 99999.0, 999999.0, 32767.0, 32768.0, 65535.0, 2.0**31)
_MARKER_JUMP = 0.2  # of its own size: a reading may pass through such a number
_HIGHEST_SHARE = 2.0  # of nominal: iron saturates, and rotors burst, well before
# As shares of nominal. Full torque on an inertia constant of 0.5 s gives the slew. A lighter
# engine may fall faster, but no governor turns it round as fast within a few rows.
_SLEW_PER_S, _JITTER, _WIDEST_SWING = 1.0, 0.02, 0.45
_USUAL_MOVES, _MOVE_MEMORY_ROWS = 6.0, 20.0
_RUNNING = 0.1
_LOAD_STEP = 0.1  # of the load
# A sensor that is wrong more often than this is not bridged, so that its gaps show.
_BRIDGED_SHARE, _BRIDGES_IN_HAND = 0.1, 4.0
_KEEP, _WAIT = -1, -2


def without_markers(values: Floats, scale: float = 1.0) -> Floats:
    """For judging an output's level: at rest, a sensor may give its mark for most of a log."""
    return values[~np.isin(np.round(abs(values / scale), 1), _MARKERS)]


class Sieve:
    """For one column. A suspect reading waits for the next few, and all others pass at once.

    A reading is dropped only if the column comes straight back, so a trip stays. Only a shaft has
    inertia: a voltage may take any value from zero to twice nominal, however briefly.
    """

    def __init__(self, channel: Channel, scale: float, rate_hz: float, *, held: bool) -> None:
        """`scale` is from the file's unit to the channel's. A load is `held` across a bridge."""
        brief_s = min(max(_FEW_ROWS / rate_hz, _BRIEF_S[0]), _BRIEF_S[1])
        rows = max(round(brief_s * rate_hz), 1)
        self._state = fields(
            base=channel.base,
            scale=abs(scale) or 1.0,
            period_s=1 / rate_hz,
            most_rows=rows,
            shaft=channel.name == "frequency_hz",
            bounded=channel.name in ("frequency_hz", "voltage_v"),
            held=held,
            last=math.nan,
            last_s=math.nan,
            last_load=math.nan,
            still_rows=1,
            usual_move=0,
            credit_rows=_BRIDGES_IN_HAND * rows,
        )

    def sift(
        self, time_s: Floats, load: Floats, values: Floats, fates: Indices, first: int, ended: bool
    ) -> int:
        """Mends `values` and fills `fates`, from `first` on. Returns the first row that waits."""
        return _sift(self._state, time_s, load, values, fates, first, ended)


@compiled
def _sift(
    sieve: Fields, time_s: Floats, load: Floats, values: Floats, fates: Indices, row: int,
    ended: bool,
) -> int:  # fmt: skip
    while row < len(values):
        fate = _suspicion(sieve, time_s[row], values[row])
        leading = fate == BLANK and math.isnan(sieve.last)
        stop = _end_of_run(sieve, time_s, values, row) if fate and not leading else _KEEP
        if stop == _WAIT and not ended:
            break
        if stop >= 0:
            _bridge(sieve, time_s, load, values, fates, row, stop)
            row = stop
        elif fate and _is_no_reading(sieve, fate, values[row], stop == _WAIT):
            values[row], fates[row] = math.nan, fate
            row += 1
            continue
        _accept(sieve, time_s[row], values[row])
        sieve.last_load = load[row]
        row += 1
    return row


@compiled
def _suspicion(sieve: Fields, time_s: float, value: float) -> int:
    if not abs(value) < _LARGEST:
        return BLANK
    jump = abs(value - _anchor(sieve))
    far = not jump <= _MARKER_JUMP * abs(value)
    if far and _is_marker(sieve, value):
        return MARKER
    if sieve.shaft and _anchor(sieve) < _HIGHEST_SHARE * sieve.base:
        apart_s = time_s - sieve.last_s if time_s > sieve.last_s else sieve.period_s
        if jump > _reach(sieve, apart_s):
            return FALSE_PULSE
    return MARKER if far and _is_beyond_nature(sieve, value) else SOUND


@compiled
def _anchor(sieve: Fields) -> float:
    """The last sound reading. Before the first, a regulated output is expected at nominal."""
    return float(sieve.base if math.isnan(sieve.last) and sieve.bounded else sieve.last)


@compiled
def _is_marker(sieve: Fields, value: float) -> bool:
    found = False
    for marker in _MARKERS:
        found |= abs(abs(value) / sieve.scale / marker - 1) < 1e-6
    return found


@compiled
def _is_beyond_nature(sieve: Fields, value: float) -> bool:
    return bool(sieve.bounded and not -_RUNNING <= value / sieve.base <= _HIGHEST_SHARE)


@compiled
def _is_no_reading(sieve: Fields, fate: int, value: float, at_the_end: bool) -> bool:
    """No trip looks like these, so they need no return to show them false."""
    overflows = value > 0 and _is_beyond_nature(sieve, value) and _is_marker(sieve, value)
    leaps = value - sieve.last > _WIDEST_SWING * sieve.base
    leaps &= value > (1 + _WIDEST_SWING) * sieve.base
    return bool(fate == BLANK or overflows or (at_the_end and (fate == MARKER or leaps)))


@compiled
def _reach(sieve: Fields, apart_s: float) -> float:
    """How far a shaft's reading can go in that time, if it is to be back as soon."""
    share = _JITTER + _SLEW_PER_S * apart_s
    if apart_s < _BRIEF_S[1]:
        share = min(share, _WIDEST_SWING)
    return float(max(share * sieve.base, _USUAL_MOVES * sieve.usual_move))


@compiled
def _end_of_run(sieve: Fields, time_s: Floats, values: Floats, first: int) -> int:
    """The sound row that shows those from `first` on to be false."""
    since_s = time_s[first] - sieve.period_s if math.isnan(sieve.last) else sieve.last_s
    for stop in range(first, first + int(sieve.most_rows) + 1):
        if stop == len(values):
            return _WAIT
        if not 0 < time_s[stop] - since_s < (sieve.most_rows + 1.9) * sieve.period_s:
            break
        if stop > first and _is_back(sieve, values, first, stop, time_s[stop] - since_s):
            return stop
    return _KEEP


@compiled
def _is_back(sieve: Fields, values: Floats, first: int, stop: int, apart_s: float) -> bool:
    before, after = _anchor(sieve), values[stop]
    if not abs(after) < _LARGEST or _is_marker(sieve, after) or _is_beyond_nature(sieve, after):
        return False
    near = _RUNNING * sieve.base if math.isnan(sieve.last) else 0.0
    if sieve.shaft and abs(after - before) > max(near, _reach(sieve, apart_s / 2)):
        return False
    # A slow meter that is polled fast repeats each reading, and has that long to move.
    repeats = 1
    while repeats < sieve.still_rows and first + repeats < stop:
        if values[first + repeats] != values[first]:
            break
        repeats += 1
    reach = _reach(sieve, repeats * sieve.period_s)
    for value in values[first:stop]:
        marked = _is_marker(sieve, value) or _is_beyond_nature(sieve, value)
        marked &= abs(value - after) > _MARKER_JUMP * abs(value)
        stray = max(min(before, after) - value, value - max(before, after))
        if abs(value) < _LARGEST and not marked and not (sieve.shaft and stray > reach):
            return False
    return True


@compiled
def _bridge(
    sieve: Fields, time_s: Floats, load: Floats, values: Floats, fates: Indices, first: int,
    stop: int,
) -> None:  # fmt: skip
    bridged = sieve.credit_rows >= stop - first and not math.isnan(sieve.last)
    sieve.credit_rows = max(sieve.credit_rows - (stop - first), 0.0)
    # An output must not seem to answer a step before it comes.
    from_s = sieve.last_s
    for row in range(stop, first - 1, -1):
        if abs(load[row] - sieve.last_load) > _LOAD_STEP * abs(load[row]):
            from_s = time_s[row]
    for row in range(first, stop):
        fates[row] = _suspicion(sieve, math.nan, values[row]) or MARKER
        values[row] = sieve.last if bridged else math.nan
        if not sieve.held and time_s[row] > from_s:
            share = (time_s[row] - from_s) / (time_s[stop] - from_s)
            values[row] += share * (values[stop] - sieve.last)


@compiled
def _accept(sieve: Fields, time_s: float, value: float) -> None:
    if abs(value - sieve.last) > 0:
        # One leap, as from a standstill, must not blind it to the next.
        move = min(abs(value - sieve.last), _reach(sieve, sieve.period_s))
        sieve.usual_move += (move - sieve.usual_move) / _MOVE_MEMORY_ROWS
    sieve.still_rows = sieve.still_rows + 1 if value == sieve.last else 1
    sieve.last, sieve.last_s = value, time_s
    most_rows = _BRIDGES_IN_HAND * sieve.most_rows
    sieve.credit_rows = min(sieve.credit_rows + _BRIDGED_SHARE, most_rows)
