"""The vector kernel against a plain, separately written loop; the bus; and the declarations."""

import math
from pathlib import Path

import numpy as np
import pytest

from gentwin.learning.physics import bus, kernel, parameters
from gentwin.learning.physics.parts.declaring import Parameter
from gentwin.learning.physics.runs import Runs
from support.plain_physics import plain_readings
from support.systems import step_commands

STEP_S = 1 / 200


def near_the_start(count, seed):
    start = parameters.to_shares(parameters.starting_values())
    moves = np.random.default_rng(seed).uniform(-0.15, 0.15, (count, len(start)))
    return parameters.from_shares(np.clip(start + moves, 0, 1))


@pytest.mark.parametrize("seed", range(3))
def test_each_run_of_a_batch_equals_the_plain_loop(seed):
    values, loads = near_the_start(kernel.WIDTH + 3, seed), step_commands(900, seed) / 90
    found = Runs.steady(values, STEP_S, loads[0]).advance(loads, 1)
    assert np.ptp(found[:, 1, 0]) > 0.005
    for run in (0, kernel.WIDTH - 1, kernel.WIDTH + 2):
        named = dict(zip(parameters.NAMES, values[run], strict=True))
        np.testing.assert_allclose(found[:, :, run], plain_readings(named, loads), atol=1e-7)


@pytest.mark.parametrize("part", parameters.OPTIONAL_PARTS, ids=lambda part: part.name)
def test_each_optional_part_acts_and_equals_the_plain_loop(part):
    values = parameters.starting_values(
        governor_integral_per_s=30,
        gain_slope=1,
        gain_bend=-2,
        relief_fade_per_s=0.5,
        windup_share=1,
    )
    others = [each for each in parameters.OPTIONAL_PARTS if each is not part]
    pair = np.array([parameters.without(p, values) for p in (others, parameters.OPTIONAL_PARTS)])
    loads = np.repeat([[0.05, 0], [0.7, 0.5], [0, 0]], [10, 700, 400], axis=0)
    found = Runs.steady(pair, STEP_S, loads[0]).advance(loads, 1)
    assert np.ptp(found, axis=2).max() > 1e-4
    for run, row in enumerate(pair):
        named = dict(zip(parameters.NAMES, row, strict=True))
        np.testing.assert_allclose(found[:, :, run], plain_readings(named, loads), atol=1e-7)


def test_a_run_does_not_depend_on_its_neighbours_or_on_pauses():
    values, loads = near_the_start(11, 0), step_commands(600, 0) / 90
    together = Runs.steady(values, STEP_S, loads[0]).advance(loads, 1)
    alone = Runs.steady(values[7:8], STEP_S, loads[0])
    first = alone.advance(loads[:250], 1)
    rest = alone.branched(np.array([0])).advance(loads[250:], 1)
    np.testing.assert_allclose(np.vstack([first, rest])[..., 0], together[..., 7], atol=1e-12)


def test_two_machines_on_one_bus_share_its_load():
    def behind(e, x):  # e lies on the q axis, behind the reactance x
        return bus.Source(e / x, 0.0, 0.0, 1 / x, -1 / x, 0.0)

    large, small = behind(1.05, 0.2), behind(1.0, 0.3)
    v_d, v_q = bus.voltage_under(bus.joined(large, small, 0.5), 0.6, 0.4)
    voltage = (1.05j / 0.2j + 0.5 * 1j / 0.3j) / (1 / 0.2j + 0.5 / 0.3j + 0.6 - 0.4j)
    assert complex(v_d, v_q) == pytest.approx(voltage)
    one, other = (complex(*bus.current_from(each, v_d, v_q)) for each in (large, small))
    assert one == pytest.approx((1.05j - voltage) / 0.2j)
    assert one + 0.5 * other == pytest.approx((0.6 - 0.4j) * voltage)


def test_a_model_stored_before_a_part_was_added_opens_without_it(monkeypatch):
    stored = dict(zip(parameters.NAMES, near_the_start(1, 0)[0], strict=True))
    added = Parameter("flywheel_s", "s", "of a part that came later", 1, 0, 5, absent=0)
    monkeypatch.setattr(parameters, "PARAMETERS", (added, *parameters.PARAMETERS))
    assert parameters.stored_values(stored).tolist() == [0, *stored.values()]


def test_every_name_is_declared_once_and_starts_within_its_range():
    assert len(set(kernel.FIELDS)) == len(kernel.FIELDS)
    for each in parameters.PARAMETERS:
        assert each.low <= each.start <= each.high < math.inf, each.name


def test_the_docs_list_the_declarations():
    rows = ["| Part | Is |", "|---|---|"]
    rows += [f"| {part.name.capitalize()} | {part.summary} |" for part in parameters.PARTS]
    print(table := "\n".join(rows))
    assert f"-->\n{table}\n<!--" in (Path(__file__).parents[3] / "docs/method.md").read_text()
