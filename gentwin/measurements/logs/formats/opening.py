"""Tell a file's format from its first bytes, since extensions are often wrong.

Each reader is imported when it is needed: a forecast must not wait for libraries it does not use.
"""

import re
import struct

from gentwin.common.errors import InputError
from gentwin.measurements.logs.companions import is_half_of_pair, names_file, other_half
from gentwin.measurements.logs.formats.delimited import DelimitedTable
from gentwin.measurements.logs.formats.refusals import require_size
from gentwin.measurements.logs.formats.table import Source, Table

_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNSUPPORTED = {
    b"%PDF": "a PDF document",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"\xfd7zXZ": "an xz archive",
    b"TDSh": "the index of a TDMS file",
}
_CFF_START = re.compile(rb"\W*file type: *cfg", re.IGNORECASE)


def open_table(source: Source) -> Table:
    if source.path.exists() and not source.path.is_file():
        raise InputError(f"{source.name} is not a plain file. Give the path of one file.")
    try:
        require_size(source, source.path.stat().st_size)
        with source.path.open("rb") as file:
            head = file.read(520)
        return _open(source, head)
    except OSError as error:
        raise InputError(
            f"{source.name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def _open(source: Source, head: bytes) -> Table:
    if other_half(source.path) or is_half_of_pair(source.path) or _CFF_START.match(head):
        from gentwin.measurements.logs.formats.comtrade import ComtradeTable

        return ComtradeTable(source, combined=bool(_CFF_START.match(head)))
    if head.startswith(b"PAR1"):
        from gentwin.measurements.logs.formats.parquet import ParquetTable

        return ParquetTable(source)
    if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from gentwin.measurements.logs.formats.excel import open_workbook

        return open_workbook(source, zipped=head.startswith(b"PK"))
    if head.startswith(b"TDSm"):
        from gentwin.measurements.logs.formats.tdms import TdmsTable

        return TdmsTable(source)
    if head.startswith((_HDF5, b"MATLAB 7.3")) or head[512:] == _HDF5:
        from gentwin.measurements.logs.formats.hdf5 import open_hdf5

        return open_hdf5(source, from_matlab=head.startswith(b"MATLAB"))
    is_mat5 = head.startswith(b"MATLAB 5") or head[124:128] in (b"\x00\x01IM", b"\x01\x00MI")
    if is_mat5 or _is_mat4(head):
        from gentwin.measurements.logs.formats.matlab import open_mat

        return open_mat(source, version=5 if is_mat5 else 4)
    for start, description in _UNSUPPORTED.items():
        if head.startswith(start):
            raise InputError(f"{source.name} is {description}. Give the recording itself.")
    if head.lstrip(b"\x02\r\n ").startswith(b'"FID"'):
        from gentwin.measurements.logs.formats.event_report import open_event_report

        return open_event_report(source)
    if names := names_file(source.path):
        from gentwin.measurements.logs.formats.pscad import with_channel_names

        return with_channel_names(DelimitedTable(source), names)
    return DelimitedTable(source).with_time_layout()


def _is_mat4(head: bytes) -> bool:
    """Version 4 has no signature: it starts with a type, two sizes, a flag and a name's length."""
    for order, first_type in (("<", 0), (">", 1000)) if len(head) > 20 else ():
        kind, _, _, imaginary, name_bytes = struct.unpack_from(order + "5I", head)
        if 0 <= kind - first_type <= 52 and imaginary <= 1 and 1 < name_bytes <= 256:
            return True
    return False
