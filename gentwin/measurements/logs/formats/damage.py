"""One message for whatever a parser raises on a damaged file."""

from collections.abc import Iterator
from contextlib import contextmanager

from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.table import Source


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
