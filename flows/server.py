"""A Prefect server on loopback, for runs that have none configured."""

import json
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
from filelock import FileLock
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from gentwin.common.errors import InputError
from gentwin.common.offline import bypass_proxy_for
from gentwin.common.system import apart_from_terminal
from gentwin.tasks.plumbing.orphan_guard import tied_command, tied_environment

HOST = "127.0.0.1"
_STARTUP_TIMEOUT_S = 240
_SHUTDOWN_TIMEOUT_S = 15
_AUTOMATION_GRACE_S = 5
_NOT_PREFECT = "Check that it is a Prefect server, and that the address ends in /api."
_TEMPORARY_SETTINGS = {"PREFECT_UI_ENABLED": "false", "PREFECT__SERVER_EPHEMERAL": "1"}


@dataclass(frozen=True)
class Server:
    api_url: str
    ui_url: str
    process: subprocess.Popen[bytes] | None = None  # None for the user's own server

    def has_ended(self) -> bool:
        return self.process is not None and self.process.poll() is not None


def configured_api_url() -> str | None:
    return get_current_settings().api.url


@contextmanager
def prefect_api(
    ui_port: int | None = None, meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Server]:
    """The user's server, or one that lasts as long as the block.

    Prefect's own temporary server would outlive a killed run. Ours keeps its runs in the same
    database, so the UI shows them later. With `ui_port`, it has that UI and a scheduler;
    0 takes any free port. `meanwhile` is called while it starts.
    """
    if url := configured_api_url():
        require_answer(url)
        meanwhile()
        yield Server(url, get_current_settings().ui_url or url.removesuffix("/api"))
        return
    with (
        _own_server(ui_port, meanwhile) as server,
        temporary_settings({PREFECT_API_URL: server.api_url}),
    ):
        try:
            require_answer(server.api_url)
            yield server
        finally:
            if not server.has_ended():
                EventsWorker.drain_all()
                APILogWorker.drain_all()
                _let_automations_act()


@contextmanager
def _own_server(ui_port: int | None, meanwhile: Callable[[], None]) -> Iterator[Server]:
    home, port = get_current_settings().home, _free_port(ui_port or 0)
    home.mkdir(parents=True, exist_ok=True)
    address = f"http://{HOST}:{port}"
    url = f"{address}/api"
    command = tied_command(
        "uvicorn",
        *("--factory", "gentwin.flows.server_app:create_app"),
        *("--host", HOST, "--port", str(port), "--log-level", "error"),
        *("--timeout-graceful-shutdown", "3"),  # an open browser tab never hangs up
    )
    settings = _ui_settings(address, home) if ui_port is not None else _TEMPORARY_SETTINGS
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
            **apart_from_terminal(),  # Ctrl-C must leave it up to record how the run ended
        )
        try:
            meanwhile()
            if not _wait_until_healthy(url, process):
                log.seek(0)
                raise InputError(
                    f"The Prefect server did not start with its files in {home}. Check that "
                    "folder, or set PREFECT_HOME or PREFECT_API_URL. It ended with:\n"
                    + log.read().decode(errors="replace").strip()[-400:]
                )
            lock.release()
            yield Server(url, address, process)
        finally:
            lock.release()
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_SHUTDOWN_TIMEOUT_S)
            process.kill()
            process.wait()


def _let_automations_act() -> None:
    """They run in the server that received the event, and ours is about to stop."""
    with suppress(httpx.HTTPError, ImportError), get_client(sync_client=True) as client:
        if any(automation.enabled for automation in client.read_automations()):
            time.sleep(_AUTOMATION_GRACE_S)


def _ui_settings(address: str, home: Path) -> dict[str, str]:
    return {
        "PREFECT_UI_URL": address,
        # A relative address also works through a tunnel to another port.
        "PREFECT_SERVER_UI_API_URL": "/api",
        # Prefect would unpack the UI into its own package, which a service cannot write to.
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "gentwin-ui"),
        # By default any web page open on this machine could call the API.
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": address,
    }


def _free_port(wanted: int) -> int:
    """Any free port if `wanted` is 0."""
    try:
        # It sets SO_REUSEADDR only where that cannot take a port in use, as it would on Windows.
        with socket.create_server((HOST, wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError as error:
        raise InputError(
            f"Port {wanted} on {HOST} cannot be used: {error.strerror}. Choose "
            "another with --port or, if a Prefect server is there, set "
            f"PREFECT_API_URL=http://{HOST}:{wanted}/api."
        ) from None


def _wait_until_healthy(url: str, process: subprocess.Popen[bytes]) -> bool:
    deadline = time.monotonic() + _STARTUP_TIMEOUT_S
    with httpx.Client(trust_env=False) as client:
        while process.poll() is None and time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                if client.get(f"{url}/health").is_success:
                    return True
            time.sleep(0.1)
    return False


def require_answer(url: str) -> None:
    """With a real request, since /health needs no password."""
    try:
        bypass_proxy_for(url)
        with get_client(sync_client=True) as client:
            if failure := client.api_healthcheck():
                raise failure
            client.read_flow_runs(limit=1)
    except httpx.HTTPStatusError as error:
        status = error.response.status_code
        remedy = _NOT_PREFECT
        if status in (401, 403):
            remedy = "Set PREFECT_API_AUTH_STRING to its user:password, or PREFECT_API_KEY."
        raise InputError(f"The Prefect server at {url} answers {status}. {remedy}") from None
    except (httpx.InvalidURL, httpx.UnsupportedProtocol):
        raise InputError(
            f"PREFECT_API_URL is {url}, which is no address. Write it as http://HOST:PORT/api."
        ) from None
    except httpx.HTTPError as error:
        remedy = (
            "Start that server, or unset PREFECT_API_URL and gentwin starts its own. Behind a "
            "proxy, see that NO_PROXY names the server."
        )
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            remedy = "Set PREFECT_API_SSL_CERT_FILE to the certificate of its CA."
        raise InputError(
            f"PREFECT_API_URL is {url}, and no server answers there ({error}). {remedy}"
        ) from None
    except json.JSONDecodeError:  # a login page, for one
        raise InputError(f"{url} does not answer as Prefect does. {_NOT_PREFECT}") from None
    except (ImportError, OSError, ValueError) as error:  # a SOCKS proxy; a certificate's file
        raise InputError(
            f"No connection to {url} can be set up: {error} Check the proxy variables, and "
            "PREFECT_API_SSL_CERT_FILE."
        ) from None
