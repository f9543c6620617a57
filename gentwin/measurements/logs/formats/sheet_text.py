"""Print a workbook's visible sheets as CSV, in one JSON object: `sheet_text.py FILE MARK`.

This runs as a process of its own, because Calamine aborts the interpreter when a damaged or
sparse sheet asks for more memory than there is. It imports nothing of gentwin, to start quickly.
"""

import csv
import io
import json
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_MAX_MEMORY_BYTES = 3 << 30
_DAY_ZERO = datetime(1899, 12, 31)


def _cell_text(value: object, decimal_mark: str, among_times: bool) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal_mark)
    if isinstance(value, date) and value.year <= 1900:  # A time of day that has passed 24 hours.
        moment = value if isinstance(value, datetime) else datetime(*value.timetuple()[:3])
        value = moment - _DAY_ZERO
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if type(value) is date and among_times:  # Midnight comes back as a bare date.
        return f"{value} 00:00:00"
    return " ".join(str(value).split())


def _sheet_text(rows: Sequence[Sequence[object]], decimal_mark: str) -> str:
    timed = {at for row in rows for at, value in enumerate(row) if type(value) is datetime}
    first = min(
        (at for row in rows[:1000] for at, value in enumerate(row) if value != ""), default=0
    )
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        [_cell_text(value, decimal_mark, at in timed) for at, value in enumerate(row)][first:]
        for row in rows
    )
    return text.getvalue()


def main(path: str, decimal_mark: str) -> None:
    if sys.platform != "win32":
        with suppress(ImportError, ValueError, OSError):  # Not every system can set the limit.
            import resource

            resource.setrlimit(resource.RLIMIT_AS, (_MAX_MEMORY_BYTES, _MAX_MEMORY_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with Path(path).open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    sheets = {
        sheet.name: _sheet_text(
            workbook.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False), decimal_mark
        )
        for sheet in workbook.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    }
    json.dump(sheets, sys.stdout)


if __name__ == "__main__":
    main(*sys.argv[1:])
