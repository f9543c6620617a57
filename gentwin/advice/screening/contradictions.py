"""Which past steps still speak against the twin, and whether they are enough to distrust it.

A step beyond its tolerance stands until a later one like it agrees. So old steps cannot pile up
into a false alarm, and neither time nor small steps can wash out a true one.
"""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from gentwin.advice.screening.past_steps import PastStep, StepJudge
from gentwin.common.arrays import Floats
from gentwin.common.records import Layout, Record

# In tolerances. What suspect steps lie beyond 1 is summed: one at 2 is enough, or two at 1.5.
_SUSPECT, _ENOUGH = 1.25, 1.0
_LIKE_SHARE = 2 / 3  # of a step, that a later one must repeat to speak for it
_MOST_SUSPECTS = 20
_UNIX_TIME_S = 1e9

_REMEDY = (
    "Check the governor, the regulator and the sensors. If the set was changed, add a log of it "
    "and refresh; if it has been put right, a like step that agrees clears this."
)


def suspect_steps(
    judge: StepJudge, record: Record, earlier: Sequence[PastStep] = (), since_s: float = -np.inf
) -> list[PastStep]:
    """Those that stand at the record's end, oldest first: `earlier` ones, then its own."""
    events, bases = judge.model.events.detect(record.commands), judge.model.events.bases
    times_s = record.start_s + events.starts / judge.model.layout.rate_hz
    agreeing = np.empty((0, len(bases)))
    suspects: list[PastStep] = []

    def cleared(change: Floats) -> bool:
        step = change / bases
        return bool((agreeing @ step >= _LIKE_SHARE * step @ step).any())

    changes = events.changes
    for number in np.flatnonzero(times_s >= since_s)[::-1].tolist():
        if len(suspects) == _MOST_SUSPECTS:
            break
        if cleared(changes[number]) or not (step := judge.step(record, events, number)):
            continue
        if step.tolerances > _SUSPECT:
            suspects.insert(0, step)
        elif step.agrees:
            agreeing = np.vstack([agreeing, changes[number] / bases])
    standing = [step for step in earlier if not cleared(step.after - step.before)]
    return [*standing, *suspects][-_MOST_SUSPECTS:]


def contradiction(suspects: Sequence[PastStep], layout: Layout) -> str | None:
    """The evidence in words, if it is enough."""
    if sum(step.tolerances - 1 for step in suspects) <= _ENOUGH:
        return None
    step = max(suspects, key=lambda step: step.tolerances)
    found, channel = max(
        zip(step.departures, layout.outputs, strict=True), key=lambda pair: pair[0].tolerances
    )
    decimals = max(1 - int(np.floor(np.log10(abs(found.tolerance)))), 0)
    measured, expected, bound = (
        f"{value:.{decimals}f} {channel.unit}"
        for value in (found.measured, found.expected, found.expected + found.tolerance)
    )
    others = len(suspects) - 1
    more = f"{others} more step{'s were' if others > 1 else ' was'} out of bounds too. "
    return (
        f"The measured steps contradict the twin. {found.age_s:.2g} s after the step at "
        f"{_clock(step.time_s)}, from {layout.describe(step.before.round(1))} to "
        f"{layout.describe(step.after.round(1))}, {channel.noun} read {measured}, where the twin "
        f"expects no {'higher' if found.tolerance > 0 else 'lower'} than {expected} and its bound "
        f"is {bound}. {more if others else ''}"
    ).strip()


def history_contradiction(suspects: Sequence[PastStep], layout: Layout) -> str | None:
    """The evidence, and what an operator can do about it."""
    evidence = contradiction(suspects, layout)
    return evidence and f"{evidence} {_REMEDY}"


def _clock(time_s: float) -> str:
    if _UNIX_TIME_S < time_s < 10 * _UNIX_TIME_S:
        return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{time_s:.1f} s"
