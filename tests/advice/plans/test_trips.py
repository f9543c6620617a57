"""Trips in each form of plan."""

import numpy as np
import pandas as pd
import pytest

from gentwin.advice.plans.reading import read_plan
from gentwin.advice.plans.tables import plan_rows
from gentwin.common.errors import InputError
from gentwin.params import Params

LAYOUT = Params().layout
ROWS = [
    {"time_s": 0, "p_kw": 100, "q_kvar": 75},
    {"time_s": 3, "trip": "b"},
    {"time_s": 5, "p_kw": 50, "q_kvar": 0, "trip": "a, DG 3"},
]
FILES = {
    "plan.csv": 'time_s,p_kw,pf,Trip\n0,100,0.8,\n3,,,b\n5,50,1,"a, DG 3"\n',
    "semicolons.csv": "time_s;trip;p_kw;q_kvar\n0;;100;75\n3; b ;;\n5;a,DG 3;50;0\n",
    "plan.yaml": "- {time_s: 0, p_kw: 100, q_kvar: 75}\n- {time_s: 3, trip: b}\n"
    "- {time_s: 5, p_kw: 50, q_kvar: 0, trip: 'a, DG 3'}\n",
}


def from_file(folder, name, text):
    (folder / name).write_text(text)
    return read_plan(folder / name, LAYOUT)


def loads_of(plan):
    return plan.corners(np.array([7.0, 7.0]))[1][1:]


@pytest.mark.parametrize("form", [*FILES, "rows", "frame"])
def test_every_form_gives_the_same_plan_and_writes_back(tmp_path, form):
    if form in FILES:
        plan = from_file(tmp_path, form, FILES[form])
    else:
        plan = read_plan(ROWS if form == "rows" else pd.DataFrame(ROWS), LAYOUT)
    for each in (plan, read_plan(plan_rows(plan, LAYOUT), LAYOUT)):
        assert each.trips == ((3, "b"), (5, "a"), (5, "DG 3"))
        np.testing.assert_allclose(loads_of(each), [[100, 75], [100, 75], [50, 0]], atol=1e-9)


@pytest.mark.parametrize("name", ["DG1", "2", "No. 2"])
def test_a_trip_alone_keeps_the_present_load_and_the_name_as_written(tmp_path, name):
    plan = from_file(tmp_path, "plan.csv", f"time_s,trip\n3,{name}\n")
    assert plan.trips == ((3, name),)
    assert loads_of(plan).tolist() == [[7, 7]]


def test_a_trip_after_a_pulse_keeps_the_load_that_returned():
    pulse = {"time_s": 1, "p_kw": 300, "q_kvar": 0, "pulse_s": 1}
    assert loads_of(read_plan([ROWS[0], pulse, ROWS[1]], LAYOUT))[-1].tolist() == [100, 75]


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ([{"time_s": 3, "trip": True}], "Give a set's name"),
        ([{"time_s": 3, "trip": ["a"]}], "Give a set's name"),
        ([{"time_s": 3, "trip": "a", "ramp_s": 2}], "no ramp or pulse"),
        ([ROWS[0], {"time_s": 3, "trip": "a", "p_kw": 5}], "row 2"),
        ([ROWS[0], {"time_s": 3, "trip": " "}], "row 2"),
    ],
)
def test_a_doubtful_trip_is_refused(rows, why):
    with pytest.raises(InputError, match=why):
        read_plan(rows, LAYOUT)


@pytest.mark.parametrize("header", ["trips", "Tripped set", "trip_set"])
def test_a_trip_column_by_another_name_is_not_passed_over(tmp_path, header):
    with pytest.raises(InputError, match="Name it trip"):
        from_file(tmp_path, "plan.csv", f"time_s,p_kw,q_kvar,{header}\n3,100,0,b\n")


@pytest.mark.parametrize(
    ("cells", "names"),
    [
        (["", "02", "03"], ["02", "03"]),
        (["", "NA", ""], ["NA"]),
        (["02", "a", "1e3"], ["02", "a", "1e3"]),
        (["", '"1,2"', ""], ["1", "2"]),
        (["NA", "2.0", "NA"], ["2"]),
        (["none", "", "b"], ["b"]),
    ],
)
def test_a_sets_name_is_read_as_it_is_written(tmp_path, cells, names):
    rows = "".join(f"{at},100,75,{cell}\n" for at, cell in enumerate(cells))
    plan = from_file(tmp_path, "plan.csv", "time_s,p_kw,q_kvar,trip\n" + rows)
    assert [name for _, name in plan.trips] == names


@pytest.mark.parametrize("name", ["02", "NA", 2])
def test_a_sets_name_is_read_from_a_workbook(tmp_path, name):
    pd.DataFrame([ROWS[0], {"time_s": 3, "trip": name}]).to_excel(tmp_path / "p.xlsx", index=False)
    assert read_plan(tmp_path / "p.xlsx", LAYOUT).trips == ((3, str(name)),)
