"""A testbed behind a Modbus server on loopback, at the pace of the clock."""

import asyncio
import logging
import struct
import time
from collections.abc import Callable, Iterable, Iterator

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from gentwin.common.errors import InputError
from gentwin.common.progress import progress
from gentwin.testbed.simulation import Chunk

HOST = "127.0.0.1"
_COLUMNS = ("voltage_v", "frequency_hz", "p_kw", "q_kvar")
_WORDS = 2 * len(_COLUMNS) + 2  # then a counter, and 1 for "simulated"


def serve_readings(chunks: Iterable[Chunk], port: int, stopping: Callable[[], bool]) -> None:
    """Until the readings end, or it is told to stop."""
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
    asyncio.run(_serve(_register_rows(chunks), port, stopping))


def _register_rows(chunks: Iterable[Chunk]) -> Iterator[tuple[float, list[int]]]:
    count = 0
    for chunk in chunks:
        for time_s, *values in zip(
            *(chunk[n].tolist() for n in ("time_s", *_COLUMNS)), strict=True
        ):
            count += 1
            yield time_s, [*struct.unpack(">8H", struct.pack(">4f", *values)), count % 65536, 1]


async def _serve(
    rows: Iterator[tuple[float, list[int]]], port: int, stopping: Callable[[], bool]
) -> None:
    first_s, newest = next(rows)

    async def answer(
        code: int,
        first: int,
        address: int,
        count: int,
        registers: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        registers[:_WORDS] = newest
        return None if written is None else ExcCodes.ILLEGAL_FUNCTION

    block = SimData(0, count=_WORDS, values=0, datatype=DataType.REGISTERS)
    server = ModbusTcpServer(SimDevice(0, [block], action=answer), address=(HOST, port))
    try:
        await server.serve_forever(background=True)
    except (RuntimeError, OSError):
        raise InputError(f"Port {port} on {HOST} cannot be used. Give --modbus another.") from None
    progress.info("Serving Modbus at %s:%d. Ctrl-C stops it.", HOST, port)
    began = time.monotonic() - first_s
    for time_s, words in rows:
        if stopping():
            break
        await asyncio.sleep(began + time_s - time.monotonic())
        newest = words
    await server.shutdown()
