"""A Prefect server on loopback, for runs that have none configured."""

import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
from filelock import FileLock
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from gentwin.errors import InputError
from gentwin.tasks.lifeline import tied_command, tied_environment

HOST = "127.0.0.1"
_STARTUP_TIMEOUT_S = 240
_SHUTDOWN_TIMEOUT_S = 15


@contextmanager
def prefect_api() -> Iterator[str]:
    """The address of the user's server, or of one that lasts as long as the block.

    Prefect's own temporary server would outlive a killed run. Ours keeps its runs in the same
    database, so the UI shows them later.
    """
    if url := get_current_settings().api.url:
        _require_answer(url)
        yield url
        return
    with _own_server() as url, temporary_settings({PREFECT_API_URL: url}):
        try:
            yield url
        finally:
            EventsWorker.drain_all()
            APILogWorker.drain_all()


@contextmanager
def _own_server() -> Iterator[str]:
    home, port = get_current_settings().home, _free_port()
    home.mkdir(parents=True, exist_ok=True)
    url = f"http://{HOST}:{port}/api"
    command = tied_command(
        "uvicorn",
        *("--factory", "prefect.server.api.server:create_app"),
        *("--host", HOST, "--port", str(port), "--log-level", "error"),
    )
    settings = {"PREFECT_UI_ENABLED": "false", "PREFECT__SERVER_EPHEMERAL": "1"}
    with tempfile.TemporaryFile() as log:
        # Two servers that start together would both try to create the database.
        lock = FileLock(Path(home) / "gentwin-startup.lock")
        lock.acquire()
        process = subprocess.Popen(
            command,
            env=tied_environment() | settings,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
        )
        try:
            if not _wait_until_healthy(url, process):
                log.seek(0)
                raise InputError(
                    f"The Prefect server did not start with its files in {home}. Check that "
                    "folder, or set PREFECT_HOME or PREFECT_API_URL. It ended with:\n"
                    + log.read().decode(errors="replace").strip()[-400:]
                )
            lock.release()
            yield url
        finally:
            lock.release()
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SHUTDOWN_TIMEOUT_S)
            process.kill()
            process.wait()


def _free_port() -> int:
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        return int(probe.getsockname()[1])


def _wait_until_healthy(url: str, process: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _STARTUP_TIMEOUT_S
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return True
            time.sleep(0.1)
    return False


def _require_answer(url: str) -> None:
    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"PREFECT_API_URL is {url}, and no server answers there ({error}). Start that "
                "server, or unset PREFECT_API_URL and gentwin starts its own."
            )
