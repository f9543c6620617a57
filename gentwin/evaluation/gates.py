"""The gates that a candidate must pass on held-out data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from gentwin.evaluation.scores import Comparison, Scores, ratio
from gentwin.params.model import GatesParams


@dataclass(frozen=True)
class Gate:
    name: str
    value: float
    limit: float
    passed: bool
    message: str


def apply_gates(
    test: Scores,
    extremes_coverage: float,
    comparisons: Sequence[Comparison],
    champion: int | None,
    params: GatesParams,
) -> list[Gate]:
    return [
        *_coverage_gates(test, params),
        _at_least(
            "extremes_coverage",
            "The share of events within the bound on extremes",
            extremes_coverage,
            params.min_extremes_coverage,
        ),
        *_accuracy_gates(test, params),
        *_regression_gates(comparisons, champion, params.max_regression_ratio),
        _at_least(
            "test_events",
            "The number of test events",
            test.coverage.overall.events,
            params.min_test_events,
        ),
    ]


def _coverage_gates(test: Scores, params: GatesParams) -> Iterator[Gate]:
    joint = test.coverage.overall.joint_coverage
    yield _at_least("joint_coverage", "Joint coverage", joint, params.min_joint_coverage)
    for name, found in test.coverage.by_event_type.items():
        if found.events >= params.event_type_min_events:
            yield _at_least(
                f"event_type_coverage[{name}]",
                f"Coverage after {name}",
                found.joint_coverage,
                params.min_event_type_coverage,
            )


def _accuracy_gates(test: Scores, params: GatesParams) -> Iterator[Gate]:
    rmse, widths = test.rmse["event"], test.coverage.overall.mean_width
    for name in rmse:
        yield _at_most(
            f"event_rmse_ratio[{name}]",
            f"Event RMSE of {name} over a constant forecast's",
            ratio(rmse[name], test.constant_rmse["event"][name]),
            params.max_rmse_ratio,
        )
    for name in rmse:
        yield _at_most(
            f"width_ratio[{name}]",
            f"Mean band width of {name} over a constant forecast's RMSE",
            ratio(widths[name], test.constant_rmse["overall"][name]),
            params.max_width_ratio,
        )
    for name, cap in params.max_event_rmse.items():
        yield _at_most(f"event_rmse[{name}]", f"Event RMSE of {name}", rmse[name], cap)
    for name, cap in params.max_mean_width.items():
        yield _at_most(f"mean_width[{name}]", f"Mean band width of {name}", widths[name], cap)


def _regression_gates(
    comparisons: Sequence[Comparison], champion: int | None, limit: float
) -> Iterator[Gate]:
    """Against the best earlier version too, or small losses could add up from one to the next."""
    rivals = [("champion", found) for found in comparisons if found.version == champion]
    best = max(comparisons, key=lambda found: sum(found.ratios.values()), default=None)
    if best and best.version != champion:
        rivals.append(("best_earlier", best))
    for role, found in rivals:
        for name, value in found.ratios.items():
            yield _at_most(
                f"against_{role}[{name}]",
                f"Event RMSE of {name} over version {found.version}'s",
                value,
                limit,
            )


def _at_least(name: str, subject: str, value: float, limit: float) -> Gate:
    return _gate(name, subject, value, limit, passed=value >= limit, miss="under", bound="at least")


def _at_most(name: str, subject: str, value: float, limit: float) -> Gate:
    return _gate(name, subject, value, limit, passed=value <= limit, miss="over", bound="at most")


def _gate(
    name: str, subject: str, value: float, limit: float, *, passed: bool, miss: str, bound: str
) -> Gate:
    """NaN compares false with everything, so it never passes."""
    if passed:
        message = f"{subject} is {value:.4g} ({bound} {limit:g})"
    elif math.isnan(value):
        message = f"{subject} could not be measured ({bound} {limit:g})"
    else:
        message = f"{subject} is {value:.4g}, {abs(value - limit):.2g} {miss} the limit {limit:g}"
    return Gate(name, value, limit, bool(passed), message)
