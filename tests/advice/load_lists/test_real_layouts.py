"""Made-up lists, laid out as ships' load analyses and IEC and NEMA motor schedules are."""

import json
import math
import re
import shlex

import openpyxl
import pytest

from gentwin import InputError
from gentwin.advice.load_lists.headers import role_of
from gentwin.advice.load_lists.reading import inspect_loads, read_loads
from gentwin.advice.load_lists.vocabulary import starter_in
from support.command_line import invoke

approx = pytest.approx


@pytest.fixture
def write(tmp_path):
    def written(text):
        (path := tmp_path / "list.csv").write_text(text, encoding="utf-8")
        return path

    return written


def workbook(path, sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cells in merged:
        book.worksheets[0].merge_cells(cells)
    book.save(path)
    return path


def command(path, *options):
    result = invoke("loads", path, "--json", *options)
    return result.exit_code, json.loads(result.stdout)


def start_kva(load):
    return math.hypot(*load.starting)


@pytest.mark.parametrize(
    ("text", "listed_kw", "kw", "starters"),
    [
        (
            "name,kw,pf,Type,Ia/In\nFire pump,110,0.8,DOL,7\nLights,20,0.8,Feeder,\n",
            130,
            130,
            ["direct", None],
        ),
        (
            "name,Rated kW,pf,Efficiency (%),Duty\n"
            "Pump A,90,0.8,90,C\n"
            "Pump B,90,0.8,90,S\n"
            "Fan,45,0.8,90,C\n",
            135,
            150,
            ["direct"] * 2,
        ),
        (
            "name,kw,pf\nPump,45,0.8\nFan,30,0.8\nHeater,25,0.8\nTOTAL,100,0.8\n",
            100,
            100,
            [None] * 3,
        ),
        (
            "Tag No.,Description,Rated Power (kW),Power Factor,Starter Type\n"
            "P-1,Pump,5.5,0.8,DOL\n"
            "F-1,Fan,30,0.8,\n",
            35.5,
            5.5 / 0.87 + 30 / 0.92,
            ["direct", None],
        ),
        (
            "name,kw,pf,starter\nA,4,0.8,SS\nB,4,0.8,VVVF\nC,4,0.8,Y/D\nD,30,0.8,-\n",
            42,
            42,
            ["soft", "drive", "star-delta", None],
        ),
        ("name,kw,pf\nBOARD A,,\nPump,45,0.8\nBOARD B,,\nFan,30,0.8\n", 75, 75, [None] * 2),
        ("name,kw,pf\nLighting,10,0.8\nLighting,15,0.8\nFan,30,0.8\n", 55, 55, [None] * 3),
        ("name,kw,pf\nTotal flooding panel,2,1\nA,5,1\nTotal board 1,7,1\n", 7, 7, [None] * 2),
        (
            "Verbraucher;Leistung [kW];cos φ;Wirkungsgrad;Anlaufart\n"
            "Pumpe;7,5;0,85;0,75;Stern-Dreieck\n"
            "Summe;7,5;;;\n",
            7.5,
            10,
            ["star-delta"],
        ),
        ("Equipment,Rating,Unit,PF %\nUPS,20,kVA,90\nHeater,1500,W,100\n", 19.5, 19.5, [None] * 2),
        ("Load,Power,pf\nOven,3 kW,1\nLights,500 W,1\n", 3.5, 3.5, [None] * 2),
        (
            "Service,Amps,Volts,Phase,PF\nOven,10,400,3,1\nSocket,10,230,1,1\n",
            9.2282,
            9.2282,
            [None] * 2,
        ),
        ("name,kw,pf,Duty\nA,5,1,S1\nB,7,1,Stand-by\nC,2,1,Intermittent\n", 7, 7, [None] * 2),
        (
            "name,kw,pf,Remarks\nA,5,0.8,VFD to be fitted later\nB,5,1,SS casing\n",
            10,
            10,
            ["direct", None],
        ),
        (
            "name,kw,pf,Mode,No. of poles\nA,5,0.8,DOL,4\nB,5,0.8,VSD,2\n",
            10,
            10,
            ["direct", "drive"],
        ),
        ("name,Rated K.W.,pf\nOven,5,1\n", 5, 5, [None]),
        ("name,kW on bus A,pf\nOven,5,1\n", 5, 5, [None]),
        ("name,kw,pf,Supply\nA,5,1,Normal\nB,5,1,UPS\n", 10, 10, [None] * 2),
        ("name,kw,pf,VFD\nA,5,0.9,Yes\nB,5,1,No\n", 10, 10, ["drive", None]),
        ("name,kw,pf\nCrusher motor,5,0.8\nMotor space heater,1,1\n", 6, 6, ["direct", None]),
    ],
)
def test_a_list_is_read_with_no_question(write, text, listed_kw, kw, starters):
    code, found = command(write(text))
    assert (code, found["questions"]) == (0, [])
    assert [load["starter"] for load in found["loads"]] == starters
    assert sum(load["rated_kw"] for load in found["loads"]) == approx(listed_kw, rel=1e-4)
    assert sum(load["kw"] for load in found["loads"]) == approx(kw, rel=1e-4)
    assert len({load["name"] for load in found["loads"]}) == len(starters)
    listed = read_loads(write(text))
    assert read_loads(listed.rows).loads == listed.loads


@pytest.mark.parametrize(
    "columns",
    [
        "Type,Ia/In\nDOL,7",
        "Starting current (x FLC)\n7",
        "Starting current (%)\n700",
        "Ist/In\n7",
        "Starting kVA\n962.5",
        "FLA,LRA\n200,1400",
        "Volts,Locked rotor amps\n400,1389.25",
    ],
)
def test_each_way_to_give_a_locked_rotor_gives_the_same_surge(write, columns):
    header, cells = columns.split("\n")
    [load] = read_loads(write(f"name,kw,pf,{header}\nP-101,110,0.8,{cells}\n")).loads
    assert start_kva(load) == approx(7 * 110 / 0.8, rel=1e-3)
    assert load.starting[1] == approx(920, rel=0.02)


def test_a_pump_whose_starter_is_left_empty_still_has_a_surge(write):
    text = "Description,Rated kW,PF,Starter\nFire pump,30,0.8,\nPump room lighting,3,0.9,\n"
    pump, lights = read_loads(write(text)).loads
    assert (pump.surge.multiple, lights.surge, lights.kw) == (6, None, 3)


def test_a_nema_schedule(write):
    text = (
        "MOTOR SCHEDULE,,,,,,,,\nProject: Plant 2,,,,Rev: B,,,,\n"
        "Mark,Service,HP,Volts,Phase,FLA,Code,Starter,Breaker (A)\n"
        "P-1,Chilled water,50,460,3,65,G,FVNR,100\nEF-1,Exhaust,1-1/2,460,3,3,K,VFD,15\n"
        "C-1,Air,100,460,3,124,G,RVAT,200\n"
    )
    found = read_loads(write(text))
    assert [each.rated_kw / 0.7457 for each in found.entries] == approx([50, 1.5, 100])
    assert [load.starter for load in found.loads] == ["direct", "drive", "autotransformer"]
    assert start_kva(found.loads[0]) == approx(6.3 * 50, rel=1e-3)
    assert start_kva(found.loads[2]) == approx(6.3 * 100 * 0.65**2, rel=1e-3)


def test_an_iec_list_runs_at_the_absorbed_power_and_starts_by_the_rating(tmp_path):
    text = """ELECTRICAL LOAD LIST
Client:,A yard,,Rev:,2
Tag,Description,Power,,Eff.,Power,Starting,,Consumed load,,,Bus
No.,,Absorbed,Rated,,factor,Method,Current,Continuous,Intermittent,Standby
,,kW,kW,%,-,,x In,kW,kW,kW
P-1A,Export,45,55,90,0.8,DOL,7,50,,,A
P-1B,Export,45,55,90,0.8,DOL,7,,,50
H-1,Heater,20,20,100,1,Feeder,,,20
K-1,Air,9,11,90,0.8,Y-Δ,6,10,,,B
,Sub-total,119,141,,,,,60,20,50"""
    cells = [line.split(",") for line in text.splitlines()]
    rows = [[float(c) if c[:1].isdigit() else c or None for c in row] for row in cells]
    path = workbook(tmp_path / "a.xlsx", {"List": rows}, ["C3:D3", "G3:H3", "I3:K3", "L6:L8"])
    found = read_loads(path)
    assert [load.kw for load in found.loads] == approx([50, 20, 10])
    assert start_kva(found.loads[0]) == approx(7 * 55 / 0.9 / 0.8)
    assert start_kva(found.loads[2]) == approx(2 * 11 / 0.9 / 0.8)
    assert [each.reason for each in found.skipped] == ["standby", "a total"]
    assert [x.name for x in read_loads(path, only={"Bus": "a"}).loads] == [
        "P-1A Export",
        "H-1 Heater",
    ]


SHIP = """\
ELECTRIC LOAD ANALYSIS,,,,,,,,,,
,,,,,,At sea,,In port,,
No.,Consumer,Output,Eff,Q'ty installed,Q'ty working,Load factor,Load,Load factor,Load,Emergency
,,(kW),(%),,,(%),(kW),(%),(kW),
,ENGINE ROOM,,,,,,,,,
1,Cooling pump,45,90,3,2,80,80,,,
2,Fire pump,27,90,1,1,,,50,15,X
,HOTEL,,,,,,,,,
3,Lighting,20,,1,1,100,20,50,10,X
,Total,,,,,,100,,25,
"""


def test_a_ships_analysis_is_read_for_one_condition(write):
    path = write(SHIP)
    assert "Which column gives the power?" in inspect_loads(path).questions[0]
    at_sea = read_loads(path, column={"kw": "At sea Load (kW)"})
    assert [load.kw for load in at_sea.loads] == approx([40, 40, 20])
    assert start_kva(at_sea.loads[0]) == approx(6 * 50 / at_sea.loads[0].pf)
    in_port = {"column": "kw=In port Load (kW)"}
    assert [x.kw for x in read_loads(path, **in_port, only="Emergency=x").loads] == [15, 10]
    assert [x.name for x in read_loads(path, **in_port, only="section=Hotel").loads] == ["Lighting"]


@pytest.mark.parametrize(
    "text",
    [
        SHIP,
        "name,Summer kW,Winter kW,pf\nA,5,6,1\n",
        "name,Rating,pf\nA,5,1\n",
        "name,kw,pf,Start-up data\nA,5,0.8,7\n",
        "name,kw,pf,k\nA,5,0.8,6.5\n",
        "name,kw,pf,Starting current\nA,5,0.8,20\n",
        "name,kw,pf,Starter\nA,5,0.8,Liquid resistor\n",
        "name,kw,pf,Type\nA,5,0.8,DOL\nB,5,0.8,PW\n",
        "name,kw,pf,Remarks\nA,5,0.8,inrush 12 x\n",
        "name,kw,pf\nA,5,1\nBob's fire pump,,\n",
        "name,kw,pf,cos phi\nA,5,0.8,0.9\n",
    ],
)
def test_each_option_that_a_question_prints_settles_it(write, text):
    path = write(text)
    with pytest.raises(InputError, match="--"):
        read_loads(path)

    def follow(options):
        code, found = command(path, *options)
        assert code == 2 * bool(found["questions"])
        if not found["questions"]:
            assert found["loads"]
            return
        assert len(options) < 6
        printed = re.findall(r"--\w+ (?:'[^']*'|\"'\"|[\w=])+", found["questions"][0])
        assert printed
        for each in printed:
            follow([*options, *shlex.split(each)])

    follow([])


def test_the_sheet_that_holds_a_list_is_read_and_two_are_asked_about(tmp_path):
    listed = [["LOAD SCHEDULE"], [], ["name", "kw", "pf"], [None, "[kW]", "[-]"], ["Pump", 75, 0.8]]
    sheets = {"Cables": [["Size", "Amps"], [2.5, 20], [5, 29]], "Loads": listed}
    assert [x.kw for x in read_loads(workbook(tmp_path / "a.xlsx", sheets)).loads] == [75]
    path = workbook(tmp_path / "b.xlsx", sheets | {"In port": [*listed, ["Fan", 5, 1]]})
    code, found = command(path)
    assert (code, "--sheet 'In port'" in found["questions"][0]) == (2, True)
    assert command(path, "--sheet", "In port")[1]["totals"]["kw"] == 80


def test_five_thousand_rows_are_read(write):
    rows = "".join(f"Circuit {n % 7},2,0.8\n" for n in range(5000))
    assert len({load.name for load in read_loads(write(f"name,kw,pf\n{rows}")).loads}) == 5000


@pytest.mark.parametrize(
    ("cell", "starter"),
    [
        ("D.O.L.", "direct"),
        ("VFD with DOL bypass", "direct"),
        ("S/D", "star-delta"),
        ("Soft-starter", "soft"),
        ("Auto-transformer 65% tap", "autotransformer"),
        ("Frequency converter", "drive"),
        ("no VFD", None),
    ],
)
def test_words_for_starters(cell, starter):
    assert starter_in(cell, codes=True) == starter


@pytest.mark.parametrize(
    ("header", "role"),
    [
        ("Starting power factor", "start_pf"),
        ("Run-up time (s)", "start_s"),
        ("Starts per hour", None),
        ("Input power (kW)", "electrical_kw"),
        ("Motor rating [kW]", "rated_kw"),
        ("BHP", "absorbed_kw"),
        ("Diversity factor", None),
        ("Cable size (mm2)", None),
        ("Stater", "doubtful"),
        ("Starting kW", "doubtful"),
        ("LRC/FLC", "locked_rotor"),
    ],
)
def test_words_for_columns(header, role):
    assert role_of(header) == role
