"""The fault table of docs/bus-faults.md, row by row."""

import itertools
import math
import time
from contextlib import closing
from dataclasses import replace

import pytest

from hydrorig.acquisition.session import Session
from hydrorig.config.wiring.parts import Bus
from hydrorig.core.errors import RigError
from hydrorig.core.stream import Event, EventKind, Quality, Scans
from hydrorig.drivers.computer import Computer
from hydrorig.drivers.modbus.frames import read_request, write_request
from hydrorig.drivers.modbus.link import NoAnswer
from hydrorig.drivers.modbus.serial_link import SerialLink
from hydrorig.drivers.ports import open_port
from hydrorig.kinds.rigfile import parse_rig
from hydrorig.recording.opening import open_run
from hydrorig.simulators.devices.framing import with_crc
from tests.benchmarks import soak
from tests.benchmarks.soak_benches import BENCHES
from tests.platforms import needs_pseudo_terminal
from tests.rig.drivers.harness import (
    BENCH,
    LOOP,
    PATIENCE,
    STOP_KEY,
    VALUES,
    changed,
    one_device,
    reading,
    running,
    scripted,
    simulated,
)
from tests.waiting import wait_until

H = bytes.fromhex
CUT = {"rs485": "pocket_1", "ethernet": "load_x"}
STREAMING = changed((', request = "M0\\r\\n"', ""))
SAME_SHAPE = "\n".join(
    f'{name} = register = {at}, type = "int32", scale = "1 N"' for name, at in (("a", 40001), ("b", 40011))
)


def raws_seen(reader, bus, answers):
    """Each channel's good raw numbers, until the bus has had this many answers."""
    seen = {}

    def look():
        for name, sample in reader.buses.latest().items():
            if sample.quality == Quality.GOOD:
                seen.setdefault(name, set()).add(sample.raw)
        return reader.health(bus).answers >= answers

    wait_until(look)
    return seen


def test_a_late_rtu_reply_is_not_taken_for_the_next_requests():
    replies = {0: with_crc(H("01 03 04 0000 0001")), 10: with_crc(H("01 03 04 0000 0002"))}
    held_back, count = [], itertools.count()

    def answer(request):
        """Every fifth reply waits for the next request, and goes out in its place."""
        held_back.append(replies[request[3]] if request[5] == 2 else with_crc(H("01 03 02 0000")))
        if next(count) % 5 == 0:
            return b""
        late, held_back[:] = held_back[0], []
        return late

    with scripted(answer) as (url, heard), reading(one_device(url, "unit_id = 1", SAME_SHAPE, timeout="30 ms")) as r:
        assert raws_seen(r, "b", 12) == {"a": {1}, "b": {2}}
    assert heard[1][5] == 1  # the read of another length


def test_a_late_echo_of_a_write_does_not_vouch_for_the_unit():
    bus = Bus("b", "modbus-rtu", "", baud=115200, timeout=10.0)
    first, second = (read_request(1, "holding", address, 2) for address in (0, 10))
    write, reply = write_request(1, "holding", 9, H("0001")), with_crc(H("01 03 04 0000 0001"))
    # The adapter holds the write's echo back, and the unit has still not answered the read before it.
    answers = iter([first.rtu + reply, first.rtu + reply, first.rtu, b"", write.rtu, reply])
    with scripted(lambda _: next(answers, b"")) as (url, _), closing(open_port(replace(bus, port=url))) as port:
        link = SerialLink(bus, Computer())
        link.attach(port)
        assert link.transact(first) == H("0000 0001")
        for request in (first, write, read_request(2, "holding", 0, 1), second):
            with pytest.raises(NoAnswer):
                link.transact(request, timeout=0.1)


def test_a_unit_that_ignores_reads_of_another_length_still_comes_back():
    count = itertools.count()
    reply = with_crc(H("01 04 02 1F40"))
    with (
        scripted(lambda request: request[5] == 1 and next(count) and reply) as (url, _),
        reading(one_device(url, "unit_id = 1", f"pocket_1 = address = 0, {LOOP}", timeout="30 ms")) as reader,
    ):
        assert reader.value("pocket_1") == 1e6


@pytest.mark.parametrize("protocol", ["modbus-rtu", "modbus-tcp"])
def test_late_replies_never_change_places(protocol):
    text = one_device("COM1", "unit_id = 1", SAME_SHAPE, "", protocol, "20 ms", "200 Hz")
    text = text.replace('port = "COM1", baud = 115200', 'host = "gateway.invalid", port = 502')
    with running(text, {"a": 1, "b": 2}, [("late-reply", None, 0.2)]) as (reader, _, _):
        assert raws_seen(reader, "b", 40) == {"a": {1}, "b": {2}}
        assert reader.health("b").failures


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ('model = "adam-4017", unit_id = 1', 'model = "adam-4017", unit_id = 2'),
        ('request = "A?\\r"', 'request = "B?\\r"'),
    ],
)
def test_a_late_line_is_not_taken_for_another_devices(first, second):
    text = one_device("COM1", first, 'a = field = 0, scale = "1 V"', "", "serial-lines", "80 ms", "200 Hz")
    text = text.replace("[channels]", f'devices.e = {{ bus = "b", {second} }}\n[channels]')
    text = text.replace("[outputs]", 'b = { device = "e", field = 0, scale = "1 V" }')
    with running(text, {"a": 1, "b": 2}, [("late-reply", None, 0.15)]) as (reader, _, _):
        assert raws_seen(reader, "b", 30) == {"a": {1}, "b": {2}}
        assert reader.health("b").failures


def test_an_echo_is_found_with_no_setting_and_never_passes_for_an_acknowledgement():
    with running(faults=["echo"]) as (reader, simulators, dials):
        assert {name: reader.value(name) for name in VALUES} == pytest.approx(VALUES)
        reader.buses.halt("gear_angle").result(PATIENCE)
        assert dials.commands[-1] == ("gear_angle", "halt")
        simulators.stop_device("drive")
        with pytest.raises(RigError):
            reader.buses.halt("gear_angle").result(PATIENCE)


def test_an_echo_is_no_acknowledgement_even_before_the_first_read():
    outputs = 'load_x = register = 40001, type = "int16", scale = "1 N"'
    with (
        scripted(lambda request: request) as (url, _),
        reading(one_device(url, "unit_id = 1", outputs, outputs + STOP_KEY, timeout="20 ms")) as r,
        pytest.raises(RigError),
    ):
        r.buses.halt("load_x").result(PATIENCE)


@pytest.mark.parametrize(("output", "value"), [("load_x", 500.0), ("gear_angle", 0.5), ("gear_angle", None)])
def test_a_write_that_is_acknowledged_with_another_value_fails(output, value):
    with running(faults=[("wrong-ack", None, 1.0)]) as (reader, _, _), pytest.raises(RigError, match=r"holds|acknowl"):
        (reader.buses.write(output, value) if value else reader.buses.halt(output)).result(PATIENCE)


def test_a_read_reply_does_not_acknowledge_a_write():
    load = 'load_x = register = 40001, type = "int16", scale = "1 N"'
    with (
        scripted(lambda _: with_crc(H("01 03 02 0000"))) as (url, _),
        reading(one_device(url, "unit_id = 1", load, load + STOP_KEY, timeout="20 ms")) as r,
        pytest.raises(RigError),
    ):
        r.buses.halt("load_x").result(PATIENCE)


def test_a_lost_acknowledgement_is_settled_by_reading_back():
    with running(faults=[("lost-ack", None, 1.0)]) as (reader, _, dials):
        reader.buses.write("gear_angle", math.radians(5)).result(PATIENCE)
        reader.buses.write("load_x", 50.0).result(PATIENCE)
    assert dials.commands == [("gear_angle", pytest.approx(math.radians(5))), ("load_x", 50.0)]


@pytest.mark.parametrize("fault", ["split-reply", "noise", "old-bytes"])
def test_pieces_noise_and_old_bytes_lose_no_reply(fault):
    patient = changed(("115200", '115200, timeout = "5 s"'), ('"plc.invalid"', '"plc.invalid", timeout = "5 s"'))
    with running(patient, faults=[(fault, None, 1.0)]) as (reader, _, _):
        for _ in range(3):
            assert {name: reader.value(name) for name in VALUES} == pytest.approx(VALUES)
        assert [health.failures for health in reader.buses.health()] == [0, 0, 0]
        assert (reader.buses.threads["rs485"].link.noise > 0) == (fault == "noise")


def test_the_reported_frame_in_noise_is_found():
    channel = 'a = register = 40001, type = "int16", scale = "1 N"'
    with (
        scripted(lambda _: H("00 04 83 02 D0 F0 00")) as (url, _),
        reading(one_device(url, "unit_id = 4", channel)) as r,
    ):
        assert r.sample("a").quality == Quality.NO_ANSWER
        assert "holding address 0 (register 40001): exception 2" in r.health("b").problem


@pytest.mark.parametrize("fault", ["corrupt-reply", "cut-reply"])
def test_a_damaged_reply_is_no_reading(fault):
    with running(faults=[(fault, None, 1.0)]) as (reader, _, _):
        wait_until(lambda: "garbled" in reader.health("rs485").problem)
        assert "pocket_1" not in reader.buses.latest()


def test_a_wrong_address_costs_only_its_own_channel():
    with running(faults=["wrong-address"]) as (reader, simulators, _):
        assert reader.sample("pocket_1").quality == Quality.NO_ANSWER
        assert reader.value("pocket_2") == 2e6
        simulators.clear_faults()
        wait_until(lambda: reader.sample("pocket_1").quality == Quality.GOOD)


@pytest.mark.parametrize("text", [BENCH, STREAMING])
def test_ports_that_vanish_are_reported_and_come_back(text):
    with running(text) as (reader, simulators, dials):
        reader.sample("shaft_x")
        for bus in reader.rig.wiring.buses:
            simulators.unplug(bus)
        wait_until(lambda: all(not health.connected and health.problem for health in reader.buses.health()))
        dials.values = {name: 1.5 * value for name, value in VALUES.items()}
        for bus in reader.rig.wiring.buses:
            simulators.replug(bus)
        assert {name: reader.value(name) for name in VALUES} == pytest.approx(dials.values)
        wait_until(lambda: all(health.connected and not health.problem for health in reader.buses.health()))


def test_a_recording_goes_on_past_a_pulled_cable_and_a_restarted_server_with_the_gaps_marked(tmp_path):
    with simulated() as (simulators, _):
        session, stream = Session(parse_rig(simulators.rig_text), tmp_path / "run.hrun"), []
        session.station.subscribe(stream.append)

        def wait_for(quality, lost):
            def is_so():
                events = [item.data for item in list(stream) if isinstance(item, Event) and item.kind == EventKind.GAP]
                scans = [item for item in list(stream) if isinstance(item, Scans)]
                marked = lost is None or all({"source": f"bus {bus}", "lost": lost} in events for bus in CUT)
                return marked and scans and {scans[-1].readings()[name].quality for name in CUT.values()} == {quality}

            wait_until(is_so)

        with session:
            wait_for(Quality.GOOD, None)
            for bus in CUT:
                simulators.unplug(bus)
            wait_for(Quality.STALE, True)
            for bus in CUT:
                simulators.replug(bus)
            wait_for(Quality.GOOD, False)
    with open_run(tmp_path / "run.hrun") as run:
        gaps = [event.data["lost"] for event in run.events if event.data.get("source") == "bus rs485"]
        pressures = run.scans().column("pocket_1")
    assert gaps == [True, False]
    assert [is_gap for is_gap, _ in itertools.groupby(map(math.isnan, pressures))][-3:] == [False, True, False]


@needs_pseudo_terminal
def test_a_port_that_is_missing_at_the_start_is_picked_up_later():
    with simulated() as (simulators, _):
        simulators.unplug("rs485")
        with reading(simulators.rig_text) as reader:
            wait_until(lambda: "There is no port" in reader.health("rs485").problem)
            simulators.replug("rs485")
            assert reader.value("pocket_1") == 1e6


def test_the_disconnect_fault_ends_by_itself():
    with running(faults=[("disconnect", "ethernet", 1.0)]) as (reader, simulators, _):
        wait_until(lambda: reader.health("ethernet").problem)
        simulators.clear_faults()
        assert reader.value("load_x") == 123.5


@pytest.mark.parametrize("fault", ["old-bytes", "flood"])
def test_a_stream_gives_its_newest_whole_record(fault):
    text = one_device("COM1", "", 'a = field = 0, scale = "1 V"', protocol="serial-lines")
    with running(text, {"a": 123456.0}, [fault]) as (reader, _, dials):
        assert raws_seen(reader, "b", 10) == {"a": {123456.0}}
        dials.values["a"] = 654321.0
        wait_until(lambda: reader.value("a") == 654321.0)


@pytest.mark.parametrize("fault", ["silent-unit", "gateway-exception"])
def test_a_silent_unit_is_backed_off_alone_and_recovers(fault):
    with running(faults=[(fault, "rs485")]) as (reader, simulators, _):
        wait_until(lambda: reader.health("rs485").silent_devices == ("drive",))
        requests = simulators.wires["rs485"].requests
        requests.clear()
        start = time.perf_counter()
        for _ in range(25):
            assert reader.value("pocket_1") == 1e6
        assert sum(request[0] == 2 for request in list(requests)) <= 3 + time.perf_counter() - start
        assert "gear_angle" not in reader.buses.latest()
        simulators.clear_faults()
        assert reader.value("gear_angle") == 0


@pytest.mark.parametrize("fault", ["sentinel", "broken-loop"])
def test_an_error_code_or_a_broken_loop_flags_its_channel_alone(fault):
    with running(faults=[fault]) as (reader, _, _):
        assert reader.sample("pocket_1").quality == Quality.OUT_OF_RANGE
        assert reader.value("pocket_2") == 2e6


@pytest.mark.parametrize("text", [BENCH, STREAMING])
def test_an_unplugged_sensor_keeps_the_time_of_its_last_answer(text):
    with running(text) as (reader, simulators, _):
        reader.sample("shaft_x")
        simulators.stop_device("probes")
        stopped = time.perf_counter()
        wait_until(lambda: reader.health("gauges").silent_devices == ("probes",))
        last = reader.buses.latest()["shaft_x"]
        assert last.time < stopped + (time.perf_counter() - stopped) / 2
        simulators.start_device("probes")
        assert reader.value("shaft_x") == pytest.approx(1.25e-6)


@needs_pseudo_terminal
def test_a_second_program_is_told_that_the_port_is_busy():
    with running() as (first, simulators, _):
        first.sample("pocket_1")
        with reading(simulators.rig_text) as second:
            wait_until(lambda: "another program has it open" in second.health("rs485").problem)
            assert first.value("pocket_1") == 1e6


@pytest.mark.parametrize("name", BENCHES)
def test_a_short_soak_delivers_nothing_wrong(name):
    tally = soak.in_virtual_time(BENCHES[name], transactions=1500 if "deaf" in name else 700, seed=1)
    assert (tally.wrong_readings, tally.false_writes) == (0, 0)
    assert tally.faults > 10
    assert tally.readings > 150
    assert tally.writes > 3 or not BENCHES[name].has_outputs


def test_a_short_soak_through_ports_delivers_nothing_wrong():
    names = ("rtu with echo", "rtu with a second master", "ascii", "tcp that hangs up", "two ADAM modules")
    tally = soak.run(soak.through_ports, 1000, 1, names, len(names))["all"]
    assert (tally.wrong_readings, tally.false_writes) == (0, 0)
    assert tally.readings > 200


def test_the_soak_catches_a_plain_client():
    bench = replace(BENCHES["rtu"], faults={"late-reply": 0.1})
    assert soak.through_ports(bench, 150, 1, soak.with_pymodbus).wrong_readings > 0
