"""Speed governors: hydraulic with a dashpot (Kundur, "Power System Stability and Control",
chapter 9), electronic PID, and flyweights; and a power-management system's pulses.

An electronic governor droops with measured kW, the others with their own rack.
"""

from math import copysign

from numba import njit

from .parts import clip, layout

HYDRAULIC, ELECTRONIC, FLYWEIGHTS = 0, 1, 2
GOVERNOR = layout(
    "kind set_point droop deadband sensing_s actuator_s stroke_s kp reset_s derivative_s "
    "integral_floor restore_s pulse_period_s",
    "sensed power command dashpot integral trim pulse_clock_s pulse_s",
)
POWER_FILTER_S = 0.2
PULSE_RATE = 0.004  # of nominal speed per second, while a contact is closed
PULSE_DEADBAND = 0.001


@njit(cache=True)
def _restore(g, step_s):
    g.pulse_clock_s += step_s
    if g.pulse_clock_s >= g.pulse_period_s:
        g.pulse_clock_s = 0.0
        error = 1 - g.sensed
        if abs(error) > PULSE_DEADBAND:
            # Three time constants make up the time to restore.
            g.pulse_s = error * 3 * g.pulse_period_s / g.restore_s / PULSE_RATE
    closed_s = clip(g.pulse_s, -step_s, step_s)
    g.trim += PULSE_RATE * closed_s
    g.pulse_s -= closed_s


@njit(cache=True)
def _drooped(g):
    return g.set_point - g.droop * (g.power if g.kind == ELECTRONIC else g.command)


@njit(cache=True)
def advance(g, speed, power, limit, step_s):
    """Move on by a step, and give the rack's or throttle's position."""
    acceleration = (speed - g.sensed) / g.sensing_s
    g.sensed += step_s * acceleration
    g.power += step_s * (power - g.power) / POWER_FILTER_S
    if g.restore_s > 0:
        _restore(g, step_s)
    error = _drooped(g) + g.trim - g.sensed
    error = copysign(max(abs(error) - g.deadband, 0.0), error)
    if g.kind == HYDRAULIC:
        travel = g.kp * error - g.dashpot
    elif g.kind == FLYWEIGHTS:
        travel = error / g.droop
    else:
        g.integral = clip(g.integral + step_s * g.kp * error / g.reset_s, g.integral_floor, limit)
        travel = g.integral + g.kp * (error - g.derivative_s * acceleration) - g.command
    rate = clip(travel / g.actuator_s, -1 / g.stroke_s, 1 / g.stroke_s)
    command = clip(g.command + step_s * rate, 0.0, limit)
    if g.kind == HYDRAULIC:
        g.dashpot += command - g.command - step_s * g.dashpot / g.reset_s
    g.command = command
    return command


@njit(cache=True)
def settle(g, command, power):
    """Steady running, in the middle of any deadband. Gives the speed that would hold it."""
    g.command = g.integral = command
    g.power = power
    g.trim = 1 - _drooped(g) if g.restore_s > 0 else 0.0
    g.sensed = _drooped(g) + g.trim
    return g.sensed
