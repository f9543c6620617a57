"""What a twin does, whatever its kind."""

import httpx
import numpy as np
import pandas as pd
import pytest

import gentwin
from gentwin import Twin
from gentwin.testbed import ACCEPTANCE_S, Diesel, acceptance_schedule, generator_params
from gentwin.workspace.model_file import read_model, write_model
from gentwin.workspace.scaffold import create_workspace
from support.kinds import KINDS, SMALL_SEARCH, diesel_advisor
from support.pairs import steps_within_the_test
from support.serving import served
from support.simulated import as_frame, plan_of
from support.trials import steps_of
from support.workspaces import add_log, gentwin_json, set_params

pytestmark = pytest.mark.parametrize("kind", KINDS)
RUN = steps_within_the_test("diesel", 6, seed=3)


def test_a_forecast_follows_the_machine_with_a_history_and_without(kind):
    twin, start = Twin(diesel_advisor(kind)), steps_of(RUN)[3]
    plan, truth = plan_of((0, *RUN.commands[start])), RUN.outputs[start : start + 1000]
    assert twin.kind == kind
    for forecast in (
        twin.forecast(as_frame(RUN, start), plan),
        twin.forecast(None, plan, start=RUN.commands[start - 1]),
    ):
        error, swing = abs(forecast.outputs - truth).mean(axis=0), np.ptp(truth, axis=0)
        assert (error < (0.35 if kind == "hankel" else 0.06) * swing).all()


@pytest.mark.parametrize("measured", [False, True])
def test_many_steps_at_once_equal_each_by_itself(kind, measured):
    twin, stop = Twin(diesel_advisor(kind)), steps_of(RUN)[3]
    history, start = (as_frame(RUN, stop), None) if measured else (None, (100, 75))
    targets = np.linspace(10, 430, 8)[:, None] * [1, 0.75]
    table = twin.screen_many(history, targets, 9.0, "9%", start=start)
    assert table.verdict.nunique() > 1
    for row in table.itertuples():
        one = twin.screen(history, plan_of((0, row.p_kw, row.q_kvar)), 9.0, "9%", start=start)
        assert row.verdict == one.verdict
        if one.steps:
            assert row.margin_percent == pytest.approx(one.tightest.percent, abs=1e-6)


def test_headroom_passes_and_staging_reaches_what_one_step_cannot(kind):
    twin, limits = Twin(diesel_advisor(kind)), "14%"
    up = twin.headroom(None, limits=limits, start=(0, 0), power_factor=0.8).up
    assert up.bounded_by == "limit"
    assert 40 < up.to["p_kw"] < 340
    to = [1.2 * value for value in up.to.values()]
    assert twin.screen(None, plan_of((0, *to)), limits=limits, start=(0, 0)).verdict == "caution"
    staged = twin.stage(None, to, limits=limits, start=(0, 0))
    assert len(staged.plan) > 2
    assert staged.screening.verdict == "within_limits"


def test_a_live_stream_answers_as_its_history_does(kind):
    twin, stop = Twin(diesel_advisor(kind)), steps_of(RUN)[2]
    live, plan = twin.live(200, stale_after_s=None), plan_of((0.5, 200, 150))
    live.push(as_frame(RUN, stop))
    found, expected = live.forecast(plan), twin.forecast(live.history, plan)
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


def test_the_stored_model_forecasts_alike(kind, tmp_path):
    model = diesel_advisor(kind).screener.model
    write_model(tmp_path / "model.npz", model)
    stored = read_model(tmp_path / "model.npz")
    np.testing.assert_allclose(stored.rollout_record(RUN), model.rollout_record(RUN), rtol=1e-12)


@pytest.mark.slow
def test_the_pipeline_from_one_load_test_to_a_separate_one(kind, prefect_server, tmp_path):
    root, diesel = create_workspace(tmp_path / kind).root, Diesel()
    set_params(
        root,
        generator=generator_params(diesel).model_dump(),
        model=SMALL_SEARCH | {"kinds": [kind]},
    )
    if kind == "hankel":  # it is a poor model of this machine, and is here for the plumbing
        floors = dict.fromkeys(("joint", "transient", "extremes"), 0)
        set_params(root, gates={f"min_{name}_coverage": 0 for name in floors})
        set_params(root, gates={"max_swing_error": None})
    test = {"machine": diesel, "schedule": acceptance_schedule(diesel)}
    add_log(root, "monday.parquet", ACCEPTANCE_S, 1, **test)
    first = gentwin_json(root, "refresh")
    assert (first["outcome"], first["kind"], first["evidence"]) == (
        "promoted",
        kind,
        "cross_validated",
    )
    assert "scored on 16 steps, each left out of the fit; no separate test" in first["message"]
    assert first["report_problems"] == []
    assert "no separate test" in gentwin_json(root, "study")["warnings"][0]
    assert gentwin_json(root, "audit")["result"] == "identical"

    add_log(root, "tuesday.parquet", ACCEPTANCE_S, 2, **test)
    assert gentwin_json(root, "check")["conclusion"] in ("healthy", "recalibrate")
    if kind == "physics":
        assert gentwin_json(root, "refresh")["evidence"] == "separate_run"
    else:
        assert gentwin_json(root, "recalibrate")["outcome"] == "promoted"
    twin = gentwin.load(root)
    assert (twin.version, twin.kind) == (2, kind)
    assert gentwin_json(root, "versions")["versions"][1]["evidence"] == twin.evidence
    with served(root) as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
        question = {"start": [0, 0], "plan": [{"time_s": 0, "p_kw": 60, "q_kvar": 45}]}
        answer = client.post("/api/screen", json=question | {"limits": "20%"}).json()
    assert (answer["verdict"], answer["kind"]) == ("within_limits", kind)
