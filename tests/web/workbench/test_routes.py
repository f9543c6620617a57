"""The workbench's routes, and all that they refuse. No test here starts a refresh."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

from gentwin import InputError
from gentwin.live.feed import Feed
from gentwin.measurements.logs.inspection.description import inspect_log
from gentwin.params import load_params
from gentwin.params.details import read_details
from gentwin.tasks.accept_logs import accept_logs
from gentwin.tasks.ingest import ingest
from gentwin.web.app import create_app
from gentwin.web.champion import Champion
from gentwin.web.workbench import outcome
from gentwin.web.workbench.build import Builder
from gentwin.web.workbench.launch import open_or_create
from gentwin.web.workbench.receiving import MAX_UPLOAD_BYTES
from gentwin.web.workbench.routes import workbench_routes
from gentwin.web.workbench.shelf import safe_name
from gentwin.workspace.written_params import written_params
from support.log_writers import comtrade

OWN = "http://127.0.0.1:8000"
PLATE = {"volts": 400, "frequency_hz": 50, "kw": 400, "kva": 500, "limits": "G2"}
WRITES = [
    ("POST", "/workbench/uploads?name=a.csv&size=0"),
    ("PUT", "/workbench/settings"),
    ("POST", "/workbench/build"),
    ("DELETE", "/workbench/build"),
    ("DELETE", "/workbench/logs/a"),
    ("POST", "/workbench/logs/a/answers"),
    ("DELETE", "/workbench/logs/a/answers"),
]


def rows(dip_hz=2.0):
    time_s = np.arange(400) / 10
    after_s, noise = np.maximum(time_s - 15, 0), np.random.default_rng(0).normal(size=(2, 400))
    dip = after_s * np.exp(1 - after_s)
    load = 1.0 * (time_s >= 15)
    return pd.DataFrame(
        {
            "time_s": time_s,
            "voltage_v": 231 - 15 * dip + 0.05 * noise[0],
            "frequency_hz": 50 - dip_hz * dip + 0.005 * noise[1],
            "p_kw": 200 * load,
            "q_kvar": 150 * load,
        }
    )


def as_csv(table):
    return table.to_csv(index=False).encode()


class IntakeOnly(Builder):
    """Does the first step of a refresh, and no more."""

    def __init__(self, workspace):
        super().__init__(workspace)
        self.workspace, self.busy = workspace, False

    @property
    def is_running(self):
        return self.busy

    def start(self, logs_in_inbox):
        params = load_params(self.workspace.params_file)
        with logs_in_inbox():
            ingest(self.workspace, params)
            self.intake = accept_logs(self.workspace, params)


class Page:
    def __init__(self, root, token=None):
        self.workspace = open_or_create(root)
        self.builder = IntakeOnly(self.workspace)
        routes = workbench_routes(self.workspace, self.builder)
        self.app = create_app(Champion(self.workspace, awaited=True), Feed(), token, routes)
        self.client = TestClient(self.app, OWN, headers={"origin": OWN})

    def ask(self, method, path, expect=200, **options):
        answer = self.client.request(method, f"/workbench/{path}", **options)
        assert answer.status_code == expect, answer.text
        return answer.json() if expect == 200 else answer.json()["error"]

    def drop(self, files):
        query = {"name": list(files), "size": list(map(len, files.values()))}
        return self.ask("POST", "uploads", params=query, content=b"".join(files.values()))["added"]

    def read(self, log):
        return self.ask("GET", f"logs/{log}")

    def choose(self, log, label, **more):
        choices = self.read(log)["question"]["choices"]
        (rule,) = (each["rule"] for each in choices if label in each["label"])
        self.ask("POST", f"logs/{log}/answers", json={"rule": rule, **more})
        return self.read(log)

    def save(self, expect=200, details=(), **plate):
        body = {"nameplate": PLATE | plate, "details": dict(details)}
        return self.ask("PUT", "settings", expect, json=body)

    @property
    def params(self):
        return load_params(self.workspace.params_file)

    def files(self):
        found = filter(lambda path: path.is_file(), self.workspace.root.parent.rglob("*"))
        return {path: path.read_bytes() for path in found if path.name != ".gitignore"}


@pytest.fixture
def page(tmp_path):
    return Page(tmp_path / "genset")


def test_a_dropped_log_is_shown_and_changes_nothing_else(page):
    before = page.files()
    (log,) = page.drop({"monday.csv": as_csv(rows())})
    reading = page.read(log)
    assert (reading["state"], reading["nameplate"]) == ("ready", {"volts": 400, "frequency_hz": 50})
    columns = {each["read_as"]: each for each in reading["contents"]["columns"]}
    assert list(columns) == ["voltage", "frequency", "active power", "reactive power"]
    assert min(columns["frequency"]["low"]) == pytest.approx(48, abs=0.02)
    assert page.files() == before | {page.workspace.uploads / "monday.csv": as_csv(rows())}


def test_an_answer_writes_the_rule_that_inspect_prints_and_keeps_the_rest(page):
    path = page.workspace.params_file
    own = "  files:\n    # the relay\n    - {logs: relay*, time: Stamp}  # its own clock\n"
    path.write_text(before := path.read_text().replace("  files: []", own))
    (log,) = page.drop({"a.csv": as_csv(rows().rename(columns={"p_kw": "Power"}))})
    (printed,) = inspect_log(page.workspace.uploads / "a.csv", False).suggestion.questions
    assert page.choose(log, "in kW")["state"] == "ready"
    assert (
        path.read_text().replace(f"{printed.splitlines()[-1]}\n", "") == before != path.read_text()
    )
    assert "no open question" in page.ask("POST", f"logs/{log}/answers", 422, json={"rule": ""})
    page.ask("DELETE", f"logs/{log}/answers")
    assert "one of the choices" in page.ask("POST", f"logs/{log}/answers", 422, json={"rule": "{}"})
    page.choose(log, "in MW")
    page.ask("DELETE", f"logs/{log}")
    assert [rule.logs for rule in page.params.channels.files] == ["relay*"]


def test_one_answer_can_lead_to_another_question(page):
    (log,) = page.drop({"a.csv": as_csv(rows().rename(columns={"p_kw": "Kanal 3"}))})
    assert "a.commands.csv" in page.read(log)["problems"][0]
    columns = page.choose(log, "from Kanal 3")["contents"]["columns"]
    assert {each["name"]: each["read_as"] for each in columns}["Kanal 3"] == "active power"


def test_a_command_file_joins_the_log_that_was_dropped_before_it(page):
    (log,) = page.drop({"a.csv": as_csv(rows().drop(columns=["p_kw", "q_kvar"]))})
    assert "drop that file" in page.read(log)["problems"][-1]
    (log,) = page.drop({"a.commands.csv": b"time_s,p_kw\n0,0\n15,200\n"})
    assert [each["files"] for each in page.ask("GET", "state")["logs"]] == [
        ["a.csv", "a.commands.csv"]
    ]
    assert page.read(log)["state"] == "ready"


def test_a_factor_is_the_users_own(page):
    table = rows().assign(q_kvar=rows().q_kvar / 5).rename(columns={"q_kvar": "Reactive power (%)"})
    (log,) = page.drop({"a.csv": as_csv(table)})
    page.choose(log, "multiplied into kvar", factor=5)
    assert page.params.channels.for_log("a.csv").commands["q_kvar"].scale == 5


def test_a_load_in_per_cent_waits_for_the_nameplate(page):
    table = rows().assign(p_kw=rows().p_kw / 4).rename(columns={"p_kw": "Load (%)"})
    (log,) = page.drop({"a.csv": as_csv(table)})
    first, *_, last = page.read(log)["notes"]
    assert (first, "stand-in" in last) == ("Read the active power from Load (%).", True)
    page.save()
    assert page.read(log)["notes"][1:] == ["Took Load (%) as per cent of 400 kW."]


def test_dates_that_read_both_ways_are_asked_about(page):
    table = rows()
    start = pd.Timestamp("2030-03-04 23:59:50") + pd.to_timedelta(table.pop("time_s"), "s")
    table.insert(0, "Time", start.dt.strftime("%d/%m/%Y %H:%M:%S.%f").str.replace("05/03", "04/04"))
    (log,) = page.drop({"a.csv": as_csv(table)})
    assert page.choose(log, "month first")["contents"]["duration_s"] == pytest.approx(39.9, abs=0.2)


def test_an_unlabelled_line_voltage_is_asked_about(page):
    table = rows().assign(voltage_v=rows().voltage_v * 3**0.5)
    (log,) = page.drop({"a.csv": as_csv(table.rename(columns={"voltage_v": "Voltage (V)"}))})
    assert page.read(log)["nameplate"]["volts"] == 400
    page.save()
    assert page.choose(log, "line to line")["state"] == "ready"


def test_a_bad_or_unsettled_file_never_reaches_the_workspace(page):
    page.save()
    unsettled = as_csv(rows().rename(columns={"p_kw": "Power"}))
    files = {"a.csv": b"\x89PNG\0\0", "b.csv": unsettled, "c.csv": as_csv(rows()[:5]), "d.cfg": b""}
    logs = page.drop(files)
    before = page.files()
    states = sorted(page.read(log)["state"] for log in logs)
    assert states == ["question", "unfit", "unreadable", "unreadable"]
    for log in logs:
        assert "cannot be used yet" in page.ask("POST", "build", 422, json={"logs": [log]})
        assert page.ask("GET", f"logs/{log}/report", 422)
    assert "Choose a log" in page.ask("POST", "build", 422, json={"logs": []})
    assert page.files() == before


def test_namesakes_are_both_kept_and_companions_stay_together(page, tmp_path):
    def pair(dip_hz):
        comtrade(rows(dip_hz), tmp_path / "run.cfg")
        return {name: (tmp_path / name).read_bytes() for name in ("run.dat", "run.cfg")}

    first, second = pair(2), pair(3)
    (log,), (other,) = page.drop(first), page.drop(second | {"run.cfg": first["run.cfg"]})
    assert page.drop(first) == [log]
    listed = [each["files"] for each in page.ask("GET", "state")["logs"]]
    assert listed == [["run.cfg", "run.dat"], ["run (2).cfg", "run (2).dat"]]
    assert page.read(log)["state"] == page.read(other)["state"] == "ready"
    assert (page.workspace.uploads / "run.dat").read_bytes() == first["run.dat"]


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../params.yaml", "params.yaml"),
        ("C:\\logs\\..\\a.csv", "a.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("com1", "_com1"),
        ("a.csv:stream. ", "a.csv_stream"),
        ("..", "log"),
        (".gitignore", "gitignore"),
        ("dvc.yaml", "dvc.yaml_"),
        ("<b>\0*.csv", "_b___.csv"),
        ("Prüfung 3 (50%).csv", "Prüfung 3 (50_).csv"),
        ("é" * 300 + ".csv", "é" * 73 + ".csv"),
    ],
    ids=range(11),
)
def test_a_name_never_becomes_a_path(given, kept):
    assert safe_name(given) == kept


def test_uploads_that_are_too_large_or_not_whole_leave_nothing(page):
    before = page.files()
    for size, status in ((MAX_UPLOAD_BYTES + 1, 413), (3, 400), (5, 400), (-1, 422)):
        page.ask("POST", f"uploads?name=a.csv&size={size}", status, content=b"1234")
    page.ask("POST", "uploads?name=a.csv&name=b.csv&size=4", 422, content=b"1234")
    assert page.files() == before
    page.drop({"../../../big.csv": bytes(9_000_000)})  # over the limit of other requests
    assert page.files().keys() - before.keys() == {page.workspace.uploads / "big.csv"}
    page.ask("PUT", "settings", 413, content=bytes(9_000_000))


def test_the_nameplate_is_the_users_own_even_where_it_is_the_templates(page):
    path = page.workspace.params_file
    comments = path.read_text().count("#")
    assert page.ask("GET", "state")["nameplate"] is None
    plate = {"volts": 480, "frequency_hz": 60, "kw": 180, "kva": 225}
    percents = {"voltage_v": 10, "frequency_hz": 5}
    state = page.save(**plate, limits=percents, details={"site": "No: 1", "serial_number": "007"})
    assert (state["nameplate"], state["limits"]["chosen"]) == (plate | {"poles": None}, percents)
    own = written_params(path)
    assert "limits" in own.model_fields_set
    assert own.generator.nominal_voltage_v == pytest.approx(277.13)
    assert path.read_text().count("#") == comments - 1  # that which marks the template's limits
    typed = 'limits:\n  voltage_v: "10%"  # clause 4\n  frequency_hz: "5%"'
    path.write_text(text := re.sub(r"(?m)^limits: .*", typed, path.read_text()))
    page.save(**plate, limits=percents, details={"site": "No: 1", "serial_number": "007"})
    assert path.read_text() == text
    details = read_details(page.workspace.details_file)
    assert (details.site, details.serial_number) == ("No: 1", "007")


@pytest.mark.parametrize("wrong", [{"kw": 600}, {"volts": 0}, {"poles": 3}, {"limits": "G9"}])
def test_a_wrong_nameplate_changes_nothing(page, wrong):
    before = page.files()
    page.save(422, details={"site": "Quay"}, **wrong)
    assert page.files() == before


@pytest.mark.parametrize("plate", [{"volts": 480}, {"frequency_hz": 60}])
def test_a_log_far_from_the_nameplate_is_not_passed_as_another_sets(page, plate):
    (log,) = page.drop({"a.csv": as_csv(rows())})
    page.save(**plate, limits="G3")
    assert "far from the nameplate" in page.ask("GET", f"logs/{log}/report", 422)


def test_a_rating_that_would_be_read_as_another_is_refused(page):
    assert "179.9 kW" in page.save(422, kw=180, kva=250)
    assert page.save(kw=179.9, kva=250)["nameplate"]["kw"] == 179.9


def test_a_log_is_built_from_and_can_still_be_reported_on(page):
    (log,) = page.drop({"a.csv": as_csv(rows().drop(columns=["q_kvar", "voltage_v"]))})
    assert "nameplate" in page.ask("POST", "build", 422, json={"logs": [log]})
    page.save(details={"client": "Port <b>"}, limits={"voltage_v": 10, "frequency_hz": 5})
    state = page.ask("POST", "build", json={"logs": [log]})
    assert page.builder.intake.accepted == ("a.csv",)
    assert [(each["id"], each["stored"]) for each in state["logs"]] == [(log, True)]
    assert (page.params.layout.command_names, list(page.params.limits)) == (
        ["p_kw"],
        ["frequency_hz"],
    )
    assert not any(page.workspace.inbox.iterdir())
    assert "stays" in page.ask("DELETE", f"logs/{log}", 422)

    (worse,) = page.drop({"a.csv": as_csv(rows(dip_hz=4))})
    assert page.ask("GET", f"logs/{log}/report")["passed"]
    assert not page.ask("GET", f"logs/{worse}/report?earlier={log}")["passed"]
    report = page.client.get(f"/workbench/logs/{worse}/report.html?earlier={log}").text
    assert all(text in report for text in ("Port &lt;b&gt;", "a (2).csv", "a.csv"))
    assert "FAIL" in page.client.get(f"/workbench/logs/{worse}/steps.csv?earlier={log}").text


def test_parameters_stay_as_they_are_during_a_build(page):
    (log,) = page.drop({"a.csv": as_csv(rows())})
    page.builder.busy = True
    assert "being built" in page.save(422)
    assert "being built" in page.ask("DELETE", f"logs/{log}", 422)
    assert "being built" in page.ask("POST", "build", 422, json={"logs": [log]})
    page.ask("PUT", "settings", json={"details": {"site": "Quay"}})


def test_a_build_whose_workbench_was_killed_is_told_as_cut_off(page):
    assert page.ask("GET", "build") is None
    assert "no report" in page.ask("GET", "build/report", 422)
    (folder := page.workspace.scratch / "build").mkdir()
    (folder / "state.json").write_text(json.dumps({"started_s": 0}))
    (folder / "progress.txt").write_text("   3 s  Checking\n  20 s  Learning\n  21 s      a.csv\n")
    build = page.ask("DELETE", "build")["build"]
    assert build["outcome"] == outcome.CUT_OFF
    assert build["phases"] == ["Starting", "Checking", "Learning"]


def test_a_wait_and_a_quarantine_are_told_in_words():
    refused = [{"name": "b.csv", "reasons": ["Its voltage is stuck."]}]
    logs = {"quarantined": refused, "unreadable": [], "still_being_written": []}
    answer = {"outcome": "waiting", "version": 2, "message": "Record 6 more steps.", "logs": logs}
    told = outcome.account(answer | {"gates": [], "report": None, "report_problems": []})
    assert (told["kind"], told["advice"]) == ("waiting", ["Record 6 more steps."])
    assert told["findings"] == [
        "Version 2 of the twin stays in use.",
        "b.csv was set aside in data/quarantine. Its voltage is stuck.",
    ]
    assert outcome.account({"error": "No usable log."})["kind"] == "failed"


def test_writes_need_the_pages_own_origin_and_host(page):
    before, client = page.files(), TestClient(page.app, OWN)
    strangers = ({}, {"origin": "http://127.0.0.1:9"}, {"origin": "null"})
    for headers in (*strangers, {"host": "a.test", "origin": "http://a.test"}):
        assert {client.request(*each, headers=headers).status_code for each in WRITES} == {403}
    assert page.files() == before


def test_a_token_covers_every_route(tmp_path):
    client = Page(tmp_path / "genset", token="s" * 16).client
    reads = [("GET", path) for path in ("/", "/display", "/workbench/state")]
    assert {client.request(*each).status_code for each in reads + WRITES} == {401}
    assert "Workbench" in client.get(f"/?token={'s' * 16}").text
    assert client.get("/workbench/state").status_code == 200


def test_serve_has_no_route_of_the_workbench(page):
    app = create_app(Champion(page.workspace, awaited=True), Feed(), None)
    client = TestClient(app, OWN, headers={"origin": OWN})
    asked = [*WRITES, ("GET", "/workbench/state")]
    assert {client.request(*each).status_code for each in asked} == {404}


def test_the_api_says_that_there_is_no_twin_yet(page):
    assert page.client.get("/health").json()["version"] is None
    assert page.client.get("/api/model").status_code == 422


def test_only_an_empty_folder_becomes_a_workspace(page, tmp_path):
    with pytest.raises(InputError, match=r"holds other files.*gentwin app"):
        open_or_create(tmp_path)
    assert open_or_create(page.workspace.root) == page.workspace
    (plant := tmp_path / "plant").mkdir()
    (plant / "plant.yaml").write_text("sets:\n  a: {workspace: ../genset}\n")
    with pytest.raises(InputError, match=r"is a plant.*genset"):
        open_or_create(plant)
