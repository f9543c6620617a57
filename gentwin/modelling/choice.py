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
class Choice:
    chosen: Configuration
    warnings: tuple[str, ...]
    trials: tuple[Trial, ...]
