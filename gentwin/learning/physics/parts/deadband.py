"""The governor sees only the part of a speed error that lies beyond its deadband."""

from gentwin.common.compiled import Fields, inlined
from gentwin.learning.physics.parts.declaring import Parameter, Part

DEADBAND = Part(
    "deadband",
    "speed errors that the governor does not answer",
    (Parameter("deadband", "pu", "to either side", 0.001, 0, 0.006, absent=0),),
    (),
)


@inlined
def beyond(run: Fields, error: float) -> float:
    return float(error - min(max(error, -run.deadband), run.deadband))
