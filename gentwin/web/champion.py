"""A workspace's champion, or a plant of them, taken up anew whenever what it rests on changes."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from gentwin.advice.advisor import Advisor, load_advisor
from gentwin.advice.plant.plant import Plant
from gentwin.common.errors import GentwinError, InputError
from gentwin.params.plant import PLANT_FILE, load_plant_params
from gentwin.workspace.folders import Workspace
from gentwin.workspace.overview import age_s, describe_version
from gentwin.workspace.plant_checks import PLANT_CHECKS_FILE
from gentwin.workspace.registry import REPORT_FILE, Registry


class Champion:
    def __init__(self, workspace: Workspace, awaited: bool = False) -> None:
        """An `awaited` one may not exist yet. It is loaded when it is first asked for."""
        self.workspace = workspace
        self.warning: str | None = None
        self._loading = threading.Lock()
        self._loads = 0
        if not awaited:
            self._load()

    @property
    def version(self) -> int | None:
        return self.current().version if self._loads else None

    def current(self) -> Advisor:
        """One request loads a new version, and the others meanwhile get the old one whole."""
        if not self._loads:
            with self._loading:
                if not self._loads:
                    self._load()
        if _signature(self._watched) != self._seen and self._loading.acquire(blocking=False):
            try:
                self._load()
            except (GentwinError, OSError) as error:
                self._carry_on(str(error))
            finally:
                self._loading.release()
        return self._advisor

    def report(self) -> Path:
        if (advisor := self.current()).is_joined:
            raise InputError("A plant has no run report. Each set's is in its own workspace.")
        return self._registry.version(advisor.version).verified(REPORT_FILE)

    def describe(self) -> dict[str, Any]:
        advisor, registry = self.current(), self._registry
        layout, bands, limits = advisor.layout, advisor.bands, advisor.configured
        alone = not advisor.is_joined
        stored = describe_version(registry, advisor.version) if alone else {}
        has_report = alone and (registry.folder_of(advisor.version) / REPORT_FILE).exists()
        described = advisor.origin | {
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
            "last_check": registry.last_check() if alone else None,
            "report": "/report" if has_report else None,
            "warning": self.warning,
        }
        # A plant's answers also change with plant.yaml and its checks, which have no version.
        return described | ({"revision": self._loads} if advisor.line_up else {})

    def _load(self) -> None:
        root, members = self.workspace.root, [self.workspace]
        watched = [root / PLANT_FILE]
        seen = _signature(watched)  # each file is looked at before it is read
        if watched[0].exists():
            members = list(map(Workspace, load_plant_params(root).workspaces(root).values()))
            watched.append(root / PLANT_CHECKS_FILE)
        watched += [
            path for member in members for path in (member.pointer_file, member.params_file)
        ]
        seen += _signature(watched[1:])
        plant = Plant.load(root) if watched[0].exists() else None
        self._advisor = plant.line_up() if plant else load_advisor(root)
        self._plant, self._registry = plant, Registry(members[0])
        self._watched, self._seen, self.warning = watched, seen, None
        self._loads += 1

    def _carry_on(self, error: str) -> None:
        if self._plant is None:
            self.warning = f"Version {self._advisor.version} still answers. {error}"
            return
        # A failed check, a rollback or a stricter relay may be among what cannot be taken up.
        warning = f"The plant as it was still answers, and passes nothing. {error}"
        if warning != self.warning:
            self._advisor, self.warning = self._plant.ruled_out(warning).line_up(), warning
            self._seen = []  # so that putting the file back as it was ends this
            self._loads += 1


def _signature(paths: Iterable[Path]) -> list[tuple[int, int, int]]:
    signature = []
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            signature.append((status.st_ino, status.st_mtime_ns, status.st_size))
    return signature
