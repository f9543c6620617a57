"""Set an earlier test beside the present one, step by like step, and say what got worse."""

import math
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import Any

from gentwin.common.records import Channel
from gentwin.load_tests.assessing import changes
from gentwin.load_tests.assessing.changes import Response
from gentwin.load_tests.assessing.results import WORST_FIRST, AssessedStep, Findings
from gentwin.load_tests.assessing.tables import step_words

# Like steps differ by no more than these shares of the rating, or of the load itself.
_LIKE_ENDS, _LIKE_ANYWAY, _LIKE_SHARE = 0.05, 0.02, 0.1

# By the figure's name: what it is called, and its unit.
FIGURES = {
    "dip_percent": ("dip", "%"),
    "overshoot_percent": ("overshoot", "%"),
    "recovery_s": ("recovery", "s"),
    "steady_band_percent": ("steady band", "%"),
    "droop_percent": ("droop", "%"),
}


@dataclass(frozen=True)
class Change:
    earlier: float | None
    now: float | None
    worse: bool


Changes = dict[str, dict[str, Change]]  # by output, then by figure


@dataclass(frozen=True)
class Pair:
    """Where the earlier test repeated the step, each earlier figure is the worst of the repeats."""

    step: int  # counted from 1
    earlier_steps: list[int]
    earlier_result: str
    newly_failed: bool
    outputs: Changes


@dataclass(frozen=True, eq=False)
class Comparison:
    earlier: Findings = field(repr=False)
    pairs: list[Pair]
    whole_test: Changes
    unpaired_steps: list[int]
    unpaired_earlier_steps: list[int]
    worse: list[str]  # steps that passed and now fail come first
    statement: str
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return {
            "file": self.earlier.file,
            "sha256": self.earlier.sha256,
            "companions_sha256": self.earlier.companions_sha256,
            "simulated": self.earlier.simulated,
            "earlier_passed": self.earlier.passed,
            "statement": self.statement,
            "worse": self.worse,
            "pairs": [asdict(pair) for pair in self.pairs],
            "whole_test": {
                output: {figure: asdict(change) for figure, change in figures.items()}
                for output, figures in self.whole_test.items()
            },
            "unpaired_steps": self.unpaired_steps,
            "unpaired_earlier_steps": self.unpaired_earlier_steps,
            "notes": self.notes,
        }


def compared(now: Findings, earlier: Findings) -> Comparison:
    """Both were judged by the same limits, rating and nominal values."""
    channels = [c for c in now.layout.outputs if c.name in earlier.layout.output_names]
    pairs, unpaired, matched = [], [], set()
    for number, step in enumerate(now.steps, start=1):
        apart = {n: _apart(step, s, now.rated_kw) for n, s in enumerate(earlier.steps, start=1)}
        if (nearest := min(apart.values())) == math.inf:
            unpaired.append(number)
            continue
        matched |= {n for n, share in apart.items() if share < math.inf}
        repeats = {n: earlier.steps[n - 1] for n in apart if apart[n] <= nearest + _LIKE_ANYWAY}
        pairs.append(_pair(number, step, repeats, channels))
    whole = {channel.name: _whole_test(now, earlier, pairs, channel) for channel in channels}
    worse = list(_worse(now, earlier, pairs, whole, channels))
    left_over = [n for n in range(1, len(earlier.steps) + 1) if n not in matched]
    statement, notes = _statement(now, pairs, worse), list(_notes(now, earlier, channels))
    return Comparison(earlier, pairs, whole, unpaired, left_over, worse, statement, notes)


def _apart(step: AssessedStep, other: AssessedStep, rated_kw: float) -> float:
    """As a share of the rating; infinite if the two are not like steps."""
    names = [name for name in ("p_kw", "q_kvar") if name in step.after and name in other.after]
    ends = (step.before, other.before), (step.after, other.after)
    moves = [[each.after[name] - each.before[name] for name in names] for each in (step, other)]

    def near(difference: float, of: float) -> bool:
        return abs(difference) <= max(_LIKE_ANYWAY * rated_kw, _LIKE_SHARE * abs(of))

    alike = (
        step.sudden == other.sudden
        and sum(a * b for a, b in zip(*moves, strict=True)) > 0
        and near(math.dist(*moves), math.hypot(*moves[0]))
        and all(abs(a["p_kw"] - b["p_kw"]) <= _LIKE_ENDS * rated_kw for a, b in ends)
        and all(near(a[name] - b[name], a["p_kw"]) for a, b in ends for name in names[1:])
    )
    farthest = max(abs(a[name] - b[name]) for a, b in ends for name in names)
    return farthest / rated_kw if alike or not farthest else math.inf


def _pair(
    number: int, step: AssessedStep, repeats: dict[int, AssessedStep], channels: list[Channel]
) -> Pair:
    outputs: Changes = {}
    for channel in channels:
        now, earlier = Response(step, channel), [Response(s, channel) for s in repeats.values()]
        worse = {
            "dip_percent": all(changes.swings_further(now, e, down=True) for e in earlier),
            "overshoot_percent": all(changes.swings_further(now, e, down=False) for e in earlier),
            "recovery_s": all(changes.recovers_later(now, e) for e in earlier),
            "steady_band_percent": all(changes.wanders_more(now, e) for e in earlier),
        }
        outputs[channel.name] = {}
        for figure in worse:
            were = [getattr(each.outputs[channel.name], figure) for each in repeats.values()]
            value = getattr(step.outputs[channel.name], figure)
            was = None if None in were else max(were)
            outputs[channel.name][figure] = Change(was, value, worse[figure])
    results = {each.result for each in repeats.values()}
    result = next(each for each in WORST_FIRST if each in results)
    fails = any(step.outputs[channel.name].failures for channel in channels)
    return Pair(number, list(repeats), result, fails and result == "pass", outputs)


def _whole_test(
    now: Findings, earlier: Findings, pairs: list[Pair], channel: Channel
) -> dict[str, Change]:
    """The tests may hold other loads, so their like steps must bear out what is called worse."""
    name = channel.name
    droop, was_droop = now.droop_percent[name], earlier.droop_percent[name]
    band, was_band = now.steady_band_percent[name], earlier.steady_band_percent[name]
    like_droop, like_was = (
        _droop_percent([test.steps[number - 1] for number in numbers], channel, now.rated_kw)
        for test, numbers in (
            (now, [pair.step for pair in pairs]),
            (earlier, [pair.earlier_steps[0] for pair in pairs]),
        )
    )
    droops_more = all(
        value is not None and was is not None and changes.droop_is_larger(value, was)
        for value, was in ((droop, was_droop), (like_droop, like_was))
    )
    wider = (
        band is not None
        and was_band is not None
        and changes.band_is_wider(band, was_band, channel)
        and any(pair.outputs[name]["steady_band_percent"].worse for pair in pairs)
    )
    return {
        "droop_percent": Change(was_droop, droop, droops_more),
        "steady_band_percent": Change(was_band, band, wider),
    }


def _droop_percent(steps: list[AssessedStep], channel: Channel, rated_kw: float) -> float | None:
    moves = [
        ((step.after["p_kw"] - step.before["p_kw"]) / rated_kw, found.level_before - found.settled)
        for step in steps
        if (found := step.outputs[channel.name]).settled is not None
    ]
    weight = sum(share**2 for share, _ in moves)
    return 100 * sum(s * fall for s, fall in moves) / weight / channel.base if weight else None


def _worse(
    now: Findings, earlier: Findings, pairs: list[Pair], whole: Changes, channels: list[Channel]
) -> Iterator[str]:
    grown = {pair.step: _in_words(pair.outputs, channels) for pair in pairs}
    for pair in (pair for pair in pairs if pair.newly_failed):
        outputs = now.steps[pair.step - 1].outputs
        reasons = " ".join(text for c in channels for text in outputs[c.name].failures)
        words = grown.pop(pair.step)
        since = f"Worse: {words}." if words else "Its swing and recovery changed only a little."
        yield f"Step {pair.step} passed before and now fails. {reasons} {since}"
    known = set(map(_without_figures, earlier.failures))
    for new in [text for text in now.failures if _without_figures(text) not in known][:1]:
        how = "breaks a further limit" if known else "passed before and now fails"
        yield f"Apart from its steps, the set {how}. {new}"
    if words := _in_words(whole, channels):
        yield f"Over the whole test: {words}."
    yield from (f"Step {number}: {words}." for number, words in grown.items() if words)


def _without_figures(failure: str) -> str:
    return re.sub(r"[-+]?\d[\d.]*", "", failure)


def _in_words(found: Changes, channels: list[Channel]) -> str:
    def phrase(channel: Channel, figure: str, change: Change) -> str:
        words, unit = FIGURES[figure]
        value = "not seen" if change.now is None else f"{change.now:.2f} {unit}"
        return f"{channel.title.lower()} {words} {value} (was {change.earlier:z.2f} {unit})"

    return "; ".join(
        phrase(channel, figure, change)
        for channel in channels
        for figure, change in found[channel.name].items()
        if change.worse
    )


def _statement(now: Findings, pairs: list[Pair], worse: list[str]) -> str:
    failed = [pair.step for pair in pairs if pair.newly_failed]
    grown = sum(
        pair.newly_failed or any(c.worse for each in pair.outputs.values() for c in each.values())
        for pair in pairs
    )
    like = f"{len(pairs)} like step{'s' * (len(pairs) != 1)}"
    rest = len(now.steps) - len(pairs)
    caveats = f" {rest} more had no like step to compare with." * bool(rest)
    if any("not judged" in (p.earlier_result, now.steps[p.step - 1].result) for p in pairs):
        caveats += " Some steps could not be judged in one of the tests, which may hide a change."
    if not pairs:
        return "No step is like one of the earlier test, so the steps could not be compared."
    if not worse:
        return f"Nothing is worse than in the earlier test, over {like}.{caveats}"
    count = f"{grown} of {like} got worse" if grown else "not in any one step, but as a whole"
    if failed:
        count = f"{step_words(failed)} passed then and now fail{'s' * (len(failed) == 1)}; {count}"
    return f"Worse than the earlier test: {count}.{caveats}"


def _notes(now: Findings, earlier: Findings, channels: list[Channel]) -> Iterator[str]:
    yield (
        f"The earlier test is {'simulated' if earlier.simulated else 'measured'} data. By the same "
        f"limits and rating it {'passes' if earlier.passed else 'does not pass'}."
    )
    if now.sha256 and now.fingerprints == earlier.fingerprints:
        yield "The earlier log is the same file as this one."
    rate_hz, was_hz = (test.steps[0].traces.rate_hz for test in (now, earlier))
    if not math.isclose(rate_hz, was_hz, rel_tol=0.15):
        yield (
            f"This test has {rate_hz:.3g} readings a second, and the earlier {was_hz:.3g}. The "
            "slower log shows less of a brief dip, so a small change may go unseen."
        )
    if now.layout.command_names != earlier.layout.command_names:
        yield "One log has no reactive load, so the power factors could not be matched."
    if len(channels) < len(now.layout.outputs):
        yield f"The earlier log has only {channels[0].title.lower()}."
