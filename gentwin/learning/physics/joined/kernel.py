"""Sets on one bus. Each keeps its own speed and rotor angle, and the bus finds their voltage."""

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, Lanes, inlined, vectorised
from gentwin.learning.physics import bus, kernel
from gentwin.learning.physics.kernel import WIDTH
from gentwin.learning.physics.parts import load, machine, meter

OWN_FIELDS = (
    *("cosine", "sine"),  # of the rotor's angle in the bus's frame
    "kw_share",  # its P over the bus's, each in its own per unit, when they share by rating
    *("speed_offset", "voltage_offset"),  # the site's trims
    *("sharing_gain", "compensation"),  # set point lost for P and for Q over its share
)
FIELDS = (*OWN_FIELDS, *kernel.FIELDS)
_set_in = Lanes(FIELDS, WIDTH)
_BUS_FIELDS = (*bus.Source._fields, "v_d", "v_q", "speed", "inertia", "p", "kw_share", "q")
_BUS_ROWS = len(_BUS_FIELDS)
_bus_in = Lanes(_BUS_FIELDS, WIDTH)
_DAMPER_PER_S = 12.0  # a solo test does not show the damper windings


@vectorised
def advance(
    blocks: Floats,
    count: int,
    loads: Floats,
    weights: Floats,
    timing: tuple[float, int, float],
    out: Floats,
) -> None:
    """`blocks` is (blocks, sets, fields, runs), and `timing` the step, steps to a row, and 2πf.

    `weights` is (rows, sets): each one's share of the bus's kVA, or 0 once it has tripped. `out` is
    (rows, channels, count): voltage, frequency and, as far as there is room, each set's P and Q.
    """
    (step_s, steps, radians_per_s), sets = timing, blocks.shape[1]
    shared = np.zeros((_BUS_ROWS, WIDTH))
    for number in range(len(blocks)):
        first, block = number * WIDTH, blocks[number]
        wanted = min(count - first, WIDTH)
        lanes = kernel.whole_vectors(wanted)
        for row in range(len(loads)):
            demand, on_line = kernel.demand_in(loads, row), weights[row].sum()
            _read(block, weights[row], out[row, :, first : first + wanted])
            for _ in range(steps):
                shared[:] = 0.0
                for member in range(sets):
                    own, weight = block[member], weights[row, member]
                    for lane in range(lanes):
                        _offer(_set_in(own, lane), _bus_in(shared, lane), weight)
                own = block[0]
                for lane in range(lanes):
                    _solve(_set_in(own, lane), _bus_in(shared, lane), demand, on_line)
                for member in range(sets):
                    own = block[member]
                    for lane in range(lanes):
                        _take(_set_in(own, lane), _bus_in(shared, lane))
                    for lane in range(lanes):
                        _regulate(_set_in(own, lane), _bus_in(shared, lane), step_s)
                    for lane in range(lanes):
                        _turn(_set_in(own, lane), _bus_in(shared, lane), step_s, radians_per_s)


@inlined
def _read(block: Floats, weights: Floats, out: Floats) -> None:
    """Every set's meter stays on the bus, and their mean is taken."""
    sets = len(block)
    out[:2] = 0.0
    for member in range(sets):
        for lane in range(out.shape[1]):
            run, closed = _set_in(block[member], lane), 1.0 * (weights[member] > 0)
            out[0, lane] += run.voltage_reading / sets
            out[1, lane] += run.frequency_reading / sets
            if len(out) > 2:
                out[2 + member, lane] = closed * run.p
            if len(out) > 2 + sets:
                out[2 + sets + member, lane] = closed * run.q


@inlined
def _offer(run: Fields, shared: Fields, weight: float) -> None:
    offered = bus.turned(machine.stator(run), run.cosine, run.sine)
    shared.i_d, shared.i_q, shared.dd, shared.dq, shared.qd, shared.qq = bus.joined(
        _source(shared), offered, weight
    )
    shared.speed += weight * run.inertia_s * run.speed
    shared.inertia += weight * run.inertia_s
    shared.p += weight * run.sensed_power
    shared.kw_share += weight * run.kw_share
    shared.q += weight * run.q


@inlined
def _source(shared: Fields) -> bus.Source:
    return bus.Source(shared.i_d, shared.i_q, shared.dd, shared.dq, shared.qd, shared.qq)


@inlined
def _solve(first: Fields, shared: Fields, demand: load.Demand, on_line: float) -> None:
    """The first set holds the load's state."""
    g, b = load.admittance(first, demand, first.load_voltage)
    shared.v_d, shared.v_q = bus.voltage_under(_source(shared), g, b)
    shared.speed /= shared.inertia
    shared.p /= shared.kw_share
    shared.q *= 1 / on_line


@inlined
def _take(run: Fields, shared: Fields) -> None:
    v_d = run.cosine * shared.v_d + run.sine * shared.v_q
    v_q = run.cosine * shared.v_q - run.sine * shared.v_d
    machine.connect(run, machine.stator(run), v_d, v_q)
    load.advance(run)


@inlined
def _regulate(run: Fields, shared: Fields, step_s: float) -> None:
    kernel.excite(run, step_s, run.voltage_offset - run.compensation * (run.q - shared.q))
    over_its_share = run.sensed_power - run.kw_share * shared.p
    kernel.govern(run, step_s, run.speed_offset - run.sharing_gain * over_its_share)


@inlined
def _turn(run: Fields, shared: Fields, step_s: float, radians_per_s: float) -> None:
    slip = run.speed - shared.speed
    before = run.speed
    kernel.drive(run, step_s, 2 * run.inertia_s * _DAMPER_PER_S * slip)
    # By the new speed, so that the swing between rotors gains no energy from the step.
    angle = step_s * radians_per_s * (slip + run.speed - before)
    cosine, sine = run.cosine - angle * run.sine, run.sine + angle * run.cosine
    scale = 1 / bus.magnitude(cosine, sine)
    run.cosine, run.sine = scale * cosine, scale * sine
    meter.advance(run, shared.speed)
