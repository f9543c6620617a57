from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gentwin.common.errors import InputError
from gentwin.measurements.signals.outages import DOWN_SHARES
from gentwin.testbed import (
    DRIFT_KINDS,
    MACHINES,
    Diesel,
    Drift,
    Schedule,
    simulate,
    simulate_record,
)
from gentwin.testbed.diesel_plant import DieselPlant

QUIET = Diesel().without_noise()
NOMINAL = np.array([230.94, 50])


@cache
def step(before_kw, after_kw, kvar_per_kw=0.75, machine=QUIET, drift=None):
    """Processed voltage and frequency in per cent from nominal, at 200 Hz from the step on."""
    p_kw = np.array([before_kw, after_kw])
    record = simulate_record(Schedule([0, 1], p_kw, kvar_per_kw * p_kw), 21, 0, machine, drift)
    return 100 * (record.outputs[80:] / NOMINAL - 1)


def run(plant, p_kw, q_kvar, steps):
    """Per-unit voltage, angle, P and Q at 1 kHz, with no meter in between."""
    ones = np.ones(steps)
    return plant.advance(0 * ones, p_kw * ones, q_kvar * ones, np.zeros((steps, 2)))


def recovery_s(percent):
    return np.flatnonzero(np.abs(percent - percent[-1]) > 0.25).max() / 200


@pytest.mark.parametrize("kvar_per_kw", [0, 0.75])
def test_steps_dip_and_recover_as_specified(kvar_per_kw):
    small, large = (step(0, p_kw, kvar_per_kw)[:, 1] for p_kw in (100, 320))
    assert small.min() == pytest.approx(-2, abs=0.2)
    assert -14 < large.min() < -10
    assert 2.8 < recovery_s(small) < recovery_s(large) < 6


@pytest.mark.parametrize("drift", [None, *map(Drift, DRIFT_KINDS)])
@pytest.mark.parametrize("kvar_per_kw", [0, 0.75])
def test_the_full_rating_on_and_off_is_no_outage(kvar_per_kw, drift):
    floor = [100 * (DOWN_SHARES[name] - 1) for name in ("voltage_v", "frequency_hz")]
    for before_kw, after_kw in [(0, 400), (400, 0)]:
        percent = step(before_kw, after_kw, kvar_per_kw, drift=drift)
        assert (percent.min(axis=0) > floor).all()
        assert_allclose(percent[-1], [0, -3 * after_kw / 400], atol=0.25)


@pytest.mark.parametrize("p_kw", [0, 200, 400])
def test_it_starts_settled_on_its_droop_line(p_kw):
    percent = step(p_kw, p_kw)
    assert np.ptp(percent, axis=0).max() < 0.01
    assert_allclose(percent[0], [0, -3 * p_kw / 400], atol=0.1)


def test_the_smoke_limit_binds_from_about_half_the_rating():
    unlimited = replace(QUIET, smoke_limit_air_ratio=0.5)
    assert_allclose(step(0, 180), step(0, 180, machine=unlimited), atol=1e-3)
    assert step(0, 240)[:, 1].min() < step(0, 240, machine=unlimited)[:, 1].min() - 0.3


def test_a_heavier_turbocharger_deepens_a_large_dip():
    heavy = replace(QUIET, turbo_inertia_kg_m2=2 * QUIET.turbo_inertia_kg_m2)
    assert step(0, 320, machine=heavy)[:, 1].min() < step(0, 320)[:, 1].min() - 2


def test_the_rated_point_is_that_of_a_real_engine():
    state = DieselPlant(QUIET, 400, 300).state
    fuel_g_kwh = state.speed * state.rack * QUIET.full_rack_kg_s * 3.6e6 / 400
    assert 195 < fuel_g_kwh < 220
    assert 2.3e5 < state.manifold_pa < 3.3e5
    assert 750 < state.exhaust_k < 950


def test_speed_first_falls_as_inertia_dictates():
    plant = DieselPlant(replace(QUIET, dead_time_s=0.06, load_lag_s=0.002), 0, 0)
    run(plant, 50, 0, 10)
    before = float(plant.state.speed)
    run(plant, 50, 0, 40)
    assert (plant.state.speed - before) / 0.04 == pytest.approx(-0.1 / (2 * 0.9), rel=0.03)


def test_voltage_dips_by_the_subtransient_and_then_the_transient_reactance():
    held = replace(QUIET, load_lag_s=0.002, d_open_circuit_lag_s=1e3)
    voltage = run(DieselPlant(replace(held, d_subtransient_lag_s=1e3), 0, 0), 0, 250, 30)[:, 0]
    assert voltage[-1] / voltage[0] == pytest.approx(1 / (1 + 0.12 * 0.5), abs=0.003)
    voltage = run(DieselPlant(held, 0, 0), 0, 250, 150)[:, 0]
    assert voltage[-1] / voltage[0] == pytest.approx(1 / (1 + 0.18 * 0.5), abs=0.003)


@pytest.mark.parametrize("voltage", [0.9, 1, 1.09])
def test_the_open_circuit_curve_saturates(voltage):
    machine = replace(QUIET, exciter_reaction=0, nominal_voltage_v=100)
    state = DieselPlant(replace(machine, voltage_trim_v=round(100 * voltage - 100)), 0, 0).state
    assert state.exciter_flux == pytest.approx(voltage * (1 + 0.15 * voltage**6), rel=1e-3)


def test_below_the_knee_voltage_follows_speed_and_power_follows_voltage():
    plant = DieselPlant(replace(QUIET, frequency_trim_hz=-4), 200, 100)
    voltage, _, p_pu, q_pu = run(plant, 200, 100, 1)[0]
    speed = plant.state.speed
    assert voltage == pytest.approx(1 - 1.2 * (0.96 - speed), abs=1e-4)
    assert_allclose([p_pu, q_pu], [0.4 * voltage**2, 0.2 * voltage**2 / speed], rtol=1e-4)


@pytest.mark.parametrize("p_kw", [40, 360])
def test_steady_running_has_the_stated_noise(p_kw):
    spread = simulate_record(Schedule([0], [p_kw], [p_kw / 2]), 120, 1, Diesel()).outputs.std(0)
    assert 0.15 < spread[0] < 0.25
    assert 0.019 < spread[1] < 0.03


def test_each_drift_shows():
    for kind, output in [("regulator", 0), ("governor", 1)]:
        assert step(0, 160, drift=Drift(kind))[:, output].min() < step(0, 160)[:, output].min() - 1
    healthy, rough = (
        simulate_record(Schedule([0], [200], [0]), 30, 0, Diesel(), drift).outputs[:, 1].std()
        for drift in (None, Drift("combustion"))
    )
    assert rough / healthy == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("name", MACHINES)
@pytest.mark.parametrize("trim", [(4, 0.5), (-4, -0.5)])
def test_trims_move_the_levels_from_the_first_sample(name, trim):
    plain = MACHINES[name].without_noise()
    trimmed = replace(plain, voltage_trim_v=trim[0], frequency_trim_hz=trim[1])
    load = Schedule([0], [40], [15])
    moved = (
        simulate_record(load, 4, 0, trimmed).outputs - simulate_record(load, 4, 0, plain).outputs
    )
    assert_allclose(moved / trim, 1, atol=0.02)


def test_chunk_size_changes_nothing():
    run = Schedule([0, 0.2], [0, 300], [0, 90]), 0.4, 5, Diesel(), Drift("governor", 0.1)
    (whole,) = simulate(*run, measured_power=True)
    pieces = list(simulate(*run, measured_power=True, chunk_samples=7))
    for name, values in whole.items():
        assert_array_equal(np.concatenate([piece[name] for piece in pieces]), values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: step(600, 0), "cannot carry"),
        (lambda: step(0, 5000), "tripped"),
        (lambda: Diesel(turbine_area_m2=0), "turbine_area_m2 must be above 0"),
        (lambda: Diesel(frequency_trim_hz=10), "within ±5"),
        (lambda: Diesel(voltage_trim_v=np.nan), "voltage_trim_v"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
