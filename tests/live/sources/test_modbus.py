"""A real pymodbus server, over TCP and on a serial line, whose replies can be spoilt."""

import asyncio
import os
import select
import threading
import time
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import pytest
from pymodbus import FramerType
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from gentwin.common.errors import InputError
from gentwin.live.sources.modbus_line import Block, Line, NoReadingError
from gentwin.live.sources.opening import open_source
from gentwin.params import Params
from gentwin.params.source import ModbusParams
from gentwin.workspace.folders import Workspace
from support.prefect_api import free_port

REGISTERS = {"a": {"address": 0}, "b": {"address": 5}}
A, B = Block("holding", 0, 1), Block("holding", 5, 6)  # Their RTU replies look alike.
SERIAL = pytest.param("serial", marks=pytest.mark.skipif(os.name == "nt", reason="needs a pty"))
LINKS = ["tcp", "rtu", SERIAL]


@contextmanager
def null_modem():
    """Two serial ports, each of which hears the other."""
    (one, near), (other, far), stop = os.openpty(), os.openpty(), threading.Event()

    def carry():
        while not stop.is_set():
            for end in select.select([one, other], [], [], 0.02)[0]:
                os.write(one + other - end, os.read(end, 4096))

    (thread := threading.Thread(target=carry)).start()
    try:
        yield os.ttyname(near), os.ttyname(far)
    finally:
        stop.set()
        thread.join()
        for end in (one, near, other, far):
            os.close(end)


@contextmanager
def device(link):
    """Register 0 counts the requests, and 5 holds 5000. `fates` says what the next ones meet."""
    state = SimpleNamespace(fates=[], fate=None, asked=0, kept=b"")

    async def answer(code, first, address, count, registers, written):
        state.asked += 1
        state.fate = state.fates.pop(0) if state.fates else None
        registers[0], registers[5] = state.asked, 5000
        return ExcCodes(state.fate) if isinstance(state.fate, int) else None

    def spoil(sending, packet):
        if not sending:
            return packet
        if state.fate == "late":  # It comes in place of the next, and so on while they are late.
            packet, state.kept = state.kept, packet
            return packet
        kept, state.kept = state.kept, b""
        return kept + {"lost": b"", "cut": packet[:4]}.get(state.fate, packet)

    async def start():
        registers = SimData(0, count=8, values=0, datatype=DataType.REGISTERS)
        unit = SimDevice(1, [registers], action=answer)
        if link == "serial":
            server = ModbusSerialServer(unit, port=far, trace_packet=spoil)
        else:
            framer = FramerType.RTU if link == "rtu" else FramerType.SOCKET
            server = ModbusTcpServer(unit, framer=framer, address=address, trace_packet=spoil)
        await server.serve_forever(background=True)
        return server

    with ExitStack() as stack:
        if link == "serial":
            near, far = stack.enter_context(null_modem())
            state.params = {"serial": {"port": near}, "registers": REGISTERS}
        else:
            address = "127.0.0.1", free_port()
            state.params = {"host": address[0], "port": address[1], "framing": link}
            state.params["registers"] = REGISTERS
        loop = asyncio.new_event_loop()
        server = loop.run_until_complete(start())
        (thread := threading.Thread(target=loop.run_forever)).start()
        state.line = Line(ModbusParams(**state.params), [A, B])
        try:
            yield state
        finally:
            state.line.close()
            asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(30)
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("fates", [["lost"], ["cut"], ["late"], ["late"] * 2, [6], [10], [11, 6]])
def test_a_spoilt_reply_is_asked_for_again_and_never_taken_for_another(link, fates):
    with device(link) as served:
        assert (served.line.read(A), served.line.read(B)) == ([1], [5000])
        served.fates += fates
        assert served.line.read(A)[0] in range(3 + len(fates), 20)
        assert served.line.read(B) == [5000]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (1, "other `table`"),
        (2, "holding registers 0 to 0. Check `address`"),
        (3, "in one request"),
        (4, "its own alarms"),
        (5, "long command"),
        (6, "busy. Lower source.modbus.poll_hz"),
        (7, "present state"),
        (8, "memory"),
        (10, "gateway has no path"),
        (11, "device 1 behind it"),
    ],
)
def test_each_exception_has_its_own_remedy(code, words):
    with device("tcp") as served:
        served.fates += [code] * 3
        with pytest.raises(NoReadingError, match=f"Exception {code:02X}: .*{words}"):
            served.line.read(A)
        assert served.asked == (3 if code in (4, 5, 6, 10, 11) else 1)


@pytest.mark.parametrize("link", LINKS)
def test_a_lost_reply_costs_no_poll(tmp_path, link):
    with device(link) as served:
        source = open_source(Workspace(tmp_path), Params(source={"modbus": served.params}))
        served.fates += [None] * 4 + ["lost"]
        until, rows = time.monotonic() + 60, []

        def stopping():
            return len(rows) >= 5 or time.monotonic() > until

        for batch in source.batches(stopping):
            rows.extend([] if batch is None else batch.b)
    assert rows[:5] == [5000] * 5
    assert (source.trouble, source.passed_over) == (None, {})


def test_a_serial_port_that_cannot_be_used_is_explained(tmp_path, monkeypatch):
    modbus = {"serial": {"port": str(tmp_path / "COM9")}, "registers": REGISTERS}
    with pytest.raises(NoReadingError, match="port cannot be opened"):
        Line(ModbusParams(**modbus), [A]).read(A)
    monkeypatch.setattr("gentwin.live.sources.opening.find_spec", lambda name: None)
    with pytest.raises(InputError, match="modbus extra, for Python's `serial`"):
        open_source(Workspace(tmp_path), Params(source={"modbus": modbus}))
