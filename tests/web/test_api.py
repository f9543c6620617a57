import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pandas as pd
import pytest

import gentwin
from gentwin.measurements.logs.conversion import processed_frame
from gentwin.params import load_params
from gentwin.testbed import write_log
from gentwin.web.schemas import MAX_BODY_BYTES
from support.command_line import ask_json
from support.prefect_api import eventually
from support.serving import served
from support.workspaces import gentwin_json, set_params

STEP = {"plan": [{"time_s": 1, "p_kw": 42, "q_kvar": 13}], "start": [10, 2], "horizon_s": 5}
TIGHT = {"limits": {"frequency_hz": [58.2, 61.8]}}
LIVE = {"plan": STEP["plan"], "live": True, "horizon_s": 5}


@contextmanager
def client_of(root, *flags):
    with (
        served(root, *flags) as url,
        httpx.Client(base_url=url, timeout=60, trust_env=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(promoted):
    with client_of(promoted[0]) as client:
        yield client


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    write_log(path := tmp_path_factory.mktemp("live") / "log.csv", 20, seed=7, rms=True)
    return path


def test_answers_equal_pythons_and_name_their_version(client, twin):
    plan = pd.DataFrame(STEP["plan"])
    forecast = client.post("/api/forecast", json=STEP).json()
    expected = twin.forecast(None, plan, start=(10, 2)).to_frame()
    pd.testing.assert_frame_equal(pd.DataFrame(forecast["forecast"]), expected)
    screen = client.post("/api/screen", json=STEP | TIGHT).json()
    assert screen["reasons"] == twin.screen(None, plan, start=(10, 2), **TIGHT).reasons
    assert (screen["verdict"], list(screen["limits"])) == ("caution", ["frequency_hz"])
    headroom = client.post("/api/headroom", json={"start": [10, 2]} | TIGHT).json()
    assert headroom["up"]["bounded_by"] == "limit"
    staged = client.post("/api/stage", json={"start": [10, 2], "to": [42, 13]} | TIGHT).json()
    replayed = client.post("/api/screen", json=STEP | TIGHT | {"plan": staged["plan"]}).json()
    assert replayed["verdict"] == "within_limits"
    others = [client.get(path).json() for path in ("/health", "/api/model", "/api/measurements")]
    assert {answer["version"] for answer in (forecast, screen, headroom, staged, *others)} == {1}


def test_the_description_the_script_and_the_report_come_from_the_server(client):
    paths = client.get("/openapi.json").json()["paths"]
    assert {"/health", "/api/screen", "/api/stage", "/api/measurements", "/api/model"} <= set(paths)
    assert "plotly.js" in client.get("/plotly.min.js").text[:200]
    assert "Promoted" in client.get(client.get("/api/model").json()["report"]).text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"plan": []}, "one or more rows"),
        ({"plan": [{"time_s": 0, "p_kw": "ten", "q_kvar": 1}]}, "plain number"),
        ({"plan": [{"time_s": 0, "p_kw": 1}]}, "no column q_kvar"),
        ({"plan": [{"time_s": 0, "p_kw": float("nan"), "q_kvar": 1}]}, "not finite"),
        ({"plan": [{"time_s": 0, "p_kw": 10**400, "q_kvar": 1}]}, "p_kw"),
        ({"plan": [{"time_s": 0, "p_kw": 1e300, "q_kvar": 1}]}, "p_kw"),
        ({"plan": [{"time_s": 1e6, "p_kw": 1, "q_kvar": 1}]}, "the limit is 2400 s"),
        ({"plan": STEP["plan"] * 10_001}, "at most 10000"),
        ({"horizon_s": 1e9}, "the limit is"),
        ({"horizon_s": -1}, "The horizon is"),
        ({"horizon": 5}, "horizon: Extra inputs"),
        ({"start": None}, "exactly one of"),
        ({"start": [1]}, "2 finite numbers"),
        ({"start": [1e300, 1]}, "2 finite numbers"),
        ({"start": None, "history": [{"time_s": 0}]}, "no column voltage_v"),
        ({"start": None, "history": {"time_s": [0], "p_kw": []}}, "differ in length"),
        ({"limits": "../params.yaml"}, "not a preset"),
        ({"limits": {"\ud800": [1, 2]}}, "limits"),
        ({"limits": {"frequency_hz": [1, 10**400]}}, "frequency_hz"),
    ],
)
@pytest.mark.parametrize("route", ["/api/forecast", "/api/screen"])
def test_a_bad_request_gets_its_cause(client, route, change, cause):
    headers = {"content-type": "application/json"}
    response = client.post(route, content=json.dumps(STEP | change), headers=headers)
    assert response.status_code == 422
    assert cause in response.json()["error"]


def test_broken_and_oversize_bodies_are_refused(client):
    headers = {"content-type": "application/json"}
    for content in (b"{", b"\xff\xfe", b"[" * 100_000):
        assert client.post("/api/screen", content=content, headers=headers).is_client_error
    chunks = (b" " * 1_000_000 for _ in range(MAX_BODY_BYTES // 1_000_000 + 1))
    assert client.post("/api/screen", content=chunks, headers=headers).status_code == 413


def test_an_uploaded_plan_is_read_and_its_name_is_only_text(client):
    rows = client.post("/api/plan?name=a.csv", content="Time (s);P (kW);pf\n0,5;8;0,8\n").json()[
        "plan"
    ]
    assert rows == [
        {"time_s": 0.5, "p_kw": 8, "q_kvar": pytest.approx(6), "ramp_s": 0, "pulse_s": 0}
    ]
    refused = client.post("/api/plan", params={"name": "../<b>.yaml"}, content="[]")
    assert refused.json()["error"].startswith("../<b>.yaml must be a list")


def test_another_host_or_origin_is_refused(client):
    def status(**headers):
        return client.post("/api/screen", json=STEP, headers=headers).status_code

    assert status(host="localhost:1") == status(origin=str(client.base_url).rstrip("/")) == 200
    assert status(host="rebound.example") == status(host="127.0.0.1.example") == 403
    assert status(origin="http://other.example") == status(origin="null") == 403
    assert status(origin="http://127.0.0.1:1") == 403


def test_a_token_is_needed_beyond_loopback_and_is_then_enforced(promoted):
    refused = gentwin_json(promoted[0], "serve", "--host", "0.0.0.0", expect=2)
    assert "needs a token" in refused["error"]
    token = "a-secret-of-some-length"
    with client_of(promoted[0], "--token", token) as client:
        assert (
            client.get("/api/model").status_code == client.get("/?token=wrong").status_code == 401
        )
        assert client.get("/api/model", headers={"authorization": f"Bearer {token}"}).is_success
        assert client.get(f"/?token={token}").is_redirect
        assert client.get("/api/model").is_success


def test_measurements_give_the_offline_forecast_until_they_are_stale(promoted, log):
    rows = pd.read_csv(log)
    history = processed_frame(log, load_params(promoted[0] / "params.yaml"))
    with client_of(promoted[0]) as client:

        def send(rows):
            return client.post("/api/measurements", json={"samples": rows.to_dict("list")}).json()

        assert client.post("/api/screen", json=LIVE).status_code == 409
        assert send(rows[:100])["state"] == "warming_up"
        assert send(rows[100:])["state"] == "ready"
        live = client.post("/api/forecast", json=LIVE).json()["forecast"]
        question = STEP | {"start": None, "history": history.to_dict("records")}
        offline = client.post("/api/forecast", json=question).json()["forecast"]
        pd.testing.assert_frame_equal(pd.DataFrame(live), pd.DataFrame(offline), rtol=1e-9)

        eventually(lambda: client.get("/api/measurements").json()["state"] == "stale")
        assert "too old" in client.post("/api/screen", json=LIVE).json()["error"]
        assert send(rows.assign(time_s=rows.time_s + time.time() - 3600))["state"] == "stale"
        assert send(rows)["state"] == "ready"  # the source has restarted


def test_a_replay_feeds_live_questions(promoted, log):
    with client_of(promoted[0], "--replay", log) as client:
        eventually(lambda: client.post("/api/screen", json=LIVE).is_success)
        shown = client.get("/api/measurements").json()
        assert (shown["replay"], shown["simulated"], shown["samples"]["time_s"][-1]) == (
            "log.csv",
            True,
            0,
        )


def test_a_new_champion_and_new_limits_are_taken_up_with_no_failed_request(stored):
    with client_of(stored) as client, ThreadPoolExecutor(1) as pool:

        def ask():
            return client.post("/api/screen", json=STEP).raise_for_status().json()

        switching, seen = pool.submit(gentwin_json, stored, "rollback", "2"), []
        while not switching.done():
            seen.append(ask()["version"])
        assert seen == sorted(seen)
        assert (seen[0], ask()["version"], ask()["verdict"]) == (1, 2, "within_limits")
        set_params(stored, **TIGHT)
        assert ask()["verdict"] == "caution"

        (stored / "models/champion.json").write_text("{")
        assert ask()["version"] == 2
        assert "Version 2 still answers" in client.get("/health").json()["warning"]


def test_every_way_of_asking_gives_the_same_verdicts(client, promoted, twin):
    ask = {"limits": "2.5%", "start": (10, 2), "present": {"frequency_hz": 59.9}}
    edge_kw = twin.headroom(None, 5.0, **ask).up.to["p_kw"]
    cases = {edge_kw: "within_limits", edge_kw + 2: "caution", 300.0: "out_of_support"}
    many = twin.screen_many(None, [(p_kw, 2) for p_kw in cases], 5.0, **ask)
    assert many.verdict.tolist() == list(cases.values())
    for (p_kw, verdict), code in zip(cases.items(), (0, 3, 4), strict=True):
        plan = [{"time_s": 0, "p_kw": p_kw, "q_kvar": 2}]
        flags = ("--from", "10,2", "--to", f"{p_kw},2", "--frequency", 59.9, "--limits", 2.5)
        answers = (
            twin.screen(None, plan, 5.0, **ask).to_dict(),
            client.post("/api/screen", json=ask | {"plan": plan, "horizon_s": 5}).json(),
            ask_json(promoted[0], "screen", *flags, "--horizon", 5, expect=code),
        )
        assert {(a["verdict"], *a["reasons"]) for a in answers} == {
            (verdict, *answers[0]["reasons"])
        }


def test_a_load_list_is_read_added_to_the_present_load_and_sequenced(client, twin):
    text = "name,kw,pf,starter\n=Pump,14,0.95,drive\nHeater,15,1,\n"
    listed, ask = client.post("/api/loads", content=text).json(), {"start": [2, 1], "limits": "3%"}
    added = client.post("/api/screen", json=ask | {"plan": listed["plans"][1]}).json()
    assert added["steps"][-1]["after"] == {"p_kw": 17, "q_kvar": 1}
    found = client.post("/api/sequence", json=ask | {"loads": listed["loads"]}).json()
    expected = twin.sequence(None, listed["loads"], **ask).to_dict()
    assert (found["found"], found["plan"]) == (True, expected["plan"])
    refused = client.post("/api/loads?name=mine.csv", content="name,kw,pf\nA,5,85\n").json()
    assert refused["error"].startswith("mine.csv, row 2: pf is 85")
    text, choice = "name,Rating,Bus\nOven,5,A\nGalley,6,B\n", "only=Bus=B&column=kw=Rating"
    assert "--column kw=Rating" in client.post("/api/loads", content=text).json()["error"]
    [chosen] = client.post(f"/api/loads?{choice}", content=text).json()["loads"]
    assert (chosen["name"], chosen["kw"]) == ("Galley", 6)


def test_a_load_test_is_assessed_as_in_python(client, promoted, log):
    found = client.post("/api/assess?limits=G3", content=log.read_bytes()).json()
    expected = gentwin.assess(log, "G3", workspace=promoted[0]).to_dict()
    assert found["steps"] == json.loads(json.dumps(expected["steps"]))
