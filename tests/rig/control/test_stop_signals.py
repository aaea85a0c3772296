import errno
import os
import signal
import sys
import threading
import time
from types import SimpleNamespace
from unittest.mock import Mock, call

import pytest

from hydrorig.control import windows
from hydrorig.control.stop_signals import StopSignals, unless_hung_up
from hydrorig.control.windows import console_handler


@pytest.mark.parametrize("event", [2, 5, 6])  # close, log off, shut down, as numbered in wincon.h
def test_a_closing_console_is_held_until_the_run_has_ended(event):
    stopping = threading.Event()
    with StopSignals(lambda _: stopping.set()) as signals:
        closing = threading.Thread(target=console_handler(signals.hold_console), args=(event,))
        closing.start()
        assert stopping.wait(30)
        closing.join(0.1)
        assert closing.is_alive()
    closing.join(30)
    assert not closing.is_alive()
    assert signals.received == signal.SIGTERM


@pytest.mark.parametrize("event", [0, 1])  # Ctrl+C, Ctrl+Break
def test_the_keys_are_left_to_python(event):
    assert not console_handler(pytest.fail)(event)


def test_only_a_closed_pipe_or_terminal_is_passed_over():
    for number in (errno.EPIPE, errno.EIO, errno.EINVAL):
        with unless_hung_up():
            raise OSError(number, "gone")
    with pytest.raises(OSError, match="full"), unless_hung_up():
        raise OSError(errno.ENOSPC, "full")


def test_a_stream_that_has_gone_takes_whatever_is_still_printed(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        with unless_hung_up():
            print("lost", flush=True)
        assert os.write(writing, b"more") == 4


@pytest.fixture
def handlers():
    """Each signal has a handler that only notes it, so that none can end the tests."""
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK", "SIGTSTP", "SIGUSR1")
    noted, numbers = [], [getattr(signal, name) for name in names if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda number, _: noted.append(number)) for number in numbers}
    yield noted
    for number, handler in before.items():
        signal.signal(number, handler)


def number_of(name):
    return getattr(signal, name, None) or pytest.skip(f"this system has no {name}")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"])
def test_the_first_signal_stops_the_run_and_is_seen_through_before_the_old_handler_returns(handlers, name):
    number, stopped = number_of(name), []
    with StopSignals(lambda first: (time.sleep(0.02), stopped.append(first))) as signals:
        signal.raise_signal(number)
        signal.raise_signal(signal.SIGINT if name == "SIGTERM" else signal.SIGTERM)
    assert (signals.received, stopped, handlers) == (number, [number], [])
    signal.raise_signal(number)
    assert handlers == [number]


def test_ctrl_z_is_ignored_and_so_is_a_hang_up_under_nohup_but_not_an_interrupt(handlers):
    for name in ("SIGHUP", "SIGINT"):
        signal.signal(number_of(name), signal.SIG_IGN)
    with StopSignals(lambda _: None) as signals:
        for number in (signal.SIGTSTP, signal.SIGHUP, signal.SIGUSR1, signal.SIGINT):
            signal.raise_signal(number)
    assert (signals.received, handlers) == (signal.SIGINT, [signal.SIGUSR1])


def test_it_can_be_used_on_another_thread_and_ends_with_no_signal():
    stopped, ended = [], threading.Event()

    def use():
        with StopSignals(stopped.append):
            pass
        ended.set()

    threading.Thread(target=use, daemon=True).start()
    assert ended.wait(5) and not stopped


def test_on_windows_a_run_hears_the_console_close_and_keeps_the_computer_awake(monkeypatch):
    fake = Mock(WINFUNCTYPE=lambda *_: lambda handler: handler, c_uint=int)
    kernel = fake.windll.kernel32
    monkeypatch.setattr(windows, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(windows, "ctypes", fake)
    with StopSignals(lambda _: None):
        handler = kernel.SetConsoleCtrlHandler.call_args[0][0]
        # ES_CONTINUOUS | ES_SYSTEM_REQUIRED, as in winnt.h
        assert kernel.mock_calls == [
            call.SetConsoleCtrlHandler(handler, True),
            call.SetThreadExecutionState(0x80000001),
        ]
    assert kernel.mock_calls[2:] == [
        call.SetThreadExecutionState(0x80000000),
        call.SetConsoleCtrlHandler(handler, False),
    ]
