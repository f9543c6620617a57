"""`gentwin refresh` for several workspaces."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gentwin.cli.output import BAD_INPUT, NOT_PASSED, Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.progress import progress

# The worst first.
_EXIT_CODES = {"crashed": 1, "error": BAD_INPUT, "rejected": NOT_PASSED}


def refresh_workspaces(
    base: Path, folders: Sequence[Path], address: str | None, timeout_s: float | None
) -> Answer:
    if find_spec("prefect_dask") is None:
        raise InputError(
            "Naming workspaces or --dask needs Dask, which is not installed. In gentwin's source "
            "folder, run `pip install '.[dask]'`. `gentwin -C DIR refresh` needs no Dask."
        )
    names: dict[Path, str] = {}
    for folder in folders or [Path()]:
        root = (base / folder).resolve()
        names.setdefault(root, str(folder) if folder.name else root.name)

    progress.info("Connecting to Dask and Prefect")
    from gentwin.flows.fleet import refresh_fleet

    results = refresh_fleet(list(names), address, timeout_s)
    rows = [result | {"exit_code": _EXIT_CODES.get(result["outcome"], 0)} for result in results]
    outcomes = {row["outcome"] for row in rows}
    worst = next((code for outcome, code in _EXIT_CODES.items() if outcome in outcomes), 0)
    named = dict(zip(names.values(), rows, strict=True))
    return Answer({"workspaces": rows}, lambda: _show_fleet(named), worst)


def _show_fleet(rows: Mapping[str, Mapping[str, Any]]) -> None:
    print_table(
        ("Workspace", "Outcome", "Champion", "Joint coverage", "Quarantined"),
        (
            (
                name,
                row["outcome"],
                str(row.get("version") or ""),
                f"{row['test']['joint_coverage']:.3f}" if row.get("test") else "",
                str(len(row["logs"]["quarantined"])) if "logs" in row else "",
            )
            for name, row in rows.items()
        ),
        words=2,
    )
    for name, row in rows.items():
        if row["outcome"] not in ("promoted", "unchanged"):
            say(f"\n{name}: {row.get('error') or row['message']}")
        for problem in row.get("report_problems", ()):
            say(f"\n{name}: {problem}")
