"""The records of a COMTRADE data file, a block at a time and still unscaled."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from gentwin.common.arrays import Floats
from gentwin.common.errors import InputError
from gentwin.measurements.logs.formats.cells import read_plain_block
from gentwin.measurements.logs.formats.comtrade_config import DATA_TYPES, Config
from gentwin.measurements.logs.formats.table import Source, quoted
from gentwin.measurements.logs.formats.text import line_blocks

_BLOCK_BYTES = 1 << 22
_NO_STAMP = 0xFFFFFFFF


@dataclass(frozen=True, eq=False)
class Records:
    """Whatever is missing is NaN."""

    numbers: Floats
    stamps: Floats
    channels: dict[int, Floats]  # by index: analog channels, then status channels


def record_type(config: Config) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analog", DATA_TYPES[config.data_type], (len(config.analogs),)),
            ("status", "<u2", (-(-len(config.statuses) // 16),)),
        ]
    )


def binary_records(
    data: Source, start: int, config: Config, channels: Sequence[int]
) -> Iterator[Records]:
    layout = record_type(config)
    with data.path.open("rb") as file:
        file.seek(start)
        while block := file.read(_BLOCK_BYTES // layout.itemsize * layout.itemsize):
            records = np.frombuffer(block, layout, len(block) // layout.itemsize)
            yield Records(
                records["number"].astype(float),
                np.where(records["stamp"] == _NO_STAMP, np.nan, records["stamp"]),
                {at: _binary_channel(records, at, len(config.analogs)) for at in channels},
            )


def _binary_channel(records: np.ndarray, index: int, analog_count: int) -> Floats:
    if index >= analog_count:
        word, bit = divmod(index - analog_count, 16)
        return np.asarray((records["status"][:, word] >> bit) & 1, dtype=float)
    raw = records["analog"][:, index]
    # The 1991 layout names 0xFFFF as its marker, but that is also the -1 of every zero crossing.
    with np.errstate(invalid="ignore"):
        lowest = np.iinfo(raw.dtype).min if raw.dtype.kind == "i" else np.finfo(raw.dtype).min
        return np.where(raw == lowest, np.nan, raw.astype(float))


def ascii_records(
    data: Source, start: int, config: Config, channels: Sequence[int]
) -> Iterator[Records]:
    width = 2 + len(config.analogs) + len(config.statuses)
    wanted = [0, 1, *(2 + at for at in channels)]
    marker = 999_999 if config.layout == 1991 else 99_999
    samples = 0
    for block in line_blocks(data, start):
        if not (block := block.rstrip(b"\x1a\x00 \n")):
            continue
        columns = _read_fast(block, width, wanted)
        numbers, stamps, *values = columns or _read_lines(block, width, wanted, data, samples)
        samples += len(numbers)
        by_index = dict(zip(channels, values, strict=True))
        for at, raw in by_index.items():
            if at < len(config.analogs) and config.analogs[at].largest_raw <= marker:
                by_index[at] = np.where(raw == marker, np.nan, raw)
        yield Records(numbers, np.where(stamps == _NO_STAMP, np.nan, stamps), by_index)


def _read_fast(block: bytes, width: int, wanted: list[int]) -> list[Floats] | None:
    types = dict.fromkeys(wanted, pa.float64())
    table = read_plain_block(block, width, types, arrow_csv.ParseOptions(quote_char=False))
    return None if table is None else [table[str(at)].to_numpy() for at in wanted]


def _read_lines(
    block: bytes, width: int, wanted: list[int], data: Source, samples_before: int
) -> list[Floats]:
    rows: list[list[float]] = []
    for line in filter(bytes.strip, block.split(b"\n")):
        cells = [cell.strip() for cell in line.split(b",")]
        try:
            if len(cells) < width or any(cells[width:]):
                raise ValueError
            rows.append([float(cells[at] or "nan") for at in wanted])
        except ValueError:
            raise InputError(
                f"{data.name}, sample {samples_before + len(rows) + 1}: "
                f"{quoted(line.decode('latin-1'))} is not the {width} numbers that the "
                "configuration declares. The data is cut short, damaged or from another "
                "recording: export or copy it again."
            ) from None
    return list(np.array(rows).reshape(-1, len(wanted)).T)
