"""Build the twin: `gentwin refresh` as a process of its own, with its state in files."""

import json
import re
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import TYPE_CHECKING, Any

from gentwin.common.errors import GentwinError, InputError, describe_os_error
from gentwin.common.files import to_json, write_text
from gentwin.common.system import apart_from_terminal, kill_family, remove
from gentwin.tasks.plumbing.orphan_guard import tied_command, tied_environment
from gentwin.web.workbench import outcome
from gentwin.workspace.folders import Workspace

if TYPE_CHECKING:
    from gentwin.flows.host import Host

_POLL_S = 0.5
_PHASE_LINE = re.compile(r" *\d+ s  (\S.*)")  # what is said within a phase is indented further
_LINES_SHOWN, _LAST_WORDS = 200, 8


class Builder:
    def __init__(self, workspace: Workspace) -> None:
        self._root, folder = workspace.root, workspace.scratch / "build"
        self._state_file = folder / "state.json"
        self._answer_file, self._progress_file = folder / "answer.json", folder / "progress.txt"
        self._host: Host | None = None
        self._thread: threading.Thread | None = None
        self._cancelled, self._hosting = threading.Event(), threading.Lock()

    def start_prefect(self) -> "Host":
        """Again, if the last one failed to start or has ended."""
        from gentwin.flows.host import Host  # Slow to import.

        with self._hosting:
            if self._host is None or not (self._host.is_starting or self._host.is_up):
                self._host = Host()
            return self._host

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def refuse_while_running(self) -> None:
        if self.is_running:
            raise InputError("The twin is being built. Wait for its end, or cancel it in step 4.")

    def start(self, logs_in_inbox: Callable[[], AbstractContextManager[None]]) -> None:
        self.refuse_while_running()
        remove(self._state_file.parent)
        write_text(self._state_file, to_json({"started_s": time.time()}))
        self._cancelled.clear()
        self._thread = threading.Thread(target=self._build, args=[logs_in_inbox], daemon=True)
        self._thread.start()

    def cancel(self) -> None:
        """Returns once the run's processes have gone."""
        self._cancelled.set()
        if self._thread:
            self._thread.join()

    def close(self) -> None:
        self.cancel()
        if self._host:
            self._host.close()

    def status(self) -> dict[str, Any] | None:
        """Of the last build, which may have been an earlier workbench's."""
        running, state, lines, host = self.is_running, self._state(), self._lines(), self._host
        if "started_s" not in state:
            return None
        phases = (match[1] for line in lines if (match := _PHASE_LINE.fullmatch(line)))
        ended_s = time.time() if running else state.get("ended_s", state["started_s"])
        run_id = state.get("run_id")
        return {
            "running": running,
            "elapsed_s": ended_s - state["started_s"],
            "phases": ["Starting", *phases],
            "lines": lines[-_LINES_SHOWN:],
            "run_url": host.run_url(run_id) if run_id and host and host.is_up else None,
            "outcome": None if running else state.get("outcome", outcome.CUT_OFF),
        }

    def _build(self, logs_in_inbox: Callable[[], AbstractContextManager[None]]) -> None:
        try:
            host = self.start_prefect()
            while host.is_starting and not self._cancelled.wait(_POLL_S):
                pass
            if not self._cancelled.is_set():
                with logs_in_inbox():
                    self._refresh(host)
            ending = self._ending()
        except (GentwinError, OSError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else str(error)
            ending = outcome.failure(cause)
        self._note(outcome=ending, ended_s=time.time())

    def _refresh(self, host: "Host") -> None:
        earlier, run_id = host.recent_refreshes(self._root) or set(), None
        with self._answer_file.open("wb") as answer, self._progress_file.open("wb") as progress:
            process = subprocess.Popen(
                tied_command("gentwin", "-C", str(self._root), "refresh", "--json"),
                env=tied_environment() | {"PREFECT_API_URL": host.server.api_url},
                stdin=subprocess.DEVNULL,
                stdout=answer,
                stderr=progress,
                **apart_from_terminal(),
            )

        def find_run() -> str | None:
            if found := min((host.recent_refreshes(self._root) or set()) - earlier, default=None):
                self._note(run_id=found)
            return found

        try:
            while process.poll() is None and not self._cancelled.wait(_POLL_S):
                run_id = run_id or find_run()
        finally:
            kill_family(process.pid)
            process.wait()
        if run_id := run_id or find_run():
            host.end_run(run_id, self._cancelled.is_set())

    def _ending(self) -> dict[str, Any]:
        with suppress(OSError, json.JSONDecodeError):
            return outcome.account(json.loads(self._answer_file.read_bytes()))
        if self._cancelled.is_set():
            return outcome.CANCELLED
        return outcome.CUT_OFF | {"findings": ["\n".join(self._lines()[-_LAST_WORDS:])]}

    def _lines(self) -> list[str]:
        with suppress(OSError):
            return self._progress_file.read_text("utf-8", "replace").splitlines()
        return []

    def _state(self) -> dict[str, Any]:
        with suppress(OSError, ValueError):
            return dict(json.loads(self._state_file.read_bytes()))
        return {}

    def _note(self, **news: Any) -> None:
        write_text(self._state_file, to_json(self._state() | news))
