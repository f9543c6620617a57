"""Refuse a file that is damaged, or so large that it would fill the memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Source

# Workbooks and packed MAT variables cannot be read in pieces.
MAX_WHOLE_BYTES = 500_000_000
MAX_COLUMNS = 5000


def require_size(source: Source, size: int, *, unpacked: bool = False, whole: bool = False) -> None:
    limit = min(source.max_bytes, MAX_WHOLE_BYTES) if whole else source.max_bytes
    if size > limit:
        raise InputError(
            f"{source.name} is over the limit of {limit / 1e6:,.0f} MB"
            f"{' once unpacked' if unpacked else ''}. Split the recording or export fewer channels"
            f"{', or save it as CSV' if limit < source.max_bytes else ''}."
        )


def require_width(source: Source, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source.name} has {columns:,} columns, over the limit of {MAX_COLUMNS:,}. "
            "Export fewer channels, one to a column."
        )


def damaged(source: Source, description: str) -> InputError:
    return InputError(
        f"{source.name} is {description} that is cut short or damaged. Export or copy it again."
    )


@contextmanager
def refusing_damage(source: Source, description: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # These parsers raise every type, and bare Exception too.
        raise damaged(source, description) from error
