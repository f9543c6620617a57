"""What a twin's scores rest on."""

from typing import Literal

from gentwin.common.wording import counted

EvidenceKind = Literal["separate_run", "same_run", "cross_validated"]

_PHRASES = {
    "separate_run": "tested on {} of a separate run",
    "same_run": "tested on the last {} of its own logs; no separate run",
    "cross_validated": "scored on {}, each left out of the fit; no separate test",
}


def evidence_phrase(evidence: str, steps: int) -> str:
    return _PHRASES[evidence].format(counted(steps, "step"))
