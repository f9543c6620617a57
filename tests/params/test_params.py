from pathlib import Path

import pytest

from gentwin import InputError
from gentwin.params import load_params
from gentwin.params.yaml_file import read_yaml
from gentwin.workspace.scaffold import create_workspace, prepare_workspace


def load(tmp_path, text, encoding="utf-8"):
    (tmp_path / "params.yaml").write_text(text, encoding=encoding)
    return load_params(tmp_path / "params.yaml")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("band: {}", "band: unknown key; did you mean bands?"),
        ("channels: {outputs: {voltage_v: {colum: U}}}", "did you mean column?"),
        ("bands: {coverage: 90}", "bands.coverage: Input should be less than 1 (found 90)"),
        ("bands: {coverage: .nan}", "bands.coverage"),
        ("bands: {inflation: true}", "expected a number"),
        ("bands:\n  inflation: 1,05", "bands.inflation"),
        ("bands: {phase_edges_s: [1, 0.5]}", "later than the one before"),
        ("model: {ridges: [-1]}", "model.ridges.0"),
        ("model: {ranks: 40}", "a list"),
        ("model: {window_samples: [4], ranks: [50]}", "every rank is above"),
        ("model: {window_samples: [4000], lag_stride_samples: 1}", "regressors"),
        ("gates: {max_event_rmse: {volts: 1}}", "volts is not an output"),
        ("channels: {outputs: {speed: {}}}", "needs a `unit` and a `nominal`"),
        ("gates: {}\ngates: {}", "line 2"),
        ("gates:\n\tmin_test_events: 3", "line 2"),
        ("split: {since: 2027-03-01}", 'put it in quotes, as "2027-03-01"'),
        ("source: {mqtt: 'mqtt://me:secret@broker'}", "(found 'mqtt://…@broker')"),
        ("- 1", "key: value"),
        ("format_version: 99", "Upgrade gentwin"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, text, complaint):
    with pytest.raises(InputError, match=r"params\.yaml") as caught:
        load(tmp_path, text)
    assert complaint in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_short_file_keeps_its_text_and_gains_the_sections_that_dvc_needs(tmp_path, encoding):
    workspace = create_workspace(tmp_path)
    before = load(tmp_path, "# Größe\nmodel:\n  ridges: [1e-3]", encoding)
    prepare_workspace(workspace)
    assert before.model.ridges == (0.001,)
    assert load_params(workspace.params_file) == before
    assert "# Größe" in workspace.params_file.read_text(encoding="utf-8")
    assert "bands" in read_yaml(workspace.params_file)


def test_the_order_of_standard_channels_in_the_file_does_not_matter(tmp_path):
    layout = load(tmp_path, "channels: {commands: [q_kvar, p_kw]}").layout
    assert layout.command_names == ["p_kw", "q_kvar"]


@pytest.mark.parametrize("path", sorted(Path(__file__).parents[2].glob("examples/*/params.yaml")))
def test_the_examples_are_valid_and_hold_every_section(path):
    assert set(read_yaml(path)) == set(type(load_params(path)).model_fields)


def test_init_never_overwrites(tmp_path):
    (tmp_path / "params.yaml").write_text("mine")
    with pytest.raises(InputError, match="already has"):
        create_workspace(tmp_path)
    assert (tmp_path / "params.yaml").read_text() == "mine"


def test_a_change_to_what_was_read_never_shows_in_the_next_reading(tmp_path):
    (path := tmp_path / "params.yaml").write_text("model: {ranks: [30]}")
    read_yaml(path)["model"]["ranks"].append(60)
    assert read_yaml(path) == {"model": {"ranks": [30]}}
    path.write_text("model: {ranks: [40]}")
    assert read_yaml(path) == {"model": {"ranks": [40]}}
