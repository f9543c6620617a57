from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from gentwin import InputError
from gentwin.advice.forecasting.history import History
from gentwin.advice.plans.loads import LoadReader
from gentwin.advice.plans.typed import typed_load
from gentwin.params import load_params
from support.command_line import ask, ask_json
from support.simulated import plan_of, quick_advisor


@pytest.mark.parametrize(
    ("text", "p_kw", "q_kvar"),
    [
        ("45,15", 45, 15),
        ("45", 45, None),
        ("45kW", 45, None),
        ("45 kW, 0.8 pf", 45, 33.75),
        ("45kW,15kvar", 45, 15),
        ("60kVA,0.8pf", 48, 36),
        ("60 kVA @ pf 0.8 leading", 48, -36),
        ("0.045MW 15000var", 45, 15),
        ("20%", 45, None),
        ("20%,0.8pf", 36, 27),
    ],
)
def test_loads_are_read_as_people_type_them(text, p_kw, q_kvar):
    load = typed_load(text, 225, "--to")
    assert (load.p_kw, load.q_kvar) == pytest.approx((p_kw, q_kvar))


@pytest.mark.parametrize(
    "text", ["", "60kVA", "45kW,85pf", "45kW,20kW", "1,000,5", "22,5%", "nan", "45 hp", "0.8pf"]
)
def test_what_has_no_one_meaning_is_refused(text):
    with pytest.raises(InputError, match="--to"):
        typed_load(text, 225, "--to")


def test_shedding_at_a_power_factor_takes_its_q_along():
    assert typed_load("-40kW,0.8pf", 225, "--add", change=True).q_kvar == pytest.approx(-30)


def test_a_bare_power_factor_is_remarked_on(twin):
    with pytest.warns(UserWarning, match="For a power factor, write 10kW,0.8pf"):
        twin.screen(None, plan_of((0, 20, 4)), start="10,0.8")


def test_a_change_is_not_taken_for_a_load(promoted):
    root, start = promoted[0], ("screen", "--from", "10,2")
    assert "--add +35,+13" in ask_json(root, *start, "--to", "+35,+13", expect=2)["error"]
    added = ask_json(root, *start, "--add", "+20,+5")
    np.testing.assert_allclose(list(added["steps"][-1]["after"].values()), [30, 7])
    assert "WITHIN" in ask(*start, "--to", "30kW", "--limits", "9", "-C", root).stdout


def test_a_plan_with_no_change_is_not_passed(promoted, tmp_path):
    (plan := tmp_path / "plan.csv").write_text("time_s,p_kw,q_kvar\n0,45,15\n")
    assert "no change of load" in ask_json(promoted[0], "screen", plan, expect=2)["error"]


def test_p_alone_starts_at_the_trained_power_factor_and_a_target_holds_q():
    loads = quick_advisor().loads
    start = loads.start("20kW")
    assert "Q is assumed, at power factor 0.9" in start.remarks[0]
    history = quick_advisor().history(None, start)
    assert loads.target("30", history).load.tolist() == [30, start.load[1]]
    assert loads.target("9kvar", history).load.tolist() == [20, 9]
    assert "to shed load, use add" in loads.target("-5", history).remarks[0]
    with pytest.raises(InputError, match="has no P"):
        loads.start("9kvar")


def test_another_machines_commands_are_plain_numbers():
    layout = load_params(Path(__file__).parents[3] / "examples/microturbine/params.yaml").layout
    loads, history = LoadReader(SimpleNamespace(layout=layout), 1), History(np.array([[3.0]]))
    assert loads.start("3").load.tolist() == [3]
    assert loads.target(7.5, history).load.tolist() == [7.5]
    assert loads.change("-1", history).load.tolist() == [2]
    with pytest.raises(InputError, match="plain numbers"):
        loads.target("45kW", history)
