"""The format of each stored file: its current version, and the steps that lead there.

To change a format, append a step to its entry in FORMATS, which raises its version by one. Steps
apply to what was read and never to the file, since a version's folder is immutable.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError

# Raise it when a release fits the equations otherwise: an audit cannot repeat an earlier fit.
PHYSICS_FIT = 2

Content = dict[str, Any]
# Takes the content of one version, less `format_version`, and gives that of the next.
Step = Callable[[Content], Content]


@dataclass(frozen=True)
class Format:
    steps: tuple[Step, ...] = ()  # the first leads from version 1 to 2

    @property
    def version(self) -> int:
        return len(self.steps) + 1

    def upgrade(self, header: Any, path: Path) -> Content:
        """What was read from `path`, as the current version has it, less `format_version`."""
        version = header.get("format_version") if isinstance(header, dict) else None
        if type(version) is not int or version < 1:
            raise damaged(path, "it has no format version")
        refuse_newer(path, version, self.version)
        content = {key: value for key, value in header.items() if key != "format_version"}
        try:
            for step in self.steps[version - 1 :]:
                content = step(content)
        except KeyError as error:
            raise damaged(path, f"it lacks {error}") from None
        return content


def refuse_newer(path: Path, version: int, current: int) -> None:
    if version > current:
        raise InputError(
            f"{path} has format version {version}, and this gentwin reads up to {current}. "
            "Upgrade gentwin."
        )


def damaged(path: Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged: {cause}. Restore it with `dvc checkout --force`, from git or from "
        "a backup."
    )


def _manifest_2(manifest: Content) -> Content:
    """Format 1 goes with a params.yaml of format 1, even one that does not say so."""
    evidence = "separate_run" if manifest["split"]["separate_test"] else "same_run"
    return manifest | {"params_format": 1, "kind": "hankel", "evidence": evidence}


def _summary_2(summary: Content) -> Content:
    return summary | {"evidence": "separate_run" if summary["separate_test"] else "same_run"}


def _bands_3(header: Content) -> Content:
    levels = header["levels"] and header["levels"] | {"sided": False}
    return header | {"wander": None, "kvar_per_kw": None, "levels": levels}


def _gates_2(document: Content) -> Content:
    return document | {"gates": [gate | {"remedy": ""} for gate in document["gates"]]}


# Binary files go by their kind, and JSON documents by their name.
FORMATS = {
    # Optional parts and rivals need no step, but an earlier release would pass over them.
    "model": Format((lambda header: header | {"kind": "hankel"}, dict)),
    "folds": Format((dict,)),
    "bands": Format(
        (
            lambda header: (
                header | {"rule": "pools", "levels": None, "resolution": {}, "phase_gap": None}
            ),
            _bands_3,
        )
    ),
    "processed": Format((lambda header: header | {"log_rate_hz": None},)),
    "quarantine reasons": Format(),
    "selection.json": Format((lambda search: {"kind": "hankel", "kinds": [], "hankel": search},)),
    "evaluation.json": Format((lambda scores: scores | {"run_levels": {}},)),
    "metrics.json": Format((lambda metrics: metrics | {"transient_coverage": {}},)),
    "gates.json": Format((_gates_2,)),
    "manifest.json": Format((_manifest_2, lambda manifest: manifest | {"physics_fit": 1})),
    "champion.json": Format(),
    "history.json": Format(),
    "checks.json": Format(),
    "plant-checks.json": Format(),
    "frozen.json": Format(),
    "rivals.json": Format(),
    "window.json": Format(),
    "log.json": Format(),
    "accepted.json": Format(),
    "runs.json": Format(),
    "summary.json": Format((_summary_2,)),
    **dict.fromkeys(("train.json", "tune.json", "calibration.json", "test.json"), Format()),
}


def format_of(document: Path) -> Format:
    """Caches, which are named by a hash of what made them, stay at version 1."""
    return FORMATS.get(document.name, Format())
