"""Give each span of each run to one part."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from gentwin.errors import NotEnoughDataError
from gentwin.params.split import SplitParams
from gentwin.splitting.overlap import remove_overlaps
from gentwin.splitting.spans import Span, subtract
from gentwin.splitting.survey import Survey
from gentwin.splitting.timeline import Timeline

PARTS = ("train", "tune", "calibration", "test")
# With no separate run, the whole is divided 4 : 0.5 : 0.5 : 1.
_SINGLE_RUN_TEST_FRACTION = 1 / 6


@dataclass(frozen=True, eq=False)
class Division:
    parts: Mapping[str, Timeline]
    separate_test: bool
    notes: tuple[str, ...]


def divide(
    surveys: Sequence[Survey], params: SplitParams, *, rate_hz: float, lead_in: int
) -> Division:
    kept, overlaps = remove_overlaps(surveys, rate_hz)
    notes = [
        f"{o.samples / rate_hz:g} s of {o.repeat.name} repeat {o.original.name} and count once."
        for o in overlaps
    ]
    ordered = _in_time_order([survey for survey in surveys if kept[survey.log_id]], kept, rate_hz)
    spans = [span for survey in ordered for span in kept[survey.log_id]]
    if short := [span for span in spans if len(span) <= lead_in + 1]:
        notes.append(f"{len(short)} records are no longer than the model's window and go unused.")
    free = Timeline(
        [span for span in spans if len(span) > lead_in + 1],
        {survey.log_id: survey.event_samples for survey in surveys},
        lead_in,
    )
    fewest = {
        "train": params.train_events,
        "tune": params.tune_events[0],
        "calibration": params.calibration_events[0],
        "test": params.test_events,
    }

    everything = free
    free, parts = _assign_by_hand(free, {s.log_id: s.name for s in surveys}, params, rate_hz, notes)
    if "test" not in parts:
        reserve = sum(fewest[part] for part in PARTS[:-1] if part not in parts)
        free, parts["test"] = _take_test(free, params.test_events, reserve)
    earlier_samples = free.samples + sum(parts[p].samples for p in PARTS[:-1] if p in parts)
    for part, fraction, counts in (
        ("calibration", params.calibration_fraction, params.calibration_events),
        ("tune", params.tune_fraction, params.tune_events),
    ):
        if part not in parts:
            free, parts[part] = free.take_newest(fraction * earlier_samples, *counts)
    parts["train"] = free.holding(
        [*(parts["train"].spans if "train" in parts else ()), *free.spans]
    )
    _require_events(parts, fewest, everything, rate_hz, by_hand=bool(params.assign))

    fitted_logs = {span.log_id for part in PARTS[:-1] for span in parts[part].spans}
    separate = not any(span.log_id in fitted_logs for span in parts["test"].spans)
    if not separate:
        notes.append("The test was not a separate run, so its figures may flatter the model.")
    return Division({part: parts[part] for part in PARTS}, separate, tuple(notes))


def _in_time_order(
    surveys: Sequence[Survey], kept: Mapping[str, Sequence[Span]], rate_hz: float
) -> list[Survey]:
    """Runs with absolute time stamps swap places among themselves; the others keep theirs."""
    arrived = sorted(surveys, key=lambda survey: survey.arrival_order)
    stamped = iter(
        sorted(
            (survey for survey in arrived if survey.epoch_s is not None),
            key=lambda survey: (survey.epoch_s or 0) + kept[survey.log_id][0].start / rate_hz,
        )
    )
    return [survey if survey.epoch_s is None else next(stamped) for survey in arrived]


def _assign_by_hand(
    free: Timeline, names: Mapping[str, str], params: SplitParams, rate_hz: float, notes: list[str]
) -> tuple[Timeline, dict[str, Timeline]]:
    """The first assignment that covers a sample wins it."""
    assigned: dict[str, list[Span]] = {}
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
    return free, {part: free.holding(spans) for part, spans in assigned.items() if part in PARTS}


def _take_test(free: Timeline, needed: int, reserve: int) -> tuple[Timeline, Timeline]:
    """The newest runs that hold enough events, or failing that the end of the whole."""
    taken: set[str] = set()
    for log_id in reversed(dict.fromkeys(span.log_id for span in free.spans)):
        taken.add(log_id)
        test = free.holding([span for span in free.spans if span.log_id in taken])
        if test.events >= needed:
            rest = free.holding([span for span in free.spans if span.log_id not in taken])
            if rest.events >= reserve:
                return rest, test
            break
    return free.take_newest(_SINGLE_RUN_TEST_FRACTION * free.samples, needed)


def _require_events(
    parts: Mapping[str, Timeline],
    fewest: Mapping[str, int],
    everything: Timeline,
    rate_hz: float,
    *,
    by_hand: bool,
) -> None:
    missing = sum(max(fewest[part] - parts[part].events, 0) for part in PARTS)
    if not missing:
        return
    held, duration_s = everything.events, everything.samples / rate_hz
    counts = ", ".join(f"{part} has {parts[part].events} of {fewest[part]}" for part in PARTS)
    pace = f", about {math.ceil(missing * duration_s / held)} s at this pace" if held else ""
    raise NotEnoughDataError(
        f"The logs hold {held} usable load changes in {duration_s:.0f} s, and a model needs at "
        f"least {sum(fewest.values())} ({counts}). Add {missing} more to data/inbox{pace}"
        + (", or change split.assign in params.yaml." if by_hand else ".")
    )
