"""`check` and `scan`."""

import errno
import itertools
import json
import math

import pytest
import serial

from hydrorig.core.errors import InputError, RigError
from hydrorig.drivers.ports import explain_serial
from hydrorig.kinds.rigfile import parse_rig
from tests.commands import hydrorig, invoke
from tests.platforms import needs_pseudo_terminal
from tests.rig.drivers.harness import BENCH, VALUES, changed, one_device, scripted, simulated


@pytest.fixture
def check(tmp_path):
    def run(text, *changes):
        (tmp_path / "rig.toml").write_text(changed(*changes, text=text))
        result = invoke("check", tmp_path / "rig.toml", "--json")
        report = json.loads(result.stdout)
        assert result.exit_code == bool(report["problems"])
        advice = {key: f"{each['cause']} {each['fix']}" for each in report["problems"] for key in each["keys"]}
        return report, {key.removeprefix("channels."): text for key, text in advice.items()}

    return run


def test_a_healthy_bench_is_read_and_nothing_is_written(check):
    with simulated(changed(('"ethernet", unit_id = 1', '"ethernet", heartbeat = { address = 7 }'))) as (twins, _):
        report, advice = check(twins.rig_text)
        functions = {request[1] for request in twins.wires["rs485"].requests}
        functions |= {request[7] for request in twins.wires["ethernet"].requests}
    assert {name: channel["value"] for name, channel in report["channels"].items()} == pytest.approx(VALUES)
    assert {channel["quality"] for channel in report["channels"].values()} == {"good"}
    assert not advice
    assert functions == {3, 4}


def test_the_command_prints_a_table_with_causes_and_exits_with_1(tmp_path):
    with simulated(changed(("shaft_y =", '"[red]y" ='))) as (twins, _):
        twins.inject("broken-loop")
        (tmp_path / "rig.toml").write_text(twins.rig_text)
        shown = " ".join(hydrorig("check", tmp_path / "rig.toml", status=1).stdout.split())
    assert "pocket_2 2 MPa 12000 good analog" in shown
    assert "pocket_1 - 0 out of range" in shown
    assert "[red]y" in shown
    assert "broken loop. Fix: Check the sensor's wires" in shown
    assert "Good channels: 5 of 6." in shown


@needs_pseudo_terminal
def test_ports_that_are_missing_busy_or_refusing(check):
    with simulated() as (twins, _):
        twins.inject("port-busy", "gauges")
        twins.unplug("rs485")
        twins.unplug("ethernet")
        report, advice = check(twins.rig_text)
    assert report["channels"]["pocket_1"] == {"value": None, "quality": "no answer", "raw": None, "line": ""}
    assert "There is no port" in advice["pocket_1"]
    assert "present" in advice["pocket_1"]
    assert "another program has it open" in advice["shaft_x"]
    assert "refuses the connection" in advice["load_x"] == advice["outputs.load_x"]


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (serial.SerialException(errno.EACCES, "could not open port"), "no permission to open PORT. Join the group"),
        (serial.SerialException("could not open port 'COM3': PermissionError(13, 'Access is denied.')"), "busy"),
        (serial.SerialException("could not open port 'COM3': FileNotFoundError(2, 'The system...')"), "no port"),
    ],
)
def test_what_pyserial_says_on_each_system_is_explained(error, words):
    assert words in str(explain_serial("PORT", error))


def test_a_wrong_unit_id_a_wrong_field_and_a_wrong_table(check):
    with simulated() as (twins, _):
        mistakes = (
            ("unit_id = 2", "unit_id = 3"),
            ("field = 2", "field = 3"),
            ('"input", address = 0', '"holding", address = 0'),
        )
        _, advice = check(twins.rig_text, *mistakes)
    assert advice.keys() == {"gear_angle", "outputs.gear_angle", "shaft_y", "load_x"}
    assert "analog answers on this bus" in advice["gear_angle"]
    assert "hydrorig scan" in advice["gear_angle"]
    assert 'no field 3. It sent "M0,+0.001250,-0.003000"' in advice["shaft_y"]
    assert 'reads 123.5 N. If that is right, set table = "input"' in advice["load_x"]


def test_a_register_number_typed_as_an_address(check):
    with simulated() as (twins, _):
        mistakes = ('"holding", address = 0', '"holding", address = 40001'), ("address = 102", "address = 103")
        _, advice = check(twins.rig_text, *mistakes)
    assert "holding address 0 (register 40001)" in advice["gear_angle"]
    assert "Write register = 40001 in place of address = 40001" in advice["gear_angle"]
    assert "set address = 102" in advice["outputs.load_x"]


def test_swapped_words_are_not_good_and_the_plausible_order_is_named(check):
    with simulated(values=VALUES | {"load_x": 8800.75, "gear_angle": math.radians(9)}) as (twins, _):
        twins.inject("swapped-words")
        report, advice = check(twins.rig_text)
    assert report["channels"]["load_x"]["value"] is None
    assert advice["load_x"].endswith('Set order = "ABCD", which reads 8800.75 N.')
    assert 'order = "CDAB", which reads 9 deg' in advice["gear_angle"]


def test_a_baud_rate_that_cannot_carry_the_scan_rate(check):
    with simulated("acquisition.rate = '50 Hz'\n" + changed(('"COM3", baud = 115200', '"COM3"'))) as (twins, _):
        report, _ = check(twins.rig_text)
    # Two reads of 17 bytes and 7 of silence, at 960 bytes a second: 50 ms a scan.
    assert any("9600 baud cannot carry 50 Hz, which needs 250 %" in each for each in report["warnings"])
    assert any("acquisition.rate to 16 Hz" in each or "rate to 15 Hz" in each for each in report["warnings"])


def test_an_input_in_the_wrong_mode_and_a_b_model_in_the_right_one(check):
    signals = {"volts": (0, 4000, 20000), "counts": (4, 0, 5000), "b_model": (0, 0, 10000), "unknown": (9, 0, 5000)}
    channels = "\n".join(
        f'{name} = point = "input_{at + 1}", raw = [{low}, {high}], range = ["0 MPa", "4 MPa"]'
        for at, (name, (_, low, high)) in enumerate(signals.items())
    )
    with simulated(one_device("COM1", 'model = "waveshare-ai8", unit_id = 1', channels)) as (twins, _):
        for at, (mode, _, _) in enumerate(signals.values()):
            twins.wires["b"].twin.units[1].memory["holding", 0x1000 + at] = mode
        advice = check(twins.rig_text)[1]
    assert advice.keys() == {"volts", "counts", "unknown"}
    assert "Its input is set to 0-5 V" in advice["volts"]


def test_a_drive_whose_zero_is_not_the_encoders(check):
    with simulated() as (twins, dials):
        dials.values["gear_angle"] = math.radians(12)
        assert any(
            "last target is 0 deg and the encoder reads 12" in each for each in check(twins.rig_text)[0]["warnings"]
        )


def test_garbage_points_at_the_line_settings(check):
    channel = 'a = register = 40001, type = "int16", scale = "1 N"'
    with scripted(lambda _: b"\xfe\x18\x80\xe6\x98") as (url, _):
        advice = check(one_device(url, "unit_id = 1", channel, timeout="100 ms"))[1]["a"]
    assert "garbled. Check that it is set to 115200 baud" in advice


@needs_pseudo_terminal
def test_scan_finds_the_units_and_their_baud_rate_and_only_reads():
    text = changed(('"COM3", baud = 115200', '"COM3", baud = 19200'), ("unit_id = 2", "unit_id = 18"))
    with simulated(text, VALUES | {"gear_angle": math.radians(-1)}, paced=True) as (twins, _):
        wire = twins.wires["rs485"]
        port = parse_rig(twins.rig_text).wiring.buses["rs485"].port
        result = invoke(
            "scan", port, "--baud", 9600, "--baud", 19200, "--units", "1,2,18", "--count", 2, "--timeout", "300 ms"
        )
    shown = " ".join(result.stdout.split())
    assert "Unit 1 at 19200 baud" in shown
    assert "Unit 18 at 19200 baud" in shown
    assert "input 0 30001 1F40 2EE0 8000 ABCD 524300000" in shown
    assert "holding 1 40002 FF9C 65436 -100" in shown
    assert {request[1] for request in wire.requests} == {3, 4}


def test_scan_over_tcp_and_with_nothing_there():
    with simulated(BENCH) as (twins, _):
        place = parse_rig(twins.rig_text).wiring.buses["ethernet"].place
        shown = " ".join(invoke("scan", place, "--units", "1", "--timeout", "2 s").stdout.split())
        assert "CDAB 1123483648 123.5" in shown
        with pytest.raises(RigError, match="No unit answers"):
            invoke("scan", place, "--units", "5,6")


@pytest.mark.parametrize("flag", [("--units", "0-3"), ("--units", "9-1"), ("--parity", "mark"), ("--timeout", "50")])
def test_scan_refuses_bad_flags(flag, tmp_path):
    with pytest.raises(InputError, match=flag[0][2:]):
        invoke("scan", tmp_path / "port", *flag)


def test_check_shows_each_line_as_it_was_sent_and_its_advice_works(check, tmp_path):
    with scripted(bytes, b"12,75\r\n") as (url, _):
        text = one_device(url, "", 'a = field = 0, scale = "1 N"', protocol="serial-lines")
        assert 'It sent "12,75". If the comma is a decimal mark, give the device separator = ";"' in check(text)[1]["a"]
        (tmp_path / "rig.toml").write_text(text.replace('bus = "b"', 'bus = "b", separator = ";"'))
        assert "a 12.75 N 12.75 good d 12,75" in " ".join(invoke("check", tmp_path / "rig.toml").stdout.split())


@pytest.mark.parametrize("request_key", ["", 'request = "?"'])
def test_the_line_that_is_shown_is_the_one_that_gave_the_value(check, request_key):
    text = one_device("COM1", request_key, 'a = field = 0, scale = "1 N"', "", "serial-lines", "100 ms", "500 Hz")
    with simulated(text) as (twins, dials):
        count = itertools.count()
        dials.read = lambda _: next(count)
        state = check(twins.rig_text)[0]["channels"]["a"]
    assert float(state["line"]) == state["value"]


def test_text_with_no_line_end_is_shown_and_its_key_is_named(check):
    with scripted(lambda _: b"12.5;") as (url, _):
        text = one_device(url, 'request = "?"', 'a = field = 0, scale = "1 N"', "", "serial-lines", "100 ms")
        advice = check(text)[1]["a"]
        assert '12.5;". It is text with no line end. Give the device a `line_end`' in advice
        assert check(text, ('"?"', '"?", line_end = ";"'))[0]["channels"]["a"]["value"] == 12.5


def test_a_target_that_cannot_be_read_is_named_with_its_key_through_a_server_that_hangs_up(check):
    with simulated() as (twins, _):
        twins.inject("write-only", "ethernet")
        twins.inject("closes-after-reply", "ethernet")
        assert "read_back = false" in check(twins.rig_text)[1]["outputs.load_x"]
        assert not check(twins.rig_text, ("address = 102", "address = 102, read_back = false"))[1]


def test_a_deaf_gateway_and_a_second_master_are_named_and_the_cable_is_not_blamed(check):
    with simulated() as (twins, _):
        twins.inject("deaf-after-connecting")
        twins.inject("second-master", probability=0.2)
        report, advice = check(twins.rig_text)
    warnings = " ".join(report["warnings"])
    assert "load_x" not in advice
    assert "ethernet: the first answer came" in warnings
    assert "rs485: a second master is on this bus" in warnings
    assert "termination" not in warnings


def test_text_with_seven_data_bits_gives_no_reading_and_its_parity_is_named(check):
    even = bytes(byte | byte.bit_count() % 2 << 7 for byte in b"1.5\n")
    with scripted(bytes, even) as (url, _):
        advice = check(one_device(url, "", 'a = field = 0, scale = "1 N"', protocol="serial-lines"))[1]["a"]
    assert 'data_bits = 7 and parity = "even"' in advice
