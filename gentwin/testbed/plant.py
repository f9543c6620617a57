"""What both running sets do around their own equations."""

from abc import ABC, abstractmethod
from dataclasses import asdict
from typing import Generic, TypeVar

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.compiled import fields
from gentwin.common.errors import InputError
from gentwin.testbed.machines import AnyMachine
from gentwin.testbed.stepping import TERMINAL_COLUMNS

_Set = TypeVar("_Set", bound=AnyMachine)


class Plant(ABC, Generic[_Set]):
    """The state of a running set, which starts in equilibrium at the given load."""

    def retune(self, machine: _Set) -> None:
        """Change the constants while running. The integrators carry on, so nothing jumps."""
        self._constants = fields(
            **asdict(machine),
            set_voltage_pu=1 + machine.voltage_trim_v / machine.nominal_voltage_v,
            set_speed_pu=1 + machine.frequency_trim_hz / machine.nominal_frequency_hz,
            **self._derived(machine),
        )

    def advance(self, time_s: Floats, p_kw: Floats, q_kvar: Floats, normals: Floats) -> Floats:
        """TERMINAL_COLUMNS for one step per row, driven by (steps, 2) standard normal numbers."""
        terminal = np.empty((len(time_s), len(TERMINAL_COLUMNS)))
        if (done := self._run(p_kw, q_kvar, normals, terminal)) < len(time_s):
            raise InputError(
                f"The simulated set tripped at {max(time_s[done], 0):.2f} s under {p_kw[done]:g} "
                f"kW and {q_kvar[done]:g} kvar: its speed or voltage was off by half. Use a "
                "smaller load or smaller steps."
            )
        return terminal

    @abstractmethod
    def _derived(self, machine: _Set) -> dict[str, float]:
        """Further constants that the equations read."""

    @abstractmethod
    def _run(self, p_kw: Floats, q_kvar: Floats, normals: Floats, terminal: Floats) -> int:
        """Fill `terminal`. Returns the steps made, which are fewer if the set trips."""


def cannot_carry(p_kw: float, q_kvar: float, machine: AnyMachine) -> InputError:
    return InputError(
        f"The simulated set cannot carry its first load of {p_kw:g} kW and {q_kvar:g} kvar. "
        f"It is rated {machine.rated_kw:g} kW and {machine.rated_kva:g} kVA."
    )
