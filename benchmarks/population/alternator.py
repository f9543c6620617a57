"""A salient-pole machine with a field and two damper windings, in its own dq frame.

After Sauer and Pai, "Power System Dynamics and Stability", chapter 3, without stator transients
but with speed in the stator's voltages. Per unit of rated kVA; a phasor is d + jq.
"""

from numba import njit

from .parts import layout

ALTERNATOR = layout(
    "ra xl xd xd1 xd2 xq xq2 td1_s td2_s tq2_s saturation",
    "field_flux d_damper_flux q_damper_flux field_current",
)
SATURATION_KNEE = 0.75


@njit(cache=True)
def _subtransient_flux(a):
    share = (a.xd2 - a.xl) / (a.xd1 - a.xl)
    return share * a.field_flux + (1 - share) * a.d_damper_flux


@njit(cache=True)
def _saturation(a):
    return a.saturation * (max(a.field_flux - SATURATION_KNEE, 0.0) / (1 - SATURATION_KNEE)) ** 2


@njit(cache=True)
def norton(a, speed):
    """The current is `source - Y·v`. Saliency makes Y a real 2 × 2 matrix: dd, dq, qd, qq."""
    xd, xq = speed * a.xd2, speed * a.xq2
    scale = 1 / (a.ra**2 + xd * xq)
    dd, dq, qd = a.ra * scale, xq * scale, -xd * scale
    ed, eq = -speed * a.q_damper_flux, speed * _subtransient_flux(a)
    return complex(dd * ed + dq * eq, qd * ed + dd * eq), (dd, dq, qd, dd)


@njit(cache=True)
def advance(a, current, field_voltage, step_s):
    """Move the fluxes on by a step, and give the air-gap torque at its start."""
    i_d, i_q = current.real, current.imag
    torque = (_subtransient_flux(a) - a.xd2 * i_d) * i_q - (a.q_damper_flux - a.xq2 * i_q) * i_d
    damper = a.field_flux - a.d_damper_flux - (a.xd1 - a.xl) * i_d
    reaction = i_d + (a.xd1 - a.xd2) / (a.xd1 - a.xl) ** 2 * damper
    a.field_current = a.field_flux + (a.xd - a.xd1) * reaction + _saturation(a)
    a.field_flux += step_s * (field_voltage - a.field_current) / a.td1_s
    a.d_damper_flux += step_s * damper / a.td2_s
    a.q_damper_flux -= step_s * (a.q_damper_flux + (a.xq - a.xq2) * i_q) / a.tq2_s
    return torque


@njit(cache=True)
def settle(a, volts, current, speed):
    """Steady running, with the current's phase counted from the voltage's. Gives the torque."""
    on_q_axis = volts + complex(a.ra, speed * a.xq) * current
    turn = 1j * abs(on_q_axis) / on_q_axis
    i_d, i_q = (current * turn).real, (current * turn).imag
    a.field_flux = ((volts * turn).imag + a.ra * i_q) / speed + a.xd1 * i_d
    a.d_damper_flux = a.field_flux - (a.xd1 - a.xl) * i_d
    a.q_damper_flux = -(a.xq - a.xq2) * i_q
    a.field_current = a.field_flux + (a.xd - a.xd1) * i_d + _saturation(a)
    return (volts * current.real + a.ra * abs(current) ** 2) / speed
