"""Poll a Modbus device. Only function codes 3 and 4 are sent, which read."""

import logging
import math
import struct
import threading
import time
from contextlib import suppress

from gentwin.live.sources.modbus_line import Block, Line, NoReadingError
from gentwin.live.sources.source import Source
from gentwin.live.sources.whole_seconds import Row
from gentwin.params.source import ModbusParams, Register

_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_MOST_WORDS = 120  # in one request
_RETRY_S = 1.0
_PROMPT_POLLS = 5  # After so many have failed in a row, the next waits.
_STALLED_S = 0.5


def word_count(register: Register) -> int:
    return struct.calcsize(f">{_CODES[register.type]}") // 2


def decoded(register: Register, words: list[int]) -> float:
    ordered = words if register.word_order == "big" else words[::-1]
    code, packed = _CODES[register.type], struct.pack(f">{len(words)}H", *ordered)
    (raw,) = struct.unpack(f">{code}", packed)
    # Manuals give an int16's codes as 0x8000, and a float32's in decimals.
    forms = (raw, int.from_bytes(packed)) if code in "hi" else (raw,)
    for ends in register.missing_ranges:
        low, high = map(_as_float32, ends) if code == "f" else ends
        if any(low <= form <= high for form in forms):
            return math.nan
    return float(raw * register.scale)


def _as_float32(number: float) -> float:
    with suppress(OverflowError):
        return float(struct.unpack(">f", struct.pack(">f", number))[0])
    return number


def _block(register: Register) -> Block:
    return Block(register.table, register.address, register.address + word_count(register))


def blocks_of(registers: dict[str, Register]) -> list[Block]:
    """One for each request. Devices refuse addresses that they lack."""
    blocks: list[Block] = []
    for each in sorted(map(_block, registers.values())):
        table, first, end = blocks[-1] if blocks else ("", 0, 0)
        if table == each.table and each.first <= end and each.end - first <= _MOST_WORDS:
            blocks[-1] = Block(table, first, max(each.end, end))
        else:
            blocks.append(each)
    return blocks


class ModbusSource(Source):
    if_silent = "No register changes. Check the device, or map a counter of its own."
    expects_repeats = True

    def __init__(self, params: ModbusParams) -> None:
        super().__init__()
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)
        self.name = (
            f"Modbus {params.serial.port if params.serial else f'{params.host}:{params.port}'}"
        )
        self._params, self._blocks = params, blocks_of(params.registers)
        self._closed = threading.Event()

    def start(self) -> None:
        threading.Thread(target=self._poll, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _poll(self) -> None:
        params, due, failures = self._params, time.monotonic(), 0
        line = Line(params, [*map(_block, params.registers.values()), *self._blocks])
        while not self._closed.wait(due - time.monotonic()):
            due = max(due + 1 / params.poll_hz, time.monotonic())
            try:
                row = self._read(line)
            except NoReadingError as error:
                self.pass_over("failed polls")
                self.report(f"{error} Still trying.")
                failures += 1
                if failures >= _PROMPT_POLLS or not error.may_pass:
                    line.close()
                    due = time.monotonic() + _RETRY_S
                continue
            if failures:
                self.report(None)
            failures = 0
            self.offer([(row, None)])
        line.close()

    def _words(self, line: Line) -> tuple[dict[tuple[str, int], int], float]:
        """By table and address, and the longest wait between two of the replies."""
        words: dict[tuple[str, int], int] = {}
        waits_s = []
        for block in self._blocks:
            began = time.monotonic()
            words |= {(block.table, at): w for at, w in enumerate(line.read(block), block.first)}
            waits_s.append(time.monotonic() - began)
        return words, max(waits_s[1:], default=0)

    def _read(self, line: Line) -> Row:
        words, waited_s = self._words(line)
        if waited_s > _STALLED_S:  # The first values are no longer of the same moment as the last.
            words, _ = self._words(line)
        return {
            name: decoded(
                each, [words[each.table, each.address + n] for n in range(word_count(each))]
            )
            for name, each in self._params.registers.items()
        }
