"""The workspace's champion, taken up anew whenever it or its limits change."""

import threading
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from gentwin.advice.advisor import Advisor, load_advisor
from gentwin.common.errors import GentwinError
from gentwin.workspace.folders import Workspace
from gentwin.workspace.overview import age_s, describe_version
from gentwin.workspace.registry import REPORT_FILE, Registry


class Champion:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.registry = workspace, Registry(workspace)
        self.warning: str | None = None
        self._loading = threading.Lock()
        self._seen = self._signature()
        self._advisor = load_advisor(workspace.root)

    def current(self) -> Advisor:
        """One request loads a new version, and the others meanwhile get the old one whole."""
        if (signature := self._signature()) != self._seen and self._loading.acquire(blocking=False):
            try:
                self._advisor = load_advisor(self._workspace.root)
                self._seen, self.warning = signature, None
            except (GentwinError, OSError) as error:
                self.warning = f"Version {self._advisor.version} still answers. {error}"
            finally:
                self._loading.release()
        return self._advisor

    def describe(self) -> dict[str, Any]:
        advisor = self.current()
        layout, bands, limits = advisor.layout, advisor.bands, advisor.configured
        stored = describe_version(self.registry, advisor.version)
        has_report = (self.registry.folder_of(advisor.version) / REPORT_FILE).exists()
        return advisor.origin | {
            "name": advisor.params.about.name,
            "created": stored.get("created"),
            "age_s": age_s(stored["created"]) if "created" in stored else None,
            "origin": stored.get("origin"),
            "rate_hz": layout.rate_hz,
            "coverage": bands.coverage,
            "settle_s": bands.settle_samples / layout.rate_hz,
            "outputs": [asdict(channel) | {"title": channel.title} for channel in layout.outputs],
            "commands": [asdict(channel) | {"title": channel.title} for channel in layout.commands],
            "test": stored.get("test"),
            "support": advisor.support.summary(),
            "limits": None if isinstance(limits, str) else limits,
            "limits_error": limits if isinstance(limits, str) else None,
            "last_check": self.registry.last_check(),
            "report": "/report" if has_report else None,
            "warning": self.warning,
        }

    def _signature(self) -> list[tuple[int, int, int]]:
        signature = []
        for path in (self._workspace.pointer_file, self._workspace.params_file):
            with suppress(OSError):
                status = path.stat()
                signature.append((status.st_ino, status.st_mtime_ns, status.st_size))
        return signature
