"""NI TDMS, scaled as its properties say and read a stretch at a time."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
from nptdms import TdmsChannel, TdmsFile
from nptdms.log import log_manager

from gentwin.common.arrays import Floats, Indices
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.refusals import refusing_damage, require_size, require_width
from gentwin.measurements.logs.formats.table import Batch, Column, Source, Table
from gentwin.measurements.logs.formats.tdms_segments import DESCRIPTION, stated_starts, was_closed
from gentwin.measurements.logs.formats.time_layout import names_time
from gentwin.measurements.logs.units import conversion_factor, quantity_of, unit_in_name

_BATCH_ROWS = 1 << 17
_STAMP_JITTER_S = 0.02
_MAX_SCALES = 1000
_ONLY_TIME = re.compile(r"(time(stamp)?|zeit)\*?[ _]?([(\[]?m?s[)\]]?)?", re.IGNORECASE)


class _Channel:
    def __init__(self, channel: TdmsChannel, starts: dict[int, tuple[int, float]]) -> None:
        stated = channel.properties
        self.group, self.name, self.length = channel.group_name, channel.name, len(channel)
        self.unit = str(stated.get("unit_string") or stated.get("NI_UnitDescription", "")).strip()
        self.is_stamp = channel.dtype.kind == "M"
        x_unit = str(stated.get("wf_xunit_string", ""))
        x_unit = unit_in_name(x_unit) or x_unit
        # A spectrum's increment is in hertz, and gives no time.
        unit_s = conversion_factor(x_unit, "s") or float(quantity_of(x_unit) is None)
        step_s = float(stated.get("wf_increment", 0)) * unit_s
        self.step_s = step_s if 0 < step_s < np.inf else None
        first, (start_us, offset) = min(starts.items(), default=(0, (0, 0.0)))
        self.offset_s = offset * unit_s
        self.start_us = start_us if start_us > 0 else None  # Relative time starts in 1904.
        self.pauses_s = [(0, 0.0)]  # from which sample on, and all the time lost so far
        for sample, (stated_us, stated_offset) in sorted(starts.items()):
            later_s = (stated_us - start_us) / 1e6 + (stated_offset - offset) * unit_s
            lost_s = later_s - (sample - first) * step_s
            # Writers repeat the first start, or stamp each segment with a jittering system clock.
            if lost_s - self.pauses_s[-1][1] > max(1.5 * step_s, _STAMP_JITTER_S):
                self.pauses_s.append((sample, lost_s))


class TdmsTable(Table):
    """The longest channel sets the clock. Waveforms on another clock are held between samples."""

    format = "TDMS"
    row_word = "sample"

    def __init__(self, source: Source) -> None:
        self.source = source
        closed = was_closed(source)
        with self._opened() as file:
            channels = [each for group in file.groups() for each in group.channels()]
            # npTDMS builds as many scales as a damaged count asks for, which can fill the memory.
            for owner in (file, *file.groups(), *channels):
                if int(owner.properties.get("NI_Number_Of_Scales", 0)) > _MAX_SCALES:
                    raise ValueError("too many scales")
            every, starts = [each for each in channels if len(each)], stated_starts(source)
            usable = [
                _Channel(each, starts.get(each.path, {}))
                for each in every
                if each.dtype.kind in "fiubM"
            ]
            paths = [(each.group_name, each.name) for each in every]
        if not usable:
            raise InputError(f"{source.name} holds no numeric channel. Export the samples again.")
        require_width(source, len(usable))
        if not closed:
            _cut_to_whole_rows(usable)
            self.note("Its writer stopped before closing it. The samples that are whole are read.")
        self._lead = lead = max(usable, key=lambda each: (each.length, each.step_s is not None))
        require_size(source, lead.length, unpacked=True)
        self._channels = [
            each for each in usable if each.length == lead.length or self._timed(each)
        ]
        kept = {(each.group, each.name) for each in self._channels}
        if left_out := ["/".join(path) for path in paths if path not in kept]:
            self.note(f"Left out, as text or with no time in common: {', '.join(left_out[:20])}.")
        repeats = Counter(each.name for each in self._channels)
        self.columns = tuple(
            Column(
                each.name.strip() if repeats[each.name] == 1 else f"{each.group}/{each.name}",
                "stamp" if each.is_stamp else "number",
                each.unit,
            )
            for each in self._channels
        )
        # LabVIEW gives a plain array an increment of 1 or 0.001, which must not hide its times.
        timed = (lead.step_s == 1 and any(map(names_time, self.columns))) or (
            lead.step_s == 0.001 and any(_ONLY_TIME.fullmatch(c.name) for c in self.columns)
        )
        if lead.step_s and not timed:
            self._time_by_increment()

    def _time_by_increment(self) -> None:
        if self._lead.start_us is not None:
            self.epoch_s = self._lead.start_us / 1e6
        for column, each in zip(self.columns, self._channels, strict=True):
            if self._timed(each) and (each.step_s != self._lead.step_s or self._lag_s(each)):
                self.note(f"{column.name} has its own clock, and each of its samples is held.")
        if len(self._lead.pauses_s) > 1:
            self.note("Segments that state a later start than their samples reach leave a gap.")
        taken = any(column.name.casefold() == "time_s" for column in self.columns)
        self.add_time_column("waveform time" if taken else "time_s")

    def batches(self, numbers: Sequence[int], stamps: Sequence[int] = ()) -> Iterator[Batch]:
        lead, own = self._lead, [at for at in numbers if at != self.time_position]
        with self._opened() as file:
            for start in range(0, lead.length, _BATCH_ROWS):
                index = np.arange(start, min(start + _BATCH_ROWS, lead.length))
                values = {at: self._numbers(file, self._channels[at], index) for at in own}
                if self.time_position is not None and lead.step_s:
                    values[self.time_position] = (
                        lead.offset_s + index * lead.step_s + _paused_s(lead, index)
                    )
                times = {
                    at: pa.array(_read(file, self._channels[at], start, len(index)))
                    for at in stamps
                }
                yield Batch(values, times, index + 1)

    def _timed(self, channel: _Channel) -> bool:
        return bool(channel.step_s and self._lead.step_s) and not channel.is_stamp

    def _lag_s(self, channel: _Channel) -> float:
        lag_s = channel.offset_s - self._lead.offset_s
        if channel.start_us is not None and self._lead.start_us is not None:
            lag_s += (channel.start_us - self._lead.start_us) / 1e6
        # A multiplexed converter starts its channels a fraction of a sample apart.
        return lag_s if abs(lag_s) >= (self._lead.step_s or 0) else 0.0

    def _numbers(self, file: TdmsFile, channel: _Channel, index: Indices) -> Floats:
        if self._timed(channel) and channel.step_s and self._lead.step_s:
            place = (index * self._lead.step_s - self._lag_s(channel)) / channel.step_s
            index = np.floor(np.clip(place + 1e-6, -1, channel.length)).astype(np.int64)
        inside = (index >= 0) & (index < channel.length)
        values = np.full(len(index), np.nan)
        if len(wanted := index[inside]):
            stretch = _read(file, channel, int(wanted[0]), int(wanted[-1] - wanted[0]) + 1)
            with np.errstate(invalid="ignore"):
                values[inside] = stretch[wanted - wanted[0]]
        return values

    @contextmanager
    def _opened(self) -> Iterator[TdmsFile]:
        # npTDMS only warns of a scale that it cannot apply, and returns the raw numbers.
        log_manager.console_handler.addFilter(self._refuse_unscaled)
        try:
            # Given a path, npTDMS would trust an index file beside it, which may be stale.
            with refusing_damage(self.source, DESCRIPTION), self.source.path.open("rb") as stream:
                yield TdmsFile.open(stream)
        finally:
            log_manager.console_handler.removeFilter(self._refuse_unscaled)

    def _refuse_unscaled(self, record: logging.LogRecord) -> bool:
        if record.name == "nptdms.scaling":
            raise InputError(
                f"{self.source.name} has a scale that cannot be applied ({record.getMessage()}). "
                "Export it with scaled values."
            )
        return False


def _read(file: TdmsFile, channel: _Channel, start: int, count: int) -> np.ndarray:
    values: np.ndarray = file[channel.group][channel.name].read_data(start, count)
    if len(values) != count:
        raise ValueError("the channel is shorter than it says")
    return values


def _paused_s(channel: _Channel, index: Indices) -> Floats:
    firsts, lost_s = np.transpose(channel.pauses_s)
    return np.asarray(lost_s[np.searchsorted(firsts, index, "right") - 1])


def _cut_to_whole_rows(channels: list[_Channel]) -> None:
    """The last chunk may have reached only some of the channels of a rate."""
    written = [(each.step_s, each.length) for each in channels]
    for each in channels:
        each.length = min(
            n for step_s, n in written if step_s == each.step_s and 2 * n >= each.length
        )
