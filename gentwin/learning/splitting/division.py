"""Give each span of each run to one part."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import NotEnoughDataError
from gentwin.common.wording import counted
from gentwin.learning.modelling.evidence import EvidenceKind
from gentwin.learning.modelling.region import Region
from gentwin.learning.modelling.spans import Mark, Span, subtract
from gentwin.learning.splitting.ordering import Logs
from gentwin.learning.splitting.timeline import Timeline
from gentwin.params.split import SplitParams

PARTS = ("train", "tune", "calibration", "test")
# With no separate run, the whole is divided 4 : 0.5 : 0.5 : 1.
_SINGLE_RUN_TEST_FRACTION = 1 / 6
_NEWER = " newer than the twin in use"
_FEW_TUNE_FRACTION = 0.25
_WIDENING_SHARE = 0.2
_TRIAL_EVENTS = 3  # a run with no more is a short trial


@dataclass(frozen=True, eq=False)
class Division:
    parts: Mapping[str, Timeline]
    evidence: EvidenceKind
    notes: tuple[str, ...]


def divide(
    logs: Logs, params: SplitParams, change: Mark | None = None, few_events: int | None = None
) -> Division:
    """`change` is where a check found that the machine's response changed.

    With `few_events`, that many will do where there are too few for the usual parts.
    """
    notes = list(logs.notes)
    window, scope = _training_window(logs, params, change)
    if window.samples < logs.timeline.samples:
        notes.append(f"Only data{scope} is used.")
    fewest = _fewest_events(params)
    if params.cross_fit:
        del fewest["calibration"]
    free, parts = _assign_by_hand(window, logs, params, notes)
    if (
        few_events
        and params.cross_fit
        and (few := _divide_few(free, parts, logs, params, few_events, scope))
    ):
        return _division(few, notes, params)
    if "test" not in parts:
        reserve = sum(fewest[part] for part in fewest if part not in (*parts, "test"))
        free, parts["test"] = _take_test(
            free, params.test_events, reserve, _SINGLE_RUN_TEST_FRACTION
        )
    earlier_samples = free.samples + sum(parts[p].samples for p in PARTS[:-1] if p in parts)
    shares = [
        ("calibration", params.calibration_fraction, params.calibration_events),
        ("tune", params.tune_fraction, params.tune_events),
    ]
    if params.cross_fit:
        shares = [("tune", params.tune_fraction + params.calibration_fraction, params.tune_events)]
        free = free.holding([*free.spans, *parts.pop("calibration", free.holding([])).spans])
        parts["calibration"] = free.holding([])
    for part, fraction, counts in shares:
        if part not in parts:
            free, parts[part] = free.take_newest(fraction * earlier_samples, *counts)
    parts["train"] = free.holding([*parts.get("train", free.holding([])).spans, *free.spans])
    _require_events(parts, fewest, window, logs.rate_hz, scope, by_hand=bool(params.assign))
    return _division(parts, notes, params)


def divide_for_recalibration(
    logs: Logs,
    params: SplitParams,
    used: Mapping[str, Sequence[Span]],
    change: Mark | None,
    few_events: int | None = None,
) -> Division:
    """Keep a version's training and tuning; calibrate on the newest data, and test on newer still.

    With no new events the version's own parts stand, so that new band parameters can be tried.
    """
    parts = {
        part: logs.timeline.holding([span for span in used[part] if span.log_id in logs.surveys])
        for part in PARTS
    }
    new = unseen_logs(logs, params, [span for part in PARTS for span in used[part]])
    fewest = {part: count for part, count in _fewest_events(params).items() if part in PARTS[2:]}
    scope = _NEWER
    if change:
        new, scope = logs.since_mark(new, change), " since the detected change"
    stated, stated_scope = _training_window(logs, params, None)
    aged_out = subtract(logs.timeline.spans, stated.spans) if stated_scope else []
    if (within := new.holding(subtract(new.spans, aged_out))).samples < new.samples:
        new, scope = within, stated_scope
        parts["calibration"] = parts["test"] = new.holding([])
    if few_events and few_events <= new.events < sum(fewest.values()):
        # Too few to spare a test, so each step is judged by a band that was sized without it.
        parts["calibration"], parts["test"], fewest = new, new.holding([]), {}
    elif new.events:
        rest, parts["test"] = _take_test(new, fewest["test"], fewest["calibration"], 1 / 2)
        parts["calibration"] = rest.take_newest(rest.samples, *params.calibration_events)[1]
    elif scope == _NEWER and all(parts[part].spans for part in PARTS if used[part]):
        fewest = {}
    _require_events(parts, fewest, new, logs.rate_hz, scope, by_hand=False)
    return _division(parts, list(logs.notes), params)


def unseen_logs(logs: Logs, params: SplitParams, used: Sequence[Span]) -> Timeline:
    """What is newer than all that a version used, less what split.assign ignores."""
    free, parts = _assign_by_hand(logs.timeline, logs, params, [])
    wanted = [span for timeline in (free, *parts.values()) for span in timeline.spans]
    ignored = subtract(logs.timeline.spans, wanted) if params.assign else []
    return logs.after(logs.timeline.holding(subtract(logs.timeline.spans, ignored)), used)


def _fewest_events(params: SplitParams) -> dict[str, int]:
    counts = (
        params.train_events,
        params.tune_events[0],
        params.calibration_events[0],
        params.test_events,
    )
    return dict(zip(PARTS, counts, strict=True))


def _training_window(logs: Logs, params: SplitParams, change: Mark | None) -> tuple[Timeline, str]:
    """The narrowest of the windows that apply, and words for it."""
    whole = logs.timeline
    windows = [(whole, "")]
    if params.newest_s:
        newest = whole.take_newest(params.newest_s * logs.rate_hz, 0)[1]
        windows.append((newest, f" in the newest {params.newest_s:g} s"))
    if params.since:
        windows.append((logs.since_stated(whole, params.since), f" since {params.since}"))
    if change and change.log_id in logs.surveys:
        place = f"{logs.surveys[change.log_id].name} at {change.time_s:.0f} s"
        windows.append((logs.since_mark(whole, change), f" since the change detected in {place}"))
    return min(windows, key=lambda window: window[0].samples)


def _division(parts: Mapping[str, Timeline], notes: list[str], params: SplitParams) -> Division:
    fitted_logs = {span.log_id for part in PARTS[:-1] for span in parts[part].spans}
    evidence: EvidenceKind = "separate_run"
    if not parts["test"].spans:
        evidence = "cross_validated"
        notes.append("There is no separate test: each step is scored by a fit that left it out.")
    elif any(span.log_id in fitted_logs for span in parts["test"].spans):
        evidence = "same_run"
        notes.append("The test was not a separate run, so its figures may flatter the model.")
    if params.separate_run and evidence != "separate_run":
        raise NotEnoughDataError(
            "split.separate_run demands a test run of its own, and the logs hold none. Record "
            "another load test, with steps like the first's, and put it in data/inbox."
        )
    return Division({part: parts[part] for part in PARTS}, evidence, tuple(notes))


def _divide_few(
    free: Timeline,
    assigned: Mapping[str, Timeline],
    logs: Logs,
    params: SplitParams,
    few: int,
    scope: str,
) -> dict[str, Timeline] | None:
    """One load test, or a few. None where there is data enough for the usual parts."""
    none, usual = free.holding([]), _fewest_events(params)
    needed = usual["train"] + usual["tune"] + usual["test"]
    test = assigned.get("test", none)
    earlier = free.holding(
        [*(span for part in PARTS[:-1] for span in assigned.get(part, none).spans), *free.spans]
    )
    total = earlier.events + test.events
    if total >= 2 * needed or (assigned and total >= needed):
        return None
    if not test.spans:
        rest, newest = _newest_runs(earlier, few)
        all_train = not params.separate_run and (
            _only_short_trials(earlier) or _widens(*_newest_runs(earlier, 1), logs)
        )
        if min(rest.events, newest.events) >= few and not all_train:
            earlier, test = rest, newest
        elif total >= needed and not all_train:
            return None
    if earlier.events < few or (test.spans and test.events < few):
        short, name = (earlier, "a twin") if earlier.events < few else (test, "the test")
        raise NotEnoughDataError(
            f"The data{scope} holds {short.events} usable load changes for {name}, which needs at "
            f"least {few}, with three or more each way. Add {few - short.events} more to "
            "data/inbox; `gentwin design-test` writes a schedule."
        )
    train, tune = earlier.take_newest(_FEW_TUNE_FRACTION * earlier.samples, 3)
    return {"train": train, "tune": tune, "calibration": none, "test": test}


def _only_short_trials(whole: Timeline) -> bool:
    """Trials go by load or by set-up, so the newest would take one away from training.

    Folds leave out whole runs, so each is still scored by a fit that saw none of it.
    """
    runs = {span.log_id for span in whole.spans}
    return all(
        whole.holding([span for span in whole.spans if span.log_id == run]).events <= _TRIAL_EVENTS
        for run in runs
    )


def _widens(rest: Timeline, newest: Timeline, logs: Logs) -> bool:
    """Whether it has loads or steps that the rest never had. Then it is worth more in training."""
    if not (rest.events and newest.events):
        return False
    old, new = (
        [logs.surveys[log].event_loads for log in dict.fromkeys(s.log_id for s in part.spans)]
        for part in (rest, newest)
    )

    def outside(old: Floats, new: Floats) -> float:
        region = Region.around(np.vstack([old, 0 * old[:1]]), np.full(old.shape[1], 0.01))
        return float(1 - region.contains(new).mean()) if len(new) else 0.0

    steps = (
        np.vstack([np.diff(run, axis=0, prepend=run[:1]) for run in part]) for part in (old, new)
    )
    return max(outside(np.vstack(old), np.vstack(new)), outside(*steps)) > _WIDENING_SHARE


def _newest_runs(whole: Timeline, events: int) -> tuple[Timeline, Timeline]:
    """(the rest, the fewest of the newest runs that hold this many events, or else all)."""
    taken: set[str] = set()
    for log_id in reversed(dict.fromkeys(span.log_id for span in whole.spans)):
        taken.add(log_id)
        if whole.holding([span for span in whole.spans if span.log_id in taken]).events >= events:
            break
    return (
        whole.holding([span for span in whole.spans if span.log_id not in taken]),
        whole.holding([span for span in whole.spans if span.log_id in taken]),
    )


def _assign_by_hand(
    free: Timeline, logs: Logs, params: SplitParams, notes: list[str]
) -> tuple[Timeline, dict[str, Timeline]]:
    """The first assignment that covers a sample wins it."""
    assigned: dict[str, list[Span]] = {}
    rate_hz, names = logs.rate_hz, {key: survey.name for key, survey in logs.surveys.items()}
    for rule in params.assign:
        start = -math.inf if rule.start_s is None else round(rule.start_s * rate_hz)
        stop = math.inf if rule.stop_s is None else round(rule.stop_s * rate_hz)
        matching = (
            span.within(start, stop)
            for span in free.spans
            if names[span.log_id] == rule.logs
            or fnmatchcase(names[span.log_id].casefold(), rule.logs.casefold())
        )
        taken = [span for span in matching if len(span)]
        if not taken:
            notes.append(f"split.assign: {rule.logs!r} matches no data.")
        assigned.setdefault(rule.to, []).extend(taken)
        free = free.holding(subtract(free.spans, taken))
    return free, {
        part: free.holding(spans) for part, spans in assigned.items() if spans and part in PARTS
    }


def _take_test(
    free: Timeline, needed: int, reserve: int, fraction: float
) -> tuple[Timeline, Timeline]:
    """The newest runs that hold enough events, or failing that the end of the whole."""
    rest, test = _newest_runs(free, needed)
    if test.events >= needed and rest.events >= reserve:
        return rest, test
    return free.take_newest(fraction * free.samples, needed, max(free.events - reserve, needed))


def _require_events(
    parts: Mapping[str, Timeline],
    fewest: Mapping[str, int],
    everything: Timeline,
    rate_hz: float,
    scope: str,
    *,
    by_hand: bool,
) -> None:
    missing = sum(max(fewest[part] - parts[part].events, 0) for part in fewest)
    if not missing:
        return
    held, duration_s = everything.events, everything.samples / rate_hz
    counts = ", ".join(f"{part} has {parts[part].events} of {fewest[part]}" for part in fewest)
    pace = f", about {math.ceil(missing * duration_s / held)} s at this pace" if held else ""
    raise NotEnoughDataError(
        f"The data{scope} holds {counted(held, 'usable load change')} in {duration_s:.0f} s, and "
        f"this needs at least {sum(fewest.values())} ({counts}). Add {missing} more to "
        f"data/inbox{pace}" + (", or change split.assign in params.yaml." if by_hand else ".")
    )
