"""A plan may say which of its load is impedance, and which takes constant power."""

from dataclasses import replace

import numpy as np
import pytest

from gentwin import InputError
from gentwin.advice.forecasting.history import History
from gentwin.advice.plans.changes import absolute_rows
from gentwin.advice.plans.reading import read_plan
from gentwin.advice.plans.tables import plan_rows
from gentwin.learning.physics.parameters import among
from support.kinds import diesel_advisor

START = History(np.array([[40.0, 30.0]]))
STEP = {"time_s": 0, "p_kw": 200, "q_kvar": 150}


def screened(kind, **parts):
    advisor = diesel_advisor(kind)
    return advisor.screen(START, read_plan([STEP | parts], advisor.layout), None, "40%")


@pytest.mark.parametrize("kind", ["physics", "hybrid"])
def test_constant_power_dips_deeper_than_an_impedance(kind):
    impedance = screened(kind, impedance_kw=160, impedance_kvar=120).forecast
    constant = screened(kind, constant_kw=160, constant_kvar=120).forecast
    assert (constant.outputs.min(axis=0) < impedance.outputs.min(axis=0) - [1, 0.1]).all()
    assert (constant.low.min(axis=0) < impedance.low.min(axis=0)).all()
    assert list(constant.to_frame())[-2:] == ["p_kw", "q_kvar"]


@pytest.mark.parametrize(("share", "columns"), [(1.0, slice(2, 4)), (0.0, slice(4, 6))])
def test_a_load_that_is_all_of_one_kind_is_as_a_test_load_of_that_kind(share, columns):
    model = diesel_advisor("physics").model
    alike = replace(model, values=np.where(among({"impedance_share"}), share, model.values))
    loads = np.repeat([[40.0, 30.0], [200, 150]], [1, 800], axis=0)
    stated = np.pad(loads, ((0, 0), (0, 4)))
    stated[:, columns] = loads
    np.testing.assert_allclose(model.forecast(stated), alike.forecast(loads), rtol=1e-9)
    np.testing.assert_allclose(model.settled(stated[-1:]), alike.settled(loads[-1:]), rtol=1e-9)


def test_a_twin_without_equations_says_that_it_cannot_tell():
    advisor = diesel_advisor("hankel")
    plan = read_plan([{"time_s": 0, "p_kw": 80, "q_kvar": 60, "constant_kw": 40}], advisor.layout)
    found = advisor.screen(START, plan, None, "40%")
    assert "load_kinds" in found.to_dict()["reason_kinds"]


def test_kinds_come_through_a_file_and_through_changes(tmp_path):
    layout = diesel_advisor("physics").layout
    (file := tmp_path / "plan.csv").write_text(
        "time_s,P (kW),q_kvar,impedance_kw,constant_kw\n1,90,60,50,\n3,60,40,,20\n"
    )
    changes = [
        {"time_s": 1, "p_kw": 50, "q_kvar": 30, "impedance_kw": 50, "add": True},
        {
            "time_s": 3,
            "p_kw": -30,
            "q_kvar": -20,
            "impedance_kw": -50,
            "constant_kw": 20,
            "add": True,
        },
    ]
    added = absolute_rows(changes, START.commands[0], layout)
    for given in (file, added, plan_rows(read_plan(file, layout), layout)):
        assert read_plan(given, layout).kinds.tolist() == [[50, 0, 0, 0], [0, 0, 20, 0]]


def test_parts_beyond_the_whole_are_refused():
    with pytest.raises(InputError, match="row 1: impedance_kw and constant_kw are parts of p_kw"):
        screened("physics", impedance_kw=150, constant_kw=100)
