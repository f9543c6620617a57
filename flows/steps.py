"""One Prefect task for each step of the pipeline."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import httpx
from prefect import State, get_run_logger, task
from prefect.cache_policies import NO_CACHE

from gentwin.common.errors import InputError, NotEnoughDataError
from gentwin.common.progress import progress
from gentwin.flows.artifacts import publish_artifacts
from gentwin.flows.events import announce_drift
from gentwin.params import Params, load_params
from gentwin.tasks import accept_logs, check, ingest, promote, report, set_inputs
from gentwin.tasks.plumbing.dvc_commands import StageCrashError, reproduce, track_raw_logs
from gentwin.tasks.plumbing.worker import worker_for
from gentwin.workspace.folders import Workspace

# A fleet sets this to make the processed files on Dask, ahead of the stage.
before_preprocessing: ContextVar[Callable[[Workspace], None] | None] = ContextVar(
    "before_preprocessing", default=None
)
_STAGE_TITLES = {
    "preprocess": "Preparing the signals",
    "split": "Choosing the steps to learn from and to test on",
    "train": "Learning how the set responds",
    "calibrate": "Sizing the forecast bands",
    "evaluate": "Testing the new twin",
    "gate": "Comparing it with the requirements",
}


@dataclass(frozen=True)
class Shortfall:
    """Too little data so far. It is returned, not raised, so that no task shows as failed."""

    message: str


def say(line: str) -> None:
    get_run_logger().info("%s", line)
    progress.info("    %s", line)


@task(name="ingest", task_run_name="ingest", cache_policy=NO_CACHE)
def ingest_logs(workspace: Workspace, params: Params) -> ingest.IngestResult:
    progress.info("Taking in new logs")
    result = ingest.ingest(workspace, params)
    for names, what in (
        (result.taken, "taken"),
        (result.duplicates, "already stored"),
        (result.unreadable, "cannot be read; moved to data/quarantine"),
        (result.waiting, "still being written, or short of a companion file; left for later"),
    ):
        for name in names:
            say(f"{name}: {what}")
    return result


@task(name="validate", task_run_name="validate", cache_policy=NO_CACHE)
def validate_logs(
    workspace: Workspace, params: Params
) -> tuple[accept_logs.Acceptance, Shortfall | None]:
    progress.info("Checking the logs")
    with worker_for(workspace.root) as worker:
        helper = None if before_preprocessing.get() else worker
        result = accept_logs.accept_logs(workspace, params, helper)
    for name, reasons in result.quarantined:
        say(f"{name}: moved to data/quarantine. {' '.join(reasons)}")
    return result, _verify_raw_logs(workspace)


def _crashed(task: object, task_run: object, state: State[Any]) -> bool:
    """A crash may be chance, such as memory running out. Bad input would only fail again."""
    return isinstance(state.data, StageCrashError)


_DVC_TASK: dict[str, Any] = {"cache_policy": NO_CACHE, "retries": 1, "retry_condition_fn": _crashed}


@task(name="verify", task_run_name="verify", **_DVC_TASK)
def _verify_raw_logs(workspace: Workspace) -> Shortfall | None:
    """A task of its own, since accepting logs again would lose the news of what was refused."""
    track_raw_logs(workspace)
    return _reproduce(workspace, "fingerprint", "validate")


@task(name="stage", task_run_name="{stage}", **_DVC_TASK)
def _run_stage(workspace: Workspace, stage: str) -> Shortfall | None:
    progress.info(_STAGE_TITLES[stage])
    return _reproduce(workspace, stage)


def run_stages(workspace: Workspace, *stages: str) -> Shortfall | None:
    for stage in stages:
        if stage == "preprocess" and (head_start := before_preprocessing.get()):
            head_start(workspace)
        if shortfall := _run_stage.with_options(name=stage)(workspace, stage):
            return shortfall
    return None


def conclude(workspace: Workspace, params: Params, flow: str) -> promote.Decision:
    """Judge the candidate, report on it and carry the decision out, with or without a report."""
    decision, draft = promote.judge(workspace, params), None
    if decision.is_reported:
        drawn = draw_report(workspace, params, decision, flow, return_state=True)
        result: object = drawn.result(raise_on_failure=False)
        if isinstance(result, report.Draft):
            draft, decision = result, decision.with_problems(*result.page.failures)
        else:
            decision = decision.with_problems(
                f"No report could be made ({type(result).__name__}: {result}). The decision stands."
            )
    decision = promote_candidate(workspace, params, decision, draft)
    if draft:
        try:
            publish_artifacts(draft.page, decision.report)
        except httpx.HTTPError as error:
            decision = decision.with_problems(f"Prefect did not take the artifacts: {error}")
    for problem in decision.report_problems:
        get_run_logger().warning("%s", problem)
    return decision


@task(name="report", task_run_name="report", cache_policy=NO_CACHE)
def draw_report(
    workspace: Workspace, params: Params, decision: promote.Decision, flow: str
) -> report.Draft:
    """Before promotion, since a version's folder holds its report and never changes."""
    progress.info("Writing the report")
    return report.draft_report(
        workspace, params, flow=flow, outcome=decision.outcome, champion=decision.version
    )


@task(name="promote", task_run_name="promote", cache_policy=NO_CACHE)
def promote_candidate(
    workspace: Workspace, params: Params, decision: promote.Decision, draft: report.Draft | None
) -> promote.Decision:
    progress.info("Recording the decision")
    if load_params(workspace.params_file) != params:
        raise InputError(
            f"{workspace.params_file} changed during the run; nothing is promoted. Run again."
        )
    decision = promote.carry_out(workspace, params, decision, draft)
    get_run_logger().info("%s: %s", decision.outcome, decision.message)
    return decision


@task(name="check", task_run_name="check", cache_policy=NO_CACHE)
def check_champion(workspace: Workspace, params: Params, logs: list[Path]) -> dict[str, Any] | None:
    """Of the given logs, or else of the workspace's new ones. None if there is nothing new."""
    progress.info("Comparing the twin with the logs")
    result = check.run_check(workspace, params, logs)
    if result:
        get_run_logger().info("%s: %s", result["conclusion"], " ".join(result["reasons"]))
        announce_drift(result)
    return result


@task(name="set-inputs", task_run_name="set-inputs", cache_policy=NO_CACHE)
def set_stage_inputs(workspace: Workspace, params: Params, recalibrating: bool) -> None:
    set_them = set_inputs.for_recalibration if recalibrating else set_inputs.for_retraining
    set_them(workspace, params)


def _reproduce(workspace: Workspace, *stages: str) -> Shortfall | None:
    try:
        reproduce(workspace, stages, say)
    except NotEnoughDataError as error:
        get_run_logger().info("%s", error)
        return Shortfall(str(error))
    return None
