"""What an earlier release stored must open, whole, in this one."""

import pandas as pd
import pytest

import gentwin
from support.simulated import plan_of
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
