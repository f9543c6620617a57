"""Run the paper's whole evaluation on the current split, and write it to a folder."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from gentwin.common.errors import InputError
from gentwin.common.files import atomic_path, write_text
from gentwin.common.progress import progress
from gentwin.learning.fitting import at_one_level
from gentwin.learning.hankel.selection import select_model
from gentwin.learning.modelling.spans import join_records
from gentwin.params import Params, load_params
from gentwin.params.yaml_file import read_yaml
from gentwin.reports.html import to_html
from gentwin.reports.page import Page
from gentwin.reports.spreadsheet import to_csv
from gentwin.reports.study.ablation import Ablation, run_ablation
from gentwin.reports.study.page import study_page
from gentwin.tasks.promote import is_decided
from gentwin.tasks.report import gather_facts
from gentwin.workspace.folders import Workspace
from gentwin.workspace.lock import locked
from gentwin.workspace.parts import load_part
from gentwin.workspace.registry import Registry


@dataclass(frozen=True)
class Study:
    page: Page
    ablation: Ablation
    simulated: bool
    page_file: Path
    table_files: list[Path]
    figure_files: list[Path]


def run_study(workspace: Workspace, folder: Path) -> Study:
    with locked(workspace):
        params = load_params(workspace.params_file)
        if cause := next(_obstacles(workspace, params), None):
            raise InputError(
                f"{workspace.root} has no current split to study: {cause}. Run `gentwin refresh` "
                "until it promotes or rejects a model, then study again."
            )
        _prepare_folder(folder)
        progress.info("Reading the split and the candidate")
        facts = gather_facts(workspace, params)
        train, tune = (load_part(workspace, part, facts.layout) for part in ("train", "tune"))
        test = load_part(workspace, "test", facts.layout)
    # All is in memory now, so a scheduled refresh need not wait for the retraining.
    with threadpool_limits(1):  # as in the stages, so that the chosen variant repeats their scores
        records = at_one_level([*train, *tune], params)
        train, tune = list(records[: len(train)]), list(records[len(train) :])
        search = facts.choice.hankel or select_model(train, tune, params, progress.info).search
        if test and params.split.cross_fit:
            train = join_records([*train, *tune], facts.layout.rate_hz)
        ablation = run_ablation(
            search, facts.model, train, test or tune, facts.bands.levels, params, progress.info
        )
    progress.info("Drawing")
    page = study_page(facts, ablation)

    tables = {folder / "tables" / f"{table.slug}.csv": table for table in page.tables}
    for path, table in tables.items():
        write_text(path, to_csv(table, page.source))
    figures = {folder / "figures" / f"{picture.slug}.png": picture for picture in page.pictures}
    for path, picture in figures.items():
        path.unlink(missing_ok=True)  # an earlier study's must not stand in for one that failed
        if picture.png:
            with atomic_path(path) as partial:
                partial.write_bytes(picture.png)
    page_file = folder / "study.html"
    write_text(page_file, to_html(page))
    drawn = [path for path, picture in figures.items() if picture.png]
    return Study(page, ablation, facts.simulated, page_file, list(tables), drawn)


def _prepare_folder(folder: Path) -> None:
    for path in (folder, folder / "tables", folder / "figures"):
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Give --out a folder for the study.")
        path.mkdir(parents=True, exist_ok=True)


def _obstacles(workspace: Workspace, params: Params) -> Iterator[str]:
    """Why the candidate's scores might not belong to the split and parameters now on disk."""
    lock_file = workspace.root / "dvc.lock"
    if not Registry(workspace).decisions() or not lock_file.is_file():
        yield "no refresh has reached a decision"
        return
    stages = (read_yaml(lock_file) or {}).get("stages", {})
    for stage in stages.values():
        for section, stored in stage.get("params", {}).get("params.yaml", {}).items():
            if not _same_section(params, section, stored):
                yield f"`{section}` in params.yaml has changed since the last refresh"
        for entry in (*stage.get("deps", ()), *stage.get("outs", ())):
            path = workspace.root / entry["path"]
            if not path.exists():
                yield f"{entry['path']} is missing, so the last refresh stopped early"
            elif path.suffix == ".json" and _md5(path) != entry.get("md5"):
                yield f"{entry['path']} has changed since the candidate was made"
    if not is_decided(workspace, params):
        yield "the candidate is newer than the last decision"


def _same_section(params: Params, section: str, stored: object) -> bool:
    """By meaning, so that spelling out a default is no change."""
    current = getattr(params, section, None)
    if current is None:
        return True
    try:
        return bool(type(current).model_validate(stored or {}) == current)
    except ValidationError:
        return False


def _md5(path: Path) -> str:
    return hashlib.md5(path.read_bytes(), usedforsecurity=False).hexdigest()
