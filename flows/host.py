"""Prefect for a program that runs for hours and starts refreshes as processes of their own."""

import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import filters
from prefect.client.schemas.sorting import FlowRunSort
from prefect.exceptions import ObjectNotFound
from prefect.settings import PREFECT_API_URL, temporary_settings
from prefect.states import Cancelled, Crashed

from gentwin.flows.server import Server, prefect_api
from gentwin.flows.supervisor import record_end

_RECENT_RUNS = 50
_SHUTDOWN_TIMEOUT_S = 25


class Host:
    """The user's server, or one with its UI that is kept up until `close`."""

    def __init__(self) -> None:
        self._server: Future[Server] = Future()
        self._closing = threading.Event()
        # Prefect's settings belong to a thread, so one thread both enters and leaves them.
        self._thread = threading.Thread(target=self._hold, daemon=True)
        self._thread.start()

    def _hold(self) -> None:
        try:
            with prefect_api(ui_port=0) as server:
                self._server.set_result(server)
                self._closing.wait()
        except Exception as error:
            if not self._server.done():
                self._server.set_exception(error)

    @property
    def is_starting(self) -> bool:
        return not self._server.done()

    @property
    def is_up(self) -> bool:
        return not (self.is_starting or self._server.exception() or self.server.has_ended())

    @property
    def server(self) -> Server:
        """Waits for it, and raises what kept it from starting."""
        return self._server.result()

    def close(self) -> None:
        """A server that is still starting ends with this process."""
        self._closing.set()
        if not self.is_starting:
            self._thread.join(_SHUTDOWN_TIMEOUT_S)

    def run_url(self, run_id: str) -> str:
        return f"{self.server.ui_url.rstrip('/')}/runs/flow-run/{run_id}"

    def recent_refreshes(self, root: Path) -> set[str] | None:
        """The workspace's runs that no schedule made. None if the server does not answer."""
        with suppress(httpx.HTTPError), self._client() as client:
            runs = client.read_flow_runs(
                flow_filter=filters.FlowFilter(name=filters.FlowFilterName(any_=["refresh"])),
                flow_run_filter=filters.FlowRunFilter(
                    deployment_id=filters.FlowRunFilterDeploymentId(is_null_=True)
                ),
                sort=FlowRunSort.EXPECTED_START_TIME_DESC,
                limit=_RECENT_RUNS,
            )
            return {str(run.id) for run in runs if run.parameters.get("workspace") == str(root)}
        return None

    def end_run(self, run_id: str, cancelled: bool) -> None:
        """Its process has gone. If it did not record how, Prefect would show it as running."""
        with suppress(httpx.HTTPError, ObjectNotFound), self._client() as client:
            state = client.read_flow_run(UUID(run_id)).state
            if not (state and state.is_final()):
                kind, how = (Cancelled, "Cancelled by hand.") if cancelled else (Crashed, "Killed.")
                record_end(client, UUID(run_id), kind(message=how))

    @contextmanager
    def _client(self) -> Iterator[SyncPrefectClient]:
        with (
            temporary_settings({PREFECT_API_URL: self.server.api_url}),
            get_client(sync_client=True) as client,
        ):
            yield client
