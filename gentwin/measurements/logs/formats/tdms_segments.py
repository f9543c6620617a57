"""What only a TDMS file's segments tell: whether it was closed, and where its clock jumps."""

import struct
from typing import Any

import numpy as np
from nptdms.reader import TdmsReader

from gentwin.measurements.logs.formats.refusals import damaged
from gentwin.measurements.logs.formats.table import Source

DESCRIPTION = "a TDMS file"
_LEAD_IN_BYTES = 28
_BIG_ENDIAN_FLAG = 1 << 6
_NEVER_CLOSED = 2**64 - 1


def was_closed(source: Source) -> bool:
    """Refuses a file that is cut short, which npTDMS would read as a shorter recording."""
    size, at = source.path.stat().st_size, 0
    with source.path.open("rb") as file:
        while at < size:
            file.seek(at)
            lead_in = file.read(_LEAD_IN_BYTES)
            if len(lead_in) < _LEAD_IN_BYTES or not lead_in.startswith(b"TDSm"):
                break
            order = ">" if lead_in[4] & _BIG_ENDIAN_FLAG else "<"
            if (length := struct.unpack_from(order + "Q", lead_in, 12)[0]) == _NEVER_CLOSED:
                return False
            at += _LEAD_IN_BYTES + length
    if at != size:
        raise damaged(source, DESCRIPTION)
    return True


def stated_starts(source: Source) -> dict[str, dict[int, tuple[int, float]]]:
    """By channel path and sample: each segment's start in µs since 1970, and its offset from that.

    npTDMS keeps only a property's last value, so this listens as it reads each segment.
    The method is private, which is why pyproject.toml allows no untried release.
    """
    found: dict[str, dict[int, tuple[int, float]]] = {}
    with source.path.open("rb") as file:
        reader = TdmsReader(file)
        counts: dict[str, int] = {}
        update = reader._update_object_properties

        def listen(properties: Any, *more: Any) -> None:
            for path, pairs in (properties or {}).items():
                stated, starts = dict(pairs), found.setdefault(path, {})
                start_us, offset = next(reversed(starts.values()), (0, 0.0))
                if (start := stated.get("wf_start_time")) is not None:
                    start_us = _microseconds(start)
                if stated.keys() & {"wf_start_time", "wf_start_offset"}:
                    offset = float(stated.get("wf_start_offset", offset))
                    starts[counts.get(path, 0)] = start_us, offset
            counts.update({path: each.num_values for path, each in reader.object_metadata.items()})
            update(properties, *more)

        reader._update_object_properties = listen
        reader.read_metadata()
    return found


def _microseconds(start: Any) -> int:
    moment = start if isinstance(start, np.datetime64) else start.as_datetime64("us")
    return int(moment.astype("M8[us]").astype(int))
