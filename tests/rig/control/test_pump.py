"""A run that begins with the pump off, for the program to start."""

from dataclasses import replace

import pytest

from hydrorig.control.requests import AskOperator, ReadyGear, SetOutput, TouchPetals, TurnGear
from hydrorig.core.errors import RigError
from hydrorig.core.stream import Scans
from hydrorig.simulators.virtual_writes import Fate
from tests.rig.control.toy_bench import (
    LOAD,
    SPEED,
    SUPPLY,
    UM,
    Build,
    ToyBench,
    causes,
    perform,
    plan_of,
    put,
    running,
    said,
    toy_rig,
    with_channels,
    without_output,
)


def dry(rig=None):
    bench = ToyBench(rig, Build(noise=0.0))
    bench.plant.at[SUPPLY] = bench.plant.to[SUPPLY] = 1e5
    bench.plant.lags[SUPPLY] = 0.5
    bench.run(1)
    return bench


def test_a_run_may_begin_with_the_pump_off_if_it_can_start_it():
    bench = dry()
    bench.fate = lambda *_: Fate.slow(0.2)
    bench.runner.start(
        plan_of(SetOutput(LOAD, 0.0), SetOutput(SUPPLY, 2e6), SetOutput(LOAD, 500.0), AskOperator("Wait"))
    )
    bench.run(9, lambda: bench.runner.status.question)
    assert bench.runner.status.question
    bench.plant.to[SUPPLY] = bench.plant.at[SUPPLY] = 0.0
    bench.run(0.2)
    assert "under its limit" in said(bench, "trip")[0]
    assert dry(toy_rig(without_output(SUPPLY))).runner.status.trips


@pytest.mark.parametrize("wish", [SetOutput(LOAD, 5.0), SetOutput(SPEED, 5.0), TurnGear(0.1, 0.0), ReadyGear()])
def test_until_then_nothing_else_moves(wish):
    bench = dry()
    assert "the pump is off" in perform(bench, wish)
    assert not bench.runner.status.trips


@pytest.mark.parametrize(("name", "most"), [(LOAD, -30.0), (SPEED, 0.5), (SUPPLY, 170e3)])
def test_and_a_load_a_turning_shaft_or_a_weak_supply_trips(name, most):
    bench = dry()
    for share, trips in ((0.99, []), (1.01, [SUPPLY])):
        put(bench, **{name: share * most})
        bench.run(0.2)
        assert causes(bench) == trips


@pytest.mark.parametrize(
    ("values", "trips"),
    [
        ({}, []),
        ({SPEED: 0.3}, []),
        ({SPEED: -0.58}, [SPEED]),
        ({LOAD: 2600.0}, ["load"]),
        ({SUPPLY: 3.1e6}, [SUPPLY]),
    ],
)
def test_while_the_pump_starts_the_film_is_not_judged_but_the_rest_is(values, trips):
    bench = ToyBench(build=Build(wider=20 * UM))
    put(bench, supply_pressure=0.0, load_x=25.0)
    bench.plant.lags[SUPPLY] = 1e9
    bench.run(0.5)
    bench.runner.start(plan_of(SetOutput(SUPPLY, 2e6)))
    bench.step()
    put(bench, **values)
    bench.run(0.15)
    assert causes(bench) == trips and (SUPPLY not in values or "over its limit" in said(bench, "trip")[0])


def test_so_are_a_contact_and_the_peaks_of_a_load(monkeypatch):
    bench = dry()
    for peak, trips in ((100.0, []), (2500.0, ["load"])):
        monkeypatch.setattr(Scans, "extremes", lambda _, peak=peak: {SUPPLY: (0.0, 1e5), LOAD: (0.0, peak)})
        bench.run(0.2)
        assert causes(bench) == trips
    bench.plant.contacts["emergency_stop"] = 0.0
    bench.step()
    assert causes(bench) == ["load", "input"]


def test_a_pump_that_did_not_start_can_be_tried_again():
    bench = dry()
    bench.plant.lags[SUPPLY] = 1e9
    assert "does not follow" in perform(bench, SetOutput(SUPPLY, 2e6))
    bench.run(1)
    bench.runner.acknowledge()
    bench.plant.lags[SUPPLY] = 0.1
    assert not perform(bench, SetOutput(SUPPLY, 2e6))


def test_once_it_has_started_the_oil_is_watched():
    bench = dry()
    bench.runner.start(plan_of(SetOutput(SUPPLY, 2e6), AskOperator("Wait")))
    bench.run(9, lambda: bench.runner.status.question)
    bench.plant.build.wider = -11 * UM
    bench.run(0.2)
    assert causes(bench) == ["clearance"]


def test_a_supply_that_is_only_being_changed_excuses_nothing():
    bench = running()
    bench.runner.start(plan_of(SetOutput(SUPPLY, 2e6)))
    bench.step()
    bench.plant.build.wider = -11 * UM
    bench.run(0.2)
    assert causes(bench) == ["clearance"]


def test_nor_does_a_touch_check_that_a_script_has_given_up():
    bench = running(toy_rig(with_channels(shaft_x="um", shaft_y="um")))

    def script():
        with pytest.raises(RigError, match="broken"):
            yield TouchPetals(Broken(), 20 * UM, 0.3)

    class Broken:
        def __iter__(self):
            raise RigError("broken")

    bench.runner.start(replace(plan_of(), script=script))
    bench.step()
    put(bench, supply_pressure=0.0)
    bench.run(1.5)
    assert bench.runner.status.outcome.ok and causes(bench) == [SUPPLY]
