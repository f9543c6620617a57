"""The solver and the choice of optional parts, on logs of the equations themselves."""

import numpy as np
import pytest

from gentwin.common.records import Record
from gentwin.learning.modelling.training_range import training_range_of
from gentwin.learning.physics import fit, parameters
from gentwin.learning.physics.model import Physics
from gentwin.learning.physics.optional_parts import with_optional_parts
from gentwin.learning.physics.parts.load_acceptance import LOAD_ACCEPTANCE
from gentwin.learning.physics.parts.restoration import RESTORATION
from gentwin.learning.physics.signal_path import SignalPath
from gentwin.learning.physics.windows import choose_steps, windows_around
from support.pairs import params_for

PARAMS = params_for("diesel")
PATH = SignalPath(PARAMS.layout, 500, (None, None), averaging=True)
TRUE = {"inertia_s": 1.4, "droop": 0.03, "governor_gain": 9, "transient_reactance": 0.26}


def problem_of(parts, hold_s=12):
    absent = [part for part in parameters.OPTIONAL_PARTS if part not in parts]
    values = parameters.without(absent, parameters.starting_values(**TRUE))
    loads = [[0, 0], [100, 0], [330, 250], [40, 30], [300, 100], [200, 200], [0, 0], [280, 210]]
    commands = np.repeat(np.array(loads, dtype=float), 200 * hold_s, axis=0)
    outputs = Physics(None, PATH, values).forecast(commands)
    noise = np.random.default_rng(0).normal(size=outputs.shape) * [0.1, 0.01]
    records = [Record(outputs + noise, commands)]
    seen = training_range_of(records, PARAMS.layout, PARAMS.events, 200)
    windows = list(windows_around(records, choose_steps(records, seen.rule), seen.rule, PATH))
    return fit._first_problem(PATH, windows, seen)


def solved(problem):
    """From the usual start, without optional parts."""
    values = problem.solve(parameters.without(parameters.OPTIONAL_PARTS, problem.centre), 8).values
    problem = problem.rescaled(values)
    return problem, problem.solve(values, 20)


def test_the_solver_recovers_known_values():
    found = solved(problem_of([]))[1]
    named = dict(zip(parameters.NAMES, found.values, strict=True))
    assert found.converged
    assert {name: named[name] for name in TRUE} == pytest.approx(TRUE, rel=0.1)


@pytest.mark.parametrize(
    ("parts", "hold_s"),
    [([], 12), ([LOAD_ACCEPTANCE], 12), ([RESTORATION], 40)],
    ids=["none", "load acceptance", "restoration"],
)
def test_an_optional_part_is_found_where_the_machine_has_it(parts, hold_s):
    problem, found = solved(problem_of(parts, hold_s))
    everything, said = parameters.among(parameters.NAMES), []
    problem = problem.rescaled(found.values)
    values = with_optional_parts(problem, found.values, everything, said.append)[1]
    assert said[: 1 + len(parts)] == [
        f"Trying {len(parameters.OPTIONAL_PARTS)} optional parts",
        *(f"Keeping the {part.name}" for part in parts),
    ]
    assert [part.name for part in parameters.parts_in(values)] == [part.name for part in parts]
