"""Read a whole table, with no meaning given to its columns."""

import numpy as np

from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.formats.time_reader import TimeReader


def read_table(path, **known):
    """The table, and its columns of numbers and stamps by name. Stamps come as seconds."""
    table = open_table(Source(path, path.name, **known))
    kinds = dict(enumerate(column.kind for column in table.columns))
    numbers = [at for at, kind in kinds.items() if kind in ("number", "status")]
    clocks = {at: TimeReader(table, at) for at, kind in kinds.items() if kind == "stamp"}
    parts = {at: [np.empty(0)] for at in sorted([*numbers, *clocks])}
    for batch in table.batches(numbers, list(clocks)):
        for at, part in parts.items():
            part.append(clocks[at].seconds(batch) if at in clocks else batch.numbers[at])
    values = {}
    for at, part in parts.items():
        name = table.columns[at].name
        values[f"{name} #{at}" if name in values else name] = np.concatenate(part)
    return table, values
