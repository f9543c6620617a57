"""Tell a file's format from its first bytes, since extensions are often wrong."""

from gentwin.errors import InputError
from gentwin.logs.delimited import DelimitedTable
from gentwin.logs.parquet import ParquetTable
from gentwin.logs.table import Source, Table

_UNSUPPORTED = {
    b"PK\x03\x04": "an Excel workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"TDSm": "a TDMS file",
    b"%PDF": "a PDF document",
}


def open_table(source: Source) -> Table:
    if source.path.exists() and not source.path.is_file():
        raise InputError(f"{source.name} is not a plain file. Give a CSV or Parquet file.")
    try:
        with source.path.open("rb") as file:
            signature = file.read(8)
    except OSError as error:
        raise InputError(
            f"{source.name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None
    if signature.startswith(b"PAR1"):
        return ParquetTable(source)
    for start, description in _UNSUPPORTED.items():
        if signature.startswith(start):
            raise InputError(f"{source.name} is {description}. Save the data as CSV or Parquet.")
    return DelimitedTable(source)
