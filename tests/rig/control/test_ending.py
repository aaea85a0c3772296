"""How a live run ends, in virtual time: it does not go quietly or early while a load may be on."""

import signal
import time
from contextlib import nullcontext
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hydrorig.control import live_run
from hydrorig.control.live_run import LiveRun
from hydrorig.control.watchdog import Watchdog
from hydrorig.simulators.virtual import VirtualBench
from hydrorig.simulators.virtual_writes import LOST, PROMPT
from tests.rig.control.toy_bench import LOAD, Build, ToyPlant, plan_of, put, said, toy_rig, without_output
from tests.waiting import wait_until

RIG = toy_rig(('"20 Hz"', '"10 Hz"'), without_output("enable"))
NOT_CONFIRMED = "SAFE STATE NOT CONFIRMED"


class Bench(VirtualBench):
    """It stands in for the run's session and its clock. Each wait is one scan and one tick of the watchdog."""

    plant_type = ToyPlant
    ending = "Finished"
    scans_stop = False

    def __init__(self, rig):
        super().__init__(rig, Build())
        self.recorder = SimpleNamespace(take=self.stream.append)
        self.on_entry = lambda: None
        self.watchdogs, self.waits = [], set()

    def __enter__(self):
        self.on_entry()

    def __exit__(self, *_):
        pass

    def monotonic(self):
        return self.time

    def sleep(self, seconds):
        assert self.time < 100, "it waits for ever"
        self.waits.add(seconds)
        self.pass_time() if self.scans_stop else self.step()
        for watchdog in self.watchdogs:
            watchdog.tick()

    def wait(self, seconds):
        for _ in range(round(seconds * 10)):
            self.sleep(0.0)


@pytest.fixture
def run_on(monkeypatch):
    def make(rig=RIG, load=500.0):
        bench = Bench(rig)
        put(bench, load_x=load)
        monkeypatch.setattr(live_run, "Session", lambda *_: bench)
        monkeypatch.setattr(live_run, "time", bench)
        monkeypatch.setattr(live_run, "owning", lambda _: nullcontext())
        monkeypatch.setattr(Watchdog, "__enter__", lambda watchdog: bench.watchdogs.append(watchdog))
        monkeypatch.setattr(Watchdog, "__exit__", lambda *_: None)
        return bench, LiveRun(rig)

    return make


def time_to_end(bench, run, trouble=lambda: None):
    with run:
        bench.wait(1)
        trouble()
        assert run.exit_status == 1
        began = bench.time
    return bench.time - began


def lose_writes(bench, seconds=1e9):
    until = bench.time + seconds
    bench.fate = lambda *_: LOST if bench.time < until else PROMPT


def test_it_ends_as_soon_as_the_load_is_seen_to_be_off_and_says_nothing(run_on, capsys):
    bench, run = run_on()
    assert time_to_end(bench, run) < 0.7 and max(bench.waits) < 0.1
    assert (abs(bench.plant.at[LOAD]) < 1, run.exit_status, capsys.readouterr().err) == (True, 0, "")
    assert said(bench, "safe_state")[0] == "Safe state commanded (the end of the run)"


def test_so_it_does_after_an_error(run_on):
    bench, run = run_on()
    with pytest.raises(ZeroDivisionError):
        time_to_end(bench, run, lambda: 1 / 0)
    assert bench.plant.to[LOAD] == 0 and said(bench, "safe_state")[0] == "Safe state commanded (an error)"


def test_while_a_load_may_be_on_it_tries_for_30_s_after_the_alarm_and_ends_with_status_1(run_on, capsys):
    bench, run = run_on()
    assert time_to_end(bench, run, lambda: lose_writes(bench)) == pytest.approx(3 + 30, abs=0.35)
    first, notice, last = capsys.readouterr().err.splitlines()
    assert first == last and first.startswith(f"{NOT_CONFIRMED}: the command to load_x") and "30 s more" in notice
    assert run.exit_status == 1 and bench.written[-1][0] > bench.time - 1


def test_a_device_that_comes_back_in_that_time_is_made_safe(run_on, capsys):
    bench, run = run_on()
    assert 6 < time_to_end(bench, run, lambda: lose_writes(bench, 6)) < 8
    assert (bench.plant.to[LOAD], run.exit_status, capsys.readouterr().err.count(NOT_CONFIRMED)) == (0, 0, 1)


def test_with_no_sign_of_a_load_it_gives_up_sooner_but_never_at_once(run_on, capsys):
    bench, run = run_on(load=0.0)
    seconds = time_to_end(bench, run, lambda: (lose_writes(bench), run.runner.abort(), bench.wait(4)))
    assert seconds == pytest.approx(3, abs=0.15)
    assert (run.exit_status, capsys.readouterr().err.count(NOT_CONFIRMED)) == (1, 1)


def test_a_load_that_falls_slowly_is_waited_for_with_no_alarm(run_on, capsys):
    bench, run = run_on()
    bench.plant.build.load_lag = 2.0
    assert time_to_end(bench, run) > 5 and (run.exit_status, capsys.readouterr().err) == (0, "")


def test_a_load_that_only_a_hand_can_remove_is_its_last_word(run_on, capsys):
    bench, run = run_on(toy_rig(('"20 Hz"', '"10 Hz"'), without_output(LOAD)))
    time_to_end(bench, run)
    assert capsys.readouterr().err.startswith("REMOVE THE LOAD BY HAND")


def test_a_run_that_only_watches_ends_at_once(run_on, capsys):
    bench, run = run_on(RIG.only_watched())
    assert (time_to_end(bench, run), run.exit_status, bench.written, capsys.readouterr().err) == (0, 0, [], "")


@pytest.mark.parametrize(("writes_are_lost", "seconds"), [(False, 4.7), (True, 4.7 + 30)])
@pytest.mark.parametrize("after_an_abort", [False, True])
def test_with_no_scans_nothing_counts_as_confirmed(run_on, capsys, writes_are_lost, seconds, after_an_abort):
    bench, run = run_on()

    def hang():
        if writes_are_lost:
            lose_writes(bench)
        if after_an_abort:  # which has been confirmed, or else is overdue
            run.runner.abort()
            bench.wait(1 + 3 * writes_are_lost)
            run.runner.close("the end")
            bench.wait(0.6)
        bench.scans_stop = True
        bench.wait(2)

    waited = time_to_end(bench, run, hang)
    assert waited == pytest.approx(30 if writes_are_lost and after_an_abort else seconds, abs=0.25)
    assert "the program has stopped reading" in capsys.readouterr().err.splitlines()[-1]
    assert (run.exit_status, bench.ending, run.stopping.is_set()) == (1, "Stopped: the scans stopped", True)
    assert (bench.plant.to[LOAD] == 0) != writes_are_lost


def test_a_load_that_returns_while_a_result_is_worked_out_is_taken_off_again(run_on, monkeypatch):
    bench, run = run_on()
    shutdown = run._analyst.shutdown

    def slowly(*, wait):
        assert wait
        put(bench, load_x=500.0)
        lose_writes(bench)
        bench.wait(0.5)
        shutdown()

    monkeypatch.setattr(run._analyst, "shutdown", slowly)
    assert time_to_end(bench, run) > 30 and run.exit_status == 1


def test_a_signal_that_comes_as_the_run_opens_lets_nothing_start(run_on):
    bench, run = run_on()

    def signalled():
        run.interrupt(signal.SIGTERM)
        wait_until(run.stopping.is_set)
        assert not bench.written  # there is no bus yet

    bench.on_entry = signalled
    with run:
        assert bench.plant.to[LOAD] == 0
        bench.scans_stop = True
        bench.wait(10)
        bench.scans_stop = False
    assert (run.exit_status, bench.ending) == (128 + signal.SIGTERM, "Stopped by SIGTERM")


def test_a_result_is_never_left_half_worked_out(run_on):
    bench, run = run_on()
    slow = replace(plan_of(), conclude=lambda *given: time.sleep(0.05) or plan_of().conclude(*given))
    time_to_end(bench, run, lambda: run.runner.start(slow))
    assert run.runner.status.outcome
