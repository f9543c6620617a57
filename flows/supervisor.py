"""Carry out a workspace's due runs, one at a time, each in a process that can be killed.

Prefect's own runner times a run out from within, which a hung process ignores. It also works
off every missed run, and its children outlive it.
"""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect import State
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import OrchestrationResult, SetStateStatus
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed, Failed, Pending

from gentwin.common.progress import progress
from gentwin.common.system import apart_from_terminal, kill_family
from gentwin.flows.deployments import Deployment
from gentwin.flows.events import FAILED, announce
from gentwin.tasks.plumbing.orphan_guard import tied_command, tied_environment

_POLL_S = 2.0
_UNDER_WAY = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
_LAST_WORDS_BYTES = 1500
_BY_CRON = "auto-scheduled"  # Prefect's tag
_CUT_OFF = "The run was cut off, as by a crash or a reboot. The next one takes over."
_OUTAGE = (
    "The Prefect server was away, so the run ended before it could record how. Its logs, finished "
    "stages and any promotion are kept, and the next run takes over."
)


@dataclass
class Supervisor:
    """The caller ensures that no other process serves these deployments."""

    client: SyncPrefectClient
    deployments: Mapping[UUID, Deployment]
    timeout_s: float
    stopping: Callable[[], bool]
    _was_away: bool = False  # the server, since the last run began

    def serve(self) -> None:
        """Until told to stop. A server that is away for a while is waited for."""
        answering = True
        while not self.stopping():
            try:
                self._close_abandoned_runs()
                if run := self._next_run():
                    self._carry_out(run)
                answering = True
            except ObjectNotFound:
                progress.info("A run was deleted from the server.")
            except httpx.HTTPError as error:
                if answering:
                    progress.info("The Prefect server does not answer (%s). Still trying.", error)
                answering, self._was_away = False, True
            self._pause()

    def _pause(self) -> None:
        deadline = time.monotonic() + _POLL_S
        while time.monotonic() < deadline and not self.stopping():
            time.sleep(0.1)

    def _close_abandoned_runs(self) -> None:
        """No run of ours is alive now, whatever the server believes."""
        for run in self.client.read_flow_runs(
            flow_run_filter=filters.FlowRunFilter(
                deployment_id=filters.FlowRunFilterDeploymentId(any_=list(self.deployments)),
                state=filters.FlowRunFilterState(
                    type=filters.FlowRunFilterStateType(any_=_UNDER_WAY)
                ),
            )
        ):
            self._close(run, Crashed(message=_OUTAGE if self._was_away else _CUT_OFF))
        self._was_away = False

    def _next_run(self) -> FlowRun | None:
        """The longest due. Of a deployment's missed runs, only the newest is worth making."""
        answers = self.client.get_scheduled_flow_runs_for_deployments(
            list(self.deployments), scheduled_before=datetime.now(UTC)
        )
        due = sorted(answers, key=lambda run: run.next_scheduled_start_time or datetime.now(UTC))
        newest = {run.deployment_id: run.id for run in due if _BY_CRON in run.tags}
        missed = [run.id for run in due if _BY_CRON in run.tags and run.id not in newest.values()]
        for identifier in missed:
            skipped: State[Any] = Cancelled(name="Skipped", message="A later run does its work.")
            self.client.set_flow_run_state(identifier, skipped, force=True)
        if missed:
            progress.info("Missed runs skipped: %d", len(missed))
        for run in due:
            if run.id not in missed:
                answer: OrchestrationResult[Any] = self.client.set_flow_run_state(run.id, Pending())
                if answer.status == SetStateStatus.ACCEPT:
                    return self.client.read_flow_run(run.id)
        return None

    def _carry_out(self, run: FlowRun) -> None:
        assert run.deployment_id
        deployment = self.deployments[run.deployment_id]
        progress.info("%s: started", deployment.name)
        settings = {
            "PREFECT_API_URL": str(get_current_settings().api.url),
            "PREFECT__FLOW_RUN_ID": str(run.id),
            "PREFECT__FLOW_ENTRYPOINT": deployment.entrypoint,
        }
        with tempfile.TemporaryFile() as output:
            process = subprocess.Popen(
                tied_command("prefect.engine"),
                env=tied_environment() | settings,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                **apart_from_terminal(),
            )
            try:
                ending = self._await_end(run, process)
            finally:
                kill_family(process.pid)  # A frozen stage cannot notice that its owner has gone.
                process.wait()
            output.seek(max(output.seek(0, os.SEEK_END) - _LAST_WORDS_BYTES, 0))
            last_words = output.read().decode(errors="replace")
        run = self.client.read_flow_run(run.id)
        if run.state and run.state.is_final():
            _report(run, run.state)
        elif run.state_type in (StateType.PAUSED, StateType.SCHEDULED):
            progress.info(
                "%s: Suspended. Once resumed in the UI, it keeps its finished stages.", run.name
            )
        elif self._was_away and not ending:
            self._close(run, Crashed(message=_OUTAGE))
        else:
            message = f"The run's process ended with code {process.returncode}. {last_words}"
            self._close(run, ending or Crashed(message=message.strip()))

    def _await_end(self, run: FlowRun, process: subprocess.Popen[bytes]) -> State[Any] | None:
        """The state to end the run in, or None once it has ended by itself or is suspended."""
        deadline = time.monotonic() + self.timeout_s
        while process.poll() is None:
            if self.stopping():
                return Cancelled(message="The schedule was stopped.")
            if time.monotonic() > deadline:
                return Failed(
                    name="TimedOut",
                    message=f"Ended after {self.timeout_s:g} s. If the run needs longer, raise "
                    "schedule.timeout_s in params.yaml and restart the schedule.",
                )
            try:
                state = self.client.read_flow_run(run.id).state
            except httpx.HTTPError:
                state, self._was_away = None, True
            if state and state.type in (StateType.CANCELLING, StateType.CANCELLED):
                return Cancelled(message="Cancelled by hand.")
            if state and (state.is_scheduled() or state.state_details.pause_reschedule):
                return None
            self._pause()
        return None

    def _close(self, run: FlowRun, state: State[Any]) -> None:
        record_end(self.client, run.id, state)
        if not state.is_cancelled():
            announce(FAILED, run, state.message or "")
        _report(run, state)


def record_end(client: SyncPrefectClient, run_id: UUID, state: State[Any]) -> None:
    """For a run that could not record it itself."""
    for task_run in client.read_task_runs(
        flow_run_filter=filters.FlowRunFilter(id=filters.FlowRunFilterId(any_=[run_id]))
    ):
        if task_run.state_type in _UNDER_WAY:
            client.set_task_run_state(task_run.id, state, force=True)
    client.set_flow_run_state(run_id, state, force=True)


def _report(run: FlowRun, state: State[Any]) -> None:
    progress.info("%s: %s. %s", run.name, state.name, state.message or "")
