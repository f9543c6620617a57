"""The docs' links lead somewhere, and their commands and snippets work."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

from gentwin.cli import app
from gentwin.common import extras
from gentwin.testbed import Schedule, write_log
from support.workspaces import environment, run

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted(ROOT.glob("docs/*.md"))]
NEVER_ENDING = re.compile(r"\b(app|serve|schedule|record)\b(?!-)")


def blocks(page, languages):
    return re.findall(rf"^```({languages})\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def commands(text):
    lines = re.findall(r"^(?:gentwin|cp|python) .*", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_every_command_and_flag_is_real_and_in_the_reference():
    group, reference = typer.main.get_command(app), (ROOT / "docs/reference.md").read_text()
    flags = {
        name: {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        for name, command in group.commands.items()
    }
    for name, known in flags.items():
        assert re.search(rf"`{name}\b", reference), name
        assert [flag for flag in known - {"--workspace"} if flag not in reference] == [], name
    typed = (w for page in PAGES for _, t in blocks(page, "sh") for w in commands(t))
    for words in (words for words in typed if words[0] == "gentwin"):
        name = words[3] if words[1] == "-C" else words[1]
        assert set(re.findall(r"--[a-z-]+", " ".join(words))) <= flags[name], words


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"/{page.name})" not in readme] == []


@pytest.mark.parametrize("installer", ["uv tool", "uv pip", "pip"])
def test_a_missing_extra_is_installed_as_gentwin_was(installer, tmp_path, monkeypatch):
    if installer == "uv tool":
        (tmp_path / "uv-receipt.toml").touch()
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(extras, "find_spec", lambda name: name if installer == "pip" else None)
    command = extras.install_remedy("mqtt").split("`")[1]
    assert command.startswith(f"{installer} install ")
    assert command.replace("[mqtt]", "[dask,modbus,mqtt]") in (ROOT / "README.md").read_text()


def follow(page, folder, not_passed=()):
    """Do what a page says. `not_passed` names the commands that may end with a poor verdict."""
    if not (folder / "examples").exists():
        shutil.copytree(ROOT / "examples", folder / "examples")
    for language, text in blocks(ROOT / page, "sh|python|csv"):
        if language == "csv":
            (folder / "plan.csv").write_text(text)
        elif language == "python" and "gentwin.load" in text:
            run(sys.executable, "-c", text, cwd=folder)
        for words in commands(text) if language == "sh" else ():
            line = shlex.join(words)
            made = words[1] == "demo" and (folder / "gentwin-demo-diesel").exists()
            if not (made or NEVER_ENDING.search(line)):
                done = subprocess.run(
                    words, cwd=folder, env=environment(), capture_output=True, text=True
                )
                allowed = (0, 3) if set(not_passed) & set(words) else (0,)
                assert done.returncode in allowed, line + done.stdout + done.stderr


@pytest.mark.slow
def test_the_readme_and_the_pages_on_the_diesel(prefect_server, tmp_path):
    for page in ("README.md", "docs/assess.md", "docs/load-lists.md", "examples/README.md"):
        follow(page, tmp_path, not_passed=["assess"])
    follow("docs/first-twin.md", fresh := _with_log(tmp_path / "fresh", tmp_path / "monday.csv"))
    made = ("monday.html", "report.html", "paper_method.png", "dip_by_step.png")
    assert all((tmp_path / name).stat().st_size > 10_000 for name in made)
    assert (fresh / "more.csv").exists()


def _with_log(folder, log):
    folder.mkdir()
    shutil.copy(log, folder)
    return folder


@pytest.mark.slow
def test_the_pages_on_the_gas_set(workspace):
    (workspace / "gentwin-demo").symlink_to(workspace)
    shutil.copy(ROOT / "examples/plan.csv", workspace)
    write_log(workspace / "last-minute.csv", 60, 5, schedule=Schedule([0], [10], [2]), rms=True)
    follow("docs/screening.md", workspace, not_passed=["screen"])
    follow("docs/reference.md", workspace)
    assert all((workspace / name).exists() for name in ("plan.png", "map.png", "staged.csv"))
