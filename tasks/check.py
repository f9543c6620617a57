"""Score the champion on logs that it has never seen, and conclude what it needs."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from gentwin.advice.screening.contradictions import contradiction, suspect_steps
from gentwin.advice.screening.past_steps import PastStep, StepJudge
from gentwin.advice.screening.support import Support
from gentwin.common.errors import InputError
from gentwin.common.records import Record
from gentwin.learning.bands.calibration import Calibration
from gentwin.learning.bands.held_out import held_out
from gentwin.learning.evaluation import drift
from gentwin.learning.evaluation.scores import Scores, score
from gentwin.learning.modelling.interface import Model
from gentwin.learning.modelling.spans import Mark, subtract
from gentwin.learning.splitting.division import unseen_logs
from gentwin.learning.splitting.ordering import lay_out
from gentwin.learning.splitting.timeline import Timeline
from gentwin.params import Params, load_params
from gentwin.tasks.plumbing.surveys import segments_of, survey_runs
from gentwin.tasks.plumbing.unstored_logs import unstored_run
from gentwin.workspace.evaluation_file import EVALUATION_FILE, read_evaluation
from gentwin.workspace.folders import Workspace
from gentwin.workspace.parts import Segment, load_segments, used_spans
from gentwin.workspace.registry import Registry, Version, timestamp
from gentwin.workspace.runs import Run, read_runs
from gentwin.workspace.version_files import bands_of, model_of

# A check of a short new log looks back until it has this many events.
_POOLED_EVENTS = 100
_MOST_EVENTS = 1500


@dataclass(frozen=True)
class Assessment:
    """Of the data from `since` on: the newest stretch in which the machine stayed the same."""

    conclusion: drift.Conclusion
    reasons: list[str]
    scores: Scores
    since: Mark
    shifted: bool  # whether the errors shift at `since`, or the data merely begins there
    segments: list[Segment]


@dataclass(frozen=True, eq=False)
class Subject:
    """What is checked: a champion, or a plant's line-up."""

    model: Model
    bands: Calibration
    conclude: Callable[[Scores, drift.EventErrors], tuple[drift.Conclusion, list[str]]]


def run_check(workspace: Workspace, params: Params, logs: Sequence[Path]) -> dict[str, Any] | None:
    """Check the given files, or else the stored logs if some are new, and record the result."""
    registry = Registry(workspace)
    champion = registry.champion()
    require_same_signals(champion, params)
    found, runs = (
        _check_files(workspace, params, logs) if logs else _check_stored(workspace, params)
    )
    if found is None:
        return None
    check = {
        "at": timestamp(),
        "version": champion.number,
        "conclusion": found.conclusion,
        "reasons": found.reasons,
        "simulated": params.about.is_simulated(any(run.simulated for run in runs)),
        "logs": {segment.log_id: segment.name for segment in found.segments},
        "stored": not logs,
        "held_out_event_rmse": read_evaluation(champion.folder).regions["test"].rmse["event"],
    } | figures_of(found, bands_of(champion))
    if found.conclusion == "inconclusive":  # it must not stand in for an earlier finding
        return check
    registry.record_check(check)
    from gentwin.reports.plots.history import coverage_history_plot
    from gentwin.reports.plots.style import save_figure

    checks = registry.checks()
    plot = coverage_history_plot(checks, params.about.name, params.gates.min_joint_coverage)
    save_figure(plot, workspace.coverage_plot)
    return checks[-1]


def figures_of(found: Assessment, bands: Calibration) -> dict[str, Any]:
    overall, names = found.scores.coverage.overall, {s.log_id: s.name for s in found.segments}
    return {
        "change": asdict(found.since) | {"log": names[found.since.log_id]}
        if found.shifted
        else None,
        "events": overall.events,
        "target": bands.coverage,
        "joint_coverage": overall.joint_coverage,
        "interval": overall.interval,
        "event_rmse": found.scores.rmse["event"],
        "by_event_type": {
            name: {
                "events": kind.events,
                "joint_coverage": kind.joint_coverage,
                "rmse": kind.rmse,
            }
            for name, kind in found.scores.coverage.by_event_type.items()
        },
    }


def assess_unseen(workspace: Workspace, params: Params) -> Assessment | None:
    """All stored data that is newer than the champion's. None if no step in it can be judged."""
    runs = read_runs(workspace.runs_file)
    unseen = _unseen(workspace, params, runs)
    return _assess(workspace, params, unseen.take_newest(unseen.samples, 0, _MOST_EVENTS)[1], runs)


def backdated_logs(workspace: Workspace, params: Params, names: Sequence[str]) -> list[str]:
    """The named logs that no check will see, being no newer than the champion's data."""
    if not names:
        return []
    runs = read_runs(workspace.runs_file)
    unseen = {span.log_id for span in _unseen(workspace, params, runs).spans}
    stamped = {run.name: run for run in runs if run.epoch_s is not None}
    return [name for name in names if name in stamped and stamped[name].log_id not in unseen]


def reads_as(version: Version, params: Params) -> bool:
    then = load_params(version.verified("params.yaml"))
    return then.layout.reads_like(params.layout) and then.signals == params.signals


def require_same_signals(version: Version, params: Params) -> None:
    if not reads_as(version, params):
        raise InputError(
            f"params.yaml now gives other channels or signals than version {version.number} was "
            "trained on. Run `gentwin refresh`, or put those sections back."
        )


def _check_stored(workspace: Workspace, params: Params) -> tuple[Assessment | None, list[Run]]:
    registry, runs = Registry(workspace), read_runs(workspace.runs_file)
    unseen = _unseen(workspace, params, runs)
    earlier = [
        c for c in registry.checks() if c["stored"] and c["version"] == registry.champion_number()
    ]
    order = [span.log_id for span in unseen.spans]
    checked = [place for place, log in enumerate(order) if earlier and log in earlier[-1]["logs"]]
    new = unseen.holding(unseen.spans[max(checked, default=-1) + 1 :])
    if not new.events:
        return None, runs
    pool = unseen.take_newest(new.samples, min(_POOLED_EVENTS, unseen.events), _MOST_EVENTS)[1]
    return _assess(workspace, params, pool, runs), runs


def _check_files(
    workspace: Workspace, params: Params, logs: Sequence[Path]
) -> tuple[Assessment, list[Run]]:
    """The files stay where they are. Samples that chose the champion or its bands are left out."""
    champion, rate_hz = Registry(workspace).champion(), params.layout.rate_hz
    used = used_spans(champion.manifest["data"], rate_hz)
    fitted = [span for part in used if part != "test" for span in used[part]]
    stored = read_runs(workspace.runs_file) if workspace.runs_file.exists() else []
    known = {span.log_id for span in fitted}
    with TemporaryDirectory(dir=workspace.scratch, prefix="scratch-") as folder:
        unstored = {
            run.log_id: run for run in (unstored_run(log, params, Path(folder)) for log in logs)
        }
        others = [run for run in stored if run.log_id in known - set(unstored)]
        others = [run for run in others if (workspace.processed / run.file).exists()]
        last = max((run.arrival for run in stored), default=0)
        runs = [replace(run, arrival=last + n) for n, run in enumerate(unstored.values(), start=1)]
        window = model_of(champion).warm_up_samples
        timeline = lay_out(survey_runs(workspace, params, others + runs), rate_hz, window).timeline
        unseen = subtract([span for span in timeline.spans if span.log_id in unstored], fitted)
        found = _assess(workspace, params, timeline.holding(unseen), runs)
    if found is None:
        raise InputError(
            f"{', '.join(map(str, logs))}: a check needs load changes that version "
            f"{champion.number} can judge and was not fitted on, and found none. Give a longer or "
            "newer log."
        )
    return found, runs


def _unseen(workspace: Workspace, params: Params, runs: list[Run]) -> Timeline:
    rate_hz, champion = params.layout.rate_hz, Registry(workspace).champion()
    logs = lay_out(survey_runs(workspace, params, runs), rate_hz, max(params.model.window_samples))
    used = used_spans(champion.manifest["data"], rate_hz).values()
    return unseen_logs(logs, params.split, [span for spans in used for span in spans])


def _assess(
    workspace: Workspace, params: Params, pool: Timeline, runs: list[Run]
) -> Assessment | None:
    champion = Registry(workspace).champion()
    model, bands = (model_of(champion), bands_of(champion))

    def conclude(scores: Scores, errors: drift.EventErrors) -> tuple[drift.Conclusion, list[str]]:
        now = dict(zip(model.layout.output_names, drift.error_parts(errors), strict=True))
        then = read_evaluation(champion.verified(EVALUATION_FILE).parent).error_parts
        return drift.conclude(scores, now, then, bands.coverage, params.gates)

    return assess(Subject(model, bands, conclude), workspace, params, pool, runs)


def assess(
    subject: Subject, workspace: Workspace, params: Params, pool: Timeline, runs: list[Run]
) -> Assessment | None:
    """None if no step in the pool can be judged."""
    model, bands, layout = subject.model, subject.bands, subject.model.layout
    segments = segments_of(pool, runs, layout.rate_hz)
    segments = [s for s in segments if len(s.span(layout.rate_hz)) > model.warm_up_samples + 1]
    records, judge = load_segments(workspace, segments, layout), Support(model, bands).past_steps
    forecasts = held_out(model, records, bands.levels)
    if not len(errors := drift.event_errors(forecasts, bands)):
        return None

    def from_step(number: int, start: int) -> Assessment:
        """Of the data from that sample of that record on, with no conclusion yet."""
        kept, scored = segments[number:], forecasts
        lead_s = max(start - max(model.warm_up_samples, pool.lead_in), 0) / layout.rate_hz
        if shifted := bool(number or start):
            kept[0] = replace(kept[0], start_s=kept[0].start_s + lead_s)
            scored = held_out(model, load_segments(workspace, kept, layout), bands.levels)
        scores = score(model, scored, bands.band, params.metrics.event_decay_s)
        since = Mark(kept[0].log_id, kept[0].start_s)
        return Assessment("inconclusive", [], scores, since, shifted, kept)

    first = drift.latest_change(errors)
    found = from_step(
        *((int(errors.records[first]), int(errors.starts[first])) if first else (0, 0))
    )
    if len(errors) >= drift.FEWEST_EVENTS:
        conclusion, reasons = subject.conclude(found.scores, errors[first:])
        found = replace(found, conclusion=conclusion, reasons=reasons)

    suspects = _suspects(judge, records)
    if not (evidence := contradiction(list(suspects), layout)):
        return found if found.reasons else _from_few_steps(found, judge, records)
    if found.conclusion in ("recalibrate", "retrain"):
        return replace(found, reasons=[*found.reasons, evidence])
    step, number = next(iter(suspects.items()))
    start = round((step.time_s - records[number].start_s) * layout.rate_hz)
    return replace(from_step(number, start), conclusion="retrain", reasons=[evidence])


def _suspects(judge: StepJudge, records: Sequence[Record]) -> dict[PastStep, int]:
    """The steps that speak against the champion, oldest first, each with its record's number."""
    found: dict[PastStep, int] = {}
    for number, record in enumerate(records):
        found = {s: found.get(s, number) for s in suspect_steps(judge, record, list(found))}
    return found


def _from_few_steps(
    found: Assessment, judge: StepJudge, records: Sequence[Record]
) -> Assessment | None:
    detected = [(record, judge.model.events.detect(record.commands)) for record in records]
    steps = [
        judge.step(record, events, n) for record, events in detected for n in range(len(events))
    ]
    if not (judged := [step for step in steps if step]):
        return None
    reason = (
        f"No step contradicts the twin: {sum(step.tolerances <= 1 for step in judged)} of the "
        f"{len(judged)} judged stayed within bounds. That rules out only a large change, in steps "
        f"like these; a full check needs {drift.FEWEST_EVENTS}."
    )
    return replace(found, reasons=[reason])
