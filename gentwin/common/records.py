"""Processed data as the mathematics sees it."""

from dataclasses import dataclass, replace

from gentwin.common.arrays import Floats
from gentwin.common.wording import channel_noun, channel_title


@dataclass(frozen=True)
class Channel:
    """An output or a command. `base` is its nominal or rated value, in `unit`."""

    name: str
    unit: str
    base: float

    @property
    def title(self) -> str:
        return channel_title(self.name)

    @property
    def noun(self) -> str:
        return channel_noun(self.name)

    @property
    def label(self) -> str:
        return f"{self.title} ({self.unit})"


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

    @property
    def is_generator_set(self) -> bool:
        """Whether it is voltage or frequency against P, and perhaps Q."""
        known = {*self.output_names} <= {"voltage_v", "frequency_hz"}
        return known and self.command_names in (["p_kw"], ["p_kw", "q_kvar"])

    @property
    def kind_names(self) -> list[str]:
        """A plan's columns for how much of its load is impedance, and how much constant power."""
        units = [name.partition("_")[2] for name in self.command_names] * self.is_generator_set
        return [f"{kind}_{unit}" for kind in ("impedance", "constant") for unit in units]

    def reads_like(self, other: "Layout") -> bool:
        """Whether records of one suit a model of the other. Base values do not matter."""
        mine, theirs = (
            (layout.rate_hz, layout.output_names, layout.command_names) for layout in (self, other)
        )
        return mine == theirs

    def describe(self, load: Floats, *, signed: bool = False) -> str:
        """Such as "45 kW, 15 kvar"."""
        pairs = zip(load + 0.0, self.commands, strict=True)
        return ", ".join(f"{value:{'+' * signed}.5g} {channel.unit}" for value, channel in pairs)

    def by_output(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.output_names, values.tolist(), strict=True))

    def samples_in(self, duration_s: float) -> int:
        """Whole samples in a duration, forgiving the rounding of products such as 0.29 × 100."""
        return int(duration_s * self.rate_hz + 1e-6)


@dataclass(frozen=True, eq=False)
class Record:
    """An unbroken stretch of samples at the model rate, in engineering units."""

    outputs: Floats  # (samples, outputs)
    commands: Floats  # (samples, commands)
    start_s: float = 0.0
    run: str = ""  # records of one run share their set points
    log_rate_hz: float | None = None  # of the rows that it was made from; None for waveforms
    # (samples, 2): the lowest and highest phase's voltage as an analyser reads it, if logged
    phase_extremes: Floats | None = None

    def __len__(self) -> int:
        return len(self.outputs)

    def row_samples(self, rate_hz: float) -> float:
        """Samples to one row of its log; 1 unless the log is markedly slower than the model."""
        samples = rate_hz / (self.log_rate_hz or rate_hz)
        return samples if samples >= 1.5 else 1.0

    def part(self, start: int, stop: int, rate_hz: float) -> "Record":
        start_s = self.start_s + start / rate_hz
        rows = slice(start, stop)
        return replace(
            self,
            outputs=self.outputs[rows],
            commands=self.commands[rows],
            start_s=start_s,
            phase_extremes=None if self.phase_extremes is None else self.phase_extremes[rows],
        )
