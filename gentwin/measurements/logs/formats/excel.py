"""Excel workbooks. A sheet is read as the CSV it would be saved as, so the same layouts work."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.cells import MARKS
from gentwin.measurements.logs.formats.delimited import DelimitedTable
from gentwin.measurements.logs.formats.refusals import refusing_damage, require_size
from gentwin.measurements.logs.formats.table import Source, Table
from gentwin.measurements.logs.formats.time_layout import names_time

_BLOCK_BYTES = 1 << 18
_TIMEOUT_S = 300
# A sheet this many times longer than any other is the recording; the others are summaries.
_CLEAR_LEAD = 10


def open_workbook(source: Source, zipped: bool) -> Table:
    texts = sheet_texts(source, zipped)
    sheets: dict[str, DelimitedTable] = {}
    refusals = []
    for name in sorted(texts, key=lambda name: -texts[name].count("\n")):
        named = replace(source, name=f"{source.name}, sheet {name}") if len(texts) > 1 else source
        try:
            sheets[name] = DelimitedTable(named, partial(_blocks, texts[name].encode()))
        except InputError as error:
            refusals.append(error)
    if not sheets:
        raise refusals[0]
    name = _choose(source, sheets, {name: text.count("\n") for name, text in texts.items()})
    sheet = sheets[name]
    sheet.format, sheet.row_word = f"Excel {'xlsx' if zipped else 'xls'}", "row"
    if others := [other for other in texts if other != name]:
        sheet.note(f"The sheet {name} is read, and not {', '.join(others)}.")
    return sheet.with_time_layout()


def sheet_texts(source: Source, zipped: bool) -> dict[str, str]:
    """Each visible sheet that has a cell, as CSV."""
    require_size(source, source.path.stat().st_size, whole=True)
    if zipped:
        _check_archive(source)
    texts = {name: text for name, text in _printed_sheets(source).items() if text.strip(',"\n')}
    if not texts:
        raise InputError(f"{source.name} is empty: no visible sheet has a cell. Export it again.")
    return texts


def _choose(source: Source, sheets: dict[str, DelimitedTable], rows: dict[str, int]) -> str:
    """`sheets` has the longest first."""
    timed = [
        name
        for name, sheet in sheets.items()
        if any(column.kind == "number" for column in sheet.columns)
        and any(map(names_time, sheet.with_time_layout().columns))
    ]
    first, *others = timed or sheets
    if others and (rows[first] < _CLEAR_LEAD * rows[others[0]] or not source.shows_notes):
        raise InputError(
            f"{source.name} has data on several sheets: {', '.join([first, *others])}. "
            "Hide or delete all but one, or save each as a file of its own."
        )
    return first


def _check_archive(source: Source) -> None:
    with (
        refusing_damage(source, "an Excel workbook or a zip archive"),
        zipfile.ZipFile(source.path) as archive,
    ):
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise InputError(
                f"{source.name} is a zip archive and not an Excel workbook. Unpack it, or save "
                "the data as .xlsx or CSV."
            )
        size = sum(member.file_size for member in archive.infolist())
        require_size(source, size, unpacked=True, whole=True)
        # This also catches a member that is larger than it says.
        if archive.testzip() is not None:
            raise zipfile.BadZipFile


def _printed_sheets(source: Source) -> dict[str, str]:
    script = Path(__file__).with_name("sheet_text.py")
    mark = MARKS[source.decimal_mark or "point"]
    command = [sys.executable, "-P", str(script), str(source.path), mark]
    try:
        output = subprocess.run(command, capture_output=True, check=True, timeout=_TIMEOUT_S).stdout
    except subprocess.SubprocessError as error:
        raise InputError(
            f"{source.name} cannot be opened as an Excel workbook: it is cut short, damaged, "
            "protected by a password, or too large for the memory. Save the sheet as CSV."
        ) from error
    return dict(json.loads(output))


def _blocks(text: bytes) -> Iterator[bytes]:
    start = 0
    while start < len(text):
        end = text.find(b"\n", start + _BLOCK_BYTES) + 1 or len(text)
        yield text[start:end]
        start = end
