import os
import time

import pytest
import serial

from hydrorig.core.errors import InputError
from hydrorig.drivers.modbus.frames import read_request
from hydrorig.kinds.rigfile import parse_rig
from hydrorig.simulators.serve import FAULTS
from tests.benches import bench_text
from tests.platforms import needs_pseudo_terminal
from tests.rig.drivers.harness import PATIENCE, changed, simulated


@needs_pseudo_terminal
def test_the_rig_text_keeps_its_comments_and_points_at_loopback():
    text = bench_text(('"127.0.0.1"', '"plc.invalid"'), ('timeout = "100 ms"', 'parity = "even"'))
    with simulated(text) as (simulators, _):
        buses = parse_rig(simulators.rig_text).wiring.buses
        assert buses["ethernet"].host == "127.0.0.1"
        assert os.path.lexists(buses["rs485"].port)
        assert buses["rs485"].parity == "none"
        assert simulators.rig_text.count("#") == text.count("#")
    assert not os.path.lexists(buses["rs485"].port)


def test_socket_urls_stand_in_for_pseudo_terminals():
    with simulated(sockets=True) as (simulators, _):
        assert parse_rig(simulators.rig_text).wiring.buses["gauges"].port.startswith("socket://127.0.0.1:")


@needs_pseudo_terminal
def test_a_paced_wire_is_no_faster_than_its_baud_rate():
    with simulated(changed(('"COM3", baud = 115200', '"COM3", baud = 1200')), paced=True) as (simulators, _):
        with serial.Serial(parse_rig(simulators.rig_text).wiring.buses["rs485"].port, 1200, timeout=PATIENCE) as port:
            start = time.perf_counter()
            port.write(read_request(1, "input", 0, 2).rtu)
            assert len(port.read(9)) == 9
        assert time.perf_counter() - start >= (8 + 3.5 + 9) * 10 / 1200


@needs_pseudo_terminal
def test_every_fault_can_be_injected_and_unknown_names_are_refused():
    with simulated() as (simulators, _):
        # This bench has no laser, and no clocked instrument.
        possible = FAULTS.keys() - {"further-values", "lost-samples", "stream-stops", "old-stream", "odd-packets"}
        for fault in possible:
            simulators.inject(fault)
        assert {fault for wire in simulators.wires.values() for fault in wire.faults.probabilities} == possible
        with pytest.raises(InputError, match='Did you mean "late-reply"'):
            simulators.inject("late-replies")
        with pytest.raises(InputError, match="cannot happen on ethernet"):
            simulators.inject("echo", "ethernet")
        with pytest.raises(InputError, match='Did you mean "analog"'):
            simulators.stop_device("analogue")
