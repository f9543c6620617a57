"""Plans as files: a table such as CSV, or YAML with the same names."""

from pathlib import Path

import pandas as pd

from gentwin.advice.forecasting.frames import column_key
from gentwin.advice.plans.tables import checked_rows, refuse_other_meanings
from gentwin.advice.plans.trips import TRIP
from gentwin.common.errors import InputError
from gentwin.common.records import Layout
from gentwin.measurements.logs.formats.opening import open_table
from gentwin.measurements.logs.formats.table import Source
from gentwin.measurements.logs.frame import read_frame
from gentwin.measurements.logs.frame_names import with_standard_names
from gentwin.params.yaml_file import read_yaml

YAML_SUFFIXES = (".yaml", ".yml")
MAX_YAML_BYTES = 200_000


def read_plan_file(path: Path, layout: Layout) -> pd.DataFrame:
    if path.suffix.lower() not in YAML_SUFFIXES:
        frame, units = read_frame(path), _stated_units(path)
        refuse_other_meanings(list(units), str(path))
        return with_standard_names(_with_trips(frame, path), layout, str(path), units)
    if path.is_file() and path.stat().st_size > MAX_YAML_BYTES:
        raise InputError(f"{path} is over {MAX_YAML_BYTES // 1000} kB. Save so long a plan as CSV.")
    content = read_yaml(path)
    rows = content["plan"] if isinstance(content, dict) and set(content) == {"plan"} else content
    frame = pd.DataFrame(checked_rows(rows, layout, str(path)))
    return frame.astype({name: float for name in frame if name != TRIP})


def _with_trips(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The one column of words that is no note."""
    table = open_table(Source(path, str(path)))
    for at, column in enumerate(table.columns):
        if column_key(column.name) == TRIP and column.kind != "number":
            cells = [
                cell for batch in table.batches([], [at]) for cell in batch.stamps[at].to_pylist()
            ]
            return frame.assign(**{column.name: cells})
    return frame


def _stated_units(path: Path) -> dict[str, str]:
    """Time stamps have been read as seconds, whatever stands above them."""
    columns = open_table(Source(path, str(path))).columns
    return {column.name: "s" if column.kind == "stamp" else column.unit for column in columns}
