"""What validation says of a log, remembered until the log, the parameters or the code change."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError
from gentwin.common.files import content_key, read_document, write_document
from gentwin.params import Params
from gentwin.tasks.plumbing.code_hashes import per_log_fingerprint
from gentwin.workspace import raw
from gentwin.workspace.folders import Workspace

_SECTIONS = frozenset({"generator", "channels", "validation", "signals"})


def reasons_against(
    workspace: Workspace, params: Params, log: raw.RawLog, path: Path, trust_refusal: bool
) -> list[str]:
    settings = params.model_dump(mode="json", include=set(_SECTIONS))
    code = per_log_fingerprint("gentwin.measurements.logs.validation.rules", _SECTIONS)
    key = content_key(log.sha256, log.name, settings, code)
    cache = workspace.scratch / "verdicts" / f"{log.log_id}-{key}.json"
    reasons = remembered(cache).get("reasons")
    if reasons is None or (reasons and not trust_refusal):
        from gentwin.measurements.logs.validation.rules import validate_log  # slow to import

        reasons = validate_log(path, params, log.name)
        write_document(cache, {"reasons": reasons})
    return list(reasons)


def remembered(path: Path) -> dict[str, Any]:
    with suppress(InputError):
        return read_document(path)
    return {}
