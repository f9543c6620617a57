import json

import pytest
from typer.testing import CliRunner

from gentwin.cli import app
from gentwin.cli.demo import _prepare
from gentwin.params import load_params


@pytest.mark.parametrize(
    ("first", "second"), [("gas", "diesel"), ("diesel", "gas"), ("gas", "plant")]
)
def test_neither_demo_takes_the_others_folder(tmp_path, first, second):
    inbox = _prepare(tmp_path, first)
    done = CliRunner().invoke(app, ["demo", str(tmp_path), "--machine", second, "--json"])
    assert done.exit_code == 2
    assert f"the {first} demo's workspace" in json.loads(done.stdout)["error"]
    assert not list(inbox.iterdir())


@pytest.mark.parametrize(
    ("machine", "own"), [("plant", "plant.yaml"), ("plant", "dg1"), ("diesel", "plant.yaml")]
)
def test_no_demo_takes_a_users_plant(tmp_path, machine, own):
    (tmp_path / own).touch()
    done = CliRunner().invoke(app, ["demo", str(tmp_path), "--machine", machine, "--json"])
    assert "a workspace of yours" in json.loads(done.stdout)["error"]
    assert [path.name for path in tmp_path.iterdir()] == [own]


def test_the_plain_demo_keeps_the_papers_model(tmp_path):
    _prepare(tmp_path, "gas")
    assert list(load_params(tmp_path / "params.yaml").model.kinds) == ["hankel"]


@pytest.mark.slow
def test_one_load_test_gives_a_screened_plan(prefect_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = CliRunner().invoke(app, ["demo", "--machine", "diesel", "--json"])
    answer = json.loads(done.stdout)
    assert (done.exit_code, answer["outcome"], answer["version"]) == (0, "promoted", 1)
    assert (answer["evidence"], answer["verdict"]) == ("cross_validated", "within_limits")
    done = CliRunner().invoke(app, ["-C", "gentwin-demo-diesel", "design-test", "--json"])
    assert any(row["beyond_support"] for row in json.loads(done.stdout)["plan"])
