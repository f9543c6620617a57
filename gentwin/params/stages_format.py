"""The format version of dvc.yaml."""

from pathlib import Path
from typing import Any

from gentwin.common.errors import InputError

# DVC shares one namespace between `vars` and params.yaml, which has `format_version` already.
_VARIABLE = "gentwin_format"


def stages_format(content: Any, path: Path) -> int:
    """Format 1 did not state its version."""
    if not isinstance(content, dict) or not isinstance(content.get("stages"), dict):
        raise InputError(
            f"{path} has no `stages`. Restore it from git, or delete it to get gentwin's own."
        )
    variables = content.get("vars")
    for entry in variables if isinstance(variables, list) else ():
        if isinstance(entry, dict) and _VARIABLE in entry:
            version = entry[_VARIABLE]
            if type(version) is not int or version < 1:
                raise InputError(
                    f"{path} has {_VARIABLE}: {version!r}, which is no format version. Restore "
                    "that line from git, or delete the file to get gentwin's own."
                )
            return version
    return 1
