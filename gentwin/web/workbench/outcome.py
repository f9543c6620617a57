"""The end of a build in plain words, from what `gentwin refresh --json` answered."""

import re
from collections.abc import Mapping
from typing import Any

from gentwin.learning.modelling.evidence import evidence_phrase

_PLOT_COMMAND = re.compile(r"`gentwin inspect [^`]*--plot[^`]*`")
_KEPT = "Your logs and the stages that were finished are kept. Build again to go on."
CANCELLED = {"kind": "cancelled", "title": "The build was cancelled", "advice": [_KEPT]}
CUT_OFF = {"kind": "failed", "title": "The build was cut off before its end", "advice": [_KEPT]}


def failure(cause: str) -> dict[str, Any]:
    return {"kind": "failed", "title": "The build failed", "findings": [cause]}


def account(answer: Mapping[str, Any]) -> dict[str, Any]:
    """`findings` say what happened, and `advice` what to do."""
    if "error" in answer:
        return failure(answer["error"])
    kind, version, logs = answer["outcome"], answer["version"], answer["logs"]
    failed = [gate for gate in answer["gates"] if not gate["passed"]]
    findings, advice = [answer["message"]], []
    if kind == "promoted":
        title = "The twin is ready"
        source = "simulated" if answer["simulated"] else "measured"
        evidence = evidence_phrase(answer["evidence"], answer["test"]["events"])
        findings = [
            f"Version {version} met all {len(answer['gates'])} requirements, and is now in use.",
            f"It is a {answer['kind']} model on {source} data, {evidence}.",
            *answer["notes"],
        ]
    elif failed:
        kind, title = "rejected", "The twin did not meet every requirement, so it is not used"
        findings = [f"{gate['message']}." for gate in failed]
        advice = list(dict.fromkeys(gate["remedy"] for gate in failed if gate["remedy"]))
    elif kind == "waiting":
        title, findings, advice = "More load steps are needed", [], findings
    else:
        title = "Nothing has changed since the last build"
    if kind != "promoted" and version:
        findings.append(f"Version {version} of the twin stays in use.")
    findings += [
        f"{log['name']} was set aside in data/quarantine. {' '.join(log['reasons'])}"
        for log in logs["quarantined"]
    ]
    findings += [f"{name} cannot be read: see data/quarantine." for name in logs["unreadable"]]
    findings += [f"{name} was not yet whole, and waits." for name in logs["still_being_written"]]
    return {
        "kind": kind,
        "title": title,
        "findings": findings + answer["report_problems"],
        "advice": [_PLOT_COMMAND.sub("see the traces in step 1", text) for text in advice],
        "has_report": bool(answer["report"] and answer["gates"]),
    }
