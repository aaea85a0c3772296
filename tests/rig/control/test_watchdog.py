"""Scans that stop."""

import threading

from hydrorig.control import watchdog
from hydrorig.control.watchdog import Watchdog
from hydrorig.simulators.virtual_writes import LOST, PROMPT
from tests.rig.control.toy_bench import GEAR, LOAD, NO_STOP, SPEED, ToyBench, causes, loaded, toy_rig


class TestWatchdog:
    def watch(self, bench):
        self.calls = []
        hang, death = (lambda: self.calls.append("hang")), (lambda: self.calls.append("death"))
        self.dog = Watchdog(bench.runner, bench, bench.rig.rate, hang, death)

    def hang(self, bench, seconds):
        for _ in range(round(seconds * 10)):
            bench.pass_time()
            bench.pass_time()
            self.dog.tick()

    def test_it_stops_the_outputs_when_the_scans_stop_and_trips_when_they_return(self):
        bench = loaded()
        self.watch(bench)
        self.dog.tick()
        self.hang(bench, 1.5)
        assert not (bench.written or self.dog.is_hung or self.calls)
        self.hang(bench, 0.1)
        assert [output for _, output, _ in bench.written] == [LOAD, GEAR, SPEED, "enable"]
        assert (self.dog.is_hung, self.dog.is_dead, self.calls) == (True, False, ["hang"])
        bench.step()
        self.dog.tick()
        assert causes(bench) == ["fault"] and not self.dog.is_hung
        self.hang(bench, 1.6)
        assert self.calls == ["hang", "hang"] and not self.dog.has_stopped_all

    def test_it_repeats_them_until_they_are_acknowledged_and_then_ends_the_run(self):
        bench = loaded()
        self.watch(bench)
        bench.fate = lambda output, _: 1 / 0 if output == GEAR else LOST if output == LOAD else PROMPT
        self.dog.tick()
        self.hang(bench, 6.5)
        assert (self.dog.is_dead, self.dog.has_stopped_all, self.calls) == (False, False, ["hang"])
        assert [output for _, output, _ in bench.written].count(LOAD) == 5 and bench.plant.contacts["enable"] == 0
        bench.fate = lambda output, _: 1 / 0 if output == GEAR else PROMPT
        self.hang(bench, 0.1)
        assert self.dog.is_dead and self.calls[-1] == "death"
        self.hang(bench, 1)
        assert bench.plant.to[LOAD] == 0 and not self.dog.has_stopped_all
        bench.fate = lambda *_: PROMPT
        self.hang(bench, 1)
        assert self.dog.has_stopped_all

    def test_it_waits_for_the_first_scan_and_for_a_slow_one_and_leaves_what_is_not_driven(self):
        bench = ToyBench(toy_rig(('"20 Hz"', '"1 Hz"'), NO_STOP))
        self.watch(bench)
        self.hang(bench, 6.4)
        assert not self.calls
        self.hang(bench, 0.1)
        assert [output for _, output, _ in bench.written] == [LOAD, SPEED, "enable"]


def test_its_thread_ticks_by_itself_and_is_gone_when_it_has_been_left(monkeypatch):
    monkeypatch.setattr(watchdog, "TICK", 0.002)
    monkeypatch.setattr(watchdog, "_PATIENCE", -0.09)
    bench, noticed, before = loaded(), threading.Event(), set(threading.enumerate())
    with Watchdog(bench.runner, bench, bench.rig.rate, noticed.set, lambda: None):
        (thread,) = set(threading.enumerate()) - before
        assert noticed.wait(30) and thread.daemon  # or a hung one would keep the program from ending
    assert bench.plant.to[LOAD] == 0 and not thread.is_alive()
