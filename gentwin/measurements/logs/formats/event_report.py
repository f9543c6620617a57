"""SEL's compressed event reports (CEV): quoted names, then rows that each end in a checksum."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

from gentwin.measurements.logs.formats.delimited import DelimitedTable
from gentwin.measurements.logs.formats.refusals import damaged, require_size
from gentwin.measurements.logs.formats.table import Source, Table
from gentwin.measurements.logs.formats.text import line_blocks
from gentwin.measurements.logs.formats.time_layout import SpacedTable, Spacing

_DESCRIPTION = "an SEL event report"
_MOST_BYTES = 50_000_000
_CAVEAT = (
    "A relay may sample in step with the frequency, and may scale its samples to RMS. Check the "
    "level and the frequency against its COMTRADE export."
)


def open_event_report(source: Source) -> Table:
    require_size(
        replace(source, max_bytes=min(source.max_bytes, _MOST_BYTES)), source.path.stat().st_size
    )
    content = b"".join(line_blocks(source)).decode("latin-1")
    lines = re.sub("[\x02\x03]", "", content).split("\n")
    try:
        start = next(at for at, line in enumerate(lines) if "SAM/CYC_A" in line)
        facts = {
            name: value
            for at in range(start + 1)
            for name, value in zip(*csv.reader(lines[at : at + 2]), strict=False)
        }
        line_hz, per_cycle = float(facts["FREQ"]), float(facts["SAM/CYC_A"])
        names = next(csv.reader([lines[start + 2]]))
        analogs = names.index("TRIG")
        expected = round(per_cycle * float(facts["NUM_OF_CYC"]))
    except (StopIteration, KeyError, ValueError, IndexError, OverflowError, csv.Error):
        raise damaged(source, _DESCRIPTION) from None
    data = lines[start + 3 :]
    count = next((at for at, line in enumerate(data) if not line or line[0] == '"'), len(data))
    if not 1 < line_hz < 1000 or not 1 <= per_cycle <= 1024 or count < expected:
        raise damaged(source, _DESCRIPTION)
    rows = [names, *(line.split(",") for line in data[:count])]
    text = "\n" * (start + 2) + "".join(",".join(row[:analogs]) + "\n" for row in rows)

    def blocks() -> Iterator[bytes]:
        yield text.encode()

    table = SpacedTable(DelimitedTable(source, blocks), Spacing(0.0, 1 / (line_hz * per_cycle)))
    table.format = "SEL CEV"
    table.note(_CAVEAT)
    table.line_frequency_hz = float(min((50, 60), key=lambda hz: abs(hz - line_hz)))
    with suppress(KeyError, ValueError, OverflowError):
        year, month, day, hour, minute = (
            int(facts[k]) for k in ("YEAR", "MONTH", "DAY", "HOUR", "MIN")
        )
        trigger_s = datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp()
        trigger_s += float(facts["SEC"]) + float(facts["MSEC"]) / 1000
        marks = (
            at for at, row in enumerate(rows[1:]) if ">" in "".join(row[analogs : analogs + 1])
        )
        table.epoch_s = trigger_s - next(marks, 0) / (line_hz * per_cycle)
    return table
