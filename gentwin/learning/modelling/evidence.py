"""What a twin's scores rest on."""

from typing import Literal

EvidenceKind = Literal["separate_run", "same_run", "cross_validated"]

_PHRASES = {
    "separate_run": "tested on {} steps of a separate run",
    "same_run": "tested on the last {} steps of its own logs; no separate run",
    "cross_validated": "cross-validated on {} steps; no separate test",
}


def evidence_phrase(evidence: str, steps: int) -> str:
    return _PHRASES[evidence].format(steps)
