"""Polling healthy devices."""

import socket
import threading
from contextlib import closing, suppress

import pytest
from modbus_tk import defines, modbus_rtu, modbus_tcp

from hydrorig.config.wiring.parts import Bus
from hydrorig.core.stream import Quality
from hydrorig.drivers.modbus import reads as modbus_reads
from hydrorig.drivers.modbus.frames import read_request
from hydrorig.simulators.devices.framing import with_crc
from tests.rig.drivers.harness import BENCH, LOOP, PATIENCE, VALUES, changed, one_device, reading, running, scripted
from tests.waiting import wait_until

GATEWAY = changed(('port = "COM3"', 'host = "gateway.invalid", port = 4196'))
STREAMING = changed((', request = "M0\\r\\n"', ', separator = ";"'))


@pytest.mark.parametrize(("text", "sockets"), [(BENCH, False), (BENCH, True), (GATEWAY, False), (STREAMING, False)])
def test_every_protocol_delivers_the_plants_values(text, sockets):
    with running(text, sockets=sockets) as (reader, _, dials):
        assert {name: reader.value(name) for name in VALUES} == pytest.approx(VALUES)
        dials.values["shaft_x"] = 0.01e-6
        wait_until(lambda: reader.value("shaft_x") == pytest.approx(0.01e-6))
        assert all(health.connected and health.answers for health in reader.buses.health())


@pytest.mark.parametrize(
    ("kind", "order", "words", "raw"),
    [
        ("float32", "ABCD", "4609 8300", 8800.75),
        ("float32", "CDAB", "8300 4609", 8800.75),
        ("float32", "BADC", "0946 0083", 8800.75),
        ("float32", "DCBA", "0083 0946", 8800.75),
        ("int32", "CDAB", "1DC0 FFFE", -123456),
        ("uint32", "ABCD", "FFFE 1DC0", 2**32 - 123456),
        ("float64", "ABCD", "40C1 3060 0000 0000", 8800.75),
        ("float64", "CDAB", "0000 0000 3060 40C1", 8800.75),
        ("float64", "BADC", "C140 6030 0000 0000", 8800.75),
        ("int64", "DCBA", "C01D FEFF FFFF FFFF", -123456),
        ("uint64", "CDAB", "0004 0003 0002 0001", 0x0001_0002_0003_0004),
        ("int16", "ABCD", "FF85", -123),
        ("int16", "CDAB", "FF85", -123),
        ("uint16", "BADC", "85FF", 65413),
    ],
)
def test_types_and_orders_in_the_driver_and_in_the_twin(kind, order, words, raw):
    data = bytes.fromhex(words)
    channel = f'force = register = 40001, type = "{kind}", order = "{order}", scale = "1 N"'
    with scripted(lambda _: with_crc(bytes([1, 3, len(data)]) + data)) as (url, _):
        text = one_device(url, "unit_id = 1", channel)
        with reading(text) as reader:
            assert reader.value("force") == raw
    with running(text, {"force": raw}) as (reader, _, _):
        assert reader.value("force") == raw


def pockets(*addresses, extra=""):
    return "\n".join(f"pocket_{n + 1} = address = {at}, {LOOP}{extra * (n == 0)}" for n, at in enumerate(addresses))


@pytest.mark.parametrize(
    ("device", "channels", "reads"),
    [
        ("", pockets(2, 0, 1), {(0, 3)}),
        ("", pockets(0, 1, 3), {(0, 2), (3, 1)}),
        (", max_registers = 2", pockets(0, 1, 2, 3, 4), {(0, 2), (2, 2), (4, 1)}),
        ("", pockets(0, 1, 2, extra=', rate = "10 Hz"'), {(0, 1), (1, 2)}),
    ],
)
def test_neighbouring_registers_share_a_read(device, channels, reads):
    with running(one_device("COM1", "unit_id = 1" + device, channels)) as (reader, simulators, _):
        assert [reader.value(name) for name in reader.rig.channels][:2] == [1e6, 2e6]
        assert {(request[3], request[5]) for request in list(simulators.wires["b"].requests)} == reads


def test_a_channel_with_its_own_rate_is_read_less_often():
    with running(one_device("COM1", "unit_id = 1", pockets(0, 1, extra=', rate = "0.01 Hz"'))) as (reader, twin, _):
        wait_until(lambda: reader.health("b").answers > 20)
        assert 1 <= sum(request[3] == 0 for request in list(twin.wires["b"].requests)) <= 2


def test_a_calibration_table_is_followed_between_its_points():
    table = 'raw = [4000, 10000, 20000], range = ["0 MPa", "1 MPa", "4 MPa"]'
    with (
        scripted(lambda _: with_crc(bytes.fromhex("01 04 02") + (15000).to_bytes(2))) as (url, _),
        reading(one_device(url, "unit_id = 1", f'pocket_1 = register = 30001, type = "uint16", {table}')) as reader,
    ):
        assert reader.value("pocket_1") == pytest.approx(2.5e6)


@pytest.mark.parametrize(
    ("separator", "line", "raw"),
    [(";", b"A; -1,25 ;x\r", -1.25), (" ", b"  A   +1.5e-3\n", 0.0015), ("\\t", b"\x02A\t- .5\x03\r\n", -0.5)],
)
def test_lines_as_gauges_print_them(separator, line, raw):
    device = f'request = "?", separator = "{separator}"'
    with (
        scripted(lambda _: line) as (url, _),
        reading(one_device(url, device, 'shaft_x = field = 1, scale = "1 mm"', protocol="serial-lines")) as reader,
    ):
        assert reader.sample("shaft_x")[:2] == (raw, Quality.GOOD)


@pytest.mark.parametrize(("baud", "limit"), [(9600, 27), (115200, 166)])
def test_the_wires_limit_for_eight_registers(baud, limit):
    assert (
        round(1 / modbus_reads.wire_time(Bus("b", "modbus-rtu", "COM1", baud=baud), read_request(1, "input", 0, 8)))
        == limit
    )


class SocketAsSerial:
    """What modbus-tk's RTU server needs of a serial port."""

    name, baudrate, is_open, timeout = "socket", 115200, True, None

    def __init__(self, listener):
        self.connection = listener.accept()[0]

    def read(self, size):
        self.connection.settimeout(self.timeout or 0.05)
        try:
            return self.connection.recv(size)
        except OSError:
            return b""

    def write(self, data):
        self.connection.sendall(data)

    def close(self):
        self.connection.close()

    in_waiting = 0
    flush = cancel_read = open = lambda self: None


def port_of(server):
    with suppress(OSError):  # which Windows raises until the socket is bound
        return server._sock and server._sock.getsockname()[1]


@pytest.mark.filterwarnings("ignore:isSet")
@pytest.mark.parametrize("protocol", ["modbus-tcp", "modbus-rtu"])
def test_a_server_that_we_did_not_write(protocol):
    channels = f'{pockets(0, 1)}\nload_x = register = 40011, type = "float32", order = "CDAB", scale = "1 N"'
    channels += '\ngear_angle = register = 40001, type = "int16", scale = "1 deg"'
    outputs = 'load_x = address = 20, type = "int32", scale = "1 N"'
    outputs += '\ngear_angle = address = 22, type = "int16", scale = "1 rad"'
    text = one_device("COM1", "unit_id = 7", channels, outputs, protocol, "1 s")

    def fill(server):
        unit = server.add_slave(7)
        unit.add_block("inputs", defines.ANALOG_INPUTS, 0, 2)
        unit.add_block("holding", defines.HOLDING_REGISTERS, 0, 30)
        unit.set_values("inputs", 0, [8000, 12000])
        unit.set_values("holding", 10, [0x8300, 0x4609])
        return unit

    def exercise(reader, unit):
        assert [reader.value(name) for name in ("pocket_1", "pocket_2", "load_x")] == [1e6, 2e6, 8800.75]
        reader.buses.write("load_x", -2.0).result(PATIENCE)
        reader.buses.write("gear_angle", 3.0).result(PATIENCE)
        assert unit.get_values("holding", 20, 3) == (0xFFFF, 0xFFFE, 3)

    def at(port):
        return text.replace('port = "COM1", baud = 115200', f'host = "127.0.0.1", port = {port}')

    if protocol == "modbus-tcp":
        server = modbus_tcp.TcpServer(port=0, address="127.0.0.1")
        unit = fill(server)
        server.start()
        try:
            with reading(at(wait_until(lambda: port_of(server)))) as reader:
                exercise(reader, unit)
        finally:
            server.stop()
        return
    with (
        socket.create_server(("127.0.0.1", 0)) as listener,
        reading(at(listener.getsockname()[1])) as reader,
        closing(SocketAsSerial(listener)) as line,
    ):
        server = modbus_rtu.RtuServer(line)
        unit = fill(server)
        server.start()
        try:
            exercise(reader, unit)
        finally:
            server.stop()


def test_closing_ends_every_thread_and_frees_the_ports():
    with running() as (reader, simulators, _):
        reader.sample("pocket_1")
        reader.buses.__exit__()
        with reading(simulators.rig_text) as second:
            assert second.value("pocket_1") == 1e6
    assert not [thread for thread in threading.enumerate() if thread.name.endswith("bus rs485")]


def test_an_unused_bus_is_left_closed():
    with reading('buses.spare = { protocol = "modbus-rtu", port = "COM9" }') as reader:
        assert reader.buses.health() == []
