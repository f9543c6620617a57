"""What an earlier release stored must open, whole, in this one."""

import json

import pandas as pd
import pytest

import gentwin
from support.simulated import plan_of
from support.stored_plant import answers
from support.workspaces import add_small_log, gentwin_json

EVERY_FORMAT = pytest.mark.parametrize(
    "stored", ["format-1.tar.xz", "format-2.tar.xz"], indirect=True
)


@EVERY_FORMAT
def test_its_versions_forecast_as_they_did(stored):
    step = plan_of((0.5, 35, 9))
    for name in ("v0001", "v0002"):
        found = gentwin.load(stored / "models/versions" / name).forecast(
            None, step, 3.0, start=(10, 2)
        )
        expected = pd.read_csv(stored / f"forecast-{name}.csv")
        pd.testing.assert_frame_equal(found.to_frame(), expected, rtol=1e-9)
    assert gentwin.load(stored).screen(None, step, start=(10, 2)).verdict == "within_limits"


@EVERY_FORMAT
def test_its_registry_is_whole(stored):
    listed = gentwin_json(stored, "versions")
    assert [version["status"] for version in listed["versions"]] == ["champion", "withdrawn"]
    assert listed["rollbacks"][0]["reason"] == "a trial"
    assert listed["last_check"]["conclusion"] == "healthy"


@pytest.mark.slow
@EVERY_FORMAT
def test_it_can_be_audited_and_refreshed(stored, prefect_server):
    assert gentwin_json(stored, "audit", "2")["result"] in ("identical", "within_tolerance")
    # As long as the stored training log, and from the same logger.
    add_small_log(stored, "third", 1500, seed=3)
    found = gentwin_json(stored, "refresh")
    assert (found["outcome"], found["version"], gentwin.load(stored).version) == ("promoted", 3, 3)


@pytest.mark.parametrize("stored", ["format-2.tar.xz"], indirect=True)
def test_its_hybrid_twin_forecasts_as_it_did(stored):
    twin = gentwin.load(root := stored.with_name("diesel"))
    found = twin.forecast(None, [(0.5, 200, 150)], 6.0, start=(0, 0)).to_frame()
    assert (twin.kind, twin.evidence) == ("hybrid", "cross_validated")
    pd.testing.assert_frame_equal(found, pd.read_csv(root / "forecast.csv"), rtol=1e-9)


@pytest.mark.parametrize("stored", ["format-2.tar.xz"], indirect=True)
def test_its_hybrid_twin_screens_as_it_did(stored):
    """The figures are those of commit ff1ae27."""
    twin = gentwin.load(stored.with_name("diesel"))
    found = twin.screen(None, [(0.5, 100, 75), (1.2, 200, 150)], limits="15%", start=(0, 0))
    bounds = [
        b for o in found.steps[-1].outputs.values() for b in (o.lowest.bound, o.highest.bound)
    ]
    assert found.verdict == "within_limits"
    assert bounds == pytest.approx([213.4718, 234.7804, 47.6372, 49.6487], abs=1e-4)
    untested = twin.screen(None, [(0.5, 250, 75)], limits="15%", start=(100, 75))
    assert untested.verdict == "out_of_support"


@pytest.mark.parametrize("stored", ["format-2.tar.xz"], indirect=True)
def test_the_audit_of_an_earlier_fit_checks_its_hashes_and_names_the_commit(stored):
    found = gentwin_json(root := stored.with_name("diesel"), "audit")
    assert found["result"] == "intact"
    assert "cannot be rebuilt" in found["findings"][0]
    assert "commit ecb1242dd1495a121663fff2bf1fb60d5a71d219" in found["code"][0]
    (log,) = root.glob("data/raw/*/*.csv")
    log.chmod(0o644)
    log.write_bytes(log.read_bytes() + b"\n")
    assert gentwin_json(root, "audit", expect=3)["result"] == "different"


@pytest.mark.parametrize("stored", ["format-3.tar.xz"], indirect=True)
def test_its_plant_forecasts_screens_and_trips_as_it_did(stored):
    found = answers(stored)
    verdicts = json.loads((stored / "verdicts.json").read_text())
    assert {name: screening.verdict for name, screening in found.items()} == verdicts
    assert "failed its check" in found["failed"].reasons[0]
    for name in ("twin", "step", "trip"):
        expected = pd.read_csv(stored / f"forecast-{name}.csv")
        pd.testing.assert_frame_equal(found[name].forecast.to_frame(), expected, rtol=1e-6)
