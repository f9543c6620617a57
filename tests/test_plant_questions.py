"""A plant on the command line and in Python. All twins are of simulated sets."""

import json
import shlex
import shutil
from dataclasses import FrozenInstanceError, replace

import pandas as pd
import pytest

import gentwin
from gentwin.common.errors import InputError
from gentwin.params.patching import patched_text
from gentwin.workspace.scaffold import create_workspace
from support.command_line import ask
from support.plants import member_workspace, plant_in, promote, write_plant

START, TRIP = (240, 180), [{"time_s": 1, "trip": "b"}]
STEP = [{"time_s": 1, "p_kw": 300, "q_kvar": 225}]
JOINED = "joined from the solo tests of a (version 2)"
POWERS = ["a_p_kw", "a_q_kvar", "b_p_kw", "b_q_kvar"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    plant_in(folder := tmp_path_factory.mktemp("site"))
    promote(folder / "a")
    (folder / "trip.csv").write_text("time_s,trip\n1,b\n")
    (folder / "loads.csv").write_text("name,kw,pf\nLights,30,0.9\n")
    return folder


@pytest.fixture
def here(site, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(site, tmp_path / "site"))
    return tmp_path / "site"


def command(line, expect=0):
    done = ask(*shlex.split(line), expect=expect)
    return json.loads(done.stdout) if "--json" in line else done.output


def sets(**workspaces):
    return {name: {"workspace": f"../{folder}"} for name, folder in workspaces.items()}


@pytest.mark.parametrize("flags", ["--sets a b", "--sets a/ --sets ./b"])
def test_init_makes_a_plant_that_answers_the_printed_command_and_can_move(here, flags):
    told = command(f"init 'ship/main bus' {flags}")
    assert "Open:" not in told
    assert "WITHIN LIMITS" in command(told.split("Run: gentwin ")[1])
    moved = here.rename(here.with_name("moved"))
    assert gentwin.load(moved / "ship/main bus").members == {"a": 2, "b": 1}


def test_each_setting_in_the_comments_of_a_new_plant_can_be_switched_on(here):
    command("init new --sets a b")
    text = (here / "new/plant.yaml").read_text()
    for key in ("spare:", "  overload:", "  reverse_power:", "  droop:", "sharing:", "limits:"):
        assert f"# {key}" in text
        (here / "new/plant.yaml").write_text(text.replace(f"# {key}", key))
        assert gentwin.load("new").screen(None, STEP, start=START).verdict == "within_limits"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("new --sets a plant/../a", "would both be the set a"),
        ("new --sets a b c d e f g h i", "up to 8 sets"),
        ("new --sets a typo", "typo is not a workspace"),
        ("new --sets a --from trip.csv", "only one of"),
        ("new a", "after --sets"),
        ("plant --sets b", "already has a plant.yaml"),
        ("plant", "already has a plant.yaml"),
        ("b --sets a", "already has a params.yaml"),
    ],
)
def test_init_refuses_and_writes_nothing(here, arguments, cause):
    def files():
        return {path: path.is_file() and path.read_bytes() for path in here.rglob("*")}

    before = files()
    assert cause in command(f"init {arguments}", expect=2)
    assert files() == before


def test_init_names_every_set_that_has_no_twin_yet(here):
    for name in ("no", "1.10"):  # as bare YAML, these would be false and 1.1
        create_workspace(here / name)
    made = command("init new --sets a no 1.10 --json")
    assert [each.split(":")[0] for each in made["questions"]] == ["Set no", "Set 1.10"]
    assert all("no promoted model" in each for each in made["questions"])


@pytest.mark.parametrize(
    "question",
    [
        "forecast --add 20,15",
        "screen --add 20,15",
        "headroom",
        "stage --add 20,15",
        "sequence loads.csv",
    ],
)
def test_every_answer_names_the_members_and_the_line_up(here, question):
    line = f"-C plant {question} --from 100,75 --online a --horizon 3"
    heading, answer = command(line).splitlines()[0], command(f"{line} --json")
    assert "with a on line and b (version 1) off" in heading
    assert JOINED in heading
    assert JOINED in answer["evidence_text"]
    assert (answer["members"], answer["online"]) == ({"a": 2, "b": 1}, ["a"])


def test_a_plan_that_only_trips_gives_each_sets_power_in_every_form(here):
    line = "-C plant forecast trip.csv --from 240,180 --horizon 8"
    text = command(f"{line} --csv out.csv --plot out.svg")
    frame = gentwin.load("plant").forecast(None, TRIP, 8, start=START).to_frame()
    assert command(f"{line} --json")["forecast"] == frame.to_dict("list")
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), frame, check_dtype=False)
    assert frame[POWERS].iloc[-1].tolist() == pytest.approx([240, 180, 0, 0], abs=2)
    assert all(name in text for name in POWERS)
    assert "set b" in (here / "out.svg").read_text()


def test_the_record_of_a_trip_shows_it_in_the_plan(here):
    assert "At 1 s: a trip" in command("-C plant screen trip.csv --from 240,180 --record r.html")
    page = (here / "r.html").read_text()
    assert all(text in page for text in ("With a, b on line", JOINED, "Trips", ">b<"))


def test_a_sets_name_is_no_formula_in_a_spreadsheet(here):
    (here / "plant/plant.yaml").write_text('sets: {"=a": {workspace: ../a}, b: {workspace: ../b}}')
    command("-C plant forecast trip.csv --from 240,180 --csv out.csv")
    assert "'=a_p_kw" in pd.read_csv("out.csv")


def answers(twin, **online):
    asked = {"start": (100, 75), "horizon_s": 3, **online}
    loads = [{"name": "Lights", "kw": 30, "pf": 0.9}]
    return [
        twin.forecast(None, STEP, **asked).to_frame().to_dict("list"),
        twin.screen(None, STEP, **asked).to_dict(),
        twin.screen_many(None, [(200, 150)], **asked).to_dict("list"),
        twin.headroom(None, **asked).to_dict(),
        twin.stage(None, (120, 90), **asked).to_dict(),
        twin.sequence(None, loads, **asked).to_dict(),
    ]


def test_a_plant_of_one_set_answers_exactly_as_that_twin(here):
    plant = gentwin.load(write_plant(here / "one", sets(a="a")))
    assert repr(answers(plant, online="a")) == repr(answers(gentwin.load("a")))
    question = "screen --from 100,75 --to 200,150"
    assert command(f"-C one {question}") == command(f"-C a {question}")


@pytest.mark.slow
def test_every_method_takes_the_line_up(site):
    plant = gentwin.load(site / "plant")
    for alone, together in zip(answers(plant, online=["b"]), answers(plant), strict=True):
        assert repr(alone) != repr(together)


def test_a_live_stream_takes_the_line_up(site):
    plant = gentwin.load(site / "plant")
    live, steady = plant.live(online="b", stale_after_s=None), [{"time_s": 0, "p_kw": 100, "pf": 1}]
    history = plant.forecast(None, steady, 8, start=(100, 0), online="b").to_frame()
    history["voltage_v"] += 0.01 * (history.index % 7)  # or the sensors would seem frozen
    history["frequency_hz"] += 0.001 * (history.index % 5)
    live.push(history[["time_s", "voltage_v", "frequency_hz", "p_kw", "q_kvar"]])
    assert list(live.forecast(STEP).sets) == POWERS[2:]


def test_a_loaded_plant_never_changes(here):
    plant = gentwin.load("plant")
    expected = gentwin.load("plant").screen(None, STEP, start=START, online="b").to_dict()
    promote(here / "b", "diesel")
    write_plant(here / "plant", sets(a="a"), limits="1%")
    plant.members.clear()
    assert plant.members == {"a": 2, "b": 1}
    assert plant.screen(None, STEP, start=START, online="b").to_dict() == expected
    with pytest.raises(FrozenInstanceError):
        plant.members = {}


@pytest.mark.parametrize(
    ("folder", "online", "cause"),
    [
        ("plant", "a,c", "has no set 'c'. Its sets are a, b"),
        ("plant", "", "one or more of a, b"),
        ("plant", [], "one or more of a, b"),
        ("plant", 2, "Give the sets' names"),
        ("plant", "a", r"\bb\b"),  # the plan trips a set that is off line
        ("a", "a", "one set's twin"),
    ],
)
def test_unknown_sets_are_refused(site, folder, online, cause):
    with pytest.raises(InputError, match=cause):
        gentwin.load(site / folder).screen(None, TRIP, start=START, online=online)


def with_nameplate(workspace, **values):
    path, changes = workspace / "params.yaml", {f"generator.{k}": v for k, v in values.items()}
    path.write_text(patched_text(path.read_text(), changes))


def test_a_derated_set_is_held_to_its_new_kva_on_the_bus_too(here):
    def screened():
        return gentwin.load("plant").screen(None, TRIP, 3, "40%", start=(280, 300))

    assert screened().verdict == "within_limits"
    with_nameplate(here / "a", rated_kw=300, rated_kva=375)
    assert "kVA for good from 1.00 s, over its rated 375." in screened().reasons[0]


@pytest.mark.parametrize("folder", ["a", "plant"])
def test_a_rating_that_cannot_be_read_passes_nothing(here, folder):
    with_nameplate(here / "a", rated_kw="150 kW")
    found = gentwin.load(folder).screen(None, STEP, 3, "40%", start=START)
    assert (found.verdict, "rated_kw" in found.reasons[0]) == ("out_of_support", True)


@pytest.mark.parametrize(("start", "to"), [((0, 0), (100, 75)), ((200, 150), (0, 0))])
def test_the_band_of_a_hybrid_member_holds_what_its_hankel_part_explains(here, start, to):
    promote(here / "a", "hybrid")
    plan = [(0, *to)]
    own = gentwin.load("a").forecast(None, plan, start=start)
    joined = gentwin.load("plant").forecast(None, plan, start=start, online="a")
    assert (abs(own.outputs - joined.outputs) <= joined.half_widths).all(axis=1).mean() > 0.98


def test_a_hankel_member_is_refused_at_once_and_when_asked(here):
    member_workspace(here / "old", "hankel")
    assert "old is a hankel model" in command("init new --sets a old")
    assert "old is a hankel model" in command("-C new headroom --from 0,0", expect=2)


def test_sets_of_unlike_nominal_values_are_refused(here):
    def at_277_v(model):
        voltage, frequency = model.layout.outputs
        layout = replace(model.layout, outputs=(replace(voltage, base=277.0), frequency))
        return replace(model, path=replace(model.path, layout=layout))

    promote(here / "b", "small", at_277_v)
    assert "b is a 277 V set" in command("-C plant headroom --from 0,0", expect=2)


def test_two_isochronous_sets_need_their_sharing_stated(here):
    flat = {name: each | {"droop": "0%"} for name, each in sets(a="a", b="b").items()}
    with pytest.raises(InputError, match="`sharing: isochronous`"):
        gentwin.load(write_plant(here / "plant", flat))
    plant = gentwin.load(write_plant(here / "plant", flat, sharing="isochronous"))
    assert plant.screen(None, STEP, start=START).verdict == "within_limits"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "`key: value` lines"),
        ("sets: [", "line"),
        ("sets: {a: {workspace: ../gone}}", "set a"),
        ("sets: {a: {workspace: ../a}, b: {copy_of: c}}", "copy of c"),
        ("sets: {a: {workspace: ../a, droop: 4}}", "such as 4%"),
        ("sets: {a: {workspace: ../a}}\nlimit: G2", "limit"),
        ("sets:\n  a: {workspace: ../a}\n  a: {workspace: ../b}", "line 3"),
    ],
)
def test_a_bad_plant_file_is_named_with_its_fault(here, text, cause):
    (here / "plant/plant.yaml").write_text(text)
    error = command("-C plant headroom --from 0,0 --json", expect=2)["error"]
    assert "plant.yaml" in error
    assert cause in error
