"""The commands themselves, on a pseudo-terminal."""

import os
import select
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from hydrorig.core.errors import InputError
from hydrorig.core.stream import EventKind
from hydrorig.recording.opening import open_run
from tests.commands import invoke
from tests.platforms import needs_pseudo_terminal
from tests.rig.ui.screens import plain_rig, ramp, write_run
from tests.waiting import wait_until

LEAVES_THE_SCREEN = b"\x1b[?1049l"
UNPLUGGED = """
[buses.cable]
protocol = "serial-lines"
port = '{port}'
[devices]
gauge = {{ bus = "cable" }}
[channels]
force = {{ device = "gauge", field = 0, scale = "1 N" }}
"""


class Terminal:
    def __init__(self, keyboard, process):
        self.keyboard, self.process, self.shown = keyboard, process, b""

    def close(self):
        """Every write to the terminal fails from now on."""
        with Path(os.devnull).open() as nothing:
            os.dup2(nothing.fileno(), self.keyboard)

    def wait_for(self, text):
        deadline = time.monotonic() + 60
        while text not in self.shown:
            assert time.monotonic() < deadline, self.shown[-3000:].decode(errors="replace")
            if select.select([self.keyboard], [], [], 0.1)[0]:
                self.shown += os.read(self.keyboard, 65536)


@contextmanager
def terminal(*arguments):
    keyboard, line = os.openpty()
    command = [sys.executable, "-m", "hydrorig", *map(str, arguments)]
    with subprocess.Popen(command, stdin=line, stdout=line, stderr=line, start_new_session=True) as process:
        try:
            yield Terminal(keyboard, process)
        finally:
            process.kill()
            os.close(keyboard)
            os.close(line)


@pytest.fixture
def run_path(tmp_path):
    rig = plain_rig(1)
    return write_run(tmp_path, rig, ramp(rig, np.arange(100.0)))


@contextmanager
def live_run(folder, ending):
    (folder / "rig.toml").write_text(UNPLUGGED.format(port=folder / "absent"))
    with terminal("live", folder / "rig.toml", "-o", folder / "run.hrun") as screen:
        screen.wait_for(b"Bus cable is lost")
        yield screen
        assert screen.process.wait(60) == 128 + ending
    with open_run(folder / "run.hrun") as run:
        assert EventKind.SAFE_STATE in [event.kind for event in run.events]
        assert run.events[-1].message == f"Stopped by {ending.name}"


@needs_pseudo_terminal
def test_ctrl_c_ends_a_live_run_in_order_and_gives_the_terminal_back(tmp_path):
    with live_run(tmp_path, signal.SIGINT) as screen:
        os.write(screen.keyboard, b"\x03")
        screen.wait_for(b"Recorded to")
        assert LEAVES_THE_SCREEN in screen.shown


@needs_pseudo_terminal
def test_closing_the_window_ends_a_live_run_in_order(tmp_path):
    with live_run(tmp_path, signal.SIGHUP) as screen:
        screen.process.send_signal(signal.SIGHUP)
        screen.close()


@needs_pseudo_terminal
def test_the_run_outlives_a_frozen_screen_and_ends_safely_when_it_is_killed(tmp_path):
    def recorded():
        with open_run(tmp_path / "run.hrun") as run:
            return run

    (tmp_path / "rig.toml").write_text(UNPLUGGED.format(port=tmp_path / "absent"))
    with terminal("live", tmp_path / "rig.toml", "-o", tmp_path / "run.hrun") as screen:
        screen.wait_for(b"Bus cable is lost")
        screen.process.send_signal(signal.SIGSTOP)
        frozen_at = recorded().end
        wait_until(lambda: recorded().end > frozen_at + 1)
        screen.process.kill()
        wait_until(lambda: not recorded().cut_short)
    assert EventKind.SAFE_STATE in [event.kind for event in recorded().events]
    assert recorded().events[-1].message == "Stopped: the screen was lost"


@needs_pseudo_terminal
def test_a_signal_ends_a_replay_and_gives_the_terminal_back(run_path):
    with terminal("replay", run_path, "--speed", "0,5") as screen:
        screen.wait_for("REPLAY ×0.5".encode())
        screen.process.send_signal(signal.SIGTERM)
        screen.wait_for(LEAVES_THE_SCREEN)
        assert screen.process.wait(60) == 143


def test_with_no_terminal_it_says_what_to_use_and_records_nothing(run_path, tmp_path):
    (tmp_path / "rig.toml").write_text(UNPLUGGED.format(port="absent"))
    for arguments, advice in [
        (["live", tmp_path / "rig.toml", "-o", tmp_path / "new.hrun"], "hydrorig record"),
        (["replay", run_path], "hydrorig analyze"),
        (["replay", run_path, "--speed", "0"], "--speed"),
        (["replay", run_path, "--speed", "nan"], "--speed"),
    ]:
        with pytest.raises(InputError, match=advice):
            invoke(*arguments)
    assert not (tmp_path / "new.hrun").exists()
