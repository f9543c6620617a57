"""The parts wired into one set, and the loops that take a block of runs forward together."""

from gentwin.common.arrays import Floats
from gentwin.common.compiled import Fields, Lanes, inlined, vectorised
from gentwin.learning.physics import bus
from gentwin.learning.physics.parameters import NAMES, STATES
from gentwin.learning.physics.parts import (
    deadband,
    delay,
    engine,
    governor,
    load,
    load_acceptance,
    machine,
    meter,
    overrun,
    regulator,
    restoration,
    shunt,
    throttle,
)

FIELDS = (
    *NAMES,
    *(state.name for state in STATES),
    *(f"{state.name}_pace" for state in STATES if state.lag_s),
)
WIDTH = 32  # runs to a block, which then fits the processor's nearest cache
run_in = Lanes(FIELDS, WIDTH)
_VECTOR = 4
_STEADY_ROUNDS = 12


@vectorised
def settle(blocks: Floats, loads: Floats) -> None:
    """Put each run in steady running under the first row of `loads`."""
    demand = demand_in(loads, 0)
    for number in range(len(blocks)):
        block = blocks[number]
        for lane in range(WIDTH):
            run = run_in(block, lane)
            run.voltage = run.no_load_voltage
        for _ in range(_STEADY_ROUNDS):
            for lane in range(WIDTH):
                run = run_in(block, lane)
                run.p, run.q = load.steady_power(run, demand)
                run.speed_trim = restoration.steady_trim(run, run.p)
                run.speed = governor.steady_speed(run, run.speed_trim)
                run.voltage = max(regulator.set_point(run), 0.2)
        for lane in range(WIDTH):
            _settle_parts(run_in(block, lane))


@vectorised
def advance(
    blocks: Floats, count: int, loads: Floats, step_s: float, steps: int, out: Floats
) -> None:
    """Take `steps` steps under each row of `loads`.

    `out` is (rows, 2, count): the readings of voltage and frequency as each load is switched.
    """
    for number in range(len(blocks)):
        first = number * WIDTH
        block, wanted = blocks[number], min(count - first, WIDTH)
        lanes = whole_vectors(wanted)
        for row in range(len(loads)):
            demand = demand_in(loads, row)
            voltages, frequencies = out[row, 0, first:], out[row, 1, first:]
            for lane in range(wanted):
                voltages[lane] = run_in(block, lane).voltage_reading
            for lane in range(wanted):
                frequencies[lane] = run_in(block, lane).frequency_reading
            for _ in range(steps):
                # Short loops let the processor overlap one run's divisions with the next one's.
                for lane in range(lanes):
                    _feed_alone(run_in(block, lane), demand)
                for lane in range(lanes):
                    excite(run_in(block, lane), step_s, 0.0)
                for lane in range(lanes):
                    govern(run_in(block, lane), step_s, 0.0)
                for lane in range(lanes):
                    run = run_in(block, lane)
                    drive(run, step_s, 0.0)
                    meter.advance(run, run.speed)


@inlined
def whole_vectors(lanes: int) -> int:
    """A whole vector is quicker than its first few lanes one by one, and rounds as the rest do."""
    return min((lanes + _VECTOR - 1) // _VECTOR * _VECTOR, WIDTH)


@inlined
def demand_in(loads: Floats, row: int) -> load.Demand:
    """Rows of P and Q alone state no kinds of load."""
    if loads.shape[1] == 2:
        return loads[row, 0], loads[row, 1], 0.0, 0.0, 0.0, 0.0
    return loads[row, 0], loads[row, 1], loads[row, 2], loads[row, 3], loads[row, 4], loads[row, 5]


@inlined
def _settle_parts(run: Fields) -> None:
    machine.settle(run)
    regulator.settle(run, machine.field_needed(run), shunt.supply(run))
    engine.settle(run, machine.torque(run))
    governor.settle(run)
    delay.settle(run)
    load_acceptance.settle(run)
    load.settle(run)
    meter.settle(run)


@inlined
def _feed_alone(run: Fields, demand: load.Demand) -> None:
    source = machine.stator(run)
    g, b = load.admittance(run, demand, run.load_voltage)
    v_d, v_q = bus.voltage_under(source, g, b)
    machine.connect(run, source, v_d, v_q)
    load.advance(run)


@inlined
def excite(run: Fields, step_s: float, trim: float) -> None:
    load_acceptance.advance(run, step_s)
    regulator.advance(run, step_s, run.relief - trim, shunt.supply(run))
    machine.advance(run)


@inlined
def govern(run: Fields, step_s: float, trim: float) -> None:
    least, most = engine.fuel_limits(run)
    error = throttle.gain(run) * deadband.beyond(
        run, governor.sense_error(run, run.speed_trim + trim)
    )
    governor.advance(run, step_s, error, (least, most), overrun.integral_limits(run, least, most))
    restoration.advance(run, step_s)


@inlined
def drive(run: Fields, step_s: float, damper_torque: float) -> None:
    burnt = delay.advance(run, engine.admit_fuel(run, step_s))
    engine.turn(run, step_s, burnt, machine.torque(run) + damper_torque)
