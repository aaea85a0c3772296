"""What trips, how soon, and what is only an alarm."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hydrorig.control.interlocks import Interlocks
from hydrorig.control.requests import AskOperator, NextScan, SetOutput
from hydrorig.core.errors import RigError
from hydrorig.core.stream import EventKind, Scans
from tests.rig.control.toy_bench import (
    GEAR,
    LOAD,
    SPEED,
    SUPPLY,
    UM,
    ToyModel,
    causes,
    holding,
    loaded,
    perform,
    plan_of,
    put,
    running,
    said,
    toy_rig,
    with_channels,
    without_output,
)

MORE_CHANNELS = with_channels(load_y="N", load_z="N", oil_temperature="K", moment="N*m")
FULL = toy_rig(MORE_CHANNELS, ("[acquisition]", 'max_oil_temperature = "60 degC"\n[acquisition]'))


@pytest.mark.parametrize(
    ("inside", "past", "cause", "words"),
    [
        ({LOAD: 2005.5}, {LOAD: 2006.5}, "load", "radial load is 20"),
        ({LOAD: -2003.0}, {LOAD: -2010.0}, "load", "over its limit of 2000 N"),
        ({"load_y": 2003.0}, {"load_y": -2010.0}, "load", "radial load"),
        ({LOAD: 1200.0, "load_y": 1600.0}, {"load_y": 1620.0}, "load", "radial load"),
        ({"load_z": 2003.0, LOAD: 1900.0}, {"load_z": -2010.0}, "load", "axial load"),
        ({SUPPLY: 1.505e6}, {SUPPLY: 1.495e6}, SUPPLY, "under its limit of 1.5 MPa"),
        ({SUPPLY: 3.008e6}, {SUPPLY: 3.02e6}, SUPPLY, "over its limit of 3 MPa"),
        ({SPEED: 314.3}, {SPEED: 315.0}, SPEED, "over its limit of 3000 rpm"),
        ({SPEED: -314.3}, {SPEED: -315.0}, SPEED, "limit of -3000 rpm"),
        ({"oil_temperature": 333.1}, {"oil_temperature": 333.2}, "oil_temperature", "over its limit of 60 °C"),
    ],
)
def test_each_limit_trips_in_three_scans_and_not_just_inside_it(inside, past, cause, words):
    bench = running(FULL, noise=0.0)
    put(bench, **inside)
    bench.run(0.5)
    put(bench, **past)
    bench.run(0.1)
    assert not causes(bench) and not bench.written and not bench.runner.is_ready
    bench.step()
    assert causes(bench) == [cause] and words in said(bench, "trip")[0]
    assert bench.runner.is_ready and LOAD in [output for _, output, _ in bench.written]
    assert bench.events()[0].data == {"cause": cause} and bench.runner.status.trips[0].time == bench.time


@pytest.mark.parametrize(("rate", "scans"), [("4 Hz", 1), ("5 Hz", 2), ("100 Hz", 12)])
def test_a_breach_must_last_but_a_slow_scan_does_not_wait(rate, scans):
    bench = running(toy_rig(('"20 Hz"', f'"{rate}"')))
    put(bench, supply_pressure=1e6)
    began = bench.time
    bench.run(2, lambda: causes(bench))
    assert scans <= round((bench.time - began) * bench.rig.rate) <= scans + (scans > 5)


def test_a_breach_that_comes_and_goes_adds_up_unless_it_is_rare():
    for gap, trips in ((2, True), (5, False)):
        bench = running()
        for scan in range(60):
            put(bench, supply_pressure=2.5e6 if scan % (gap + 1) else 1e6)
            bench.step()
        assert len(said(bench, "trip")) == trips


def test_a_breach_that_lasts_trips_once_and_cannot_be_acknowledged():
    bench = running()
    put(bench, supply_pressure=1e6)
    bench.plant.contacts["emergency_stop"] = 0.0
    bench.run(2)
    bench.plant.contacts["emergency_stop"] = 1.0
    bench.step()
    with pytest.raises(RigError, match=r"supply pressure is .* The trip stays"):
        bench.runner.acknowledge()
    assert said(bench, "acknowledged") == ["Trip acknowledged: input"]
    assert bench.events()[-1].data == {"causes": ["input"]} and causes(bench) == [SUPPLY]
    bench.run(1)
    assert len(said(bench, "trip")) == 2 and bench.runner.status.safety.confirmed
    put(bench, supply_pressure=2.5e6)
    bench.step()
    with pytest.raises(RigError, match="a trip is latched"):
        bench.runner.start(plan_of())
    bench.runner.acknowledge()
    assert not causes(bench) and bench.runner.is_ready
    put(bench, supply_pressure=1e6)
    bench.run(0.15)
    assert causes(bench) == [SUPPLY]


@pytest.mark.parametrize("trips_at", [0, 1])
def test_a_contact_trips_on_one_reading(trips_at):
    bench = running(toy_rig(("trip = 0", f"trip = {trips_at}")))
    bench.plant.contacts["emergency_stop"] = 1.0 - trips_at
    bench.run(1)
    bench.runner.acknowledge()
    assert not perform(bench, SetOutput(LOAD, 500.0))
    bench.plant.contacts["emergency_stop"] = float(trips_at)
    bench.step()
    assert said(bench, "trip")[-1] == f"TRIP: emergency_stop has switched to {trips_at}"
    assert (bench.plant.to[LOAD], bench.plant.contacts["enable"]) == (0, 0)


@pytest.mark.parametrize(("wider", "words"), [(-10.3, "(by pressure) is 14."), (15.3, "(by pressure) is 40.")])
def test_a_clearance_trip_is_acknowledged_only_for_an_adjustment_and_returns_if_it_worsens(wider, words):
    bench, way = running(), math.copysign(UM, wider)
    bench.plant.build.wider = wider * UM
    bench.run(0.25)
    assert words in said(bench, "trip")[0]
    bench.run(1)
    bench.runner.acknowledge()
    assert said(bench, "acknowledged")[0].startswith("Trip acknowledged: clearance. The clearance is still past")
    with pytest.raises(RigError, match="Adjust it first"):
        bench.runner.start(plan_of())
    for change, trips in ((0.35, 1), (-0.75, 1), (0.4, 1), (0.4, 2)):  # the worst allowed follows the best reached
        bench.plant.build.wider += change * way
        bench.run(0.6)
        assert len(said(bench, "trip")) == trips
    bench.run(1)
    bench.runner.acknowledge()
    bench.runner.start(replace(plan_of(), recovers_clearance=True))
    bench.plant.build.wider -= 1.2 * way
    bench.run(0.6)
    assert not perform(bench)


@pytest.mark.parametrize("name", [LOAD, GEAR, SUPPLY, "pocket_1", "emergency_stop", SPEED])
def test_a_lost_reading_is_an_alarm_and_in_a_procedure_a_trip(name):
    bench = running()
    bench.silent.add(name)
    bench.run(1.3)
    assert not said(bench, "alarm")
    bench.run(0.6)
    (alarm,) = said(bench, "alarm")
    assert alarm.startswith("Cannot check") and alarm.endswith(f"no good reading of {name}") and not causes(bench)
    with pytest.raises(RigError, match=f"no good reading of {name}"):
        bench.runner.start(plan_of(needs=()))
    bench.silent.clear()
    bench.run(0.5)
    assert [event.data["watched"] for event in bench.events()] == [False, True]
    bench.runner.start(plan_of(AskOperator("Wait"), needs=()))
    bench.silent.add(name)
    bench.run(0.45)
    assert causes(bench) == ["channel"] and f"{name} (stale)" in said(bench, "trip")[0]


def test_one_bad_reading_is_kept_from_the_procedure_and_three_trip():
    bench, seen = running(FULL), []

    def script():
        while True:
            seen.append((yield NextScan()).column("moment")[0])

    bench.runner.start(replace(plan_of(needs=("moment",)), script=script))
    for value in (1.0, 2.0, math.nan, 3.0, *[4.0] * 6, math.nan, math.nan):
        put(bench, moment=value)
        bench.step()
    assert seen == [2.0, 3.0, *[4.0] * 6] and not causes(bench)
    bench.step()
    assert "moment (out of range)" in said(bench, "trip")[0]


def test_a_load_that_a_procedure_left_on_is_still_watched_until_it_is_off():
    for last, trips in ((500.0, ["channel"]), (0.0, [])):
        bench = running()
        perform(bench, SetOutput(SUPPLY, 2e6), SetOutput(LOAD, 500.0), SetOutput(LOAD, last))
        assert bench.runner.status.holding == (((LOAD, last),) if last else ())
        put(bench, supply_pressure=2.8e6)
        bench.silent.add("pocket_1")
        bench.run(1)
        assert causes(bench) == trips


def test_a_pause_of_the_computer_ends_a_procedure_and_only_that():
    for bench, trips in ((running(), []), (loaded(), ["pause"])):
        bench.station.emit(EventKind.GAP, "A device is back", source="device plc", lost=False)
        bench.step()
        assert not causes(bench)
        bench.station.emit(EventKind.GAP, "The computer paused", source="computer", lost=False)
        bench.step()
        assert causes(bench) == trips and bench.plant.to[LOAD] == 0


def test_a_listener_that_raises_ends_in_the_safe_state():
    bench = loaded()
    bench.station.subscribe(lambda item: isinstance(item, Scans) and 1 / 0)
    bench.run(0.1)
    assert causes(bench) == ["fault"] and bench.plant.to[LOAD] == 0
    bench.run(5)
    assert len(said(bench, "trip")) == 1


def test_so_does_a_fault_in_the_interlocks_and_the_safe_state_is_still_confirmed(monkeypatch):
    bench = loaded()
    monkeypatch.setattr(Interlocks, "judge", lambda *_: 1 / 0)
    bench.run(2)
    assert len(said(bench, "trip")) == 1 and bench.runner.status.safety.confirmed


def test_a_failed_heartbeat_is_an_alarm_and_a_dead_driver_a_trip():
    bench = loaded()
    healthy = bench.bus
    bench.bus = replace(healthy, failed_heartbeats=("plc refuses it.",))
    bench.run(1)
    assert said(bench, "alarm") == ["HEARTBEAT FAILED. plc refuses it."] and not causes(bench)
    bench.bus = replace(healthy, stopped="The driver hangs.")
    bench.run(0.25)
    assert causes(bench) == ["fault"]
    assert [event.kind for event in bench.events() if "heartbeat" in event.data.get("lasting", "")] == ["alarm", "info"]


def test_nothing_is_zeroed_and_nothing_else_starts_during_a_procedure():
    bench = holding()
    with pytest.raises(RigError, match="a procedure is running"):
        bench.station.zero()
    with pytest.raises(RigError, match="another procedure"):
        bench.runner.start(plan_of())


def test_a_limit_that_the_model_cannot_give_trips_a_procedure_and_hides_no_other(monkeypatch):
    for bench, trips in ((running(), []), (holding(), ["clearance"])):
        with monkeypatch.context() as patch:
            patch.setattr(ToyModel, "infer", lambda *_: {"clearance": np.array([math.nan])})
            bench.run(0.4)
            assert causes(bench) == trips
    bench = running()
    bench.silent.add(SPEED)
    bench.run(0.5)
    put(bench, load_x=2600.0)
    bench.run(0.15)
    assert causes(bench) == ["load"]


def test_a_clearance_that_creeps_past_its_limit_is_seen_with_the_rig_at_rest(monkeypatch):
    bench = running()
    monkeypatch.setattr(ToyModel, "infer", lambda *_: {"clearance": np.array([14 * UM])})
    bench.run(0.35)
    assert causes(bench) == ["clearance"]


@pytest.mark.parametrize(
    ("extremes", "scans"),
    [
        ({SUPPLY: (1.6e6, 3e6), LOAD: (-1900.0, 1900.0)}, None),
        ({SUPPLY: (1.4e6, 2.6e6)}, 3),
        ({SUPPLY: (1.3e6, 2.6e6)}, 1),
        ({SUPPLY: (2.4e6, 3.25e6)}, 3),
        ({SUPPLY: (2.4e6, 3.4e6)}, 1),
        ({SPEED: (0.0, 314.9)}, 3),
        ({LOAD: (-2300.0, 100.0)}, 1),
    ],
)
def test_a_peak_far_past_a_limit_trips_at_once_and_a_small_one_must_last(monkeypatch, extremes, scans):
    bench = running()
    monkeypatch.setattr(Scans, "extremes", lambda _: extremes)
    began = bench.time
    bench.run(0.5, lambda: causes(bench))
    assert round((bench.time - began) * bench.rig.rate) == (scans or 10)


@pytest.mark.parametrize("phase", range(4))
def test_a_reading_that_changes_is_put_to_the_model_at_once(phase):
    bench = running()
    bench.run(0.05 * phase)
    bench.plant.build.wider = -11 * UM
    bench.run(0.15)
    assert causes(bench) == ["clearance"]


def test_a_poor_load_cell_is_allowed_only_two_percent_over_the_limit():
    bench = running(
        toy_rig(('type = "float32", scale = "1 N"', 'type = "float32", scale = "1 N", uncertainty = "5 %"'))
    )
    for load, trips in ((2035.0, []), (2045.0, ["load"])):
        put(bench, load_x=load)
        bench.run(0.2)
        assert causes(bench) == trips


def test_a_supply_that_reads_below_zero_is_under_its_limit():
    bench = running(toy_rig(without_output(SUPPLY)))
    put(bench, supply_pressure=-2e6)
    bench.run(0.15)
    assert causes(bench) == [SUPPLY]


def test_scans_that_come_late_do_not_put_a_trip_off():
    bench = running(toy_rig(('"20 Hz"', '"100 Hz"')))
    put(bench, supply_pressure=1e6)
    for _ in range(3):
        bench.time += 0.04
        bench.step()
    assert causes(bench) == [SUPPLY]


def test_a_clearance_is_back_a_quarter_of_a_micrometre_inside_its_limit():
    bench = running(noise=0.0, wider=-11 * UM)
    bench.run(1)
    bench.runner.acknowledge()
    bench.plant.build.wider = -9.8 * UM
    bench.run(0.3)
    with pytest.raises(RigError, match="Adjust it first"):
        bench.runner.start(plan_of())
    bench.plant.build.wider = -9.7 * UM
    bench.run(0.3)
    assert not perform(bench)


def test_a_load_that_leaves_its_command_for_one_reading_trips_nothing():
    bench = loaded(load_lag=0.001)
    bench.plant.to[LOAD] = 300.0
    bench.step()
    bench.plant.to[LOAD] = 1000.0
    bench.run(0.5)
    assert not causes(bench)


def test_a_short_dip_of_the_clearance_is_not_drawn_out_by_the_models_last_answer():
    bench = running(toy_rig(('"20 Hz"', '"200 Hz"')), noise=0.0)
    bench.run(0.06)
    bench.plant.build.wider = -11 * UM
    bench.run(0.105)
    bench.plant.build.wider = 0.0
    bench.run(0.3)
    assert not causes(bench)


@pytest.mark.parametrize(
    ("name", "step", "uses"), [("wider", 0.18 * UM, 5), ("wider", 0.22 * UM, 20), (LOAD, 500.0, 5)]
)
def test_the_model_is_used_less_while_its_readings_stay_within_two_uncertainties(monkeypatch, name, step, uses):
    bench, used, infer = running(toy_rig(('"20 Hz"', '"60 Hz"')), noise=0.0), [], ToyModel.infer
    monkeypatch.setattr(ToyModel, "infer", lambda *given: used.append(1) or infer(*given))
    for count in range(60):
        if name == LOAD:
            put(bench, load_x=step * (count % 2))
        else:
            bench.plant.build.wider = step * (count % 2)
        bench.step()
    assert len(used) == pytest.approx(uses, abs=1)
