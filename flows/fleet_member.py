"""One generator's refresh on a Dask worker, with its logs spread over the whole cluster."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import Context, copy_context
from pathlib import Path
from typing import Any

from distributed import Worker, worker_client
from prefect import task, unmapped
from prefect.cache_policies import NO_CACHE
from prefect.events.worker import EventsWorker
from prefect_dask.task_runners import DaskTaskRunner

from gentwin.common.errors import GentwinError, describe_os_error
from gentwin.flows.refresh import refresh
from gentwin.flows.running import result_of
from gentwin.flows.steps import before_preprocessing
from gentwin.params import Params, load_params
from gentwin.tasks.preprocess import preprocess_log
from gentwin.workspace.deadline import time_limit
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import locked
from gentwin.workspace.raw import RawLog, read_accepted
from gentwin.workspace.scaffold import open_workspace

# Great Expectations and Matplotlib keep global state, and a worker may have several threads.
_WORKER_PROCESS = threading.Lock()
# After a year most logs need no work, and a task for each would cost more than it saves.
_MAX_BATCHES = 64


def refresh_member(root: str, timeout_s: float | None = None) -> dict[str, Any]:
    """The refresh's result. A failure is a result too, so that the other generators go on."""
    token = before_preprocessing.set(_spread_preprocessing)
    try:
        workspace = open_workspace(Path(root))
        limit_s = timeout_s or load_params(workspace.params_file).schedule.timeout_s
        # Waiting in a worker's slot for another fleet's refresh would starve that one's logs.
        with time_limit(limit_s), locked(workspace, "fleet", _slot_freed), _WORKER_PROCESS:
            on_dask = refresh.with_options(task_runner=DaskTaskRunner())  # this worker's cluster
            return result_of(on_dask(root, return_state=True))
    except Exception as error:
        return failure(error)
    finally:
        before_preprocessing.reset(token)
        EventsWorker.instance().wait_until_empty()


def failure(error: BaseException) -> dict[str, Any]:
    if isinstance(error, GentwinError | OSError):
        message = describe_os_error(error) if isinstance(error, OSError) else str(error)
        return {"outcome": "error", "error": message}
    return {"outcome": "crashed", "error": f"{type(error).__name__}: {error}"}


@contextmanager
def _slot_freed() -> Iterator[None]:
    """Let the worker run other tasks while this one waits."""
    # Those tasks inherit the context that frees the slot, and ours holds this run's Prefect client.
    bare, stack = Context(), ExitStack()
    for variable, value in copy_context().items():
        if isinstance(value, Worker):
            bare.run(variable.set, value)
    bare.run(stack.enter_context, worker_client())
    try:
        yield
    finally:
        bare.run(stack.close)


@task(name="preprocess logs", task_run_name="preprocess {label}", cache_policy=NO_CACHE)
def _preprocess(workspace: Workspace, params: Params, logs: list[RawLog], label: str) -> None:
    for log in logs:
        with suppress(GentwinError):  # the stage meets the same error, and knows what it means
            preprocess_log(workspace, params, log)


def _spread_preprocessing(workspace: Workspace) -> None:
    """Only a head start: the stage reuses these files, and makes any that are missing."""
    params = load_params(workspace.params_file)
    logs = list(read_accepted(workspace.accepted_file).accepted)
    if len(logs) < 2:
        return
    logs.sort(key=lambda log: log.arrival)  # so that the new ones go to different tasks
    batches = [logs[first::_MAX_BATCHES] for first in range(min(len(logs), _MAX_BATCHES))]
    labels = [each[0].name if len(each) == 1 else f"{len(each)} logs" for each in batches]
    _WORKER_PROCESS.release()
    try:
        with _slot_freed():
            _preprocess.map(unmapped(workspace), unmapped(params), batches, labels).wait()
    finally:
        _WORKER_PROCESS.acquire()
