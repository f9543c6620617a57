"""Poll a Modbus TCP device. Only function codes 3 and 4 are sent, which read."""

import logging
import math
import struct
import threading
import time
from contextlib import suppress

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from gentwin.live.sources.source import Row, Source
from gentwin.params.source import ModbusParams, Register

_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_MOST_WORDS = 120  # in one request
_TIMEOUT_S = 1.0
_RETRY_S = 1.0


def word_count(register: Register) -> int:
    return struct.calcsize(f">{_CODES[register.type]}") // 2


def decoded(register: Register, words: list[int]) -> float:
    ordered = words if register.word_order == "big" else words[::-1]
    (raw,) = struct.unpack(f">{_CODES[register.type]}", struct.pack(f">{len(words)}H", *ordered))
    return math.nan if raw == _missing(register) else float(raw * register.scale)


def _missing(register: Register) -> float | None:
    """As the register holds it. Manuals give an int16's as 0x8000, and a float32's in decimals."""
    code, missing = _CODES[register.type], register.missing
    if missing is not None:
        with suppress(struct.error, OverflowError):
            if code == "f":
                return float(struct.unpack(">f", struct.pack(">f", missing))[0])
            if code in "hi" and missing.is_integer():
                return int(
                    struct.unpack(f">{code}", struct.pack(f">{code.upper()}", int(missing)))[0]
                )
    return missing


def blocks_of(registers: dict[str, Register]) -> list[tuple[str, int, int]]:
    """Each request's table, first address and end. Devices refuse addresses that they lack."""
    blocks: list[tuple[str, int, int]] = []
    for each in sorted(registers.values(), key=lambda each: (each.table, each.address)):
        end = each.address + word_count(each)
        table, first, last_end = blocks[-1] if blocks else ("", 0, 0)
        if table == each.table and each.address <= last_end and end - first <= _MOST_WORDS:
            blocks[-1] = table, first, max(end, last_end)
        else:
            blocks.append((each.table, each.address, end))
    return blocks


class ModbusSource(Source):
    if_silent = "No register changes. Check the device, or map a counter of its own."

    def __init__(self, params: ModbusParams) -> None:
        super().__init__()
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self.name = f"Modbus {params.host}:{params.port}"
        self._params, self._blocks = params, blocks_of(params.registers)
        self._closed = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._poll, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _poll(self) -> None:
        params, due = self._params, time.monotonic()
        client = ModbusTcpClient(params.host, port=params.port, timeout=_TIMEOUT_S, retries=0)
        while not self._closed.wait(due - time.monotonic()):
            due = max(due + 1 / params.poll_hz, time.monotonic())
            try:
                self.offer([(self._read(client), None)])
            except (ModbusException, OSError, ValueError, LookupError, struct.error) as error:
                self.report(f"No reading ({error}). Still trying.")
                client.close()
                due = time.monotonic() + _RETRY_S
        client.close()

    def _read(self, client: ModbusTcpClient) -> Row:
        if not client.connected and not client.connect():
            raise ConnectionError("it does not answer; check source.modbus.host and port")
        words: dict[tuple[str, int], int] = {}
        for table, first, end in self._blocks:
            read = (
                client.read_holding_registers if table == "holding" else client.read_input_registers
            )
            answer = read(first, count=end - first, device_id=self._params.device_id)
            if answer.isError() or len(answer.registers) != end - first:
                raise ValueError(
                    f"it refuses {table} registers {first} to {end - 1}; check the map and "
                    "device_id"
                )
            words |= {(table, first + at): word for at, word in enumerate(answer.registers)}
        return {
            name: decoded(
                each, [words[each.table, each.address + n] for n in range(word_count(each))]
            )
            for name, each in self._params.registers.items()
        }
