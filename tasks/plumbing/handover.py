"""A stage's command hands its work to the run's worker, which has done the imports already."""

import os
import secrets
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

_VARIABLE = "GENTWIN_WORKER"
_HOST = "127.0.0.1"
_REQUEST_TIMEOUT_S = 30
_LONGEST_REQUEST = 65_536


def hand_over(stage: str) -> int | None:
    """The stage's exit code. None if there is no worker, or if it leaves the stage to us."""
    if _VARIABLE not in os.environ:
        return None
    port, secret = os.environ[_VARIABLE].split()
    try:
        with socket.create_connection((_HOST, int(port))) as connection:
            connection.sendall(os.fsencode(f"{secret} {stage} {Path.cwd()}"))
            connection.shutdown(socket.SHUT_WR)
            answer = connection.recv(1)
    except OSError:
        answer = b""
    # With no answer the worker has died, and so has the DVC that waited for this stage.
    return None if answer == b"-" else int(answer or 1)


def take_handovers(run: Callable[[str], int | None]) -> None:
    """From now on, for this process's descendants that work in the same folder."""
    server, secret = socket.create_server((_HOST, 0)), secrets.token_hex()
    os.environ[_VARIABLE] = f"{server.getsockname()[1]} {secret}"
    threading.Thread(target=_serve, args=(server, secret, run), daemon=True).start()


def _serve(server: socket.socket, secret: str, run: Callable[[str], int | None]) -> NoReturn:
    while True:
        with suppress(OSError, ValueError), server.accept()[0] as connection:
            connection.settimeout(_REQUEST_TIMEOUT_S)
            with connection.makefile("rb") as request:
                given, stage, folder = request.read(_LONGEST_REQUEST).split(b" ", 2)
            if secrets.compare_digest(given, secret.encode()):
                is_here = Path().samefile(os.fsdecode(folder))
                exit_code = run(stage.decode()) if is_here else None
                connection.sendall(b"-" if exit_code is None else b"%d" % exit_code)
