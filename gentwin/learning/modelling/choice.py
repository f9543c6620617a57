"""What a refresh tried, and what it chose."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Configuration:
    """One point of the Hankel model's search."""

    feature_set: str
    window: int
    rank: int
    ridge: float
    weighted: bool

    @property
    def weighting(self) -> str:
        return weighting_label(self.weighted)

    def __str__(self) -> str:
        return (
            f"window {self.window}, rank {self.rank}, ridge {self.ridge:g}, {self.weighting} and "
            f"the {self.feature_set} features"
        )


def weighting_label(weighted: bool) -> str:
    return "event weights" if weighted else "equal weights"


@dataclass(frozen=True)
class Trial:
    configuration: Configuration
    loss: float
    fitted_radius: float


@dataclass(frozen=True)
class Identified:
    """A physical quantity with two standard errors; both NaN where the data leaves it open."""

    title: str
    unit: str
    value: float
    error: float


@dataclass(frozen=True)
class KindResult:
    """`loss` is on held-out data, and NaN for a kind that was not fitted; `note` then says why."""

    kind: str
    loss: float
    note: str = ""


@dataclass(frozen=True)
class Search:
    """Of the Hankel model's configurations."""

    chosen: Configuration
    warnings: tuple[str, ...]
    trials: tuple[Trial, ...]


@dataclass(frozen=True)
class Choice:
    kind: str
    kinds: tuple[KindResult, ...]
    hankel: Search | None = None
    hybrid: Search | None = None  # on the physics model's residual
    identified: tuple[Identified, ...] = ()  # by the physics model, if it is part of the winner

    @property
    def search(self) -> Search | None:
        """That of the winning kind."""
        return {"hankel": self.hankel, "hybrid": self.hybrid}.get(self.kind)

    def __str__(self) -> str:
        return f"the {self.kind} model" + (f" with {self.search.chosen}" if self.search else "")
