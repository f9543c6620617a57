"""An exciter that is fed from the terminals has 1 + share · (V − 1) of its strength."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part

SHUNT = Part(
    "excitation from the terminals",
    "a supply that weakens in a dip",
    (Parameter("shunt_share", "", "of the supply that follows the voltage", 0.7, 0, 1, absent=0),),
    (),
    electrical=True,
)


@inlined
def supply(run: Fields) -> float:
    return float(1 + run.shunt_share * (run.voltage - 1))
