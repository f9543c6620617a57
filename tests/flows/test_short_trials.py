"""Eighteen rough trials of a simulated petrol set, from the raw files to a verdict."""

import json

import pytest

import gentwin
from gentwin.workspace.scaffold import create_workspace
from support.petrol import screening_shares, write_trials
from support.workspaces import gentwin_json, run, settle


@pytest.mark.slow
def test_the_rules_that_inspect_prints_are_enough_for_a_promoted_twin(prefect_server, tmp_path):
    root = create_workspace(tmp_path / "petrol").root
    first, *_ = write_trials(root / "data/inbox", seed=0)
    rules = json.loads(run("gentwin", "inspect", first, "--json").stdout)["mapping"]
    (root / "params.yaml").write_text(rules)
    for path in first.parent.iterdir():
        settle(path)
    answer = gentwin_json(root, "refresh")
    assert (answer["outcome"], len(answer["logs"]["accepted"])) == ("promoted", 18)
    assert answer["test"]["events"] == 30
    shares = screening_shares(gentwin.load(root), seed=0)
    assert shares["speed given"]["safe flagged"] < 0.25
    assert shares["speed unknown"]["safe flagged"] < 0.5
    assert all(each["violations passed"] <= 0.05 for each in shares.values())
