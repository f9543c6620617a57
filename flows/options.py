"""The options of every flow that runs in a workspace."""

from typing import Any

from gentwin.flows.events import announce_failure
from gentwin.flows.naming import run_name

WORKSPACE_FLOW: dict[str, Any] = {
    "flow_run_name": run_name,
    "persist_result": False,
    "on_failure": [announce_failure],
    "on_crashed": [announce_failure],
}
