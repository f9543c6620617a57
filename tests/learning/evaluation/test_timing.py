"""A log whose load is misdated is found from its own outputs."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from gentwin.learning.evaluation.gates import _timing_gates
from gentwin.learning.evaluation.timing import timings
from gentwin.learning.modelling.training_range import event_rule_of
from support.kinds import diesel_test
from support.pairs import params_for, run_of


@cache
def run_on(machine):
    return diesel_test() if machine == "diesel" else run_of(machine, 20, 1)


def moved(log, later_s, **changes):
    return replace(log, commands=np.roll(log.commands, round(200 * later_s), axis=0), **changes)


def failed(runs, params):
    found = timings(runs, params.layout, event_rule_of(runs, params.layout, params.events))
    gates = list(_timing_gates(found, params.gates.max_response_lag_s))
    assert len(gates) == 2
    return {gate.name: gate for gate in gates if not gate.passed}


@pytest.mark.parametrize("machine", ["diesel", "gas"])
@pytest.mark.parametrize(
    ("later_s", "gates"),
    [
        (0, []),
        (-0.2, []),
        (-0.6, ["response_lag"]),
        (-1.5, ["response_lag"]),
        (0.5, ["response_lead"]),
    ],
)
def test_a_shift_is_measured(machine, later_s, gates):
    found = failed([moved(run_on(machine), later_s)], params_for(machine))
    assert list(found) == gates
    assert all(gate.value == pytest.approx(abs(later_s), abs=0.15) for gate in found.values())


@pytest.mark.parametrize(("later_s", "gates"), [(0, []), (-1, ["response_lag"])])
def test_frequency_alone_shows_it(later_s, gates):
    run = moved(diesel_test(), later_s)
    run = replace(run, outputs=run.outputs[:, 1:], commands=run.commands[:, :1])
    params = params_for("diesel", channels={"outputs": ["frequency_hz"], "commands": ["p_kw"]})
    assert list(failed([run], params)) == gates


def test_one_misdated_log_among_sound_ones_is_named():
    runs = [moved(diesel_test(), s, run=name) for s, name in ((0, "a"), (-1, "monday"), (0, "b"))]
    (gate,) = failed(runs, params_for("diesel")).values()
    assert "monday" in gate.message
    assert "misdated" in gate.remedy
