"""Mean-value engines, after Guzzella and Onder, "Introduction to Modeling and Control of Internal
Combustion Engine Systems", chapter 2.

Torque is per unit of the rated kW at nominal speed; fuel and air are counted as the torque that
they could give. Pressures are in atmospheres. With a `boost` of 1 there is no turbocharger.
"""

from math import sqrt

from numba import njit

from .parts import clip, layout

DIESEL, GAS = 0, 1
ENGINE = layout(
    "kind friction unboosted_air boost turbo_s turbine_share manifold_s smoke_limit "
    "firing_s mixture_s mixture_share",
    "turbo_energy pressure cursor",
)
HISTORY = 2048  # steps that a delay can reach back; a power of two
WASTEGATE = 1.1  # the turbo rotor's greatest energy, of that at rated load
OPEN_THROTTLE, THROTTLE_LINEAR = 3.0, 0.3


@njit(cache=True)
def _friction(e, speed):
    return e.friction * (0.4 + 0.6 * speed**2)


@njit(cache=True)
def _compressor_pressure(e):
    return 1 + (e.boost - 1) * e.turbo_energy


@njit(cache=True)
def _delayed(e, history, delay_s, step_s):
    back = min(delay_s / step_s, HISTORY - 2.0)
    whole = int(back)
    newer = history[(int(e.cursor) - whole) & (HISTORY - 1)]
    older = history[(int(e.cursor) - whole - 1) & (HISTORY - 1)]
    return newer + (back - whole) * (older - newer)


@njit(cache=True)
def command_limit(e):
    """A diesel's rack is stopped by its boost; a throttle opens fully."""
    return e.smoke_limit * e.unboosted_air * e.pressure if e.kind == DIESEL else 1.0


@njit(cache=True)
def advance(e, history, command, speed, step_s):
    """Move on by a step with the rack or throttle at `command`, and give the shaft's torque."""
    e.cursor += 1
    air, supply = e.unboosted_air * e.pressure, _compressor_pressure(e)
    history[int(e.cursor) & (HISTORY - 1)] = command if e.kind == DIESEL else air
    fuel = _delayed(e, history, e.firing_s / speed, step_s)
    if e.kind == DIESEL:
        burnt = fuel / sqrt(sqrt(sqrt(1 + (fuel / air) ** 8)))  # combustion fails as air runs out
        inflow = speed * supply  # with no throttle, the compressor delivers what its speed allows
    else:
        # Gas is dosed upstream, so the mixture arrives late, and later when the flow is slow.
        transport_s = e.mixture_s / (0.4 + 0.6 * air * speed)
        dosed = _delayed(e, history, e.firing_s / speed + transport_s, step_s)
        burnt = fuel = fuel + e.mixture_share * (dosed - fuel)
        area = OPEN_THROTTLE * command * (THROTTLE_LINEAR + (1 - THROTTLE_LINEAR) * command)
        inflow = area * sqrt(max(supply**2 - e.pressure**2, 0.0))
    e.pressure += step_s * (inflow - speed * e.pressure) / e.manifold_s
    # The turbine gains from the exhaust's heat, and from the pressure that it has itself built.
    exhaust = burnt * speed / (1 + e.friction)
    turbine = exhaust * (e.turbine_share + (1 - e.turbine_share) * e.turbo_energy)
    gain = step_s * (turbine - e.turbo_energy) / e.turbo_s
    e.turbo_energy = clip(e.turbo_energy + gain, 0.0, WASTEGATE)
    return burnt - _friction(e, speed)


@njit(cache=True)
def settle(e, history, torque, speed):
    """Steady running at that torque. Gives the command that holds it, or NaN if none does."""
    burnt = torque + _friction(e, speed)
    exhaust = burnt * speed / (1 + e.friction)
    energy = e.turbine_share * exhaust / max(1 - (1 - e.turbine_share) * exhaust, 1e-6)
    e.turbo_energy = min(energy, WASTEGATE)
    supply = _compressor_pressure(e)
    used = burnt / (e.unboosted_air * supply)
    if not used < 1:
        return float("nan")
    if e.kind == DIESEL:
        e.pressure = supply
        command = burnt / (1 - used**8) ** 0.125
        history[:] = command
        return command
    e.pressure = used * supply
    history[:] = burnt
    opening = speed * used / sqrt(1 - used**2) / OPEN_THROTTLE
    square = 1 - THROTTLE_LINEAR
    return (sqrt(THROTTLE_LINEAR**2 + 4 * square * opening) - THROTTLE_LINEAR) / (2 * square)
