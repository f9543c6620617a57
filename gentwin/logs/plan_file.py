"""Plans as files: a table such as CSV, or YAML with the same names."""

from pathlib import Path
from typing import Any

import pandas as pd

from gentwin.errors import InputError
from gentwin.forecasting.plans import POWER_FACTOR_COLUMNS, SHAPE_COLUMNS
from gentwin.logs.formats.opening import open_table
from gentwin.logs.formats.table import Source
from gentwin.logs.frame import read_frame
from gentwin.logs.frame_names import with_standard_names
from gentwin.params.yaml_file import read_yaml
from gentwin.records import Layout

YAML_SUFFIXES = (".yaml", ".yml")
MAX_YAML_BYTES = 200_000


def read_plan_file(path: Path, layout: Layout) -> pd.DataFrame:
    if path.suffix.lower() not in YAML_SUFFIXES:
        return with_standard_names(read_frame(path), layout, str(path), _stated_units(path))
    if path.is_file() and path.stat().st_size > MAX_YAML_BYTES:
        raise InputError(f"{path} is over {MAX_YAML_BYTES // 1000} kB. Save so long a plan as CSV.")
    content = read_yaml(path)
    rows = content["plan"] if isinstance(content, dict) and set(content) == {"plan"} else content
    return pd.DataFrame(checked_rows(rows, layout, str(path)), dtype=float)


def _stated_units(path: Path) -> dict[str, str]:
    """Time stamps have been read as seconds, whatever stands above them."""
    columns = open_table(Source(path, str(path))).columns
    return {column.name: "s" if column.kind == "stamp" else column.unit for column in columns}


def checked_rows(rows: Any, layout: Layout, source: str) -> list[dict[str, Any]]:
    """Rows as mappings, in which a misspelt key is an error."""
    known = ["time_s", *layout.command_names, "q_kvar", *POWER_FACTOR_COLUMNS, *SHAPE_COLUMNS]
    if not isinstance(rows, list) or not rows or not all(isinstance(row, dict) for row in rows):
        example = ", ".join(f"{name}: 1" for name in ("time_s", *layout.command_names))
        raise InputError(f"{source} must be a list of one or more rows, each like {{{example}}}.")
    for number, row in enumerate(rows, start=1):
        for key, value in row.items():
            if key not in (*known, "note"):
                keys = ", ".join(dict.fromkeys(known))
                raise InputError(f"{source}, row {number}: unknown key {key}; use {keys} or note.")
            if key != "note" and value is not None and type(value) not in (int, float):
                raise InputError(
                    f"{source}, row {number}: {key} is {value!r}. Give a plain number."
                )
            if type(value) is int and value.bit_length() > 63:
                raise InputError(f"{source}, row {number}: {key} is absurdly large. Correct it.")
    return [{key: value for key, value in row.items() if key != "note"} for row in rows]
