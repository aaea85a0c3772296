"""The commands that move the rig, through real ports."""

import io
import json
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

from hydrorig.acquisition import station
from hydrorig.cli import asking
from hydrorig.cli.main import main
from hydrorig.control.live_run import LiveRun
from hydrorig.kinds.rigfile import load_rig
from hydrorig.procedures.planning import make_plan
from hydrorig.recording.opening import open_run
from hydrorig.results.recorded import procedure_outcomes
from hydrorig.simulators.as_built import AsBuilt
from hydrorig.simulators.plant import Plant
from hydrorig.simulators.serve import Simulators
from tests.benches import RIGID, bench
from tests.waiting import wait_until

BUILT = AsBuilt(inputs={"clearance_offset": -2e-6}, backlash=np.radians(1))
PATIENT = 3.0  # s until a channel is stale: a busy test machine can pause a bus for longer than a rig would allow
LONG_TEST = ("--max-load", "1 kN", "--steps", "1", "--cycles", "50", "--direction", "positive", "--min-load", "500 N")


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(station, "STALE_AFTER", PATIENT)


@contextmanager
def served(folder, name="adjustable"):
    rig = bench(name=name)
    plant = Plant(rig, BUILT, time.monotonic)
    with Simulators(rig, plant) as simulators:
        path = folder / "bench.toml"
        path.write_text(simulators.rig_text, encoding="utf-8")
        yield SimpleNamespace(path=path, plant=plant, simulators=simulators, run=folder / "run.hrun")


@pytest.fixture
def rig(tmp_path):
    with served(tmp_path) as serving:
        yield serving


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs in this process, and gives what was printed."""

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["hydrorig", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == status, printed
        return printed

    return run


def answer(monkeypatch, line):
    monkeypatch.setattr(sys, "stdin", io.StringIO(line * 9))
    monkeypatch.setattr(asking, "is_terminal", lambda stream: stream is sys.stdin)


def recorded(path, kind):
    with open_run(path) as run:
        return [event for event in run.events if event.kind == kind]


def test_the_three_procedures_on_the_bench_of_bought_instruments(tmp_path, command):
    with served(tmp_path, "instruments") as rig:
        # This bearing is rigid and exact, which a short sweep cannot find out by itself.
        rig.path.write_text(f"{rig.path.read_text('utf-8')}\n[uncertainty]\n{RIGID}", "utf-8")

        def perform(name, *flags):
            path = tmp_path / f"{name}.hrun"
            found = json.loads(command(name, rig.path, *flags, "--yes", "--json", "-o", path).out)
            with open_run(path) as run:
                assert found == {**procedure_outcomes(run)[0].values, "run": str(path)}
            assert recorded(path, "safe_state")[-1].data["stage"] == "confirmed"
            return found

        found = perform("calibrate", "--steps", "3", "--tightest", "19 um", "--widest", "27 um", "--write")
        assert found["clearance_at_zero"] == pytest.approx(28e-6, abs=0.5e-6)
        assert found["backlash"] == pytest.approx(BUILT.backlash, abs=np.radians(0.3))
        assert load_rig(rig.path).model.mechanism.clearance_at_zero == pytest.approx(28e-6, abs=0.5e-6)
        assert perform("adjust", "--clearance", "20µm")["reached"]
        assert rig.plant.truth["clearance"] == pytest.approx(20e-6, abs=0.6e-6)
        found = perform("stiffness", "--max-load", "1,5 kN", "--steps", "1", "--cycles", "1")
        assert found["stiffness"] == pytest.approx(469.7e6, rel=0.04)


def test_a_dry_run_opens_no_port_and_a_plan_is_never_started_unasked(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "bench.toml"
    path.write_text(bench().text.replace("/dev/tty", f"{tmp_path.as_posix()}/none"), encoding="utf-8")
    assert "The model expects 421" in command("stiffness", path, "--max-load", "1 kN", "--dry-run").out
    assert json.loads(command("adjust", path, "--stiffest", "--dry-run", "--json").out)["settings"]["stiffest"]
    assert "--max-load: 3000 N is past" in command("stiffness", path, "--max-load", "3 kN", "-y", status=2).err
    assert "never overwritten" in command("calibrate", path, "-y", "-o", path, status=2).err
    assert "Add --yes" in command("calibrate", path, status=2).err
    answer(monkeypatch, "\n")
    assert "Nothing was moved" in command("calibrate", path, status=1).err
    assert list(tmp_path.iterdir()) == [path]


def test_a_plan_is_made_from_the_gear_as_it_is_and_nothing_is_written_before_the_answer(rig, command, monkeypatch):
    def film(text):
        return float(re.search(r"film of at least ([\d.]+) µm", text)[1])

    rig.plant.as_built = AsBuilt(inputs={"gear_angle": np.radians(23)})  # 30 µm less 23 x 0.558 is 17.2 µm
    wait_until(lambda: rig.plant.read("pocket_1") > 1.5e6)
    written = []
    monkeypatch.setattr(rig.plant, "command", lambda *what: written.append(what))
    monkeypatch.setattr(rig.plant, "halt", written.append)
    answer(monkeypatch, "n\n")
    read = command("stiffness", rig.path, "--max-load", "1 kN", status=1).err
    assumed = command("stiffness", rig.path, "--max-load", "1 kN", "--dry-run").out
    assert 14 < film(read) < 17.2 < film(assumed)
    assert "The rig now has the gear at a clearance of 17." in read
    assert "This plan assumes the gear at a clearance of 25 µm" in assumed
    rig.path.write_text(rig.path.read_text("utf-8").replace('"8 um"', '"16 um"'), "utf-8")
    refused = command("stiffness", rig.path, "--max-load", "1 kN", status=1).err
    assert ("would thin the film" in refused, "film of at least" in refused, written) == (True, False, [])


def test_record_runs_for_its_duration_and_reports_a_trip(rig, command):
    assert "Safe state confirmed" in command("record", rig.path, "-o", rig.run, "--duration", "0.5 s").err
    with open_run(rig.run) as run:
        assert (run.cut_short, run.end - run.start >= 0.45) == (False, True)
    rig.plant.set_by_hand("supply_pressure", 1e6)
    printed = command("record", rig.path, "-o", rig.run.with_stem("low"), "--duration", "1.5 s", status=1)
    assert "TRIP: The supply pressure is" in printed.err


def test_adjust_brings_back_a_clearance_that_is_past_its_limit(rig, command):
    rig.plant.as_built = AsBuilt(inputs={"clearance_offset": -2e-6, "gear_angle": np.radians(24.5)})
    wait_until(lambda: rig.plant.read("pocket_1") > 1.93e6 and rig.plant.truth["clearance"] < 15e-6)
    assert "trip is latched" in command("calibrate", rig.path, "-y", "-o", rig.run, status=1).err
    command("adjust", rig.path, "--clearance", "32 um", "--tolerance", "1 um", "-y", "-o", rig.run.with_stem("back"))
    assert rig.plant.truth["clearance"] == pytest.approx(32e-6, abs=1.1e-6)


@contextmanager
def under_load(rig):
    """A stiffness test in this process, once its load is on."""
    loaded = load_rig(rig.path)
    with LiveRun(loaded, rig.run) as operation:
        plan = make_plan(loaded, "stiffness", {"max_load": "1 kN", "min_load": "500 N", "direction": "positive"})
        wait_until(lambda: len(operation.session.station.instruments.latest()) == len(loaded.channels))
        scans = []
        operation.session.station.subscribe(scans.append)
        wait_until(lambda: scans)
        operation.runner.start(plan)
        wait_until(lambda: rig.plant.truth["load_x"] > 490)
        yield operation


@pytest.mark.parametrize(("bus", "channel"), [("rs485", "pocket_1"), ("ethernet", "load_x")])
def test_a_lost_bus_leaves_a_marked_gap_and_trips_to_the_safe_state(rig, bus, channel):
    with under_load(rig) as operation:
        rig.simulators.unplug(bus)
        wait_until(lambda: operation.runner.status.trips and np.isnan(operation.session.station.scan().column(channel)))
        rig.simulators.replug(bus)
        wait_until(lambda: operation.runner.status.safety.confirmed)
        wait_until(lambda: np.isfinite(operation.session.station.scan().column(channel)))
        wait_until(lambda: any(not event.data["lost"] for event in recorded(rig.run, "gap")))
        assert not wait_until(lambda: operation.runner.status.outcome).ok
    assert abs(rig.plant.truth["load_x"]) < 30
    assert {"source": f"bus {bus}", "lost": True} in [event.data for event in recorded(rig.run, "gap")]
    with open_run(rig.run) as run:
        missing = np.isnan(run.scans().column(channel))
        assert missing.any() and not missing[-1]
        assert np.isfinite(run.scans().column("shaft_x")[missing]).any()


def test_an_exception_in_the_program_reaches_the_safe_state(rig):
    with pytest.raises(ZeroDivisionError), under_load(rig):
        raise ZeroDivisionError
    assert abs(rig.plant.truth["load_x"]) < 30
    assert [event.data["stage"] for event in recorded(rig.run, "safe_state")][-1] == "confirmed"
    assert "ZeroDivisionError" in recorded(rig.run, "end")[0].message


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_reaches_the_safe_state_however_often_it_comes(rig, name):
    number = getattr(signal, name)
    program = (
        f"import signal; signal.signal({number}, signal.SIG_DFL); from hydrorig.acquisition import station; "
        f"station.STALE_AFTER = {PATIENT}; from hydrorig.cli.main import main; main()"
    )
    arguments = [sys.executable, "-c", program, "stiffness", rig.path, *LONG_TEST, "--yes", "--json", "-o", rig.run]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, encoding="utf-8") as process:
        try:
            wait_until(lambda: rig.plant.truth["load_x"] > 490, 60)
            if name == "SIGHUP":
                process.stderr.close()  # the terminal has gone
            process.send_signal(number)
            wait_until(lambda: rig.plant.truth["load_x"] < 400)
            process.send_signal(number)
            assert json.loads(process.stdout.read())["problem"] == f"Stopped: {name}."
            assert process.wait(30) == 128 + number
        finally:
            process.kill()
    assert abs(rig.plant.truth["load_x"]) < 30
    assert [event.data["stage"] for event in recorded(rig.run, "safe_state")] == ["commanded", "confirmed"]
    assert recorded(rig.run, "end")[0].message == f"Stopped by {name}"


# Windows runs CtrlRoutine on a new thread. After a console's closing, it ends the process when that returns.
CONSOLE_EVENT = """
import ctypes, os, sys, threading, time
from hydrorig.acquisition import station
from hydrorig.cli.main import main

def deliver(cue, event):
    while not os.path.exists(cue):
        time.sleep(0.02)
    ctypes.windll.kernel32.CtrlRoutine(event)
    if event == 2:
        os._exit(99)

station.STALE_AFTER = float(sys.argv.pop())
threading.Thread(target=deliver, args=(sys.argv.pop(), int(sys.argv.pop())), daemon=True).start()
main()
"""


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has these events")
@pytest.mark.parametrize(("event", "name"), [(0, "SIGINT"), (1, "SIGBREAK"), (2, "SIGTERM")])
def test_so_do_ctrl_c_ctrl_break_and_closing_the_console(rig, event, name):
    cue = rig.run.with_name("cue")
    arguments = ["stiffness", rig.path, *LONG_TEST, "--yes", "-o", rig.run, str(event), cue, str(PATIENT)]
    with subprocess.Popen([sys.executable, "-c", CONSOLE_EVENT, *arguments], stdin=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: rig.plant.truth["load_x"] > 490, 60)
            cue.touch()
            assert process.wait(30) in (99, 128 + getattr(signal, name))
        finally:
            process.kill()
    assert abs(rig.plant.truth["load_x"]) < 30
    assert [event.data["stage"] for event in recorded(rig.run, "safe_state")] == ["commanded", "confirmed"]
    assert recorded(rig.run, "end")[0].message == f"Stopped by {name}"


def test_a_recording_that_lacks_a_channel_has_failed(rig, command):
    rig.simulators.stop_device("probes")
    said = command("record", rig.path, "-o", rig.run, "--duration", "0.5 s", status=1).err
    assert "no good reading of shaft_x, shaft_y" in said
