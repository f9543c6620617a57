"""The simulated sets by name, and what a workspace must know of each."""

from typing import TypeAlias

from gentwin.params.logs import GeneratorParams
from gentwin.testbed.diesel import Diesel
from gentwin.testbed.machine import Machine

AnyMachine: TypeAlias = Machine | Diesel

DEFAULT_MACHINE = Machine()
MACHINES: dict[str, AnyMachine] = {"gas": DEFAULT_MACHINE, "diesel": Diesel()}


def generator_params(machine: AnyMachine) -> GeneratorParams:
    """The name plate, which a trim does not change."""
    return GeneratorParams(
        nominal_voltage_v=machine.nominal_voltage_v,
        nominal_frequency_hz=machine.nominal_frequency_hz,
        rated_kva=machine.rated_kva,
    )
