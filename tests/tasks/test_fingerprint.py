"""A stage reruns when code that it can load changes, and only then."""

import json
import shutil
import sys
from pathlib import Path

import pytest

from gentwin.params import Params
from gentwin.params.yaml_file import parse_yaml
from gentwin.tasks import STAGES, fingerprint
from gentwin.tasks.plumbing import imports
from gentwin.tasks.plumbing.code_hashes import (
    code_fingerprint,
    code_fingerprints,
    per_log_fingerprint,
    stage_modules,
)
from gentwin.workspace.folders import Workspace
from gentwin.workspace.scaffold import template
from support.workspaces import run

HASHED = STAGES[1:]
RUN_AND_LIST = """
import json, sys
from gentwin.tasks.__main__ import main
assert main(sys.argv[1:]) == 0
print(json.dumps([name for name in sys.modules if name.startswith("gentwin.")]))
"""


def fingerprints():
    for cached in (code_fingerprint, per_log_fingerprint):
        cached.cache_clear()
    sections = frozenset({"generator", "channels", "signals"})
    each_log = per_log_fingerprint("gentwin.measurements.logs.conversion", sections)
    return code_fingerprints() | {"each log": each_log}


@pytest.fixture
def changed_by(tmp_path):
    """Which fingerprints an edit of a module changes."""

    def edit(module):
        before, files = fingerprints(), imports.source_files()
        copy = Path(shutil.copy(files[module], tmp_path))
        copy.write_bytes(copy.read_bytes() + b"EDITED = True\n")
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(files, module, copy)
            return {name for name, value in fingerprints().items() if value != before[name]}

    yield edit
    fingerprints()


@pytest.mark.parametrize(
    ("module", "expected"),
    [
        ("gentwin", set()),
        ("gentwin.reports.page", set()),
        ("gentwin.tasks.promote", set()),
        ("gentwin.workspace.migration", set()),
        ("gentwin.tasks.validate", {"validate"}),
        ("gentwin.tasks.gate", {"gate"}),
        ("gentwin.reports.plots.rollout", {"evaluate"}),
        ("gentwin.measurements.logs.conversion", {"preprocess", "each log"}),
        ("gentwin.measurements.logs.formats.sheet_text", {"validate", "preprocess", "each log"}),
        ("gentwin.params.model", {*HASHED}),
        ("gentwin.common.formats", {*HASHED}),
        ("gentwin.params.signals", {*HASHED, "each log"}),
        ("gentwin.params.schema", {*HASHED, "each log"}),
        ("gentwin.common.records", {*HASHED, "each log"}),
    ],
)
def test_an_edit_changes_just_the_fingerprints_that_it_can_affect(changed_by, module, expected):
    assert changed_by(module) == expected


def test_each_stage_depends_on_its_own_fingerprint():
    stages = parse_yaml(template("dvc.yaml"))["stages"]
    for name in HASHED:
        code = [path for path in stages[name]["deps"] if path.startswith("data/state/code")]
        assert code == [f"data/state/code/{name}.txt"]


def test_the_files_that_a_dvc_yaml_of_format_1_needs_are_written_too(tmp_path):
    fingerprint.run(Workspace(tmp_path), Params())
    written = {path.stem: path.read_text() for path in tmp_path.glob("data/state/code/*.txt")}
    assert set(written) == {*HASHED, "reading", "modelling"}
    assert written["train"] == code_fingerprint("train") + "\n"


@pytest.mark.slow
def test_all_that_a_stage_really_loads_is_in_its_fingerprint(stored):
    for stage in HASHED:
        output = run(sys.executable, "-P", "-c", RUN_AND_LIST, stage, cwd=stored).stdout
        loaded = set(json.loads(output.splitlines()[-1]))
        assert f"gentwin.tasks.{stage}" in loaded
        # The release number is left out on purpose, or every upgrade would rerun everything.
        assert loaded - stage_modules(stage) <= {"gentwin.common.version"}, stage
