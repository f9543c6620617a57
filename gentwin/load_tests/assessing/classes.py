"""The class that a set has earned, which takes a test that could have shown it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from gentwin.load_tests.assessing.results import AskedStep
from gentwin.load_tests.assessing.whole_test import WholeTest
from gentwin.load_tests.assessing.windows import IDLE_SHARE
from gentwin.params.limits import resolve_limits

_CLASSES = ("G3", "G2", "G1")
# Shares of the rating.
FULL_SHARE = 0.95
LEAST_STEP = 0.15  # under any engine's usual stages
LEAST_LAST_STEP = 0.08  # the last stage is only what is left
_ALIKE_PERCENT = 3

_Change = tuple[float, float, int]  # shares of the rating before and after; the step's number


@dataclass(frozen=True)
class Earned:
    best_class: str | None
    statement: str
    missing_steps: list[str] = field(default_factory=list)


def earned_class(test: WholeTest, gas: bool) -> Earned:
    if len(test.layout.outputs) < 2:
        return _none(f"the log has only {test.layout.outputs[0].title.lower()}")
    missing = list(_missing_steps(test))
    causes = [f"the test lacks {', and '.join(missing)}"] if missing else []
    if not test.rating_known:
        causes.append("only the rating can tell whether the test reached full load; give --rating")
    if causes:
        return _none(". Also, ".join(causes), missing)
    for name in (f"{name}-gas" if gas else name for name in _CLASSES):
        steps, failures = test.judged(resolve_limits(name, test.layout))
        if not failures and all(step.passed for step in steps):
            caveat = ", with the voltage's level not judged" * bool(test.unrated)
            return Earned(name, f"Class earned: {name}{caveat}.")
    if failures or any(step.result == "FAIL" for step in steps):
        return _none(f"the set fails even {name}")
    return _none("some steps could not be judged")


def _none(cause: str, missing: list[str] | None = None) -> Earned:
    return Earned(None, f"No class earned: {cause}.", missing or [])


def asked_steps(test: WholeTest) -> list[AskedStep]:
    """The steps up that join no load to full load, then the rejection."""
    ups, reached = _steps_up(test)
    alike: dict[tuple[int, int], list[int]] = {}
    for before, after, number in ups:
        ends = round(100 * before), round(100 * after)
        near = (other for other in alike if math.dist(other, ends) <= _ALIKE_PERCENT)
        alike.setdefault(next(near, ends), []).append(number)
    asked = [AskedStep("acceptance", *ends, sorted(steps)) for ends, steps in sorted(alike.items())]
    if reached < FULL_SHARE:
        asked.append(AskedStep("acceptance", round(100 * reached), 100, []))
    return [*asked, AskedStep("rejection", 100, 0, _rejections(test))]


def _missing_steps(test: WholeTest) -> Iterator[str]:
    full = f"{test.rated_kw:g} kW" if test.rating_known else "the rating"
    if (reached := _steps_up(test)[1]) < FULL_SHARE:
        yield (
            f"steps up from {reached * test.rated_kw:.4g} kW to {full}, "
            f"each of {100 * LEAST_STEP:g} % of the rating or more"
        )
    if not _rejections(test):
        yield f"a rejection from {full} to no load"


def _steps_up(test: WholeTest) -> tuple[list[_Change], float]:
    """Those that count, and the share of the rating that they lead to from no load."""
    counted, reached = [], 0.0
    for before, after, number in _sudden(test):
        least = LEAST_LAST_STEP if after >= FULL_SHARE else LEAST_STEP
        if -IDLE_SHARE <= before <= reached + IDLE_SHARE and after - before >= least:
            counted.append((before, after, number))
            reached = max(reached, after)
    return counted, reached


def _rejections(test: WholeTest) -> list[int]:
    return sorted(n for was, now, n in _sudden(test) if was >= FULL_SHARE and now <= IDLE_SHARE)


def _sudden(test: WholeTest) -> list[_Change]:
    return sorted(
        (float(step.before[0]) / test.rated_kw, float(step.after[0]) / test.rated_kw, number)
        for number, step in enumerate((window.step for window in test.windows), start=1)
        if step.sudden
    )
