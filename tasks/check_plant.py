"""Score a line-up's joined forecast on logs of the whole bus, and keep the result."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from gentwin.advice.advisor import Advisor
from gentwin.advice.plant.failed_checks import remedy
from gentwin.advice.plant.plant import Plant
from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.common.records import Record
from gentwin.learning.evaluation import drift
from gentwin.learning.evaluation.scores import Scores
from gentwin.learning.modelling.interface import Model
from gentwin.learning.physics.joined.model import Joined
from gentwin.learning.splitting.ordering import lay_out
from gentwin.params import Params, load_params
from gentwin.tasks.check import Assessment, Subject, assess, figures_of
from gentwin.tasks.plumbing.surveys import survey_runs
from gentwin.tasks.plumbing.unstored_logs import unstored_run
from gentwin.workspace import plant_checks
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import locked
from gentwin.workspace.parts import load_segments
from gentwin.workspace.plant_checks import PlantCheck
from gentwin.workspace.registry import Registry, timestamp
from gentwin.workspace.runs import Run

_CLOCK_SLACK_S = 86_400  # a stamp without a zone may be that far ahead
_DEVIATIONS_IN_A_BAND = 2.0


def check_plant(folder: Path, logs: Sequence[Path], online: str | None) -> dict[str, Any]:
    """The logs stay where they are. A check that decides nothing is not kept."""
    plant_checks.read_plant_checks(folder)  # a damaged file is named first, and never replaced
    plant = Plant.load(folder)
    names = [name.strip() for name in online.split(",")] if online is not None else []
    advisor = plant.line_up(names)
    names, params = advisor.origin["online"], _reading_rules(plant, advisor)
    with TemporaryDirectory(prefix="gentwin-") as temporary:
        scratch = Workspace(Path(temporary))
        read = (unstored_run(log, params, scratch.root) for log in logs)
        runs = [replace(r, arrival=n) for n, r in enumerate({r.log_id: r for r in read}.values())]
        _refuse_solo_tests(plant, runs)
        model, surveys = _as_logged(advisor.model), survey_runs(scratch, params, runs)
        pool = lay_out(surveys, params.layout.rate_hz, model.warm_up_samples).timeline
        subject = Subject(model, advisor.bands, partial(_conclude, advisor))
        if (found := assess(subject, scratch, params, pool, runs)) is None:
            raise InputError(
                f"{', '.join(map(str, logs))}: a check needs load changes within the rating of "
                f"{' + '.join(names)}, and found none. Give a longer log of the whole bus."
            )
        records = load_segments(scratch, found.segments, model.layout)
    changes = np.vstack([model.events.detect(record.commands).changes for record in records])
    check = PlantCheck(
        at=timestamp(),
        conclusion="failed" if found.conclusion == "retrain" else "healthy",
        reasons=found.reasons,
        online=names,
        members=advisor.origin["members"],
        workspaces=plant_checks.written_workspaces(plant.params),
        logs=[run.name for run in runs],
        simulated=params.about.is_simulated(any(run.simulated for run in runs)),
        events=found.scores.coverage.overall.events,
        largest_step_kva=float(np.linalg.norm(changes, axis=1).max(initial=0)),
        until_s=_until_s(found, runs),
    )
    with locked(Workspace(folder), "checks"):
        checks = plant_checks.read_plant_checks(folder)
        failed = plant_checks.standing_failure(checks, plant.params, names)
        doubts = list(_cannot_clear(check, failed))
        if decided := found.conclusion != "inconclusive" and not doubts:
            checks.append(check)
            plant_checks.write_plant_checks(folder, checks)
    result = figures_of(found, advisor.bands) | asdict(check)
    if not decided:
        result |= {"conclusion": "inconclusive", "reasons": [*found.reasons, *doubts]}
    failed = plant_checks.standing_failure(checks, plant.params, names)
    return result | {"no_green": bool(failed), "remedy": failed and remedy(failed, names)}


def _reading_rules(plant: Plant, advisor: Advisor) -> Params:
    """The first set's as they are now, so that a rule for the bus's log needs no refresh."""
    path = Workspace(next(iter(plant.params.workspaces(plant.folder).values()))).params_file
    first = load_params(path)
    rules = {"channels": first.channels, "validation": first.validation}
    params = advisor.params.model_copy(update=rules)
    if not params.layout.reads_like(advisor.layout):
        raise InputError(
            f"{path} now gives other channels than its twin was trained on. Run `gentwin refresh`, "
            "or put that section back."
        )
    return params


def _refuse_solo_tests(plant: Plant, runs: Sequence[Run]) -> None:
    for name, root in plant.params.workspaces(plant.folder).items():
        parts = Registry(Workspace(root)).champion().manifest["data"].values()
        used = {segment["log_id"] for segments in parts for segment in segments}
        if run := next((run for run in runs if run.log_id in used), None):
            raise InputError(
                f"The twin of {name} was made from {run.name}, so that checks nothing. Give a "
                "newer log of the whole bus."
            )


class _LoggedBus(Joined):
    """A slow logger blurs a bus as it does one set."""

    def as_logged(self, forecast: Floats, record: Record, first: int) -> Floats:
        return self.members[0].physics.as_logged(forecast, record, first)

    def aligned(self, record: Record) -> Record:
        return self.members[0].physics.aligned(record, self)


def _as_logged(model: Model) -> Model:
    if isinstance(model, Joined):
        return _LoggedBus(model.training_range, model.best, model.all_fits)
    return model


def _conclude(
    advisor: Advisor, scores: Scores, errors: drift.EventErrors
) -> tuple[drift.Conclusion, list[str]]:
    """A bus has no held-out errors, so its errors are held against what its bounds allow for.

    The band alone leaves no room for the joining, so its coverage does not decide.
    """
    layout, present = advisor.layout, ~np.isnan(errors.errors)
    swings = np.nanmax(abs(errors.moves), axis=1, keepdims=True)
    widths = errors.half_widths / _DEVIATIONS_IN_A_BAND
    allowed = widths**2 + (advisor.bands.resolution.hidden(layout) * swings) ** 2
    reasons = [
        f"After steps the forecast of {output.name} is off by {parts.systematic**0.5:.3g} "
        f"{output.unit} RMS in a way that follows the steps, where its bounds allow for "
        f"{most**0.5:.3g}."
        for output, parts, most in zip(
            layout.outputs,
            drift.error_parts(errors),
            allowed.mean(axis=(0, 1), where=present),
            strict=True,
        )
        if parts.systematic > max(most, drift.STANDARD_ERRORS * parts.systematic_error)
    ]
    if reasons:
        return "retrain", reasons
    return "healthy", ["The errors after steps stay within what the bounds allow for."]


def _until_s(found: Assessment, runs: Sequence[Run]) -> float | None:
    epochs = {run.log_id: run.epoch_s for run in runs}
    ends = [epoch + s.stop_s for s in found.segments if (epoch := epochs[s.log_id]) is not None]
    return max((end for end in ends if end < time.time() + _CLOCK_SLACK_S), default=None)


def _cannot_clear(check: PlantCheck, failed: PlantCheck | None) -> Iterator[str]:
    if failed is None or check.conclusion == "failed":
        return
    if check.until_s and failed.until_s and check.until_s < failed.until_s:
        yield "This log is older than the one that failed, so it clears nothing."
    if check.largest_step_kva < plant_checks.LIKE_SHARE * failed.largest_step_kva:
        yield f"Steps of up to {check.largest_step_kva:.0f} kVA are too small to clear the failure."
