"""A first load test, from the rating and the largest step alone."""

import math
from itertools import pairwise

from gentwin.common.errors import InputError
from gentwin.load_tests.design.step_list import LoadTest, Setting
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


def first_test(
    full_load_kw: float, largest_step_kw: float, power_factor: float, hold_s: float
) -> LoadTest:
    """Growing steps from no load, then a climb to full load and back."""
    full = math.floor(full_load_kw * _TICKS_PER_KW + 1e-6)
    largest = min(math.floor(largest_step_kw * _TICKS_PER_KW + 1e-6), full)
    if largest < _FEWEST_TICKS or full > _MOST_RUNGS * largest:
        raise InputError(
            f"Steps of {min(largest_step_kw, full_load_kw):g} kW are too small to test "
            f"{full_load_kw:g} kW. Give a --largest-step of 1 kW and {100 / _MOST_RUNGS:g}% or "
            "more, or test a part of the range with a lower --rating."
        )
    loads = _loads(full, largest)
    purposes = ["start", *(_purpose(before, after, full) for before, after in pairwise(loads))]
    ratio = kvar_per_kw(power_factor)
    settings = (
        Setting(load / _TICKS_PER_KW, round(ratio * load / _TICKS_PER_KW, 2), purpose)
        for load, purpose in zip(loads, purposes, strict=True)
    )
    return LoadTest(tuple(settings), hold_s)


def _loads(full: int, largest: int) -> list[int]:
    count = max(math.ceil(full / largest), 2)
    rungs = [full * rung // count for rung in range(count + 1)]
    excursions = sorted(_EXCURSIONS[: max(_STEPS // 2 - count, 2)], key=lambda each: each[1])
    bases = {"none": 0, "part": rungs[count // 2], "full": full}
    loads = []
    for rung in rungs:
        loads.append(rung)
        for place, share in excursions:
            if bases[place] == rung:
                size = math.floor(share * largest)
                loads += [rung - size if place == "full" else rung + size, rung]
    return loads + rungs[-2::-1]


def _purpose(before: int, after: int, full: int) -> str:
    names = {0: "no load", full: "full load"}
    way = "up" if after > before else "down"
    share = 100 * abs(after - before) / full
    return f"{share:.0f} % {way} from {names.get(before, 'part load')}"
