"""PSCAD's output: a .out of bare numbers, whose names and units are in a .inf."""

import re
from dataclasses import replace
from pathlib import Path

from gentwin.measurements.logs.companions import PSCAD_OUTPUT
from gentwin.measurements.logs.formats.delimited import DelimitedTable
from gentwin.measurements.logs.formats.table import Column

_CHANNEL = re.compile(r'PGB\((\d{1,5})\).*?Desc="([^"]*)".*?Group="([^"]*)".*?Units="([^"]*)"')
_CHANNELS_PER_FILE = 10
_MOST_BYTES = 1 << 22


def with_channel_names(table: DelimitedTable, names_file: Path) -> DelimitedTable:
    with names_file.open(encoding="latin-1") as file:
        channels = {int(n): rest for n, *rest in _CHANNEL.findall(file.read(_MOST_BYTES))}
    output = PSCAD_OUTPUT.fullmatch(Path(table.source.name).name) or PSCAD_OUTPUT.fullmatch(
        table.source.path.name
    )
    before = _CHANNELS_PER_FILE * (int(output[2]) - 1 if output else 0)
    own = [channels.get(before + at) for at in range(1, len(table.columns))]
    if not all(own):
        table.note(f"{names_file.name} does not name every column, so it is not used.")
        return table
    listed = [channel for channel in own if channel]
    names = [name for name, _, _ in listed]
    table.columns = (
        Column("time_s", "number", "s"),
        *(
            replace(column, name=name if names.count(name) == 1 else f"{group} {name}", unit=unit)
            for column, (name, group, unit) in zip(table.columns[1:], listed, strict=True)
        ),
    )
    table.time_position, table.format = 0, "PSCAD"
    table.notes = ("Names and units are from the .inf file.",)
    return table
