"""Sets on one bus, against known answers and a plain loop."""

import cmath
import math

import numpy as np
import pytest

from gentwin.learning.physics import bus
from gentwin.learning.physics.joined.model import Joined
from support.joined import held, member
from support.plain_physics import PlainSet

PLAIN = {"restored_share": 0, "impedance_share": 1, "load_droop": 0, "voltage_droop": 0.03}
STEP = held(((300, 150), 0.5), ((550, 300), 40))


def unlike(isochronous=False, **changes):
    members = [
        member("a", droop=0.03, **PLAIN | changes),
        member("b", 0.5, droop=0.05, inertia_s=1.6, transient_reactance=0.3, **PLAIN | changes),
        member("c", 0.75, droop=0.04, governor_gain=6, regulator_gain=15, **PLAIN | changes),
    ]
    return Joined.of(members, isochronous=isochronous)


def kw_of(model, inputs):
    return model.best.after(inputs[:1]).powers(inputs)[:, 0, :, 0]


def turning(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


@pytest.mark.parametrize("angle", [0, 0.4, -2, math.pi])
def test_a_turned_source_gives_the_turned_current_at_the_turned_voltage(angle):
    random, turn = np.random.default_rng(0), turning(angle)
    source, volts = bus.Source(*random.normal(size=6)), random.normal(size=2)
    turned = bus.turned(source, math.cos(angle), math.sin(angle))
    expected = turn @ bus.current_from(source, *volts)
    np.testing.assert_allclose(bus.current_from(turned, *turn @ volts), expected, atol=1e-12)


def test_two_like_sets_equal_one_of_twice_the_size():
    commands = held(((100, 50), 0.5), ((500, 350), 6), ((200, 0), 6))
    pair = Joined.of([member("a"), member("b")], isochronous=False).forecast(commands)
    alone = Joined.of([member("a", 2)], isochronous=False).forecast(commands)
    np.testing.assert_allclose(pair, alone, atol=1e-6)
    # The solo twin takes longer steps.
    solo = member("a", 2).physics.forecast(commands)
    assert (abs(pair - solo).max(axis=0) < 0.04 * np.ptp(solo, axis=0)).all()


@pytest.mark.parametrize("isochronous", [False, True])
@pytest.mark.parametrize("load", [(0, 0), (450, 300), (800, -50)])
def test_every_fit_starts_steady_at_equal_shares(isochronous, load):
    members = [member("a"), member("b", 0.5, droop=0.05, voltage_droop=0.05, no_load_speed=1.01)]
    model = Joined.of([*members, member("c", load_droop=0.02)], isochronous=isochronous)
    commands = held((load, 3))
    outputs = model.rivals.after(commands[:1]).advance(commands)[:, :2]
    assert np.ptp(outputs, axis=0).max() < 0.005
    np.testing.assert_allclose(outputs[0], model.rivals.settled(commands[:1])[..., 0], atol=0.005)
    shares = kw_of(model, commands) / [400, 200, 400]
    assert np.ptp(shares) < 1e-3


def test_by_droop_each_set_takes_a_change_as_its_size_over_its_droop():
    model = unlike(impedance_share=0)
    kw, stiffness = kw_of(model, STEP), np.array([1 / 0.03, 0.5 / 0.05, 0.75 / 0.04])
    np.testing.assert_allclose(kw[-1] - kw[0], 250 * stiffness / stiffness.sum(), atol=0.3)
    hertz = model.forecast(STEP)[:, 1] / model.layout.outputs[1].base
    assert hertz[0] - hertz[-1] == pytest.approx(250 / 500 / stiffness.sum(), rel=0.01)


def test_a_sharing_line_restores_the_frequency_and_equal_shares():
    model = unlike(isochronous=True, impedance_share=0)
    np.testing.assert_allclose(kw_of(model, STEP)[-1] / [400, 200, 300], 550 / 900, atol=2e-3)
    np.testing.assert_allclose(model.forecast(STEP)[[0, -1], 1], model.layout.outputs[1].base, 1e-4)


@pytest.mark.parametrize("isochronous", [False, True])
@pytest.mark.parametrize("trips", [[], [(300, "a")], [(300, "b"), (2000, "c")]])
def test_the_steady_sharing_is_where_the_run_ends(isochronous, trips):
    model, inputs = unlike(isochronous), held(((200, 100), 0.5), ((330, 200), 50))
    inputs = model.with_trips(inputs, trips, inputs[0]) if trips else inputs
    steady, bases_kva = model.best.steady(inputs[-1:], inputs[0]), model.best.sharing.bases_kva
    np.testing.assert_allclose(kw_of(model, inputs)[-1], steady.p[:, 0, 0] * bases_kva, atol=1)
    np.testing.assert_allclose(model.forecast(inputs)[-1], model.settled(inputs[-1:])[0], rtol=3e-4)


def test_the_sets_add_up_to_the_load_through_a_step_and_a_trip():
    model, commands = unlike(impedance_share=0), held(((300, 150), 0.5), ((400, 200), 4))
    inputs = model.with_trips(commands, [(500, "b")], commands[0])
    kw, kvar = model.best.after(inputs[:1]).powers(inputs)[..., 0].swapaxes(0, 1)
    assert not kw[500:, 1].any()
    assert kw[:500, 1].all()
    # A load of constant power takes some cycles to follow the voltage.
    calm = np.r_[:100, 150:500, 550:900]
    np.testing.assert_allclose(kw.sum(axis=1)[calm], commands[calm, 0], rtol=0.01)
    np.testing.assert_allclose(kvar.sum(axis=1)[calm], commands[calm, 1], rtol=0.01)


class PlainBus:
    """Sets with droop under an impedance. The bus's equations are solved whole, by NumPy."""

    def __init__(self, model, load, step_s):
        self.step_s, self.hertz = step_s, model.layout.outputs[1].base
        self.sizes = np.array([each.physics.path.base_kva for each in model.members])
        volts, speed = model.settled(load[None])[0] / [c.base for c in model.layout.outputs]
        load, self.sets, self.angles = load / self.sizes.sum(), [], []
        for each in model.members:
            named = each.physics.named_values
            named["no_load_speed"] = speed + named["droop"] * load[0] * volts**2
            self.sets.append(PlainSet(named, load, step_s))
            self.angles.append(-cmath.phase(self.sets[-1].terminals(load)[0]))

    def step(self, load, on_line):
        """Gives each set's kW."""
        sizes, stators = self.sizes * on_line, list(map(self._stator, self.sets))
        matrix, currents = np.array([[load[0], load[1]], [-load[1], load[0]]]), np.zeros(2)
        for size, angle, (admittance, behind) in zip(sizes, self.angles, stators, strict=True):
            matrix = matrix + size * turning(angle) @ admittance @ turning(-angle)
            currents += size * turning(angle) @ admittance @ behind
        volts, powers = np.linalg.solve(matrix, currents), []
        inertias = sizes * [each.k.inertia_s for each in self.sets]
        speed = np.average([each.speed for each in self.sets], weights=inertias)
        for number, (each, (admittance, behind)) in enumerate(zip(self.sets, stators, strict=True)):
            own = turning(-self.angles[number]) @ volts
            v, i = complex(*own), complex(*admittance @ (behind - own))
            power, slip = v * i.conjugate(), each.speed - speed
            each.excite(abs(v), power, i)
            each.drive(power.real, i)
            each.speed -= self.step_s * 12 * slip
            self.angles[number] += self.step_s * 2 * math.pi * self.hertz * (each.speed - speed)
            powers.append(power.real)
        return sizes * powers

    @staticmethod
    def _stator(each):
        k, damped = each.k, each.k.transient_reactance * each.k.subtransient_share
        x_d, x_q = each.speed * np.array([k.transient_reactance - damped, k.q_transient_reactance])
        behind = each.speed * np.array([each.e_d, each.e_q - damped * each.slow_i_d])
        return np.linalg.inv([[k.resistance, -x_q], [x_d, k.resistance]]), behind


def test_three_unlike_sets_equal_the_plain_loop_through_a_step_and_a_trip():
    # In the plain loop the dampers act after the governor has sensed the acceleration.
    model = unlike(governor_derivative_s=0, q_transient_reactance=0.3, q_lag_s=0.1)
    commands = held(((300, 150), 0.1), ((480, 300), 2.4))
    inputs = model.with_trips(commands, [(250, "b")], commands[0])
    steps = model.best.after(inputs[:1]).steps_per_sample
    plain = PlainBus(model, commands[0], 1 / (200 * steps))
    expected = [
        [plain.step(load, [1, row < 250, 1]) for _ in range(steps)][-1]
        for row, load in enumerate(commands)
    ]
    found = kw_of(model, inputs)
    assert np.ptp(found[:250] / [400, 200, 300], axis=1).max() > 0.05
    np.testing.assert_allclose(found[1:, [0, 2]], np.array(expected)[:-1, [0, 2]], atol=0.01)


def test_some_rivals_take_a_partly_restored_droop_for_a_smaller_one():
    members = [
        member("a", droop=0.05, restored_share=0.4),
        member("b", droop=0.05, restored_share=0),
    ]
    fits = Joined.of(members, isochronous=False).rivals
    taken = fits.steady(np.array([[800.0, 0]]), start=np.zeros(2)).p[..., 0]
    shares = taken[0] / taken.sum(axis=0)
    assert shares[0] == pytest.approx(0.5, abs=0.01)
    assert shares.max() == pytest.approx(5 / 8, abs=0.04)


def test_the_rivals_give_each_sets_kw_after_the_outputs():
    model, commands = unlike(), held(((200, 50), 0.5), ((400, 100), 1))
    best = model.rivals.after(commands[:1]).advance(commands)[..., 0]
    np.testing.assert_allclose(best[:, :2], model.forecast(commands), atol=0.01)
    np.testing.assert_allclose(best[:, 2:], kw_of(model, commands), atol=0.01)
