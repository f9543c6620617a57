"""The gates that a candidate must pass on held-out data."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from gentwin.learning.evaluation.extremes import TransientCheck
from gentwin.learning.evaluation.gate_wording import gate_figure, gate_subject
from gentwin.learning.evaluation.scores import Comparison, Scores, ratio
from gentwin.learning.evaluation.timing import Timing
from gentwin.params.model import GatesParams

# Neighbouring samples err together, so an event is worth only this many independent looks at a
# band: over its whole hold, and in one part of its transient. A bound on extremes gets one.
_LOOKS_PER_HOLD, _LOOKS_PER_PART = 4, 1.5
_TRANSIENT_STANDARD_ERRORS = 2.0
# No wrong pass is allowed in a load test. Among hundreds of steps a sound 90 % bound has a few.
_STEPS_PER_MISS = 100

_SAME_CONDITIONS = (
    "The set behaved differently in the steps that tested the twin and in those that it learnt "
    "from. Record another load test like the last, and refresh. If the set was changed, set "
    "split.since in params.yaml to the first log after the change."
)
_POOR_MODEL = (
    "Check that the load is logged on the same clock as voltage and frequency (`gentwin inspect "
    "LOG --plot log.png`), and that the steps are large enough to move them."
)
_MISDATED = (
    "A set answers within a few cycles, so that log's load is misdated (`gentwin inspect LOG "
    "--plot log.png`). Add it again with the load on the outputs' clock, and set split.since to "
    "the new log. If the meter truly is that slow, raise gates.max_response_lag_s."
)
_MORE_STEPS = "Record more steps like those in the test"
_TRANSIENT_REMEDIES = {
    "early": "Check that the load is logged at the instant that it switches, in every run.",
    "midway": f"{_MORE_STEPS}.",
    "late": "Hold each load until the machine has settled.",
    "up": f"{_MORE_STEPS}, upwards.",
    "down": f"{_MORE_STEPS}, downwards.",
    "largest": "Record more steps as large as the test's largest.",
}


@dataclass(frozen=True)
class Gate:
    name: str
    value: float
    limit: float  # after any allowance for the size of the test
    passed: bool
    message: str
    remedy: str = ""  # of a gate that failed


@dataclass(frozen=True)
class WrongPasses:
    """Of the held-out steps: how many broke a limit in their log, and which of those passed."""

    steps: int
    broken: int
    passed: list[str]


def apply_gates(
    test: Scores,
    extremes: TransientCheck,
    comparisons: Sequence[Comparison],
    champion: int | None,
    params: GatesParams,
    unjudged: Collection[str] = (),
    wrong: WrongPasses | None = None,
    timings: Sequence[Timing] = (),
) -> list[Gate]:
    """Outputs that are `unjudged` get no verdict, so their accuracy does not hold a twin back."""
    events = test.coverage.overall.events
    enough = _at_least("test_events", events, params.min_test_events)
    return [
        *_timing_gates(timings, params.max_response_lag_s),
        *_advised(_coverage_gates(test, extremes, params), _SAME_CONDITIONS),
        *_transient_gates(test, params.min_transient_coverage),
        *_advised(
            (
                g
                for g in _accuracy_gates(test, params)
                if g.name.partition("[")[2][:-1] not in unjudged
            ),
            _POOR_MODEL,
        ),
        *_advised(
            _regression_gates(comparisons, champion, params.max_regression_ratio),
            "An earlier version forecasts this test better, so nothing need be done.",
        ),
        *([_wrong_pass_gate(wrong)] if wrong else []),
        *_advised([enough], "Record a longer test run."),
    ]


def rejection(gates: Sequence[Gate]) -> str:
    """What failed and what to do about it; empty if nothing did."""
    failed = [gate for gate in gates if not gate.passed]
    remedies = dict.fromkeys(gate.remedy for gate in failed if gate.remedy)
    return " ".join([*(f"{gate.message}." for gate in failed), *remedies])


def allowing_for_chance(floor: float, looks: float, standard_errors: float) -> float:
    """A band that truly covers `floor` shows less than this only by rare chance."""
    error = math.sqrt(floor * (1 - floor) / max(looks, 1))
    return floor - math.floor(1000 * min(standard_errors * error, floor)) / 1000


def _advised(gates: Iterable[Gate], remedy: str) -> list[Gate]:
    return [gate if gate.passed else replace(gate, remedy=remedy) for gate in gates]


def _timing_gates(timings: Sequence[Timing], limit_s: float | None) -> Iterator[Gate]:
    """Meters and filters delay the outputs more than the load, so a lead gets half the limit."""
    if not timings or limit_s is None:
        return
    late, early = max(timings, key=lambda t: t.late_s), max(timings, key=lambda t: t.early_s)
    for name, log, value, limit in (
        ("response_lag", late.log, late.late_s, limit_s),
        ("response_lead", early.log, early.early_s, limit_s / 2),
    ):
        yield from _advised([_at_most(name, value, limit, f" in {log or 'the log'}")], _MISDATED)


def _coverage_gates(test: Scores, extremes: TransientCheck, params: GatesParams) -> Iterator[Gate]:
    def limit(floor: float, looks: float) -> float:
        return allowing_for_chance(floor, looks, params.standard_errors)

    overall = test.coverage.overall
    floor = limit(params.min_joint_coverage, _LOOKS_PER_HOLD * overall.events)
    yield _at_least("joint_coverage", overall.joint_coverage, floor)
    for name, found in test.coverage.by_event_type.items():
        if found.events >= params.event_type_min_events:
            yield _at_least(
                f"event_type_coverage[{name}]",
                found.joint_coverage,
                limit(params.min_event_type_coverage, _LOOKS_PER_HOLD * found.events),
            )
    yield _at_least(
        "extremes_coverage",
        extremes.worst_coverage,
        limit(params.min_extremes_coverage, extremes.events),
    )


def _transient_gates(test: Scores, floor: float) -> Iterator[Gate]:
    """Quiet samples have no say in these. A part that the test never reaches is not gated."""
    for name, found in test.coverage.by_group.items():
        if floor and found.samples:
            looks = _LOOKS_PER_PART * found.events
            gate = _at_least(
                f"transient_coverage[{name}]",
                found.joint_coverage,
                allowing_for_chance(floor, looks, _TRANSIENT_STANDARD_ERRORS),
            )
            yield from _advised([gate], _TRANSIENT_REMEDIES[name])


def _accuracy_gates(test: Scores, params: GatesParams) -> Iterator[Gate]:
    rmse, widths = test.rmse["event"], test.coverage.overall.mean_width
    for name in rmse:
        yield _at_most(
            f"event_rmse_ratio[{name}]",
            ratio(rmse[name], test.constant_rmse["event"][name]),
            params.max_rmse_ratio,
        )
    for name in rmse:
        yield _at_most(
            f"width_ratio[{name}]",
            ratio(widths[name], test.constant_rmse["overall"][name]),
            params.max_width_ratio,
        )
    for name, error in test.swing_error.items():
        if params.max_swing_error:
            yield _at_most(f"swing_error[{name}]", error, params.max_swing_error)
    for name, cap in params.max_event_rmse.items():
        yield _at_most(f"event_rmse[{name}]", rmse[name], cap)
    for name, cap in params.max_mean_width.items():
        yield _at_most(f"mean_width[{name}]", widths[name], cap)


def _wrong_pass_gate(wrong: WrongPasses) -> Gate:
    allowed = wrong.steps // _STEPS_PER_MISS
    gate = _at_most("wrong_passes", len(wrong.passed), allowed, f" of {wrong.broken}")
    remedy = "Record that step again, with its hold, so that the twin learns from it."
    return gate if gate.passed else replace(gate, remedy=f"{wrong.passed[0]} {remedy}")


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
                f"against_{role}[{name}]", value, limit, f" of version {found.version}'s"
            )


def _at_least(name: str, value: float, limit: float) -> Gate:
    return _gate(name, value, limit, value >= limit, "at least")


def _at_most(name: str, value: float, limit: float, where: str = "") -> Gate:
    return _gate(name, value, limit, value <= limit, "at most", where)


def _gate(name: str, value: float, limit: float, passed: bool, bound: str, where: str = "") -> Gate:
    """NaN compares false with everything, so it never passes."""
    found, needed = gate_figure(name, value), f"{bound} {gate_figure(name, limit)}"
    if not passed and found == gate_figure(name, limit):
        found = f"just {'under' if value < limit else 'over'} {found}"
    verdict = f" ({needed})" if passed else f", and must be {needed}"
    return Gate(
        name, value, limit, bool(passed), f"{gate_subject(name)} is {found}{where}{verdict}"
    )
