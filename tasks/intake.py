"""What became of each new log, as answers give it."""

from typing import Any

from gentwin.tasks.accept_logs import Acceptance
from gentwin.tasks.ingest import IngestResult


def intake_summary(ingested: IngestResult, admitted: Acceptance) -> dict[str, list[Any]]:
    return {
        "accepted": list(admitted.accepted),
        "duplicates": list(ingested.duplicates),
        "unreadable": list(ingested.unreadable),
        "still_being_written": list(ingested.waiting),
        "quarantined": [{"name": n, "reasons": list(why)} for n, why in admitted.quarantined],
    }
