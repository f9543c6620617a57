"""Listen and serve."""

import gc
import re
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from threadpoolctl import threadpool_limits

from gentwin.common.errors import InputError
from gentwin.common.progress import progress
from gentwin.live.feed import Feed
from gentwin.live.sources.opening import open_source
from gentwin.live.sources.relay import no_source, only_recorder, relay
from gentwin.params import load_params
from gentwin.params.yaml_file import read_yaml
from gentwin.web.app import create_app
from gentwin.web.champion import Champion
from gentwin.web.guard import is_loopback
from gentwin.workspace.folders import Workspace


def serve(
    workspace: Workspace,
    host: str,
    port: int,
    token: str | None,
    replay: Path | None,
    record: bool = False,
) -> str:
    """Until Ctrl-C or SIGTERM. Returns the address that was served."""
    check_token(token)
    if not token and not is_loopback(host):
        raise InputError(
            f"{host} is not loopback, so it needs a token. Set GENTWIN_TOKEN to a secret."
        )
    champion, feed, stop = Champion(workspace), Feed(), threading.Event()
    # Each product is small, and a second thread would only fight the next request for its core.
    with listen(host, port) as listener, threadpool_limits(1), ExitStack() as stack:
        stack.callback(stop.set)
        if replay and record:
            raise InputError("A replay is not recorded. Give only one of --replay and --record.")
        if replay:
            feed.play(replay, champion.current, stop)
        else:
            stack.enter_context(_following_the_source(workspace, champion, feed, record))
        app = create_app(champion, feed, token)
        url = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        progress.info("The display is at %s. Ctrl-C stops it.", url)
        run_until_stopped(app, listener)
    return url


def check_token(token: str | None) -> None:
    if token is not None and not re.fullmatch(r"[A-Za-z0-9._~-]{16,}", token):
        raise InputError(
            "The token must be 16 or more letters, digits, dots, dashes or underscores."
        )


def run_until_stopped(app: FastAPI, listener: socket.socket) -> None:
    config = uvicorn.Config(
        app, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=5
    )
    gc.freeze()  # or each full collection walks all that was imported, and stalls a request
    # Uvicorn stops on either signal, and then raises it again.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


@contextmanager
def _following_the_source(
    workspace: Workspace, champion: Champion, feed: Feed, record: bool
) -> Iterator[None]:
    if champion.current().line_up:
        if record:
            raise InputError("A plant has no live source to record. Leave --record out.")
        yield
        return
    # A mistake elsewhere in params.yaml must not keep a display with no source from starting.
    section = (read_yaml(workspace.params_file) or {}).get("source")
    named = not isinstance(section, dict) or any(section[key] for key in section if key != "record")
    params = load_params(workspace.params_file) if section and named else None
    if params is None or (source := open_source(workspace, params)) is None:
        if record:
            raise no_source(workspace)
        yield
        return
    feed.source, stop = source, threading.Event()
    with only_recorder(workspace, params) if record else nullcontext() as recorder:
        arguments = source, stop.is_set, recorder, lambda rows: feed.push(champion.current(), rows)
        thread = threading.Thread(target=relay, args=arguments)
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()


def listen(host: str, port: int) -> socket.socket:
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except OSError as error:
        raise InputError(
            f"Cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port."
        ) from None
    # Connections inherit this. Without it each answer waits 40 ms between its head and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
