import pandas as pd
import pytest

from gentwin import InputError
from gentwin.advice.load_lists.reading import read_loads
from gentwin.advice.sequencing.loads import Load, plan_of
from gentwin.advice.sequencing.motors import Surge

ROWS = [
    {"name": "007", "kw": 12.5, "pf": 0.8, "starter": "Star-Delta", "start_s": 3},
    {"name": "Fan, aft", "kw": 4, "pf": 1, "count": 2, "priority": 1},
]
LOADS = [
    Load("007", 12.5, 0.8, Surge(2, 0.46, 3), starter="star-delta"),
    Load("Fan, aft 1", 4, 1, None, 1),
    Load("Fan, aft 2", 4, 1, None, 1),
]
WRITERS = {
    "a.csv": lambda path: pd.DataFrame(ROWS).to_csv(path, index=False),
    "b.csv": lambda path: pd.DataFrame(ROWS).to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "c.xlsx": lambda path: pd.DataFrame(ROWS).to_excel(path, index=False),
    "d.yaml": lambda path: path.write_text(f"loads: {ROWS}"),
    "e.csv": lambda path: path.write_text(
        "Name,P (kW),Power factor,Qty,Priority,Starter,start_s\n"
        '007,12.5,0.8,,,wye-delta,3\n"Fan, aft",4,1,2,1\n'
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_form_gives_the_same_loads(tmp_path, name):
    WRITERS[name](tmp_path / name)
    found = read_loads(tmp_path / name)
    assert found.loads == LOADS == read_loads(pd.DataFrame(ROWS)).loads
    assert "007: assumed to start at 2 times its running kVA" in found.assumptions[0]
    assert read_loads([load.to_dict() for load in LOADS]).loads == LOADS


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "is empty"),
        ("name,kw,pf\n", "holds no loads"),
        ("name,kw,pf\nA,5,0,9\n", "more cells than the header"),
        ('name,kw,pf\n"A,5,0.9\nB,6,0.9\nC,6,0.9\n', "quotation mark"),
        ('name,kw,pf\nA,"1,500",1\n', "can be read as two"),
        ("name,kw,pf\nA,5,1\nkw,name,pf\n5,B,1\n", "second table"),
        ("name,kw,pf\nA,5,85\n", "Did you mean 0.85"),
        ("name,kw,pf\nA,five,0.9\n", "not a number"),
        ("name,kw\nA,5\n\nname,kw,pf\nB,5,1\n", "second table"),
        ("name,amps\nA,5\n", "needs its voltage"),
        ("name,kw,pf,start_multiplier\nA,5,0.9,6\n", "start_multiplier may describe starting"),
        ("name,kw,pf,starter\nA,5,0.9,magic\n", "starter 'magic' is not known"),
        ("name,kw,pf\n" + "".join(f"L{n},5,0.9\n" for n in range(5001)), "over 5,000 rows"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_list_is_named(tmp_path, text, complaint):
    (tmp_path / "loads.csv").write_text(text)
    with pytest.raises(InputError, match=rf"loads\.csv.*{complaint}"):
        read_loads(tmp_path / "loads.csv")


def test_a_surge_is_written_out_on_top_of_the_present_load():
    motor = Load("motor", 8, 0.8, Surge(5, 0.6, 2))
    plan = plan_of([(1, motor), (2, Load("lights", 3, 1))], [10, 1])
    assert plan.time_s.tolist() == [1, 2, 3]
    assert plan.loads.tolist() == [[40, 41], [43, 41], [21, 7]]


@pytest.mark.parametrize(
    ("units", "kw", "start_s"), [(",MW,,", 3000, 1), (",W,,ms", 0.003, 0.001), (",kW,,min", 3, 60)]
)
def test_a_row_of_other_units_is_not_passed_over(tmp_path, units, kw, start_s):
    (path := tmp_path / "loads.csv").write_text(
        f"name,kw,pf,start_s,starter\n{units},\nA,3,0.8,1,soft\n"
    )
    [entry] = read_loads(path).entries
    assert (entry.rated_kw, entry.load.start_s) == pytest.approx((kw, start_s))
