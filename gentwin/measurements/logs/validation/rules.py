"""What a log must satisfy before it may reach training."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gentwin.common.errors import InputError
from gentwin.measurements.logs.log import Log, LogChannel, open_log
from gentwin.measurements.logs.meaning import wrong_units
from gentwin.measurements.logs.validation.block_statistics import block_statistics
from gentwin.measurements.logs.validation.expectations import Failure, Rule, broken_rules
from gentwin.measurements.logs.validation.running import blank_outages
from gentwin.measurements.logs.validation.stuck import stuck_durations_s
from gentwin.measurements.signals.design import design_stages
from gentwin.params import Params

_MIN_ROWS = 10
_MIN_STEP_S = 1e-9
_RATE_TOLERANCE = 2.5  # Filters are designed for the first rate, and gaps are judged by it.
# As shares of the nominal value. The usual level tells a wrong unit or nominal value; the
# extremes leave room for the deepest dip that a running machine comes back from.
_USUAL_SHARES = {"voltage_v": (0.85, 1.15), "frequency_hz": (0.92, 1.08)}
_EXTREME_SHARES = {
    "voltage_v": (0.4, 1.5),
    "frequency_hz": (0.6, 1.4),
    "p_kw": (-2.0, 2.0),
    "q_kvar": (-2.0, 2.0),
}
_OTHER_EXTREME_SHARES = (-3.0, 3.0)


def validate_log(path: Path, params: Params, name: str | None = None) -> list[str]:
    """The reasons to refuse the log, each with its remedy. Empty if it is sound."""
    try:
        log = open_log(path, params, name)
        startup_s = design_stages(params, log.waveforms, log.rate_hz).startup_s
        blocks = block_statistics(log, params.generator.nominal_frequency_hz)
    except InputError as error:
        return [str(error)]
    return broken_rules(blocks, list(_Rules(log, params, blocks).all(startup_s)))


class _Rules:
    def __init__(self, log: Log, params: Params, blocks: pd.DataFrame) -> None:
        self._log, self._params, self._blocks = log, params, blocks
        self._down = blank_outages(log, blocks)
        self._rows = int(blocks["rows"].sum())

    def all(self, startup_s: float) -> Iterator[Rule]:
        yield from self._time(startup_s)
        for index, entry in enumerate((*self._log.measured, *self._log.commands)):
            yield from self._presence(index, entry)
            if self._blocks[f"{index}.level"].isna().all():
                continue
            if index < len(self._log.measured):
                yield from self._sensor(index, entry)
            yield from self._extremes(index, entry)
        if self._log.waveforms and self._blocks["frequency_hz"].notna().any():
            yield self._waveform_frequency()

    def _time(self, startup_s: float) -> Iterator[Rule]:
        log, model_rate_hz = self._log, self._params.signals.model_rate_hz
        needed_rows = _MIN_ROWS + round(2 * startup_s * log.rate_hz)

        def too_short(_: Failure) -> str:
            return (
                f"The log has {self._rows:,} rows at {log.rate_hz:.4g} Hz, and at least "
                f"{needed_rows:,} are needed. Export the whole recording."
            )

        def out_of_order(failure: Failure) -> str:
            row = f"{log.table.row_word} {self._blocks['min_step_row'][failure.block]:.0f}"
            if failure.value >= 0:
                return (
                    f"The time repeats at {row}. Delete repeated rows, or export the time with "
                    "more digits."
                )
            return (
                f"The time goes back by {-failure.value:.6g} s at {row}. Sort the rows by time, "
                "or save each recording as a file of its own."
            )

        def too_slow(_: Failure) -> str:
            return (
                f"The log's rate is {log.rate_hz:.4g} Hz, too slow for a model at "
                f"{model_rate_hz:g} Hz. Lower signals.model_rate_hz or validation.min_rate_ratio "
                "in params.yaml, or set channels.time_unit if the time is not in seconds."
            )

        def changes_rate(failure: Failure) -> str:
            return (
                f"The log starts at {log.rate_hz:.4g} Hz but has a row every {failure.value:.4g} s "
                f"{self._where(failure)}. Save each rate as a file of its own."
            )

        yield Rule("length", "rows", "sum", needed_rows, None, too_short)
        yield Rule("time", "min_step_s", "each", _MIN_STEP_S, None, out_of_order)
        if slowest_hz := self._params.validation.min_rate_ratio * model_rate_hz:
            yield Rule("rate", "median_step_s", "median", None, 1.01 / slowest_hz, too_slow)
        shortest_s, longest_s = 1 / _RATE_TOLERANCE / log.rate_hz, _RATE_TOLERANCE / log.rate_hz
        longest_s = max(longest_s, self._params.signals.max_gap_s or 0)
        yield Rule("time", "median_step_s", "each", shortest_s, longest_s, changes_rate)

    def _presence(self, index: int, entry: LogChannel) -> Iterator[Rule]:
        allowed = self._params.validation.max_missing_fraction

        def first(column: str) -> str:
            return self._where(Failure(0, int(self._blocks[column].to_numpy().nonzero()[0][0])))

        def missing(failure: Failure) -> str:
            if failure.value == self._rows:
                return f"{entry.header} has no values. Export the log again with that channel."
            return (
                f"{entry.header} is missing in {failure.value / self._rows:.1%} of the rows, first "
                f"{first(f'{index}.missing')}, and {allowed:.1%} is allowed. Cut that part from "
                "the log, or raise validation.max_missing_fraction in params.yaml."
            )

        most_missing = min(allowed * self._rows, self._rows - 1)
        yield Rule(f"{index} missing", f"{index}.missing", "sum", None, most_missing, missing)

    def _sensor(self, index: int, entry: LogChannel) -> Iterator[Rule]:
        column, unit = f"{index}.stuck_s", entry.channel.unit
        self._blocks[column] = stuck_durations_s(self._log, self._blocks, index, self._down)

        def stuck(failure: Failure) -> str:
            level = self._blocks[f"{index}.level"][failure.block]
            return (
                f"{entry.header} is stuck at {level:.6g} {unit} for {failure.value:,.1f} s "
                f"{self._where(failure)}. Check the sensor and cut that part from the log, or "
                "raise validation.max_stuck_s in params.yaml."
            )

        def off_nominal(failure: Failure) -> str:
            dead = self._log.waveforms and failure.value < 0.2 * self._strongest_phase_v()
            remedy = (
                "That phase is dead: check its fuse and wiring."
                if dead
                else wrong_units.remedy_for_level(entry, failure.value)
            )
            return (
                f"{self._subject(index, entry)} is usually {failure.value:.4g} {unit}, against a "
                f"nominal {entry.channel.base:g} {unit}. {remedy}"
            )

        longest_s = self._params.validation.max_stuck_s
        yield Rule(f"{index} values", column, "each", None, longest_s, stuck)
        shares = _USUAL_SHARES.get(entry.channel.name)
        if shares and not entry.settings.valid_range:
            lowest, highest = (share * entry.channel.base for share in shares)
            yield Rule(f"{index} values", f"{index}.level", "median", lowest, highest, off_nominal)

    def _extremes(self, index: int, entry: LogChannel) -> Iterator[Rule]:
        shares = _EXTREME_SHARES.get(entry.channel.name, _OTHER_EXTREME_SHARES)
        lowest, highest = entry.settings.valid_range or [s * entry.channel.base for s in shares]
        unit = entry.channel.unit

        def outside(failure: Failure) -> str:
            sizes = self._blocks[f"{index}.level"].abs()
            remedy = wrong_units.remedy_for_extreme(entry, failure.value, sizes[sizes > 0].median())
            return (
                f"{self._subject(index, entry)} reaches {failure.value:.6g} {unit} "
                f"{self._where(failure)}, outside {lowest:.6g} to {highest:.6g} {unit}. {remedy}"
            )

        # Spikes are filtered out of outputs. Commands are never filtered.
        forgive_spikes = index < len(self._log.measured) and not entry.settings.valid_range
        for extreme in ("high", "low") if forgive_spikes else ("max", "min"):
            yield Rule(f"{index} values", f"{index}.{extreme}", "each", lowest, highest, outside)

    def _waveform_frequency(self) -> Rule:
        nominal_hz = self._params.generator.nominal_frequency_hz
        stated = self._params.channels.outputs.get("frequency_hz")
        low_hz, high_hz = (stated and stated.valid_range) or [
            s * nominal_hz for s in _USUAL_SHARES["frequency_hz"]
        ]

        def off_nominal(failure: Failure) -> str:
            remedy = wrong_units.remedy_for_mains_frequency(failure.value) or (
                "Check that channels.phases names three live, different phases and that the time "
                "is in seconds."
            )
            return (
                f"The phases turn at about {failure.value:.3g} Hz, against a nominal "
                f"{nominal_hz:g} Hz. {remedy}"
            )

        return Rule("frequency", "frequency_hz", "median", low_hz, high_hz, off_nominal)

    def _strongest_phase_v(self) -> float:
        return max(float(self._blocks[f"{phase}.level"].median()) for phase in range(3))

    def _subject(self, index: int, entry: LogChannel) -> str:
        is_phase = self._log.waveforms and index < len(self._log.measured)
        return f"The RMS of {entry.header}" if is_phase else entry.header

    def _where(self, failure: Failure) -> str:
        row, start_s = (self._blocks[column][failure.block] for column in ("first_row", "start_s"))
        return f"near {self._log.table.row_word} {row:.0f} ({start_s:,.1f} s)"
