"""Processed data as the mathematics sees it."""

from dataclasses import dataclass

from gentwin.arrays import Floats


@dataclass(frozen=True)
class Channel:
    """An output or a command. `base` is its nominal or rated value, in `unit`."""

    name: str
    unit: str
    base: float


@dataclass(frozen=True)
class Layout:
    """The columns and the sample rate that records, models and plans of one generator share."""

    outputs: tuple[Channel, ...]
    commands: tuple[Channel, ...]
    rate_hz: float

    @property
    def output_names(self) -> list[str]:
        return [channel.name for channel in self.outputs]

    @property
    def command_names(self) -> list[str]:
        return [channel.name for channel in self.commands]

    def samples_in(self, duration_s: float) -> int:
        """Whole samples in a duration, forgiving the rounding of products such as 0.29 × 100."""
        return int(duration_s * self.rate_hz + 1e-6)


@dataclass(frozen=True, eq=False)
class Record:
    """An unbroken stretch of samples at the model rate, in engineering units."""

    outputs: Floats  # (samples, outputs)
    commands: Floats  # (samples, commands)
    start_s: float = 0.0

    def __len__(self) -> int:
        return len(self.outputs)
