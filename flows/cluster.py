"""The Dask cluster that a fleet runs on: the user's, or a local one on loopback."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import dask
from dask.system import CPU_COUNT
from distributed import Client, LocalCluster
from distributed.comm.addressing import get_address_host_port
from prefect.context import SettingsContext
from prefect.settings import Profile, Settings, get_current_settings

from gentwin.common.errors import InputError
from gentwin.common.system import leave_terminal
from gentwin.common.version import VERSION
from gentwin.flows.server import HOST, require_answer

_CONNECT_TIMEOUT_S = 5
_FIRST_WORKER_TIMEOUT_S = 10
# Dask opens its HTTP ports even with no dashboard. These leave nothing behind them.
_NO_PAGES: dict[str, list[str]] = {
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def dask_cluster(address: str | None) -> Iterator[Client]:
    if address is not None:
        with _connect(address) as client:
            _require_workers(client, address)
            yield client
        return
    with (
        dask.config.set(_NO_PAGES),
        LocalCluster(  # type: ignore[no-untyped-call]
            host=HOST,
            n_workers=CPU_COUNT,
            threads_per_worker=1,
            memory_limit=0,  # an even share would kill the worker that reads the longest log
            dashboard_address=None,
            silence_logs=logging.CRITICAL,
        ) as cluster,
        _connect(cluster.scheduler_address) as client,
    ):
        client.run(leave_terminal)  # Ctrl-C is for this process, which then closes the workers
        yield client


def _connect(address: str) -> Client:
    try:
        get_address_host_port(address)  # a client with a malformed address hangs as it closes
        return Client(address, timeout=_CONNECT_TIMEOUT_S, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). Start it and give its address "
            "as tcp://HOST:PORT, or leave out --dask for a local cluster."
        ) from None


def _require_workers(client: Client, address: str) -> None:
    try:
        client.wait_for_workers(1, timeout=_FIRST_WORKER_TIMEOUT_S)
    except TimeoutError:
        raise InputError(
            f"The Dask scheduler at {address} has no workers. Start some with "
            f"`dask worker {address} --nthreads 1`."
        ) from None

    def installed() -> str | None:  # nested, so that it travels to a worker without gentwin
        try:
            return str(__import__("gentwin").__version__)
        except ImportError:
            return None

    for worker, version in client.run(installed).items():
        if version != VERSION:
            found = f"gentwin {version}" if version else "no gentwin"
            raise InputError(
                f"The Dask worker {worker} has {found}. Install gentwin[dask] {VERSION} there."
            )


def require_reach(client: Client, api_url: str) -> None:
    """Workers report their runs to Prefect themselves."""

    for worker, trouble in client.run(_trouble_with, get_current_settings()).items():
        if trouble:
            raise InputError(
                f"The Dask worker {worker} cannot reach the Prefect server at {api_url}. Set "
                f"PREFECT_API_URL to a server that every worker can reach. {trouble}"
            )


def _trouble_with(settings: Settings) -> str | None:
    """Under the settings that its tasks will get, for TLS and passwords among them."""
    with SettingsContext(profile=Profile(name="fleet", settings={}), settings=settings):
        try:
            require_answer(str(settings.api.url))
        except InputError as error:
            return str(error)
    return None
