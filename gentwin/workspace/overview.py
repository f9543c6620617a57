"""The registry at a glance."""

from datetime import UTC, datetime
from typing import Any

from gentwin.common.files import read_document
from gentwin.workspace.registry import Registry


def overview(registry: Registry) -> dict[str, Any]:
    pointer, decisions = registry.pointer(), registry.decisions()
    good = [entry["at"] for entry in decisions if entry["outcome"] == "promoted"]
    if not good and pointer["version"]:
        good = [registry.champion().manifest["created"]]
    return {
        "champion": pointer["version"],
        "held": pointer["held"],
        "versions": [describe_version(registry, number) for number in registry.numbers()],
        "rejected": [
            {key: entry[key] for key in ("at", "message", "test", "report")}
            for entry in decisions
            if entry["outcome"] == "rejected"
        ],
        "rollbacks": pointer["rollbacks"],
        "last_good_refresh": {"at": good[-1], "age_s": age_s(good[-1])} if good else None,
        "last_check": registry.last_check(),
    }


def describe_version(registry: Registry, number: int) -> dict[str, Any]:
    if not registry.folder_of(number).is_dir():
        return {"version": number, "status": "not fetched"}
    version, pointer = registry.version(number), registry.pointer()
    manifest, frozen = version.manifest, version.recalibrated_from
    standing = "withdrawn" if number in pointer["withdrawn"] else "earlier"
    return {
        "version": number,
        "status": "champion" if number == pointer["version"] else standing,
        "created": manifest["created"],
        "origin": f"recalibration of {frozen}" if frozen else "refresh",
        "kind": version.kind,
        "evidence": version.evidence,
        "evidence_text": version.evidence_text,
        "simulated": manifest["simulated"],
        "logs": {
            part: list(dict.fromkeys(segment["name"] for segment in segments))
            for part, segments in manifest["data"].items()
        },
        "test": read_document(version.folder / "metrics.json"),
    }


def age_s(stamp: str) -> float:
    return (datetime.now(UTC) - datetime.fromisoformat(stamp)).total_seconds()
