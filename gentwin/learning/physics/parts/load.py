"""i = (G − jB)·v, with G = P·(z + (1 − z) / lag(V)²) and B likewise: z of it is impedance."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part, State

# fmt: off
LOAD = Part(
    "load",
    "part constant impedance, part constant power",
    (Parameter("impedance_share", "", "the part that is impedance", 0.5, 0, 1.1),),
    (
        State("own_p", "pu", "P that this run adds to the load of its batch"),
        State("own_q", "pu", "Q likewise"),
        State("load_voltage", "pu", "what a constant power adjusts its current to", lag_s=0.015),
    ),
)
# fmt: on


@inlined
def steady_power(run: Fields, p: float, q: float) -> tuple[float, float]:
    drawn = run.impedance_share * run.voltage * run.voltage + 1 - run.impedance_share
    return (p + run.own_p) * drawn, (q + run.own_q) * drawn


@inlined
def admittance(run: Fields, p: float, q: float) -> tuple[float, float]:
    """G and B, for a load that takes `p` and `q` at the nominal voltage."""
    drawn = run.impedance_share + (1 - run.impedance_share) / (run.load_voltage * run.load_voltage)
    return (p + run.own_p) * drawn, (q + run.own_q) * drawn


@inlined
def settle(run: Fields) -> None:
    run.load_voltage = run.voltage


@inlined
def advance(run: Fields) -> None:
    run.load_voltage += run.load_voltage_pace * (run.voltage - run.load_voltage)
