"""What workspaces and their runs are called in Prefect."""

import hashlib
import os
import re
import socket
from datetime import UTC, datetime
from pathlib import Path

from prefect.runtime import flow_run


def workspace_key(root: Path) -> str:
    """Folders with one name, on one machine or on two, may share a server."""
    digest = hashlib.sha256(os.fsencode(f"{socket.gethostname()}:{root}")).hexdigest()
    return f"{_label(root)}-{digest[:6]}"


def run_name() -> str:
    """Such as `genset watch 2030-05-01 03:00 UTC`."""
    root = Path(str(flow_run.parameters.get("workspace", "")))
    return f"{_label(root)} {flow_run.flow_name} {minute_stamp()}"


def minute_stamp() -> str:
    return f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"


def _label(root: Path) -> str:
    # Prefect refuses some punctuation in names.
    return re.sub(r"[^\w-]+", "-", root.name).strip("-")[:60] or "workspace"
