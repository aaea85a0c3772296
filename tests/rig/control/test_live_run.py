"""A live run on a real socket: who owns the rig, what is written, and how the run ends."""

import os
import signal
import threading
import time
from contextlib import contextmanager
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from hydrorig.acquisition import session, station
from hydrorig.control import guard, live_run, ownership, runner, watchdog
from hydrorig.control.live_run import LiveRun
from hydrorig.control.ownership import owning
from hydrorig.core.errors import RigError
from hydrorig.kinds.rigfile import parse_rig
from hydrorig.recording.opening import open_run
from hydrorig.simulators.serve import Simulators
from tests.commands import invoke, started
from tests.rig.control.toy_bench import LOAD, Build, ToyPlant
from tests.waiting import wait_until

TEXT = """
[limits]
load = "2 kN"
[buses]
ethernet = { protocol = "modbus-tcp", host = "127.0.0.1", port = 5020 }
[devices]
plc = { bus = "ethernet", unit_id = 1, heartbeat = { address = 200 } }
[channels]
load_x = { device = "plc", table = "input", address = 0, type = "float32", scale = "1 N" }
[outputs]
load_x = { device = "plc", address = 102, type = "int32", scale = "1 N" }
"""


@pytest.fixture
def rig(tmp_path, monkeypatch):
    monkeypatch.setattr(station, "STALE_AFTER", 3.0)  # a busy machine can pause a bus for longer than a rig allows
    plant = ToyPlant(None, Build(load_lag=0.01), time.monotonic)
    plant.to[LOAD] = 500.0
    with Simulators(parse_rig(TEXT), plant) as simulators:
        path = tmp_path / "bench.toml"
        path.write_text(simulators.rig_text, encoding="utf-8")
        wired = parse_rig(simulators.rig_text)
        yield SimpleNamespace(wired=wired, path=path, plant=plant, simulators=simulators, run=tmp_path / "run.hrun")


@contextmanager
def scanning(rig):
    with LiveRun(rig.wired, rig.run) as run:
        wait_until(lambda: run.runner.outputs[LOAD].seen.value > 400)
        yield run


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(guard, "PATIENCE", 0.1)
    monkeypatch.setattr(live_run, "PATIENCE", 0.1)


def wiring(*changes):
    text = TEXT
    for old, new in changes:
        text = text.replace(old, new)
    return parse_rig(text).wiring


@pytest.mark.parametrize(
    ("changes", "is_the_same"),
    [
        ((("plc", "controller"), ("127.0.0.1", "localhost")), True),
        ((("unit_id = 1", "unit_id = 255"),), True),
        (((", heartbeat = { address = 200 }", ""),), True),
        (((TEXT[TEXT.index("[outputs]") :], ""),), True),
        (((", heartbeat = { address = 200 }", ""), (TEXT[TEXT.index("[outputs]") :], "")), False),
        ((("unit_id = 1", "unit_id = 2"),), False),
    ],
)
def test_a_device_has_one_owner_whatever_the_rig_file_calls_it(changes, is_the_same):
    port = ("5020", str(1024 + os.getpid() % 60000))  # nothing connects to it
    refusal = ""
    with owning(wiring(port)):
        try:
            with owning(wiring(port, *changes)):
                pass
        except RigError as error:
            refusal = str(error)
    assert (f"process {os.getpid()} of" in refusal) == is_the_same
    with owning(wiring(port)):
        pass


def test_a_lock_that_cannot_be_used_lets_nothing_be_written(monkeypatch):
    monkeypatch.setattr(ownership, "device_lock", Mock(side_effect=PermissionError(13, "Permission denied")))
    with pytest.raises(RigError, match="Let every user write"), owning(wiring()):
        pytest.fail("it went on")


def test_a_run_owns_its_devices(rig):
    with scanning(rig), pytest.raises(RigError, match="Another program drives plc"), owning(rig.wired.wiring):
        pytest.fail("it went on")


def test_a_second_program_is_refused_before_it_writes_and_may_watch_instead(rig):
    with started("record", rig.path, "-o", rig.run) as first:
        assert "Recording" in first.stderr.readline()
        assert "zero to load_x; all the time, a heartbeat to plc" in first.stderr.readline()
        with pytest.raises(RigError, match=r"Another program drives plc .*hydrorig record"):
            invoke("record", rig.path, "-o", rig.run.with_stem("second"), "--duration", "0.1 s")
        assert not rig.run.with_stem("second").exists()
        first.kill()
        first.wait()
        watched = invoke("record", rig.path, "-o", rig.run.with_stem("third"), "--duration", "0.5 s", "--watch-only")
    assert watched.exit_code == 0 and "It will write nothing" in watched.stderr
    assert rig.plant.to[LOAD] == 500
    with scanning(SimpleNamespace(wired=rig.wired, run=rig.run.with_stem("fourth"))):  # the lock went with its owner
        pass


def test_a_run_ends_safe_and_says_nothing_of_it(rig, capsys):
    with scanning(rig) as run:
        assert run.exit_status == 1 and not run.stopping.is_set()
    assert (rig.plant.to[LOAD], run.exit_status, capsys.readouterr().err) == (0, 0, "")


def test_a_signal_commands_the_safe_state_before_the_body_has_noticed(rig):
    with scanning(rig) as run:
        run.interrupt(signal.SIGTERM)
        wait_until(lambda: run.stopping.is_set() and rig.plant.to[LOAD] == 0)
    assert (run.exit_status, run.is_signalled) == (128 + signal.SIGTERM, True)


def test_it_stays_after_the_alarm_while_a_load_may_be_on(rig, impatient, capsys):
    with scanning(rig) as run:
        rig.simulators.unplug("ethernet")
        alarmed = lambda: (safety := run.runner.status.safety) and safety.overdue  # noqa: E731
        threading.Thread(
            target=lambda: (wait_until(alarmed), time.sleep(0.3), rig.simulators.replug("ethernet"))
        ).start()
    assert (rig.plant.to[LOAD], run.exit_status) == (0, 0)
    assert capsys.readouterr().err.count("SAFE STATE NOT CONFIRMED") == 1


@pytest.mark.filterwarnings("ignore::pytest.PytestUnhandledThreadExceptionWarning")
@pytest.mark.parametrize("fault", ["hangs", "dies"])
def test_scans_that_hang_or_die_end_the_run_with_the_load_off(rig, impatient, monkeypatch, capsys, fault):
    monkeypatch.setattr(watchdog, "_PATIENCE", 0.4)
    monkeypatch.setattr(watchdog, "_GIVE_UP", 0.2)
    monkeypatch.setattr(runner, "_LOCK_PATIENCE", 0.05)
    monkeypatch.setattr(session, "_CLOSING_PATIENCE", 0.05)
    released = threading.Event()

    def fail(_):
        if threading.current_thread().name == "scans":
            if fault == "dies":
                raise KeyboardInterrupt
            released.wait(60)

    try:
        with scanning(rig) as run:
            run.session.station.subscribe(fail)
            wait_until(lambda: run.stopping.is_set() and rig.plant.to[LOAD] == 0)
            assert not (fault == "hangs" and run.runner.is_ready)
    finally:
        released.set()
    assert run.exit_status == 1 and "the program has stopped reading" in capsys.readouterr().err
    with open_run(rig.run) as recorded:
        assert any("the scans stopped" in event.message for event in recorded.events if event.kind == "alarm")
