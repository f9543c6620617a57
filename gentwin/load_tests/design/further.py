"""The few steps that would teach a twin most."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.common.arrays import Flags, Floats
from gentwin.common.errors import InputError
from gentwin.load_tests.design.candidates import Bank, Candidates, candidates_for
from gentwin.load_tests.design.expected_dips import ExpectedDips
from gentwin.load_tests.design.step_list import (
    QUICK_OFF,
    QUICK_ON,
    QUICK_S,
    REJECTION,
    LoadTest,
    Setting,
)
from gentwin.load_tests.design.step_order import RoundTrip
from gentwin.params.limits import Limits
from gentwin.params.ratings import Rating

# A log of ten steps may be held out as a test, and would then teach the model nothing.
MOST_STEPS = 9
# Steps are surveyed from steady running. Where they fail in a row, more margin is asked of each.
_MARGINS_PERCENT = (0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_LONGEST_WATCH_S = 30.0
_WIDER_RATIO = 1.02

_HIGHER, _UP, _DOWN = "a higher load", "a larger step up", "a larger step down"
_FACTOR = "another power factor"
_WIDEST, _THINNEST = "where the band is widest", "where the evidence is thinnest"
_OPEN, _HIGH_BASE = "where the fits disagree most", "the largest step from a high base"
_HIGH_BASE_SHARE = 0.4  # of the highest load
_QUICK_TESTED_S = 10.0
_ALIKE_PU = 0.3  # steps this near each other teach much the same


def further_test(
    advisor: Advisor,
    limits: Limits,
    rating: Rating,
    hold_s: float,
    largest_step_kw: float = math.inf,
    power_factor: float | None = None,
    bank: Bank | None = None,
) -> LoadTest:
    """`power_factor` is the other one to try; by default, one near those tested."""
    rate_hz = advisor.model.layout.rate_hz
    settle_s = advisor.bands.settle_samples / rate_hz
    if hold_s < settle_s:
        raise InputError(
            f"This set takes {settle_s:.3g} s to settle. Give --hold {math.ceil(settle_s)} or more."
        )
    options = candidates_for(advisor, rating, largest_step_kw, power_factor, bank)
    expected = ExpectedDips(advisor.model, advisor.bands)
    recoveries_s = [1.2 * (limit.recovery_s or 0) for limit in limits.values()]
    watch_s = min(hold_s, max(_LONGEST_WATCH_S, settle_s, *recoveries_s))
    margins, widths = expected.survey(
        options.loads, options.modest, round(watch_s * rate_hz), limits
    )
    rivals, seen = bool(advisor.model.rivals), advisor.model.training_range
    apart = expected.disagreement(options.loads, options.modest) if rivals else None
    goals = _hard_steps(options) if rivals else _widening_scores(options)
    quick = rivals and seen.spacings.min(initial=10**9) > _QUICK_TESTED_S * rate_hz
    for least_percent in _MARGINS_PERCENT:
        allowed = margins >= least_percent
        if not allowed.any():
            break
        if apart is None:
            visited, chosen = _choose(options, allowed, goals, widths)
        else:
            visited, chosen = _most_open(options, allowed, goals, apart, MOST_STEPS - 2 * quick)
        warning = "BEYOND THE TEST" if rivals else "CANNOT BE JUDGED"
        plain = _settings(options, visited, {} if rivals else goals, chosen, warning)
        for settings in (*(_with_off_and_on(plain, warning) if quick else ()), plain):
            if len(settings) > 1 and expected.passes(LoadTest(settings, watch_s), limits):
                notes = _omissions(options, allowed, goals, settings)
                if quick and settings is plain:
                    notes.append("Left out a quick off-and-on: it may cross a limit.")
                notes += _too_risky(advisor, options, allowed, apart)
                unjudged = advisor.bands.resolution.unjudged.values()
                notes += [f"{why} Its limits were checked on the model alone." for why in unjudged]
                return LoadTest(settings, hold_s, tuple(notes))
    raise InputError(
        "The twin expects no step from its lowest load, and back, to stay within the limits, the "
        "rating and the largest step. Give the --limits that the set may reach on a load bank, "
        "or a higher --rating or --largest-step."
    )


def _hard_steps(options: Candidates) -> dict[str, Floats]:
    """By purpose, the steps that show what gentler ones hide, unless the test had their like."""
    p_kw, change_kw = options.loads[:, 0], options.change_kw
    top = p_kw == p_kw.max()
    from_high = (p_kw[:, None] >= _HIGH_BASE_SHARE * p_kw.max()) & (change_kw > 0)
    to_nothing = top[:, None] & (np.arange(len(p_kw)) == 0)
    goals = {_HIGH_BASE: change_kw * from_high, REJECTION: options.apart_pu * to_nothing}
    return {
        purpose: scores
        for purpose, scores in goals.items()
        if scores.any() and options.distance_pu[scores == scores.max()].min() > _ALIKE_PU / 3
    }


def _most_open(
    options: Candidates, allowed: Flags, goals: dict[str, Floats], apart: Floats, most_steps: int
) -> tuple[list[int], dict[tuple[int, int], str]]:
    """The loads in turn, and why each step that is not repositioning was chosen."""
    round_trip, chosen = RoundTrip(allowed, options.supported, most_steps), {}
    for purpose in (_OPEN, *goals, *[_OPEN] * most_steps):
        if step := round_trip.add_best(goals.get(purpose, apart)):
            chosen[step] = purpose
            apart = apart * np.minimum(options.distance_pu_from(*step) / _ALIKE_PU, 1)
    return round_trip.closed(), chosen


def _with_off_and_on(settings: tuple[Setting, ...], warning: str) -> Iterator[tuple[Setting, ...]]:
    """With one step up undone for a moment: the largest, then the next."""
    rises_kw = np.diff([setting.p_kw for setting in settings])
    for index in np.argsort(-rises_kw)[: (rises_kw > 0).sum()]:
        off = replace(settings[index], purpose=QUICK_OFF, warning=warning, hold_s=QUICK_S)
        on = replace(settings[index + 1], purpose=QUICK_ON, warning=warning)
        yield (*settings[: index + 2], off, on, *settings[index + 2 :])


def _too_risky(
    advisor: Advisor, options: Candidates, allowed: Flags, apart: Floats | None
) -> list[str]:
    if apart is None or allowed.flat[apart.argmax()]:
        return []
    ends = divmod(int(apart.argmax()), len(apart))
    before, after = (advisor.layout.describe(options.loads[end]) for end in ends)
    return [
        f"Left out the step that the test leaves most open, from {before} to {after}: it may "
        "cross a limit. Give wider --limits if the set may go farther on a load bank."
    ]


def _widening_scores(options: Candidates) -> dict[str, Floats]:
    """By purpose, what each step would add to the support."""
    new, larger = ~options.supported, options.size_ratio > _WIDER_RATIO
    growth = (options.size_ratio - 1) * (new & larger)
    # Rounding leaves a little odd Q in steps at the usual power factor.
    odd = options.odd_kvar > 0.01 * abs(options.change_kw)
    return {
        _UP: growth * (options.change_kw > 0) * ~odd,
        _DOWN: growth * (options.change_kw < 0) * ~odd,
        _HIGHER: options.loads[:, 0] * options.higher * (options.change_kw > 0) * ~odd,
        _FACTOR: options.odd_kvar * (new & odd & ~larger),
    }


def _choose(
    options: Candidates, allowed: Flags, widening: dict[str, Floats], widths: Floats
) -> tuple[list[int], dict[tuple[int, int], str]]:
    """The loads in turn, and the steps among them that are there to narrow the bands."""
    round_trip = RoundTrip(allowed, options.supported, MOST_STEPS)
    for purpose in (_UP, _DOWN, _HIGHER):
        round_trip.add_best(widening[purpose])
    for sign in (1, -1):
        round_trip.add_best(widening[_FACTOR] * (sign * options.change_kw > 0))
    narrowing, distance_pu = {}, options.distance_pu
    for purpose in (_WIDEST, *[_THINNEST] * MOST_STEPS):
        scores = widths if purpose == _WIDEST else distance_pu
        if step := round_trip.add_best(scores * options.supported):
            narrowing[step] = purpose
            distance_pu = np.minimum(distance_pu, options.distance_pu_from(*step))
    return round_trip.closed(), narrowing


def _settings(
    options: Candidates,
    visited: list[int],
    widening: dict[str, Floats],
    narrowing: dict[tuple[int, int], str],
    warning: str,
) -> tuple[Setting, ...]:
    loads = np.column_stack([options.loads, np.zeros(len(options.loads))])[:, :2].tolist()
    settings = [Setting(loads[0][0], loads[0][1], "start")]
    for step in pairwise(visited):
        purposes = [purpose for purpose, scores in widening.items() if scores[step] > 0]
        purpose = " and ".join(purposes) or narrowing.get(step, "repositioning")
        p_kw, q_kvar = loads[step[1]]
        settings.append(Setting(p_kw, q_kvar, purpose, "" if options.supported[step] else warning))
    return tuple(settings)


def _omissions(
    options: Candidates, allowed: Flags, widening: dict[str, Floats], settings: tuple[Setting, ...]
) -> list[str]:
    notes = []
    for purpose, scores in widening.items():
        if any(purpose in setting.purpose for setting in settings):
            continue
        if (allowed & (scores > 0)).any():
            cause = f"it cannot be reached within the limits in this test's {MOST_STEPS} steps"
        elif (options.modest & (scores > 0)).any():
            cause = "the twin expects it to cross a limit"
        elif purpose == _FACTOR and options.loads.shape[1] == 1:
            cause = "the twin was trained without Q, and cannot foresee it"
        elif purpose == _FACTOR:
            cause = "none that is untested lies near those tested"
        else:
            cause = "the rating or the largest step leaves no room"
        notes.append(f"Left out {purpose}: {cause}.")
    return notes
