"""The safe state is reached, confirmed on fresh readings, and held."""

import math

import pytest

from hydrorig.control.outputs import what_is_written
from hydrorig.control.requests import AskOperator, ReadyGear, SetOutput, TurnGear
from hydrorig.core.errors import RigError
from hydrorig.simulators.virtual_writes import IGNORED, LOST, PROMPT, REFUSED, Fate
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    LOAD,
    SPEED,
    SUPPLY,
    UM,
    Build,
    ToyBench,
    angle_at,
    confirmed,
    holding,
    loaded,
    perform,
    plan_of,
    put,
    running,
    said,
    sent,
    stages,
    toy_rig,
    without_output,
)

NEVER = Fate(math.inf, 1e9)


def test_it_takes_off_the_load_stops_the_gear_and_the_shaft_and_leaves_the_oil():
    bench = holding(SetOutput(SUPPLY, 2.8e6), SetOutput(SPEED, 200.0), SetOutput(LOAD, 1000.0))
    bench.runner.abort()
    assert [output for _, output, _ in bench.written] == [LOAD, GEAR, SPEED, "enable"]
    assert bench.events()[-2].data == {"stage": "commanded", "outputs": [LOAD, GEAR, SPEED, "enable"]}
    assert confirmed(bench, 1.5)
    plant, safety = bench.plant, bench.runner.status.safety
    assert (abs(plant.at[LOAD]) < 30, plant.at[SPEED] < 4, plant.to[SUPPLY], plant.contacts["enable"]) == (
        1,
        1,
        2.8e6,
        0,
    )
    assert (safety.outputs_safe, safety.alarming, safety.overdue) == (True, False, False)
    assert (
        "load_x reads" in safety.message and "the gear is still" in safety.message and "enable is 0" in safety.message
    )
    assert abs(bench.events()[-1].data["readings"][LOAD]) < 30
    bench.run(3)
    assert (len(bench.written), stages(bench), said(bench, "alarm")) == (4, ["commanded", "confirmed"], [])


def test_a_load_with_a_stop_command_is_stopped_and_then_set_to_zero():
    bench = loaded(toy_rig(("address = 102, type", "stop = { address = 120, value = 1 }, address = 102, type")))
    bench.runner.abort()
    assert [(output, value) for _, output, value in bench.written[:2]] == [(LOAD, None), (LOAD, 0.0)]


@pytest.mark.parametrize(
    ("ending", "was_set", "is_stopped"),
    [("close", False, False), ("rest", False, False), ("close", True, True), ("abort", False, True)],
)
def test_the_plain_end_of_a_run_leaves_a_shaft_that_someone_else_started(ending, was_set, is_stopped):
    bench = running()
    if was_set:
        perform(bench, SetOutput(SPEED, 100.0))
    bench.plant.to[SPEED] = 100.0
    bench.run(1)
    getattr(bench.runner, ending)("the end")
    assert confirmed(bench)
    assert (bench.plant.to[SPEED] == 0) == is_stopped


def test_but_not_in_a_procedure_nor_after_an_abort():
    bench = holding()
    bench.runner.close("SIGINT")
    assert sent(bench, SPEED) and bench.runner.status.outcome.headline == "Stopped: SIGINT."
    bench = running()
    bench.runner.abort()
    assert confirmed(bench)
    bench.runner.close("the end")
    bench.runner.close("again")
    assert len(sent(bench, SPEED)) == 2
    with pytest.raises(RigError, match="the run is ending"):
        bench.runner.start(plan_of())


@pytest.mark.parametrize(("name", "value"), [(LOAD, 60.0), (LOAD, -500.0), (SPEED, 50.0), (GEAR, 0.0), ("enable", 1.0)])
def test_an_output_that_leaves_it_is_commanded_again(name, value):
    bench = running()
    bench.runner.abort()
    assert confirmed(bench)
    bench.plant.command(name, value)
    bench.registers[name] = value
    bench.run(0.45)
    assert len(sent(bench, name)) == 2 and not bench.runner.status.safety.outputs_safe
    assert said(bench, "alarm")[0].startswith("The safe state did not hold")
    bench.run(0.8)
    assert not bench.runner.status.safety.confirmed  # it is watched for longer this time
    assert confirmed(bench, 1.0)
    assert stages(bench) == ["commanded", "confirmed"] * 2
    assert (bench.plant.to[LOAD], bench.plant.to[SPEED], bench.plant.contacts["enable"]) == (0, 0, 0)
    assert bench.plant.clearance < 26.5 * UM


def test_one_wild_reading_is_neither_a_departure_nor_a_confirmation():
    bench = running(load_lag=1e9)
    bench.runner.abort()
    assert confirmed(bench)
    for load in (500.0, 0.0, 0.0, 0.0, 500.0, 0.0):
        bench.plant.at[LOAD] = load
        bench.step()
    assert not said(bench, "alarm")
    bench.runner.abort()
    for load in (500.0, 0.0, 0.0) * 8:
        bench.plant.at[LOAD] = load
        assert not confirmed(bench, 0.05)


@pytest.mark.parametrize(
    ("stuck_at", "is_zero"), [(390.0, False), (92.0, False), (88.0, False), (-30.5, False), (29.5, True)]
)
def test_zero_is_zero_however_wide_load_error_is(stuck_at, is_zero):
    bench = running(toy_rig(('load = "2 kN"', 'load = "2 kN"\nload_error = "400 N"')), load_lag=1e9, noise=0.0)
    bench.plant.at[LOAD] = stuck_at
    bench.runner.abort()
    assert confirmed(bench, 2.9) == is_zero and not bench.runner.status.safety.alarming
    bench.run(0.3)
    safety = bench.runner.status.safety
    assert (safety.overdue, safety.alarming, safety.outputs_safe) == (not is_zero, not is_zero, is_zero)
    assert safety.at_risk == (stuck_at > 3 * 30)
    assert ("stop. If there is no load" in safety.message) != is_zero
    assert len(sent(bench, LOAD)) == (1 if is_zero else 5)


def test_with_no_limit_zero_is_one_percent_of_the_largest_load():
    for left, is_zero in ((17.0, True), (23.0, False)):
        bench = loaded(toy_rig(('load = "2 kN"', "")))
        bench.plant.at[LOAD], bench.plant.build.load_lag = left, 1e9
        bench.runner.abort()
        assert confirmed(bench, 1) == is_zero


@pytest.mark.parametrize("name", [LOAD, GEAR, SPEED])
def test_a_reading_from_before_the_command_confirms_nothing(name):
    bench = running()
    bench.silent.add(name)
    bench.runner.abort()
    assert not confirmed(bench, 4)
    assert f"{name} has no good reading" in bench.runner.status.safety.message
    assert "hydrorig zero" not in bench.runner.status.safety.message
    bench.silent.clear()
    assert confirmed(bench, 1)
    assert stages(bench) == ["commanded", "unconfirmed", "confirmed"]


def test_nor_does_one_from_before_its_acknowledgement():
    bench = running()
    bench.fate = lambda *_: Fate.slow(1.0)
    bench.runner.abort()
    assert not confirmed(bench, 1.3)
    assert confirmed(bench, 0.2) and len(bench.written) == 4


def test_nor_does_a_frozen_one():
    bench = running()
    bench.frozen.add(LOAD)
    bench.run(1.2)
    bench.runner.abort()
    assert not confirmed(bench, 2)


def test_a_gear_that_turns_on_is_never_confirmed_and_is_told_to_stop_again():
    bench = running(stop_works=False, gear_speed=2 * DEG)
    bench.plant.command(GEAR, angle_at(39 * UM))
    bench.runner.abort()
    assert not confirmed(bench, 4)
    safety = bench.runner.status.safety
    assert "the gear is still turning. Use the emergency stop" in safety.message and safety.at_risk
    assert len(sent(bench, GEAR)) > 4


@pytest.mark.parametrize(("fate", "tries"), [(REFUSED, 20), (LOST, 7), (NEVER, 2), (IGNORED, 6)])
def test_a_command_that_fails_is_one_alarm_and_is_repeated_until_it_works(fate, tries):
    bench = loaded()
    bench.fate = lambda output, _: fate if output == LOAD else PROMPT
    bench.runner.abort()
    bench.run(3.9)
    assert tries - 3 <= len(sent(bench, LOAD)) <= tries and len(sent(bench, LOAD)) > 1
    assert len(said(bench, "alarm")) == (fate is not IGNORED)
    safety = bench.runner.status.safety
    assert (safety.overdue, safety.at_risk, safety.outputs_safe) == (True, True, False)
    assert ("has not been acknowledged" in safety.message) == (fate is not IGNORED)
    bench.runner.acknowledge()
    with pytest.raises(RigError, match="not been confirmed"):
        bench.runner.start(plan_of())
    bench.runner.abort()
    bench.step()
    assert bench.runner.status.safety.overdue  # a second abort does not hide the alarm
    bench.fate = lambda *_: PROMPT
    if fate is not NEVER:
        assert confirmed(bench, 1.5) and bench.plant.to[LOAD] == 0


def test_a_load_that_falls_slowly_is_given_time_and_left_to_it():
    bench = loaded()
    bench.plant.build.load_lag = 2.0
    bench.runner.abort()
    assert confirmed(bench, 9)
    assert stages(bench) == ["commanded", "confirmed"] and len(sent(bench, LOAD)) == 1


def test_so_is_one_whose_ramp_is_stated():
    bench = loaded(toy_rig(("address = 102,", 'speed = "500 N/s", address = 102,')))
    bench.plant.build.load_lag = 1e9
    bench.runner.abort()
    began = bench.time
    bench.run(9, lambda: bench.runner.status.safety.overdue)
    assert bench.time - began == pytest.approx(3 + 1000 / 500, abs=0.1)


def test_a_slow_scan_is_given_time_too():
    bench = running(toy_rig(('"20 Hz"', '"1 Hz"')))
    bench.runner.abort()
    assert confirmed(bench, 10) and stages(bench) == ["commanded", "confirmed"]
    bench.fate, began = lambda *_: REFUSED, bench.time
    bench.runner.abort()
    bench.run(20, lambda: bench.runner.status.safety.overdue)
    assert bench.time - began == pytest.approx(11)  # the first scan after ten periods


def test_a_command_that_got_no_answer_may_yet_arrive():
    bench = holding()
    bench.fate = lambda output, value: Fate.late(1.3) if value else PROMPT
    bench.runner.accept()
    bench.step()
    assert "The command to load_x failed" in perform(bench, SetOutput(LOAD, 1000.0))
    assert [trip.cause for trip in bench.runner.status.trips] == ["output"]
    assert confirmed(bench)
    bench.run(2)
    assert stages(bench) == ["commanded", "confirmed"] and bench.plant.to[LOAD] == 0


def test_a_command_that_is_never_answered_trips():
    bench = running(toy_rig(without_output("enable")))
    bench.fate = lambda *_: NEVER
    assert "no answer" in perform(bench, SetOutput(LOAD, 1000.0), seconds=3.2)


def test_acknowledging_lets_go_of_it_except_at_the_end_of_the_run():
    bench = running()
    for end, is_held in ((bench.runner.abort, False), (bench.runner.close, True)):
        end("the end")
        assert confirmed(bench)
        bench.runner.acknowledge()
        bench.plant.command(LOAD, 500.0)
        bench.run(1)
        assert (bench.plant.to[LOAD] == 0) == is_held


def test_a_second_overload_trips_like_the_first():
    bench = running()
    for _ in range(2):
        bench.plant.command(LOAD, 2600.0)
        bench.plant.at[LOAD] = 2600.0
        bench.run(0.3)
        assert bench.plant.to[LOAD] == 0
        bench.run(2)
    assert len(said(bench, "trip")) == 2


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [(LOAD, 500.0, "REMOVE THE LOAD BY HAND"), (GEAR, 0.0, "STOP TURNING"), (SPEED, 50.0, "STOP THE SHAFT BY HAND")],
)
def test_what_has_no_output_is_asked_of_the_operator_each_time(name, value, words):
    bench = running(toy_rig(without_output(name)))
    perform(bench, SetOutput(SPEED, 0.0))
    bench.runner.abort()
    assert confirmed(bench)
    rest = bench.plant.at[name]
    bench.plant.to[name] = value
    bench.run(0.4, lambda: not bench.runner.status.safety.confirmed)
    safety = bench.runner.status.safety
    assert safety.message.startswith(words) and (safety.alarming, safety.outputs_safe, safety.overdue) == (1, 1, 0)
    bench.plant.to[name] = rest
    assert confirmed(bench)
    assert stages(bench) == ["commanded", "confirmed", "by_hand", "confirmed"]
    assert not sent(bench, name) and not said(bench, "alarm")


def test_a_shaft_with_no_output_that_nobody_asked_for_is_left_to_turn():
    bench = running(toy_rig(without_output(SPEED)))
    bench.plant.to[SPEED] = 100.0
    bench.run(1)
    bench.runner.abort()
    assert confirmed(bench)


def test_a_gear_by_hand_that_cannot_be_seen_is_not_called_still():
    bench = running(toy_rig(without_output(GEAR)))
    bench.silent.add(GEAR)
    bench.runner.abort()
    assert not confirmed(bench, 1)
    assert bench.runner.status.safety.message.startswith("DO NOT TURN THE GEAR")


def test_a_run_that_only_watches_alarms_and_writes_nothing():
    bench = running(toy_rig().only_watched())
    with pytest.raises(RigError, match="only watches"):
        bench.runner.start(plan_of())
    bench.plant.command(LOAD, 2600.0)
    bench.run(1)
    bench.runner.abort()
    bench.runner.close("the end")
    assert bench.runner.status.trips and bench.runner.status.safety is None
    assert (bench.written, said(bench, "trip"), stages(bench)) == ([], [], [])
    assert "over its limit of 2000 N. Nothing was commanded" in said(bench, "alarm")[0]


def test_a_recording_says_what_it_will_write():
    rig = toy_rig(
        (
            'plc = { bus = "ethernet", unit_id = 1',
            'plc = { bus = "ethernet", heartbeat = { address = 200 }, unit_id = 1',
        )
    )
    assert what_is_written(rig).startswith(
        "It will write: at a trip and at its end, zero to load_x, a stop to gear_angle, 0 to enable; "
        "at a trip, zero to speed; all the time, a heartbeat to plc."
    )
    assert what_is_written(rig.only_watched()).startswith("It will write nothing")


def test_an_abort_long_after_another_has_its_own_time_and_no_alarm():
    bench = running()
    for _ in range(2):
        bench.runner.abort()
        bench.run(3.2)
    assert stages(bench) == ["commanded", "confirmed"] * 2


def test_a_stop_that_raises_has_failed_and_the_others_are_still_sent():
    bench = loaded()
    bench.fate = lambda output, _: 1 / 0 if output == GEAR else PROMPT
    bench.runner.abort()
    assert bench.plant.contacts["enable"] == 0 and not confirmed(bench, 1)
    assert "gear_angle is not safe yet. division by zero" in said(bench, "alarm")[0]


@pytest.mark.parametrize(("name", "value", "is_at_risk"), [(LOAD, 500.0, True), (GEAR, 0.0, True), (LOAD, 0.0, False)])
def test_what_was_last_seen_on_may_still_be_on(name, value, is_at_risk):
    bench = running()
    bench.plant.command(name, value)
    bench.run(0.3)
    bench.silent.add(name)
    bench.run(0.6)
    bench.runner.abort()
    bench.run(3.2)
    assert bench.runner.status.safety.at_risk == is_at_risk


def test_an_alarm_for_the_hand_ends_when_that_is_done_though_the_rest_is_on_its_way():
    bench = running(toy_rig(without_output(LOAD)))
    bench.plant.at[LOAD] = bench.plant.to[LOAD] = 500.0
    bench.fate = lambda *_: Fate.slow(1.5)
    bench.runner.abort()
    bench.run(0.2)
    assert bench.runner.status.safety.alarming and not bench.runner.status.safety.outputs_safe
    bench.plant.to[LOAD] = 0.0
    bench.run(0.8)
    assert not bench.runner.status.safety.alarming
    assert confirmed(bench) and stages(bench) == ["commanded", "by_hand", "confirmed"]


@pytest.mark.parametrize(
    ("fate", "is_aborted", "seconds"), [(REFUSED, False, 2), (LOST, False, 2.55), (LOST, True, 2.3)]
)
def test_two_seconds_after_a_command_that_was_not_acknowledged_it_is_commanded_afresh(fate, is_aborted, seconds):
    bench = running(toy_rig(without_output("enable")))
    bench.fate = lambda _, value: fate if value else PROMPT
    bench.runner.start(plan_of(SetOutput(LOAD, 1000.0)))
    bench.run(0.35 if is_aborted else 1)
    if is_aborted:
        bench.runner.abort()
    assert confirmed(bench)
    began, _, again = sent(bench, LOAD)
    assert again - began == pytest.approx(seconds + 0.025, abs=0.03) and bench.time - again == pytest.approx(0.2)


def test_a_stop_with_no_answer_has_failed_after_two_seconds():
    bench = running()
    bench.fate, began = lambda *_: NEVER, bench.time
    bench.runner.abort()
    bench.run(3, lambda: said(bench, "alarm"))
    assert bench.time - began == pytest.approx(2.025, abs=0.03)


def test_it_is_confirmed_by_the_first_readings_that_span_the_gears_quiet_time():
    bench = running(toy_rig(without_output("enable")))
    bench.runner.abort()
    assert not confirmed(bench, 0.35) and bench.runner.status.safety.message.startswith("Safe state commanded")
    assert confirmed(bench, 0.05)


def test_a_load_that_returns_just_as_the_gear_has_been_still_for_long_enough_is_not_confirmed():
    bench = running(toy_rig(without_output("enable")))
    bench.runner.abort()
    bench.run(0.35)
    put(bench, load_x=500.0)
    assert not confirmed(bench, 0.3)


@pytest.mark.parametrize("name", [GEAR, LOAD])
def test_what_was_never_seen_or_set_is_no_risk(name):
    bench = ToyBench(
        toy_rig(
            ('load = "2 kN"', ""),
            (
                '"1 N" }\nspeed = { device = "plc", table',
                '"1 N", uncertainty = "0.01 N" }\nspeed = { device = "plc", table',
            ),
        ),
        Build(noise=0.0),
    )
    bench.silent.add(name)
    bench.runner.abort()
    bench.run(3.2)
    assert bench.runner.status.safety.overdue and not bench.runner.status.safety.at_risk


def test_so_a_late_target_is_stopped_though_no_reading_shows_it_yet():
    bench = running(toy_rig(without_output("enable")), dead_time=0.9)
    bench.runner.start(plan_of(ReadyGear(), AskOperator("Wait"), TurnGear(angle_at(30 * UM), 0.0)))
    bench.run(5, lambda: bench.runner.status.question)
    bench.fate = lambda _, value: Fate.late(1.3) if value else PROMPT
    bench.runner.accept()
    bench.step()
    bench.runner.abort()
    assert confirmed(bench) and not bench.plant.is_turning
