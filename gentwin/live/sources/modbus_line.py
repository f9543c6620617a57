"""Ask a Modbus device for registers, and know which request each reply belongs to."""

import statistics
import time
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

from pymodbus.client import ModbusBaseSyncClient, ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException
from pymodbus.framer import FramerRTU, FramerSocket
from pymodbus.pdu import DecodePDU, ModbusPDU
from pymodbus.pdu.register_message import ReadHoldingRegistersRequest, ReadInputRegistersRequest

from gentwin.params.source import ModbusParams

_REQUESTS = {"holding": ReadHoldingRegistersRequest, "input": ReadInputRegistersRequest}
_ERROR_BIT = 0x80
_LEEWAY_S = 0.02
_BUSY_PAUSE_S = 0.01
_OWED_TIMEOUTS = 5  # After so many, an unanswered request is taken to have been lost.
_PASSING = {4, 5, 6, 10, 11}  # exception codes that asking again may cure
_EXCEPTIONS = {
    1: "The device has no function to read {block}. Try the other `table` in the map",
    2: "The device does not have all of {block}. Check `address` and `type` in the map; addresses "
    "count from 0",
    3: "The device will not give {block} in one request. Check each `type` in the map, or map "
    "fewer neighbouring registers",
    4: "The device failed while reading {block}. Look at its own alarms",
    5: "The device is still at work on a long command. Wait until it has finished",
    6: "The device is busy. Lower source.modbus.poll_hz, or stop other programs that poll it",
    7: "The device declines to read {block} in its present state. Check its mode and access level",
    8: "The device found a parity error in its memory. Have it serviced",
    10: "The gateway has no path to device {device}. Check the gateway's routing and load, and "
    "source.modbus.device_id",
    11: "The gateway answers, but device {device} behind it does not. Check that device's power, "
    "wiring and baud rate, and source.modbus.device_id",
}
_UNKNOWN = "The device refuses {block} with a code of its own. Look that up in its manual"


class Block(NamedTuple):
    table: str
    first: int
    end: int

    @property
    def shape(self) -> tuple[int, int]:
        """All that an RTU reply tells of its request: the function, and how many registers."""
        return _REQUESTS[self.table].function_code, self.end - self.first


class NoReadingError(Exception):
    """Its text gives the cause and the remedy."""

    def __init__(self, text: str, *, may_pass: bool = True) -> None:
        super().__init__(text)
        self.may_pass = may_pass


class _Request(NamedTuple):
    block: Block
    number: int
    sent_at: float  # on the monotonic clock


class Line:
    """A TCP reply bears its request's number. RTU replies bear none, but they come in order.

    So an RTU reply settles the oldest unanswered request that it could belong to, and all before.
    """

    def __init__(self, params: ModbusParams, registers: Sequence[Block]) -> None:
        self._params, self._registers = params, registers
        self._is_rtu = params.serial is not None or params.framing == "rtu"
        self._framer = (FramerRTU if self._is_rtu else FramerSocket)(DecodePDU(False))
        self._client = _client(params)
        self._unanswered: list[_Request] = []
        self._number, self._received = 0, b""
        self._reply_times_s: dict[Block, deque[float]] = defaultdict(lambda: deque(maxlen=30))

    def close(self) -> None:
        self._client.close()
        self._received = b""

    def read(self, block: Block) -> list[int]:
        """The first tries wait little longer than replies take, so that a lost one costs little."""
        timeout_s = usual_s = self._params.timeout_s
        if times_s := self._reply_times_s[block]:
            slow_s = statistics.quantiles([*times_s, times_s[-1]], n=10, method="inclusive")[-1]
            usual_s = min(1.5 * slow_s + _LEEWAY_S, timeout_s)
        for tries, wait_s in enumerate((usual_s, min(3 * usual_s, timeout_s)), 1):
            try:
                return self._try(block, wait_s)
            except NoReadingError as error:
                if not error.may_pass:
                    raise
            time.sleep(tries**2 * _BUSY_PAUSE_S)
        return self._try(block, timeout_s)

    def _try(self, block: Block, wait_s: float) -> list[int]:
        try:
            self._connect()
            if self._could_be_mistaken(block):
                # The reply to an unlike request shows that no earlier one is still on its way.
                self._ask(self._unlike(block), wait_s)
            reply = None if self._could_be_mistaken(block) else self._ask(block, wait_s)
        except (ModbusException, OSError):
            self.close()
            raise NoReadingError(f"The connection broke. Check {self._settings()}.") from None
        if reply is None:
            # A TCP stream that stops in mid-frame, or for long, does not mend by itself.
            if not self._is_rtu and (self._received or wait_s == self._params.timeout_s):
                self.close()
            raise NoReadingError(f"No reply comes. Check {self._settings()}.")
        if reply.isError():
            code = reply.exception_code
            text = _EXCEPTIONS.get(code, _UNKNOWN).format(
                block=f"{block.table} registers {block.first} to {block.end - 1}",
                device=self._params.device_id,
            )
            raise NoReadingError(f"Exception {code:02X}: {text}.", may_pass=code in _PASSING)
        return list(reply.registers)

    def _connect(self) -> None:
        self._client.comm_params.timeout_connect = self._params.timeout_s
        if not self._client.connect():
            raise NoReadingError(
                "The port cannot be opened. Check source.modbus.serial, that this user may use "
                "the port, and that no other program has it open."
                if self._params.serial
                else "No connection. Check source.modbus.host and port.",
                may_pass=False,
            )

    def _settings(self) -> str:
        own = "serial's baud, parity and stop_bits" if self._params.serial else "framing"
        return f"the wiring, source.modbus.{own}, device_id and timeout_s"

    def _could_be_mistaken(self, block: Block) -> bool:
        since = time.monotonic() - _OWED_TIMEOUTS * self._params.timeout_s
        self._unanswered = [each for each in self._unanswered if each.sent_at > since]
        return self._is_rtu and any(each.block.shape == block.shape for each in self._unanswered)

    def _unlike(self, block: Block) -> Block:
        """A value of the map if one will do. A refusal of the other table serves as well."""
        other = block._replace(table="input" if block.table == "holding" else "holding")
        return next((each for each in self._registers if each.shape != block.shape), other)

    def _ask(self, block: Block, wait_s: float) -> ModbusPDU | None:
        self._number = self._number % 0xFFFF + 1
        request = _Request(block, self._number, time.monotonic())
        self._unanswered.append(request)
        if self._is_rtu:
            self._received = b""  # The stump of a frame would spoil the next.
        message = _REQUESTS[block.table](
            address=block.first,
            count=block.end - block.first,
            dev_id=self._params.device_id,
            transaction_id=request.number,
        )
        self._client.send(self._framer.buildFrame(message))
        while reply := self._next_reply(request.sent_at + wait_s):
            if self._settled_by(reply) == request:
                if not reply.isError():
                    self._reply_times_s[block].append(time.monotonic() - request.sent_at)
                return reply
        return None

    def _next_reply(self, until: float) -> ModbusPDU | None:
        while True:
            used, reply = self._framer.handleFrame(self._received, self._params.device_id, 0)
            self._received = self._received[used:]
            if reply or (left_s := until - time.monotonic()) <= 0:
                return reply
            self._client.comm_params.timeout_connect = left_s
            self._received += self._client.recv(None)

    def _settled_by(self, reply: ModbusPDU) -> _Request | None:
        for at, request in enumerate(self._unanswered):
            function, count = request.block.shape
            fits = reply.function_code & ~_ERROR_BIT == function
            fits &= reply.isError() or len(reply.registers) == count
            if fits and (self._is_rtu or reply.transaction_id == request.number):
                del self._unanswered[: at + 1]
                return request
        return None


def _client(params: ModbusParams) -> ModbusBaseSyncClient:
    if serial := params.serial:
        return ModbusSerialClient(
            serial.port,
            baudrate=serial.baud,
            parity=serial.parity[0].upper(),
            stopbits=serial.stop_bits,
        )
    return ModbusTcpClient(str(params.host), port=params.port)
