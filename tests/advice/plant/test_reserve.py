import json

import pytest

import gentwin
from gentwin.advice.plant import reserve as module
from gentwin.advice.plant.trip_trials import DELAYS_S, Edge
from support.command_line import invoke
from support.plants import plant_in, write_plant

CELL_KW = 5  # of a 720 kW bus


def ask(folder, *words):
    done = invoke("-C", folder, *words)
    return done.exit_code, done.stdout


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    return plant_in(tmp_path_factory.mktemp("reserve"), name="<b>ship</b>", limits="G2")


@pytest.fixture(scope="module")
def table(plant):
    code, text = ask(plant, "reserve", "--power-factor", 0.9, "--out", plant / "r.html", "--json")
    assert code == 0
    return {",".join(row["online"]): row for row in json.loads(text)["line_ups"]}


def replayed(plant, kw, lost, shed_kw=0, delay_s=0):
    rows = ["time_s,p_kw,power_factor,trip", f"0,{kw},0.9,"]
    if delay_s:
        rows += [f"1,,,{lost}", f"{1 + delay_s},{kw - shed_kw},0.9,"]
    else:
        rows += [f"1,{kw - shed_kw},0.9,{lost}"]
    (plan := plant / "plan.csv").write_text("\n".join(rows))
    return json.loads(ask(plant, "screen", plan, "--json")[1])


def passes(*trial):
    return replayed(*trial)["verdict"] == "within_limits"


def test_the_firm_load_passes_for_either_loss_and_a_little_more_fails_as_said(plant, table):
    firm = table["a,b"]["firm"]
    assert 100 < firm["kw"] <= 320
    assert all(passes(plant, firm["kw"] * share, lost) for lost in "ab" for share in (0.5, 1))
    above = replayed(plant, firm["kw"] + CELL_KW, firm["lost"])
    assert above["verdict"] != "within_limits"
    assert above["reasons"][0] == firm["reason"]


def test_each_shedding_passes_and_no_later(plant, table):
    rows = table["a,b"]["shedding"]
    assert sorted(lost for row in rows if row["load_kw"] == 720 for lost in row["lost"]) == [*"ab"]
    found = [row for row in rows if row["shed_kw"]]
    assert found
    for row in found:
        load, shed, delay_s = row["load_kw"], row["shed_kw"], row["delay_s"]
        assert all(passes(plant, load, lost, shed, delay_s) for lost in row["lost"])
        if later := [each for each in DELAYS_S if each > delay_s]:
            assert not all(passes(plant, load, lost, shed, later[0]) for lost in row["lost"])


@pytest.mark.parametrize("online", ["b", "a,b"])
def test_the_largest_step_is_the_edge_of_what_passes(plant, table, online):
    def code(kw):
        return ask(plant, "screen", "--online", online, "--from", "0,0", "--to", f"{kw}kW,0.9pf")[0]

    kw = table[online]["step"]["kw"]
    assert code(kw) == 0
    assert code(kw + CELL_KW) in (3, 4)


def test_one_set_has_no_reserve(plant, table):
    assert list(table) == ["a", "b", "a,b"]
    assert table["a"]["firm"]["kw"] is None
    text = ask(plant, "reserve", "--online", "a")[1]
    assert "One set has no reserve" in text
    assert "power factor 0.8" in text


def test_the_page_has_the_picture_and_the_figures(plant, table):
    page = (plant / "r.html").read_text()
    assert "data:image/png" in page
    assert f"a + b carry {table['a,b']['firm']['kw']:g} kW" in page
    assert "<b>ship" not in page


def test_a_smaller_set_binds_if_its_loss_trips_the_other(plant):
    weak = {"workspace": "../a", "overload": {"level": "20%", "delay_s": 1}}
    folder = write_plant(plant.parent / "weak", {"a": weak, "b": {"workspace": "../b"}})
    advisor = gentwin.load(folder)._advisor
    firm = module.TripTrials(advisor, "G2", 0.8, {"a": 400, "b": 320}).firm_load()
    assert firm.lost == "b"
    assert "overload protection" in firm.reason
    assert 60 <= firm.kw <= 80


@pytest.mark.parametrize(
    ("own", "computed", "listed"),
    [
        (lambda n: {}, 8, 255),
        (lambda n: {"droop": "4%"} if n == 7 else {}, 15, 255),
        (lambda n: {"overload": {"level": "110%", "delay_s": n + 10}}, 8, 8),
    ],
)
def test_eight_sets_need_few_searches(plant, tmp_path, monkeypatch, own, computed, listed):
    def unsearched(plant, online, *_):
        return module.LineUpReserve(online, 0, Edge(None, ""), Edge(None, ""), [])

    monkeypatch.setattr(module, "_of_line_up", unsearched)
    sets = {f"g{n}": {"copy_of": "g0"} | own(n) for n in range(1, 8)}
    write_plant(tmp_path, {"g0": {"workspace": str(plant.parent / "a")}} | sets)
    found = gentwin.load(tmp_path).reserve("G2")
    assert len(found.line_ups) == computed
    assert sum(1 + len(row.alike) for row in found.line_ups) == listed
    assert bool(found.notes) == (listed < 255)


@pytest.mark.parametrize(
    ("folder", "words", "said"),
    [
        ("a", [], "needs a plant"),
        ("plant", ["--power-factor", 80], "power factor is 80"),
        ("plant", ["--out", "plant.yaml"], "must end in .html"),
    ],
)
def test_refusals(plant, folder, words, said):
    code, text = ask(plant.parent / folder, "reserve", *words, "--json")
    assert code == 2
    assert said in json.loads(text)["error"]
