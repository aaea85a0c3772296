"""Setting a load, the supply and the speed: what is refused, and whether the reading follows."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hydrorig.control.outputs import outputs_of
from hydrorig.control.requests import AskOperator, Hold, SetOutput, Shake
from hydrorig.control.setpoints import load_problem
from hydrorig.kinds.base import Input
from hydrorig.simulators.virtual_writes import PROMPT, Fate
from tests import benches
from tests.rig.control.toy_bench import (
    LOAD,
    SPEED,
    SUPPLY,
    holding,
    perform,
    plan_of,
    put,
    running,
    said,
    toy_rig,
    without_output,
)

NO_LOW_LIMIT = ('min_supply_pressure = "1.5 MPa"', "")
LOAD_Y = 'load_y = { device = "plc", table = "input", address = 4, type = "float32", scale = "1 N" }\n'
READ_Y = ("[outputs]", f"{LOAD_Y}[outputs]")
DRIVEN_Y = (
    "[outputs]",
    f'{LOAD_Y}[outputs]\nload_y = {{ device = "plc", address = 110, type = "int32", scale = "1 N" }}',
)


@pytest.mark.parametrize(
    ("changes", "name", "target", "present", "words"),
    [
        ((), LOAD, -2000.0, {}, ""),
        ((), LOAD, -2001.0, {}, "past the load limit"),
        ((READ_Y,), LOAD, 1200.0, {"load_y": -1601.0}, "on load_y, is past"),
        ((READ_Y,), "load_y", 1200.0, {LOAD: 1601.0}, "on load_x, is past"),
        ((READ_Y,), LOAD, 2000.0, {"load_y": 30.0}, ""),
        ((READ_Y,), LOAD, 2000.0, {"load_y": 50.0}, "is past"),
        ((READ_Y,), LOAD, 0.0, {"load_y": 2500.0}, ""),
        ((DRIVEN_Y,), LOAD, 1200.0, {"load_y": 1601.0}, "on load_y, is past"),
        ((('102, type = "int32"', '102, type = "uint16"'),), LOAD, -1.0, {}, "outside what outputs.load_x"),
        ((), SUPPLY, 3e6, {}, ""),
        ((), SUPPLY, 3.01e6, {}, "past limits.max_supply_pressure"),
        ((), SUPPLY, 1.49e6, {}, "past limits.min_supply_pressure"),
        ((), SUPPLY, 1.51e6, {}, "noise would trip it"),
        ((), SUPPLY, 1.513e6, {}, ""),
        ((('"int32", scale = "1 kPa"', '"int16", scale = "1 Pa"'),), SUPPLY, 2e6, {}, "outside what"),
        ((NO_LOW_LIMIT,), SUPPLY, 0.0, {SPEED: 0.4}, ""),
        ((NO_LOW_LIMIT,), SUPPLY, 19e3, {SPEED: -0.6}, "never taken from a shaft"),
        ((NO_LOW_LIMIT,), SUPPLY, 21e3, {SPEED: -0.6}, ""),
        ((NO_LOW_LIMIT,), SUPPLY, 0.0, {}, "never taken from a shaft"),
        ((), SPEED, -314.0, {SUPPLY: 21e3}, ""),
        ((), SPEED, -315.0, {}, "past limits.max_speed"),
        ((('106, type = "int32"', '106, type = "uint16"'),), SPEED, -10.0, {}, "outside what"),
        ((), SPEED, 10.0, {SUPPLY: 19e3}, "without its oil"),
        ((), SPEED, 0.0, {SUPPLY: 0.0}, ""),
    ],
)
def test_a_target_is_checked(changes, name, target, present, words):
    problem = outputs_of(replace(toy_rig(*changes), model=None))[name].problem(target, present)
    assert words in problem and bool(words) == bool(problem)


def test_a_target_is_checked_against_the_models_film():
    rig = benches.bench(('min_film = "8 um"', 'min_film = "21 um"'))
    load, supply = outputs_of(rig)[LOAD], outputs_of(rig)[SUPPLY]
    assert not load.problem(1400.0, {}) and "would thin the film" in load.problem(1900.0, {})
    assert not supply.problem(2.5e6, {LOAD: 1400.0}) and "would thin the film" in supply.problem(1.6e6, {LOAD: 1400.0})
    assert "finds no film" in load.problem(1900.0, {SUPPLY: 1e5})


def test_a_load_that_was_left_on_counts_and_one_that_is_on_its_way_off_does_not():
    bench = running(toy_rig(DRIVEN_Y))
    bench.plant.lags["load_y"] = 0.3
    assert not perform(bench, SetOutput("load_y", 1500.0), SetOutput("load_y", 0.0), SetOutput(LOAD, 1990.0))
    assert "with 1990 N on load_x, is past" in perform(bench, SetOutput("load_y", 300.0))
    assert not load_problem(bench.rig, "load_y", [300.0], {LOAD: 1990.0})  # a plan takes the other load off first


def test_the_runner_refuses_it_and_what_the_rig_does_not_have():
    bench = running()
    assert "Refused: 3.5 MPa is past" in perform(bench, SetOutput(SUPPLY, 3.5e6))
    bench.run(1)
    assert "load_z cannot be set" in perform(bench, SetOutput("load_z", 5.0))
    assert bench.plant.to[SUPPLY] == 2.5e6


@pytest.mark.parametrize(("name", "target"), [(SUPPLY, 2e6), (SPEED, 200.0)])
def test_a_supply_or_a_speed_is_set_once_it_rests_and_stays_so(name, target):
    bench = running()
    bench.plant.lags[name] = 1.0
    assert not perform(bench, SetOutput(name, target))
    assert bench.plant.at[name] == pytest.approx(target, rel=0.006) and bench.time < 9
    assert bench.events()[-2].data == {"output": name, "value": target}
    bench.run(1)
    assert bench.plant.to[name] == target


@pytest.mark.parametrize(
    ("changes", "name", "target", "seconds"),
    [
        ((), LOAD, 1000.0, 1.0),
        ((("address = 102,", 'speed = "500 N/s", address = 102,'),), LOAD, -1000.0, 3.0),
        ((), SUPPLY, 2e6, 5.0),
        ((), SPEED, 100.0, 5.0),
    ],
)
def test_one_that_does_not_set_off_trips(changes, name, target, seconds):
    bench = running(toy_rig(*changes))
    bench.plant.lags[name], began = 1e9, bench.time
    assert f"{name} does not follow its command" in perform(bench, SetOutput(name, target))
    assert bench.time - began == pytest.approx(seconds + 0.2, abs=0.06)
    assert [trip.cause for trip in bench.runner.status.trips] == ["load_error" if name == LOAD else name]


def test_a_slow_load_is_waited_for_while_it_gets_nearer_and_one_that_runs_away_is_not():
    bench = running(load_lag=3.0)
    assert not perform(bench, SetOutput(LOAD, 1000.0)) and bench.plant.at[LOAD] == pytest.approx(745, abs=10)
    for wrong, seconds in ((-300.0, 0.15), (-220.0, 1.15)):
        bench = running(load_lag=1e9)
        bench.runner.start(plan_of(SetOutput(LOAD, 1000.0)))
        bench.step()
        bench.plant.at[LOAD], began = wrong, bench.time
        bench.run(2, lambda: bench.runner.status.trips)  # noqa: B023
        assert bench.time - began == pytest.approx(seconds, abs=0.06)


@pytest.mark.parametrize(
    ("changes", "name", "targets", "tolerance"),
    [
        ((), LOAD, [1000.0], 260.0),
        ((), LOAD, [-900.0, -1000.0], 110.0),
        ((), LOAD, [50.0], 30.0),
        ((("[acquisition]", 'load_error = "60 N"\n[acquisition]'),), LOAD, [1000.0], 60.0),
        ((), SUPPLY, [2e6], 2.2e5),
        ((), SPEED, [200.0, 0.0], 4.5),
    ],
)
def test_one_that_leaves_its_command_trips(changes, name, targets, tolerance):
    requests = [each for target in targets for each in (SetOutput(name, target), Hold("Dwell", (LOAD,), 0.3))]
    bench = holding(*requests, rig=toy_rig(*changes), noise=0.0)
    for share, trips in ((0.99, 0), (-0.99, 0), (1.01, 1)):
        bench.plant.at[name] = bench.plant.to[name] = targets[-1] + share * tolerance
        bench.run(0.15)
        assert len(bench.runner.status.trips) == trips


def shaking(bench, peak=100.0, load_at=lambda time: 150 * math.sin(20 * time), least_rate=15.0):
    return perform(bench, Shake(LOAD, peak, load_at, 2.0, least_rate))


def test_shaking_stays_within_its_peak_and_ends_at_zero():
    bench = running()
    assert not shaking(bench)
    loads = [value for _, output, value in bench.written if output == LOAD and value is not None]
    assert (min(loads), max(loads), loads[-1]) == (-100, 100, 0) and 40 <= len(loads) <= 42
    assert said(bench, "command")[1:] == ["Shake load_x by up to 100 N", "Set load_x to 0 N"]


@pytest.mark.parametrize("fate", [PROMPT, Fate.slow(0.1)])
def test_it_shows_its_progress_sends_as_fast_as_it_can_and_gives_each_scan_once(fate):
    bench, answers = running(toy_rig(without_output("enable"))), []
    bench.fate = lambda *_: fate

    def script():
        answers.append((yield Shake(LOAD, 100.0, math.sin, 0.8, 9.0)))

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(0.55)
    assert bench.runner.status.progress == pytest.approx(0.5 / 0.8, abs=0.07)
    bench.run(1)
    assert np.diff(answers[0].time) == pytest.approx(0.05) and len(answers[0]) in (16, 17, 18)


@pytest.mark.parametrize(("seconds", "trial"), [(1.5, 0.75), (9.0, 2.0)])
def test_a_slow_output_is_found_after_two_seconds_or_half_way(seconds, trial):
    bench = running(toy_rig(without_output("enable")))
    began = bench.time + 0.05
    assert "too slow: it takes values at 20 Hz" in perform(bench, Shake(LOAD, 100.0, math.sin, seconds, 20.14))
    assert bench.time - began == pytest.approx(trial + 0.025, abs=0.03)


def test_with_no_limit_zero_is_one_percent_of_the_shaking():
    bench = running(toy_rig(('load = "2 kN"', "")), load_lag=1e9, noise=0.0)
    put(bench, load_x=19.0)
    bench.runner.start(plan_of(Shake(LOAD, 1000.0, math.sin, 2.0, 15.0)))
    bench.run(0.2)
    bench.runner.abort()
    bench.run(1)
    assert bench.runner.status.safety.confirmed


@pytest.mark.parametrize(("creep", "gets_nearer"), [(3.8, False), (4.2, True)])
def test_a_small_load_gets_nearer_by_two_uncertainties(creep, gets_nearer):
    bench = running(toy_rig(without_output("enable")), load_lag=1e9, noise=0.0)
    bench.runner.start(plan_of(SetOutput(LOAD, 100.0)))
    bench.run(0.8)
    bench.plant.at[LOAD] = creep
    bench.run(0.6)
    assert bool(bench.runner.status.trips) != gets_nearer


def test_shaking_is_refused_past_a_limit_or_by_hand_and_trips_if_it_grows():
    assert "past the load limit" in shaking(running(), 2100.0)
    assert "outside what" in shaking(running(toy_rig(('102, type = "int32"', '102, type = "uint16"'))))
    assert "has no output" in shaking(running(toy_rig(without_output(LOAD))))
    for load, trips in ((159.5, False), (160.5, True), (-159.5, False)):
        bench = running(load_lag=1e9, noise=0.0)
        bench.runner.start(plan_of(Shake(LOAD, 100.0, math.sin, 2.0, 15.0), AskOperator("Wait")))
        bench.plant.at[LOAD] = load
        bench.run(1)
        assert bool(bench.runner.status.trips) == trips


@pytest.mark.parametrize(("inputs", "is_refused"), [({SUPPLY: Input(2e6)}, True), ({}, False)])
def test_only_a_bearing_that_floats_on_its_supply_needs_it_to_turn(inputs, is_refused):
    rig = replace(toy_rig(), model=SimpleNamespace(inputs=inputs))
    assert bool(outputs_of(rig)[SPEED].problem(10.0, {SUPPLY: 0.0})) == is_refused


def test_the_runner_checks_a_target_against_the_readings():
    bench = running(toy_rig(READ_Y))
    bench.plant.at["load_y"] = 1601.0
    assert "on load_y, is past" in perform(bench, SetOutput(LOAD, 1200.0))


def test_a_new_command_that_is_slow_to_arrive_is_not_held_to_the_old_one():
    bench = running()
    bench.fate = lambda *_: Fate(0.0, 0.4)
    assert not perform(bench, SetOutput(LOAD, 500.0), SetOutput(LOAD, 1500.0))
