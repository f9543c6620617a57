"""`gentwin refresh` for several workspaces, or the sets of a plant."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from gentwin.cli.output import BAD_INPUT, NOT_PASSED, Answer, print_table, say
from gentwin.common.errors import InputError
from gentwin.common.extras import install_remedy
from gentwin.common.progress import progress
from gentwin.common.wording import percent
from gentwin.params.plant import PLANT_FILE, load_plant_params

# The worst first.
_EXIT_CODES = {"crashed": 1, "error": BAD_INPUT, "rejected": NOT_PASSED}


def refresh_workspaces(
    base: Path, folders: Sequence[Path], address: str | None, timeout_s: float | None
) -> Answer:
    if find_spec("prefect_dask") is None:
        raise InputError(
            "A plant, naming workspaces or --dask needs Dask, which is not installed. "
            f"{install_remedy('dask')} `gentwin -C DIR refresh`, in one set's workspace, needs "
            "no Dask."
        )
    names = fleet_names(base, folders)
    progress.info("Connecting to Dask and Prefect")
    from gentwin.flows.fleet import refresh_fleet

    results = refresh_fleet(list(names), address, timeout_s)
    rows = [result | {"exit_code": _EXIT_CODES.get(result["outcome"], 0)} for result in results]
    outcomes = {row["outcome"] for row in rows}
    worst = next((code for outcome, code in _EXIT_CODES.items() if outcome in outcomes), 0)
    named = dict(zip(names.values(), rows, strict=True))
    return Answer({"workspaces": rows}, lambda: _show_fleet(named), worst)


def fleet_names(base: Path, folders: Sequence[Path]) -> dict[Path, str]:
    """Each workspace once, with a plant's in its place."""
    names: dict[Path, str] = {}
    for folder in folders or [Path()]:
        root = (base / folder).resolve()
        if not (root / PLANT_FILE).exists():
            names.setdefault(root, str(folder) if folder.name else root.name)
            continue
        params = load_plant_params(root)
        for name, member in params.workspaces(root).items():
            name = params.sets[name].copy_of or name
            names.setdefault(member.resolve(), str(folder / name))
    return names


def _show_fleet(rows: Mapping[str, Mapping[str, Any]]) -> None:
    print_table(
        ("Workspace", "Outcome", "Version in use", "Inside the band", "Quarantined"),
        (
            (
                name,
                row["outcome"],
                str(row.get("version") or ""),
                percent(row["test"]["joint_coverage"]) if row.get("test") else "",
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
