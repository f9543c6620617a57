"""A first load test, from the rating and the largest step alone."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from gentwin.common.errors import InputError
from gentwin.load_tests.design.step_list import (
    QUICK_OFF,
    QUICK_ON,
    QUICK_S,
    REJECTION,
    LoadTest,
    Setting,
)
from gentwin.params.ratings import kvar_per_kw

_STEPS = 16
_MOST_RUNGS = 20
# Loads are counted in whole ticks, so that rounding cannot take a step past the largest.
_TICKS_PER_KW = 10
_FEWEST_TICKS = 10
# Steps that are undone again, as (from where, share of the largest step), the most telling first.
_EXCURSIONS = (
    ("none", 1.0),
    ("none", 0.5),
    ("full", 0.75),
    ("none", 0.25),
    ("part", 0.4),
    ("none", 0.75),
)
_MOTOR_SHARE = 0.6  # of the largest step, in kvar


class _Load(NamedTuple):
    p_ticks: int
    q_ticks: float
    purpose: str = ""


def first_test(
    full_load_kw: float,
    largest_step_kw: float,
    power_factor: float,
    hold_s: float,
    *,
    separate_q: bool = False,
    rejection: bool = True,
) -> LoadTest:
    """Growing steps from no load, a quick off-and-on, the largest step to full load, and all off.

    `separate_q` is for a bank that switches its reactors apart from its resistors.
    """
    full = math.floor(full_load_kw * _TICKS_PER_KW + 1e-6)
    largest = min(math.floor(largest_step_kw * _TICKS_PER_KW + 1e-6), full)
    if largest < _FEWEST_TICKS or full > _MOST_RUNGS * largest:
        raise InputError(
            f"Steps of {min(largest_step_kw, full_load_kw):g} kW are too small to test "
            f"{full_load_kw:g} kW. Give a --largest-step of 1 kW and {100 / _MOST_RUNGS:g}% or "
            "more, or test a part of the range with a lower --rating."
        )
    loads = [*_loads(full, largest, kvar_per_kw(power_factor), separate_q, rejection)]
    purposes = ["start", *(b.purpose or _purpose(a[0], b[0], full) for a, b in pairwise(loads))]
    settings = (
        Setting(
            load.p_ticks / _TICKS_PER_KW,
            round(load.q_ticks / _TICKS_PER_KW, 2),
            purpose,
            hold_s=QUICK_S if purpose == QUICK_OFF else None,
        )
        for load, purpose in zip(loads, purposes, strict=True)
    )
    return LoadTest(tuple(settings), hold_s)


def _loads(
    full: int, largest: int, ratio: float, separate_q: bool, rejection: bool
) -> Iterator[_Load]:
    def at(ticks: int, purpose: str = "") -> _Load:
        return _Load(ticks, ratio * ticks, purpose)

    # A turbocharged engine finds a step hardest when it ends at full load.
    high = max(full - largest, full // 4)
    climbs, falls = 2 * math.ceil(high / largest / 2), 1 if rejection else -(-full // largest)
    rungs = [*(high * rung // climbs for rung in range(climbs + 1)), full]
    room = max(math.ceil((_STEPS - climbs - 3 - falls) / 2) - 2 * separate_q, 2)
    excursions = sorted(_EXCURSIONS[:room], key=lambda each: each[1])
    bases = {"none": 0, "part": rungs[climbs // 2], "full": full}
    for rung in rungs:
        yield at(rung, f"{100 * (full - high) / full:.0f} % up from a high base" * (rung == full))
        for place, share in excursions:
            if bases[place] == rung:
                size = math.floor(share * largest)
                yield from (at(rung - size if place == "full" else rung + size), at(rung))
        if separate_q and rung == bases["part"]:
            q_ticks = min(_MOTOR_SHARE * largest, ratio * (full - rung))
            yield _Load(rung, ratio * rung + q_ticks, "Q alone up, as a motor starts")
            yield at(rung, "Q alone down")
            yield _Load(rung + largest // 2, ratio * rung, "P alone up, as a heater")
            yield at(rung, "P alone down")
        if rung == high:
            yield from (at(max(high - largest, 0), QUICK_OFF), at(high, QUICK_ON))
    yield from (at(full * fall // falls, REJECTION * rejection) for fall in range(falls)[::-1])


def _purpose(before: int, after: int, full: int) -> str:
    names = {0: "no load", full: "full load"}
    way = "up" if after > before else "down"
    share = 100 * abs(after - before) / full
    return f"{share:.0f} % {way} from {names.get(before, 'part load')}"
