"""COMTRADE: a .cfg with its .dat, or a .cff that holds both.

The `comtrade` package is not used. It loads every sample into memory, fails on empty fields that
recorders write, and computes time from the declared rate even where the stamps show a gap.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import missing_half, table_files
from gentwin.measurements.logs.formats.comtrade_config import Config
from gentwin.measurements.logs.formats.comtrade_data import (
    Records,
    ascii_records,
    binary_records,
    record_type,
)
from gentwin.measurements.logs.formats.comtrade_time import SampleTimes
from gentwin.measurements.logs.formats.refusals import require_size
from gentwin.measurements.logs.formats.table import Batch, Source, Table
from gentwin.measurements.logs.formats.text import encoding_note, find_encoding, line_blocks

_MAX_CONFIG_BYTES = 1 << 22
_SECTION = re.compile(rb"--- *file type: *(\w+)[^\r\n]*?--- *\r?\n", re.IGNORECASE)


class ComtradeTable(Table):
    """The channels in the file's order, then a column time_s."""

    row_word = "sample"

    def __init__(self, source: Source, combined: bool) -> None:
        self.source = source
        text, data_path, self._start = _split_cff(source) if combined else _split_pair(source)
        self._data = replace(source, path=data_path)
        encoding = find_encoding(text, source)
        self._config = config = Config(text.decode(encoding, "replace"), source.name)
        self.format = f"COMTRADE {config.layout}, {config.data_type}"
        self.notes = (*encoding_note(encoding), *config.notes)
        analogs = (analog.column for analog in config.analogs)
        self.columns = (*analogs, *config.statuses)
        self.add_time_column()
        self.epoch_s, self.line_frequency_hz = config.epoch_s, config.line_frequency_hz
        size = data_path.stat().st_size - self._start
        require_size(source, size)
        if size == 0 or config.samples == 0:
            raise InputError(f"{source.name} has no samples. Export or copy the recording again.")
        if config.data_type != "ASCII" and size < config.samples * record_type(config).itemsize:
            raise self._wrong_count(size // record_type(config).itemsize)

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        config = self._config
        channels = [at for at in dict.fromkeys(numbers) if at != self.time_position]
        times = SampleTimes(config, self.source.name, self.note)
        read = ascii_records if config.data_type == "ASCII" else binary_records
        seen = numbered_surplus = 0
        for records in read(self._data, self._start, config, channels):
            count = max(0, min(len(records.numbers), config.samples - seen))
            index = np.arange(seen, seen + count)
            if seen == 0 and config.data_type != "ASCII":
                self._require_numbered(records.numbers[:count])
            seen += len(records.numbers)
            numbered_surplus += int(np.count_nonzero(np.diff(records.numbers[count:]) == 1))
            if count:
                with np.errstate(over="ignore", invalid="ignore"):
                    values = {at: self._scaled(records, at)[:count] for at in channels}
                    time_s = times.seconds(index, records.numbers[:count], records.stamps[:count])
                yield Batch({**values, len(self.columns) - 1: time_s}, {}, index + 1)
        # Padding and a last record too many are common. A real stretch of samples is not.
        if seen < config.samples or numbered_surplus > 2 + config.samples // 100:
            raise self._wrong_count(seen)
        if seen > config.samples:
            self.note(
                f"The data holds {seen} samples; those past the {config.samples} that the "
                "configuration declares are left out."
            )

    def _scaled(self, records: Records, index: int) -> Floats:
        if index >= len(self._config.analogs):
            return records.channels[index]
        analog = self._config.analogs[index]
        return records.channels[index] * analog.gain + analog.offset

    def _require_numbered(self, numbers: Floats) -> None:
        """Records of another length than declared would read as plausible noise."""
        steps = np.diff(numbers)
        if len(steps) and np.mean(steps == 1) < 0.5 and steps.any():
            raise InputError(
                f"{self.source.name}: the data is not made of the {self._config.data_type} records "
                "that the configuration declares. Use the .cfg and .dat of one export."
            )

    def _wrong_count(self, found: int) -> InputError:
        declared = self._config.samples
        cause = "is cut short" if found < declared else "is from another recording"
        return InputError(
            f"{self.source.name} declares {declared} samples and its data holds {found}, so the "
            f"data {cause}. Export or copy it again, or correct the count in the configuration."
        )


def _split_pair(source: Source) -> tuple[bytes, Path, int]:
    """The configuration's text, the file with the data, and where in that the data starts."""
    files = table_files(source.path)
    if len(files) == 1:
        raise InputError(f"{source.name} {missing_half(source.path)}")
    if not 0 < files[0].stat().st_size <= _MAX_CONFIG_BYTES:
        raise InputError(
            f"{source.name}: the .cfg is empty or over {_MAX_CONFIG_BYTES >> 20} MB, so it is not "
            "a COMTRADE configuration. Export or copy the recording again."
        )
    config = replace(source, path=files[0], max_bytes=_MAX_CONFIG_BYTES)
    return b"".join(line_blocks(config)), files[1], 0


def _split_cff(source: Source) -> tuple[bytes, Path, int]:
    with source.path.open("rb") as file:
        head = file.read(_MAX_CONFIG_BYTES)
    marks = list(_SECTION.finditer(head))
    data = next((mark for mark in marks[1:] if mark[1].upper() == b"DAT"), None)
    if data is None:
        raise InputError(
            f"{source.name} is a COMTRADE file with no DAT section. Export or copy it again."
        )
    return head[marks[0].end() : marks[1].start()].replace(b"\r", b""), source.path, data.end()
