"""A plant over HTTP. Its twins are of simulated sets."""

import json

import httpx
import numpy as np
import pytest

import gentwin
from gentwin.advice.forecasting.plans import Plan
from gentwin.live.feed import Feed
from gentwin.web.champion import Champion
from gentwin.workspace.folders import Workspace
from gentwin.workspace.registry import Registry
from support.plants import plant_in, promote, write_plant
from support.serving import served

TRIP = {"plan": [{"time_s": 1, "trip": "b"}], "start": [240, 180]}
STEP = {"plan": [{"time_s": 1, "p_kw": 120, "q_kvar": 90}]}
HOLD = Plan.of_steps(np.zeros(1), np.array([[80.0, 60]]))


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return plant_in(tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="module")
def client(plant):
    with served(plant) as url, httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
        yield client


def test_an_uploaded_trip_is_answered_as_in_python(client, plant):
    rows = client.post("/api/plan", content=b"time_s,trip\n1,b\n").json()["plan"]
    answer = client.post("/api/screen", json=TRIP | {"plan": rows, "include_forecast": True}).json()
    own = gentwin.load(plant).screen(None, TRIP["plan"], start=TRIP["start"])
    assert answer["steps"] == json.loads(json.dumps(own.to_dict()["steps"]))
    assert answer["forecast"]["a_p_kw"] == own.forecast.sets["a_p_kw"].tolist()
    assert "With a, b on line" in client.post("/api/record", json=TRIP).text


@pytest.mark.parametrize(
    ("route", "question"),
    [
        ("forecast", STEP),
        ("screen", STEP),
        ("headroom", {}),
        ("stage", {"add": [20, 15]}),
        ("sequence", {"loads": [{"name": "Lights", "kw": 30, "pf": 0.9}]}),
    ],
)
def test_every_question_takes_the_line_up(client, route, question):
    question = question | {"start": [100, 75], "horizon_s": 3}
    answer = client.post(f"/api/{route}", json=question | {"online": ["b"]}).json()
    assert (answer["online"], answer["members"]) == (["b"], {"a": 1, "b": 1})
    assert answer["evidence_text"] == "joined from the solo tests of b (version 1)"
    refused = client.post(f"/api/{route}", json=question | {"online": "b,c"})
    assert (refused.status_code, "has no set 'c'" in refused.text) == (422, True)


def test_a_live_question_is_about_the_sets_that_were_measured(client):
    samples = [
        {"time_s": n / 200, "p_kw": 100, "q_kvar": 75}
        | {"voltage_v": 231 + 0.01 * (n % 7), "frequency_hz": 49.6 + 0.001 * (n % 5)}
        for n in range(1600)
    ]
    assert client.post("/api/measurements", json={"samples": samples, "online": "a"}).is_success
    other = client.post("/api/screen", json=STEP | {"live": True, "online": "a,b"})
    assert "The measurements are of a on line" in other.json()["error"]
    assert client.get("/api/measurements").json()["samples"]["p_kw"][-1] == 100
    more = [row | {"time_s": row["time_s"] + 8} for row in samples[:200]]
    client.post("/api/measurements", json={"samples": more, "online": "a"})
    assert client.post("/api/screen", json=STEP | {"live": True}).json()["online"] == ["a"]


def test_the_next_question_takes_up_each_change(tmp_path):
    champion = Champion(Workspace(plant := plant_in(tmp_path)))
    assert champion.current() is champion.current()
    promote(tmp_path / "a")
    assert champion.describe()["members"] == {"a": 2, "b": 1}
    promote(tmp_path / "b", "small")
    Registry(Workspace(tmp_path / "a")).roll_back(1, None)
    assert champion.describe()["members"] == {"a": 1, "b": 2}  # the sum is as it was
    write_plant(plant, {"b": {"workspace": "../b"}, "c": {"copy_of": "b"}})
    assert champion.describe()["members"] == {"b": 2, "c": 2}
    before = champion.current()
    (plant / "plant-checks.json").write_text("{")
    assert champion.current() is not before
    (plant / "plant.yaml").write_text("sets: [")
    assert champion.describe()["warning"].startswith("The plant as it was still answers")


def test_a_plant_that_cannot_be_taken_up_anew_passes_nothing_until_it_can(tmp_path):
    champion = Champion(Workspace(plant := plant_in(tmp_path)))

    def verdicts():
        line_ups = (champion.current().on_line(online) for online in (None, "a"))
        return {
            each.screen(each.history(None, (80, 60)), HOLD, 3, "15%").verdict for each in line_ups
        }

    assert verdicts() == {"within_limits"}
    sound = (plant / "plant.yaml").read_text()
    (plant / "plant.yaml").write_text(sound + "limit: G3\n")
    assert verdicts() == {"out_of_support"}
    (plant / "plant.yaml").write_text(sound)
    assert verdicts() == {"within_limits"}


def test_a_stream_keeps_its_doubts_until_the_sets_on_line_change(tmp_path):
    champion, feed = Champion(Workspace(plant := plant_in(tmp_path))), Feed()

    def measured():
        return champion.current().on_line("a")

    # The load doubles, and the frequency falls far lower than the twin's.
    plan = Plan.of_steps(np.array([6.0]), np.array([[200.0, 150]]))
    rows = measured().forecast(measured().history(None, (100, 75)), plan, 16).to_frame()
    rows["frequency_hz"] += 4 * (rows["frequency_hz"] - rows["frequency_hz"][0])
    rows["frequency_hz"] += 0.001 * (rows.index % 5)
    rows["voltage_v"] += 0.01 * (rows.index % 7)
    feed.push(measured(), rows := rows[["time_s", "voltage_v", "frequency_hz", "p_kw", "q_kvar"]])
    # After a gap, only the stream's memory has the step.
    feed.push(measured(), rows[-400:].assign(time_s=rows["time_s"] + 1000))

    def warning():
        return feed.describe(measured(), with_samples=False)["warning"] or ""

    assert "contradict the twin" in warning()
    write_plant(plant, {"a": {"workspace": "../a"}, "b": {"workspace": "../b"}}, limits="G2")
    promote(tmp_path / "b", "small")
    assert "contradict the twin" in warning()
    promote(tmp_path / "a")
    assert not warning()
