"""How a part declares its parameters and states."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    name: str
    unit: str
    meaning: str
    start: float  # of a fit
    low: float
    high: float
    # The value at which it has no effect. A model that was stored without it takes this.
    absent: float | None = None
    usual: tuple[float, float] | None = None  # in real sets, if narrower than the range

    @property
    def is_logarithmic(self) -> bool:
        return self.low > 0 and self.high > 5 * self.low


@dataclass(frozen=True)
class State:
    """With a `lag_s`, in seconds or a parameter's name, a run also has `<name>_pace`.

    That is the share of the way to its input that the state goes in one step. It is exact, so no
    lag is too short to be stable.
    """

    name: str
    unit: str
    meaning: str
    lag_s: float | str | None = None
    stages: int = 1  # that share the lag between them


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    summary: str
    parameters: tuple[Parameter, ...]
    states: tuple[State, ...]
    electrical: bool = False  # a log without voltage says nothing of it
    # For an optional part: the values, its own or others', with which a fit tries it.
    trials: tuple[Mapping[str, float], ...] = ({},)

    @property
    def names(self) -> set[str]:
        return {parameter.name for parameter in self.parameters}
