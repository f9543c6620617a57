"""The class that a set has earned, which takes a test that could have shown it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from gentwin.load_tests.assessing.whole_test import WholeTest
from gentwin.load_tests.assessing.windows import IDLE_SHARE
from gentwin.params.limits import resolve_limits

_CLASSES = ("G3", "G2", "G1")
# Shares of the rating.
_FULL = 0.95
_LEAST_STEP = 0.15  # under any engine's usual stages
_LEAST_LAST_STEP = 0.08  # the last stage is only what is left
_AT_ONCE_S = 1.0  # a change that is spread over longer is an easier test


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


def _missing_steps(test: WholeTest) -> Iterator[str]:
    rated_kw = test.rated_kw
    sudden = sorted(
        (step.before[0] / rated_kw, step.after[0] / rated_kw)
        for step in (window.step for window in test.windows)
        if step.end_s - step.time_s <= _AT_ONCE_S
    )
    reached = 0.0
    for before, after in sudden:
        least = _LEAST_LAST_STEP if after >= _FULL else _LEAST_STEP
        if before <= reached + IDLE_SHARE and after - before >= least:
            reached = max(reached, after)
    full = f"{rated_kw:g} kW" if test.rating_known else "the rating"
    if reached < _FULL:
        yield (
            f"steps up from {reached * rated_kw:.4g} kW to {full}, "
            f"each of {100 * _LEAST_STEP:g} % of the rating or more"
        )
    if not any(before >= _FULL and after <= IDLE_SHARE for before, after in sudden):
        yield f"a rejection from {full} to no load"
