"""The simulated sets by name, and what a workspace must know of each."""

from typing import TypeAlias

from gentwin.params.logs import GeneratorParams
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.machine import Machine

AnyMachine: TypeAlias = Machine | Diesel

DEFAULT_MACHINE = Machine()
MACHINES: dict[str, AnyMachine] = {"gas": DEFAULT_MACHINE, "diesel": Diesel()}
# The diesel at four fifths of its size, with a heavier flywheel, more droop and a softer governor.
SMALL_DIESEL = Diesel(
    rated_kva=400.0,
    rated_kw=320.0,
    displacement_m3=0.0144,
    full_rack_kg_s=0.0216,
    turbine_area_m2=0.00108,
    manifold_volume_m3=0.04,
    inertia_s=1.3,
    droop=0.04,
    governor_gain=9.0,
)


def generator_params(machine: AnyMachine) -> GeneratorParams:
    """The name plate, which a trim does not change."""
    return GeneratorParams(
        nominal_voltage_v=machine.nominal_voltage_v,
        nominal_frequency_hz=machine.nominal_frequency_hz,
        rated_kva=machine.rated_kva,
    )
