"""What the page sends for power factors, line voltages and a load list's questions."""

import numpy as np
import pytest

from gentwin.advice.load_lists.reading import inspect_loads
from gentwin.advice.plans.changes import absolute_rows
from gentwin.advice.plans.present import stated_outputs
from gentwin.common.errors import InputError
from gentwin.params import Params

LAYOUT = Params().layout


@pytest.mark.parametrize(
    ("p_kw", "factor", "after"), [(8, 0.8, [28, 16]), (-8, 0.8, [12, 4]), (8, -0.8, [28, 4])]
)
def test_a_change_at_a_power_factor_brings_or_takes_its_q(p_kw, factor, after):
    given = [{"time_s": 1, "p_kw": p_kw, "power_factor": factor, "add": True}]
    [row] = absolute_rows(given, np.array([20.0, 10.0]), LAYOUT)
    assert row == pytest.approx({"time_s": 1, "p_kw": after[0], "q_kvar": after[1]})


def test_a_line_voltage_is_converted_and_a_mistaken_one_is_refused():
    assert stated_outputs({"line_voltage_v": 480}, LAYOUT)[0] == pytest.approx(277.128, abs=1e-3)
    with pytest.raises(InputError, match="looks phase-to-neutral"):
        stated_outputs({"line_voltage_v": 277}, LAYOUT)
    with pytest.raises(InputError, match="voltage once"):
        stated_outputs({"line_voltage_v": 480, "voltage_v": 277}, LAYOUT)


@pytest.mark.parametrize(
    "text",
    [
        "Name,Load,pf\nHeater,6,1\n",
        "Name,kW\nHeater,6\nPump,\n",
        "Name,kW,Starter\nPump,6,Korndorfer-ish\nFan,3,xyz\n",
        "Name,kW,K\nPump,6,6.5\n",
        "Name,kW at sea,kW in port\nHeater,6,3\n",
    ],
)
def test_the_first_choice_settles_each_kind_of_question(tmp_path, text):
    (path := tmp_path / "loads.csv").write_text(text)
    choice = inspect_loads(path).questions[0].choices[0]
    found = inspect_loads(path, **{choice.option: choice.value})
    assert (found.questions, bool(found.loads)) == ([], True)
