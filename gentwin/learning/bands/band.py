"""What either rule of bands gives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

from gentwin.common.arrays import Floats
from gentwin.learning.bands.contexts import ContextGrid
from gentwin.measurements.events import EventRule, Events

# Changes of load (steps, commands) → the half-widths after each, (steps, outputs, samples).
StepWidths = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Band(ABC):
    """Half-widths are in the outputs' units, and depend on the commands alone."""

    grid: ContextGrid
    coverage: float

    @property
    @abstractmethod
    def quiet(self) -> Floats:
        """The half-widths in steady running, shape (outputs,)."""

    @abstractmethod
    def half_widths(self, events: Events, samples: int, start: int = 0) -> Floats:
        """For samples `start` onwards, taking the load as steady before sample 0."""

    @abstractmethod
    def step_widths(self, rule: EventRule, commands: Floats, samples: int) -> StepWidths:
        """As `half_widths` for many single steps straight after `commands`, but quicker."""

    @abstractmethod
    def widest(self, changes: Floats) -> Floats:
        """The largest half-widths that any of these steps would get, shape (outputs,)."""
