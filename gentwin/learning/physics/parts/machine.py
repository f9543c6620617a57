"""The synchronous machine, in its own rotor's frame.

stator  vd = ω·(ed + X′q·iq) − r·id,    vq = ω·(eq − X′d·(id − s·(id − lag(id)))) − r·iq
rotor   T′d·deq/dt = Efd − eq − sat·max(eq − 0.8, 0)² − (Xd − X′d)·id,    ed = lag((Xq − X′q)·iq)
torque  (P + loss·I²) / ω
"""

import math

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.bus import Source, current_from, magnitude
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

_SATURATION_FROM = 0.8

# fmt: off
MACHINE = Part(
    "machine",
    "two axes, with a subtransient lag and saturation",
    (
        Parameter("transient_reactance", "pu", "X′d", 0.2, 0.02, 0.7, usual=(0.1, 0.4)),
        Parameter("subtransient_share", "", "1 − X″d / X′d", 0.3, 0, 0.6),
        Parameter("resistance", "pu", "of the stator", 0.02, 0, 0.2, usual=(0, 0.05)),
        Parameter("loss", "pu", "power lost at the rated current", 0.02, 0, 0.15),
        Parameter("d_reaction", "pu", "Xd − X′d", 2, 0.1, 5, usual=(1, 3.5)),
        Parameter("q_transient_reactance", "pu", "X′q", 0.25, 0.02, 1.2, usual=(0.1, 0.5)),
        Parameter("q_reaction", "pu", "Xq − X′q", 1, 0.03, 3, usual=(0.5, 2)),
        Parameter("q_lag_s", "s", "T′qo", 0.1, 0.02, 1.5),
        Parameter("saturation", "pu", "field for flux over 0.8, squared", 1, 0, 20, usual=(0, 6)),
        Parameter("field_lag_s", "s", "T′do", 1.5, 0.2, 8),
    ),
    (
        State("e_q", "pu", "voltage behind X′d", lag_s="field_lag_s"),
        State("e_d", "pu", "voltage behind X′q", lag_s="q_lag_s"),
        State("slow_i_d", "pu", "the part of id that has passed the damper", lag_s=0.03),
        State("i_d", "pu", "stator current, direct axis"),
        State("i_q", "pu", "stator current, quadrature axis"),
        State("voltage", "pu", "at the terminals"),
        State("p", "pu", "active power given"),
        State("q", "pu", "reactive power given"),
    ),
    electrical=True,
)
# fmt: on


@inlined
def stator(run: Fields) -> Source:
    """The stator's equation, solved for the current, as a bus takes it."""
    damped = run.transient_reactance * run.subtransient_share
    r, x_q = run.resistance, run.speed * run.q_transient_reactance
    x_d = run.speed * (run.transient_reactance - damped)
    e_d, e_q = run.speed * run.e_d, run.speed * (run.e_q - damped * run.slow_i_d)
    scale = 1 / (r * r + x_d * x_q)
    dd, dq, qd = scale * r, scale * x_q, -scale * x_d
    return Source(dd * e_d + dq * e_q, qd * e_d + dd * e_q, dd, dq, qd, dd)


@inlined
def connect(run: Fields, source: Source, v_d: float, v_q: float) -> None:
    """Take the voltage that the bus has found, and give the current that goes with it."""
    run.i_d, run.i_q = current_from(source, v_d, v_q)
    run.voltage = magnitude(v_d, v_q)
    run.p, run.q = v_d * run.i_d + v_q * run.i_q, v_q * run.i_d - v_d * run.i_q


@inlined
def torque(run: Fields) -> float:
    return float((run.p + run.loss * (run.i_d * run.i_d + run.i_q * run.i_q)) / run.speed)


@inlined
def settle(run: Fields) -> None:
    """The q axis lies along V + (r + jXq)·I."""
    active, reactive = run.p / run.voltage, run.q / run.voltage
    x_q = run.speed * (run.q_transient_reactance + run.q_reaction)
    along = run.voltage + run.resistance * active + x_q * reactive
    across = x_q * active - run.resistance * reactive
    length = math.sqrt(along * along + across * across)
    cosine, sine = along / length, across / length
    run.i_d, run.i_q = active * sine + reactive * cosine, active * cosine - reactive * sine
    v_q = run.voltage * cosine
    run.e_q = (v_q + run.resistance * run.i_q) / run.speed + run.transient_reactance * run.i_d
    run.e_d, run.slow_i_d = run.q_reaction * run.i_q, run.i_d


@inlined
def field_needed(run: Fields) -> float:
    """The field voltage that would hold the flux where it is."""
    saturated = max(run.e_q - _SATURATION_FROM, 0.0)
    return float(run.e_q + run.saturation * saturated * saturated + run.d_reaction * run.i_d)


@inlined
def advance(run: Fields) -> None:
    run.slow_i_d += run.slow_i_d_pace * (run.i_d - run.slow_i_d)
    run.e_d = min(max(run.e_d + run.e_d_pace * (run.q_reaction * run.i_q - run.e_d), -3.0), 3.0)
    run.e_q = min(max(run.e_q + run.e_q_pace * (run.field - field_needed(run)), 0.0), 3.0)
