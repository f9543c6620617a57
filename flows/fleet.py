"""The fleet flow: refresh many generators on Dask."""

from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from prefect import State, flow, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.futures import as_completed
from prefect.states import Completed, Failed
from prefect_dask.task_runners import DaskTaskRunner

from gentwin.common.progress import progress
from gentwin.flows.cluster import dask_cluster, require_reach
from gentwin.flows.fleet_member import failure, refresh_member
from gentwin.flows.naming import minute_stamp
from gentwin.flows.running import run_flow
from gentwin.flows.server import prefect_api
from gentwin.reports.markdown import escape


def refresh_fleet(
    roots: Sequence[Path], address: str | None, timeout_s: float | None = None
) -> list[dict[str, Any]]:
    """One result for each workspace, in their order."""
    with ExitStack() as cluster:
        client = cluster.enter_context(dask_cluster(address))
        # Dask is tried first, since that is quick, and closed first, since it reports to Prefect.
        with prefect_api() as server, cluster:
            if address is not None:
                require_reach(client, server.api_url)
            runner = DaskTaskRunner(address=client.scheduler_info()["address"])
            on_dask = fleet.with_options(task_runner=runner)
            result = run_flow(on_dask, workspaces=list(map(str, roots)), timeout_s=timeout_s)
    return list(result["workspaces"])


# A local worker shares our standard output, so what its tasks print must go to the log.
@flow(
    name="fleet",
    flow_run_name=lambda: f"fleet {minute_stamp()}",
    persist_result=False,
    log_prints=True,
)
def fleet(workspaces: list[str], timeout_s: float | None = None) -> State[dict[str, Any]]:
    """Refresh each workspace. One's failure does not stop the others."""
    roots = {_refresh.submit(root, Path(root).name, timeout_s): root for root in workspaces}
    results = {}
    for future in as_completed(list(roots)):
        root = roots[future]
        try:
            results[root] = future.result()
        except Exception as error:  # its worker died again and again, or the scheduler has gone
            results[root] = failure(error)
        progress.info("%s: %s", root, results[root]["outcome"])
    rows = [{"workspace": root, **results[root]} for root in workspaces]
    _publish_table(rows)
    counts = Counter(row["outcome"] for row in rows)
    kind = Failed if counts.keys() & {"rejected", "error", "crashed"} else Completed
    message = ", ".join(f"{outcome}: {count}" for outcome, count in counts.items())
    return kind(message=message, data={"workspaces": rows})


@task(name="generator", task_run_name="{name}", cache_policy=NO_CACHE)
def _refresh(root: str, name: str, timeout_s: float | None) -> dict[str, Any]:
    return refresh_member(root, timeout_s)


def _publish_table(rows: Sequence[dict[str, Any]]) -> None:
    lines = ["| Workspace | Outcome | Message |", "|---|---|---|"]
    for row in rows:
        message = " ".join((row.get("error") or row["message"]).split())
        lines.append(f"| {escape(row['workspace'])} | {row['outcome']} | {escape(message[:500])} |")
    create_markdown_artifact("\n".join(lines), key="fleet-summary", description="The fleet")
