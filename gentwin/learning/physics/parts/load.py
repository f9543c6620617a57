"""i = (G − jB)·v, with G = P + Pc·(1 / lag(V)² − 1) and B likewise: Pc of it is constant power.

A plan may say how much of its load is impedance and how much constant power. The rest is like the
load of the test, whose share of each is fitted.
"""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# P and Q at the nominal voltage: the whole, its stated impedance, and its stated constant power.
Demand = tuple[float, float, float, float, float, float]

# fmt: off
LOAD = Part(
    "load",
    "part constant impedance, part constant power",
    (Parameter("impedance_share", "", "the part that is impedance", 0.5, 0, 1.1),),
    (
        State("own_p", "pu", "P that this run adds to the load of its batch"),
        State("own_q", "pu", "Q likewise"),
        State("own_constant_p", "pu", "the part of that P which is constant power"),
        State("own_constant_q", "pu", "Q likewise"),
        State("load_voltage", "pu", "what a constant power adjusts its current to", lag_s=0.015),
    ),
)
# fmt: on


@inlined
def admittance(run: Fields, demand: Demand, voltage: float) -> tuple[float, float]:
    """G and B, once the load has adjusted to this voltage."""
    p, q, impedance_p, impedance_q, constant_p, constant_q = demand
    share, more = 1 - run.impedance_share, 1 / (voltage * voltage) - 1
    constant_p += share * (p - impedance_p - constant_p) + run.own_constant_p
    constant_q += share * (q - impedance_q - constant_q) + run.own_constant_q
    return p + run.own_p + more * constant_p, q + run.own_q + more * constant_q


@inlined
def steady_power(run: Fields, demand: Demand) -> tuple[float, float]:
    g, b = admittance(run, demand, run.voltage)
    return g * run.voltage * run.voltage, b * run.voltage * run.voltage


@inlined
def settle(run: Fields) -> None:
    run.load_voltage = run.voltage


@inlined
def advance(run: Fields) -> None:
    run.load_voltage += run.load_voltage_pace * (run.voltage - run.load_voltage)
