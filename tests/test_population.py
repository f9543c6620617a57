"""Known answers for the machines in benchmarks/population, on which twins are judged."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

sys.path.append(str(Path(__file__).parents[1] / "benchmarks"))
from population import FAMILIES, draw, island, questions

pytestmark = pytest.mark.slow  # the first run compiles the simulator
STEP_S = 0.001


@pytest.fixture(params=[family for family in FAMILIES if family != "andes"])
def machine(request):
    return draw(request.param, 0)


def run(parts, start, end, seconds):
    loads = np.array([start] + [end] * round(seconds / STEP_S), float)
    return island.run(parts.copy(), loads, 1, STEP_S)


def test_a_case_starts_in_steady_running(machine):
    load = (0.4, 0.3, 0.2, 0.05)
    assert np.ptp(run(machine.parts, load, load, 5), axis=0).max() < 1e-8


def test_speed_falls_by_the_droop_from_no_load_to_full():
    parts = draw("load_acceptance", 0).parts.copy()
    parts.governor["droop"], parts.exciter["knee"] = 0.03, 0.9
    speed = run(parts, (0, 0, 0, 0), (0, 0, 0.4, 0), 40)[:, 1]
    assert speed[0] - speed[-1] == pytest.approx(0.03 * 0.4 / parts.power_factor, rel=1e-3)


def test_speed_first_falls_at_the_step_over_twice_the_inertia(machine):
    volts, speed = run(machine.parts, (0, 0, 0, 0), (0.1, 0, 0, 0), 0.01).T
    expected = 0.1 * volts[1] ** 2 / speed[1] / (2 * machine.parts.inertia_s)
    assert (speed[1] - speed[2]) / STEP_S == pytest.approx(expected, rel=0.01)


def test_voltage_first_divides_between_a_reactor_and_the_subtransient_reactance(machine):
    volts = run(machine.parts, (0, 0, 0, 0), (0, 0.5, 0, 0), 0.01)[:, 0]
    expected = 1 / (1 + 0.5 * machine.parts.alternator["xd2"][0])
    assert volts[1] / volts[0] == pytest.approx(expected, rel=1e-3)


def test_a_turbocharged_engine_finds_a_step_harder_from_half_load():
    parts = draw("medium_speed", 0).parts
    low, high = (run(parts, (p, 0, 0, 0), (p + 0.4, 0, 0, 0), 10)[:, 1] for p in (0, 0.4))
    assert high[0] - high.min() > 1.2 * (low[0] - low.min())


def test_an_overload_of_constant_power_stalls(machine):
    case = np.zeros((6000, 4))
    case[1:, 2] = 2 * machine.rated_kw
    (outputs,) = machine.respond([case])
    assert np.isfinite(outputs[:2]).all()
    assert np.isnan(outputs[-1]).all()


@pytest.mark.parametrize("largest_step", [0.2, 0.5, 0.6, 0.75, 1.0])
def test_the_load_test_and_the_questions_keep_to_the_rating(largest_step):
    machine = replace(draw("small_set", 0), largest_step=largest_step)
    steps = np.diff(questions.load_test(machine, 0.8)[:, 0]) / machine.rated_kw
    assert np.count_nonzero(steps) == 16
    assert (steps.min(), steps.max()) == pytest.approx((-1, largest_step))
    for question in questions.ordinary(machine, 60, 0) + questions.hard(machine, 60, 0):
        lasting = question.loads()[-1:] if question.kind == "motor" else question.loads()
        assert 0 <= lasting.min() <= lasting[:, 0].max() <= machine.rated_kw
        assert np.hypot(*lasting.T).max() <= machine.rated_kva
