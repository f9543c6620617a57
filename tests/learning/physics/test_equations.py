"""The equations against known answers, and the logger against a plain loop."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gentwin.common.records import Record
from gentwin.learning.modelling.training_range import event_rule_of
from gentwin.learning.physics import parameters
from gentwin.learning.physics.logger import logged, row_starts
from gentwin.learning.physics.runs import Runs
from gentwin.learning.physics.windows import MOST_STEPS, choose_steps
from support.pairs import params_for
from support.systems import step_commands

PARAMS = params_for("diesel")


def readings(values, loads):
    return Runs.steady(values[None], 1 / 200, loads[0]).advance(loads, 1)[:, :, 0]


def response(before, after, seconds, **changes):
    loads = np.repeat([before, after], [10, round(200 * seconds)], axis=0).astype(float)
    values = parameters.starting_values(**changes)
    return readings(parameters.without(parameters.OPTIONAL_PARTS, values), loads)


@pytest.mark.parametrize("load", [(0, 0), (0.4, 0.3), (0.8, 0), (0.5, -0.1)])
def test_equilibrium_holds_still_and_is_where_a_step_ends(load):
    changes = {"droop": 0.04, "voltage_droop": 0.03, "knee": 0.99}
    steady = response(load, load, 5, **changes)
    assert np.ptp(steady, axis=0).max() < 1e-9
    np.testing.assert_allclose(response((0.2, 0.1), load, 90, **changes)[-1], steady[0], atol=1e-5)


def test_droop_and_inertia_are_what_their_names_say():
    constant_power = {"impedance_share": 0, "loss": 0, "damping": 0}
    assert response((0, 0), (0.5, 0), 60, droop=0.04, **constant_power)[-1, 1] == pytest.approx(
        0.98
    )
    no_fuel = {"opening_rate_per_s": 1e-9, "inertia_s": 2.0, "droop": 0}
    speed = response((0, 0), (0.04, 0), 1, **no_fuel, **constant_power)[:, 1]
    assert (speed[-1] - speed[-101]) / 0.5 == pytest.approx(-0.04 / (2 * 2.0), rel=0.02)


def test_a_reactive_step_first_dips_by_the_transient_reactance():
    frozen = {"field_lag_s": 1e9, "subtransient_share": 0, "resistance": 0, "loss": 0}
    voltage = response((0, 0), (0, 0.5), 1, transient_reactance=0.2, impedance_share=1, **frozen)
    assert voltage[-1, 0] == pytest.approx(1 / (1 + 0.2 * 0.5), abs=1e-6)


def test_the_smoke_limit_makes_a_large_step_dip_more_than_its_share():
    small, large = (1 - response((0, 0), (p, 0), 8, droop=0)[:, 1].min() for p in (0.15, 0.75))
    unlimited = 1 - response((0, 0), (0.75, 0), 8, droop=0, unboosted_fuel=1.6)[:, 1].min()
    assert large > 1.3 * unlimited > 5 * small * 0.9


@given(st.integers(0, 10_000))
@settings(max_examples=60)
def test_no_parameters_within_their_ranges_give_values_that_are_not_finite(seed):
    shares = np.random.default_rng(seed).random(len(parameters.NAMES)).round(seed % 2 * 3)
    values = parameters.from_shares(shares)
    np.testing.assert_allclose(parameters.to_shares(values), shares, atol=1e-9)
    loads = step_commands(1500, seed) / 49
    assert np.isfinite(readings(values, loads)).all()


@pytest.mark.parametrize("window", [1, 20])
def test_the_logger_equals_a_plain_one_even_where_rows_repeat(window):
    signal = np.random.default_rng(0).normal(size=(400, 2)).cumsum(axis=0)
    arrivals = [7 + 20 * ((k - 7) // 20) for k in range(27, 400)]
    plain = np.array([signal[a - window + 1 : a + 1].mean(axis=0) for a in arrivals])
    rows = np.vstack([np.zeros((27, 2)), plain])
    rows[107:147] = rows[106]
    starts = row_starts(rows, 20.0)
    np.testing.assert_allclose(logged(signal, starts, window)[27:], plain)


def test_the_fit_takes_a_bounded_number_of_steps_and_always_the_largest():
    commands = step_commands(200_000, 1)
    record = Record(np.zeros((len(commands), 2)), commands)
    rule = event_rule_of([record], PARAMS.layout, PARAMS.events)
    steps = choose_steps([record, replace(record, commands=commands / 2)], rule)
    assert len(set(steps)) == MOST_STEPS
    assert (0, rule.detect(commands).magnitudes.argmax()) in steps
