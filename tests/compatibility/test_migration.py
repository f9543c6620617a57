"""An earlier release's params.yaml and dvc.yaml are upgraded, and nothing of the user's is lost."""

import logging

import pytest

from gentwin import InputError
from gentwin.common.files import content_key
from gentwin.params import Params, load_params
from gentwin.params.upgrading import PARAMS_FORMAT, params_as_they_ran
from gentwin.params.yaml_file import parse_yaml, read_yaml
from gentwin.workspace import migration, scaffold
from gentwin.workspace.folders import Workspace
from gentwin.workspace.migration import migrate_workspace
from gentwin.workspace.scaffold import create_workspace, prepare_workspace, template
from support.workspaces import run, stage_commands

OLD_EDGES = (0.05, 0.15, 0.3, 0.7, 1.5, 3)
OLD_METHOD = (False, False, "pools", OLD_EDGES)
NEW_METHOD = (True, True, "scaled", None)


@pytest.fixture
def migrate(caplog):
    def said(root):
        caplog.clear()
        with caplog.at_level(logging.INFO, "gentwin.progress"):
            migrate_workspace(Workspace(root))
        return "\n".join(caplog.messages)

    return said


def method(params):
    bands = params.bands
    return params.split.cross_fit, params.model.run_levels, bands.rule, bands.phase_edges_s


def floors(params):
    gates = params.gates
    return gates.standard_errors, gates.min_extremes_coverage, gates.min_transient_coverage


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def top_files(root):
    return {path.name: path.read_bytes() for path in root.iterdir() if path.is_file()}


def test_a_stored_workspace_is_upgraded_once_and_its_old_files_kept(stored, migrate):
    before, in_memory = top_files(stored), load_params(stored / "params.yaml")
    said = migrate(stored)
    after = top_files(stored)
    assert "Upgraded params.yaml to format 2. The old file is kept as params.yaml.format-1" in said
    assert "Set gates.standard_errors: 0" in said
    for name in ("params.yaml", "dvc.yaml"):
        assert after[f"{name}.format-1"] == before[name]
    assert after["dvc.yaml"].decode() == template("dvc.yaml")
    old_lines, new_lines = (set(files["params.yaml"].splitlines()) for files in (before, after))
    assert old_lines - new_lines == {b"format_version: 1"}
    assert load_params(stored / "params.yaml") == in_memory
    assert (method(in_memory), floors(in_memory)) == (OLD_METHOD, (0, 0.65, 0.78))
    assert migrate(stored) == ""
    assert top_files(stored) == after


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", NEW_METHOD),
        ("bands:", NEW_METHOD),
        ("bands: {phase_edges_s: [0.05, 0.15, 0.3, 0.7, 1.5, 3.0], min_events: 10}", NEW_METHOD),
        ("bands: {phase_edges_s: [1, 2]}", (True, True, "scaled", (1, 2))),
        ("bands: {min_events: 0}", OLD_METHOD),
        ("bands: {min_samples: 60}", OLD_METHOD),
        ("bands: {min_samples: 60, rule: scaled}", (False, False, "scaled", OLD_EDGES)),
        ("bands: {min_magnitude_samples: 9, phase_edges_s: [2]}", (False, False, "pools", (2,))),
    ],
)
def test_only_a_file_with_its_own_pool_rule_keeps_the_old_method(tmp_path, text, expected):
    (path := tmp_path / "params.yaml").write_text(f"format_version: 1\n{text}")
    assert method(load_params(path)) == expected


BLOCK = """# Größe
format_version: 1
bands:
  phase_edges_s:  # s
  - 0.05
  - 0.15
  - 0.3
  - 0.7
  - 1.5
  - 3

# Strict.
gates:
    min_event_type_coverage: 0.8  # ours
                                  # since May
split:
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        BLOCK,
        BLOCK.replace("\n", "\r\n"),
        "# Größe\n{format_version: 1, gates: {min_event_type_coverage: 0.8,}, bands: {}}",
        '# Größe\n{\n  "gates": {"min_event_type_coverage": 0.8}\n}',
        "---\n# Größe\ngates:\n  min_event_type_coverage: 0.8\n  max_event_rmse: {}\nsplit:\n...\n",
    ],
    ids=["block", "crlf", "flow", "json", "markers"],
)
def test_any_style_of_params_keeps_its_comments(stored, migrate, text, encoding):
    (path := stored / "params.yaml").write_bytes(text.encode(encoding))
    migrate(stored)
    prepare_workspace(Workspace(stored))
    params, upgraded = load_params(path), path.read_bytes().decode("utf-8")
    assert (method(params), floors(params)) == (NEW_METHOD, (0, 0.65, 0.8))
    assert set(read_yaml(path)) == set(Params.model_fields) - {"source"}  # DVC does not read it
    assert read_yaml(path)["format_version"] == PARAMS_FORMAT
    assert [each for each in ("# Größe", "# Strict", "# since May") if each in upgraded] == [
        each for each in ("# Größe", "# Strict", "# since May") if each in text
    ]
    assert upgraded.count("\r\n") == (upgraded.count("\n") if "\r" in text else 0)
    assert (stored / "params.yaml.format-1").read_bytes() == text.encode(encoding)


def test_sections_that_share_an_alias_get_only_their_own_keys(stored, migrate):
    (path := stored / "params.yaml").write_text("git: &none {}\ngates: *none\n")
    migrate(stored)
    assert read_yaml(path)["git"] == {}
    assert floors(load_params(path)) == (0, 0.65, 0.78)


def test_a_file_without_a_format_is_as_old_as_its_surroundings(stored, tmp_path):
    new = create_workspace(tmp_path / "new").root
    for folder, errors in ((stored, 0), (stored / "models/versions/v0001", 0), (new, 2)):
        (path := folder / "params.yaml").unlink()
        path.write_text("about: {}")
        assert load_params(path).gates.standard_errors == errors
    (tmp_path / "params.yaml").write_text("")
    assert load_params(tmp_path / "params.yaml") == Params()


def test_an_audit_rebuilds_with_the_method_of_the_time(tmp_path):
    (path := tmp_path / "params.yaml").write_text("format_version: 1\n")
    params = Params.model_validate(parse_yaml(params_as_they_ran(path)))
    assert (method(params), floors(params)) == (OLD_METHOD, (0, 0.65, 0))
    path.write_text(template("params.yaml"))
    assert params_as_they_ran(path) == template("params.yaml")


def test_what_a_user_added_to_dvc_yaml_is_kept(stored, migrate):
    path = stored / "dvc.yaml"
    export = "  export:  # for the office\n    cmd: echo ${site}\n    deps: [models/candidate]\n"
    edit(path, "stages:\n", f"vars:\n  - site: north\nstages:\n{export}")
    edit(path, "plots:\n  -", "plots:\n  - mine.csv\n  -")
    edit(path, "python -m gentwin.tasks train", "nice python -m gentwin.tasks train")
    edit(path, "split/tune.json\n", "split/tune.json\n      - notes.txt\n")
    edit(path, "params: [bands]", "params: [bands]\n    frozen: true")
    edit(path, "  gate:", "  my_gate:")
    edit(path, "- models/candidate/gates.json", "- my_gates.json")
    said = migrate(stored)

    merged, expected = read_yaml(path), parse_yaml(template("dvc.yaml"))
    stages = expected["stages"]
    stages["export"] = {"cmd": "echo ${site}", "deps": ["models/candidate"]}
    stages["my_gate"] = merged["stages"]["my_gate"]
    stages["train"]["cmd"] = "nice python -m gentwin.tasks train"
    stages["calibrate"]["frozen"] = True
    merged["stages"]["train"]["deps"].remove("notes.txt")
    for content in (merged, expected):
        for stage in content["stages"].values():
            stage.get("deps", []).sort()
    assert merged["stages"] == stages
    assert merged["plots"] == ["mine.csv", *expected["plots"]]
    assert merged["vars"] == [*expected["vars"], {"site": "north"}]
    assert "# for the office" in path.read_text()
    assert "Kept your edit of stages > train > cmd." in said
    assert "Kept your addition stages > train > deps > notes.txt." in said
    assert "Put back the stage gate" in said
    prepare_workspace(Workspace(stored))
    assert "export" in run("dvc", "stage", "list", "--name-only", cwd=stored).stdout.split()


@pytest.mark.parametrize("has_pristine_copy", [True, False])
def test_a_later_template_needs_only_a_new_number(
    tmp_path, migrate, monkeypatch, has_pristine_copy
):
    root, version = create_workspace(tmp_path).root, scaffold.current_stages_format()
    edit(root / "dvc.yaml", "Compare the scores", "Check the scores")
    edit(root / "dvc.yaml", "[model, bands]", "[model, bands, about]")
    if not has_pristine_copy:
        (root / scaffold.pristine_stages_name(version)).unlink()
    later = (
        template("dvc.yaml")
        .replace(f"gentwin_format: {version}", f"gentwin_format: {version + 1}")
        .replace("Compare the scores", "Weigh the scores")
        .replace("[model, bands]", "[model, bands, events]")
    )
    for module in (scaffold, migration):
        monkeypatch.setattr(module, "template", lambda name: later)
    assert "Could not keep your edit of stages > gate > desc" in migrate(root)
    stages = read_yaml(root / "dvc.yaml")["stages"]
    assert stages["gate"]["desc"].startswith("Weigh")
    assert stages["calibrate"]["params"] == ["model", "bands", "events", "about"]
    assert migrate(root) == ""


def test_a_changed_template_has_a_new_number():
    """Workspaces take up a change of dvc.yaml only if its gentwin_format rises."""
    found = scaffold.current_stages_format(), content_key(parse_yaml(template("dvc.yaml")))
    assert found == (2, "c270edc49cc31a01")


@pytest.mark.parametrize("killed_at", ["params.yaml", "dvc.yaml"])
def test_a_kill_leaves_what_the_next_run_completes(stored, migrate, monkeypatch, killed_at):
    edit(stored / "params.yaml", "format_version: 1\n", "")
    before, params = top_files(stored), load_params(stored / "params.yaml")
    write_text = migration.write_text

    def write_or_die(path, text):
        if path.name == killed_at:
            raise KeyboardInterrupt
        write_text(path, text)

    with monkeypatch.context() as patch:
        patch.setattr(migration, "write_text", write_or_die)
        with pytest.raises(KeyboardInterrupt):
            migrate(stored)
    assert load_params(stored / "params.yaml") == params
    migrate(stored)
    after = top_files(stored)
    assert load_params(stored / "params.yaml") == params
    assert after["dvc.yaml"].decode() == template("dvc.yaml")
    assert {name: after[name] for name in after.keys() - before.keys()} == {
        f"{name}.format-1": before[name] for name in ("params.yaml", "dvc.yaml")
    }


def test_an_earlier_copy_is_never_overwritten(stored, migrate):
    (stored / "params.yaml.format-1").write_text("earlier")
    assert "params.yaml.format-1.2" in migrate(stored)
    assert (stored / "params.yaml.format-1").read_text() == "earlier"


@pytest.mark.parametrize(
    ("name", "old", "new", "complaint"),
    [
        ("params.yaml", "format_version: 1", "format_version: 99", "version 99.*Upgrade gentwin"),
        ("dvc.yaml", "stages:", "vars: [gentwin_format: 99]\nstages:", "99.*Upgrade gentwin"),
        ("dvc.yaml", "stages:", "vars: [gentwin_format: two]\nstages:", "no format version"),
        ("dvc.yaml", "stages:", "steps:", "no `stages`"),
        ("dvc.yaml", "  gate:", "\tgate:", "line"),
    ],
)
def test_a_newer_or_broken_file_is_refused_and_nothing_is_written(
    stored, migrate, name, old, new, complaint
):
    edit(stored / name, old, new)
    before = top_files(stored)
    with pytest.raises(InputError, match=f"{name}.*{complaint}"):
        migrate(stored)
    assert top_files(stored) == before


@pytest.mark.slow
def test_dvc_repro_works_before_and_after_the_upgrade(stored, migrate):
    run("dvc", "config", "--local", "core.no_scm", "true", cwd=stored)
    assert "gate" in stage_commands(stored)
    migrate(stored)
    assert "gate" in stage_commands(stored)
    assert stage_commands(stored) == ["fingerprint"]
