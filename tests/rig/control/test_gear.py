"""Turning the gear, on drives whose speed and manners the rig file does not know."""

import math
from dataclasses import replace

import numpy as np
import pytest

from hydrorig.control.requests import AskOperator, ReadyGear, TurnGear
from hydrorig.core.errors import RigError
from hydrorig.simulators.virtual_writes import PROMPT, REFUSED, Fate
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    NO_STOP,
    TIGHT,
    UM,
    ToyModel,
    angle_at,
    perform,
    plan_of,
    put,
    said,
    toy_rig,
    without_output,
)
from tests.rig.control.toy_gear import FINE, RIG, answer_to, by, geared, sends, span, stops, targets, to


def test_nothing_moves_if_the_stop_command_is_refused():
    bench = geared()
    bench.fate = lambda output, value: REFUSED if (output, value) == (GEAR, None) else PROMPT
    assert "turn the gear by hand" in perform(bench, to(22))
    assert not targets(bench)


def test_a_stop_command_that_does_nothing_is_found_on_a_harmless_move():
    bench = geared(stop_works=False)
    assert "went on to its target" in perform(bench, to(38))
    assert span(bench) == pytest.approx((25, 31), abs=0.1)
    assert "does not stop" in perform(geared(stop_works=False, gear_speed=2 * DEG), to(38))


def test_one_that_works_is_tried_once_and_a_gear_too_quick_to_tell_is_not_blamed():
    bench = geared()
    assert not perform(bench, to(38), to(18), to(30))
    assert [value for _, output, value in bench.written if output == GEAR].count(None) == 2
    assert not perform(geared(gear_speed=2000 * DEG), to(38), to(18))
    assert not perform(geared(gear_speed=25 * DEG, stop_works=False), to(30))


def test_a_drive_that_ignores_the_target_that_it_holds_is_still_driven():
    bench = geared(ignores_same_target=True)
    assert not perform(bench, to(30))
    assert bench.plant.clearance == pytest.approx(30 * UM, abs=0.06 * UM)


@pytest.mark.parametrize(("gain", "words"), [(-1.0, "is reversed"), (2.0, "its scale is wrong"), (0.7, "is stuck")])
@pytest.mark.parametrize("target", [17, 38])
def test_a_motor_that_is_reversed_or_wrongly_scaled_is_stopped_and_named(gain, words, target):
    bench = geared(motor_gain=gain)
    assert words in perform(bench, to(target))
    assert span(bench) == pytest.approx((25, 25), abs=1.0 if gain < 0 else 6.8)


def test_a_jammed_gear_is_named_even_on_a_small_move():
    bench = geared(gear_speed=0.0)
    assert "is stuck" in perform(bench, TurnGear(bench.plant.at[GEAR] + 0.3 * DEG, 0.0))


def test_the_gear_is_stopped_before_a_script_takes_its_last_reading():
    bench = geared(motor_gain=-1.0)

    def script():
        try:
            yield to(30)
        except RigError:
            yield AskOperator("Wait")

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(20, lambda: bench.runner.status.question)
    bench.run(1)
    assert bench.plant.tightest > 24 * UM


def test_until_the_direction_is_proved_a_move_would_be_harmless_the_other_way():
    bench = geared(22)
    assert not perform(bench, to(33))
    legs = [float(message.split()[-2]) * DEG for message in said(bench, "command")[1:]]
    assert legs == pytest.approx([angle_at((22 + 0.6 * 7) * UM), angle_at(33 * UM)], abs=0.2 * DEG)
    bench.runner.abort()
    bench.run(1)
    assert not perform(bench, to(18))
    assert len([message for message in said(bench, "command") if message.startswith("Turn")]) == 4


@pytest.mark.parametrize("target", [14.9, 40.1])
def test_a_turn_past_a_limit_is_refused(target):
    bench = geared()
    assert "Refused: a turn" in perform(bench, to(target))
    assert not targets(bench)


def test_a_target_that_the_drive_cannot_take_is_refused():
    bench = geared(
        rig=toy_rig(without_output("enable"), ('address = 10, type = "int32"', 'address = 10, type = "uint32"'))
    )
    assert "outside what outputs.gear_angle can command" in perform(bench, to(35))
    assert min(targets(bench)) >= 0


@pytest.mark.parametrize(
    ("target", "words"), [(22, "5.4 degrees clockwise (closing)"), (28, "anticlockwise (opening)")]
)
def test_with_no_stop_command_the_operator_turns_it(target, words):
    bench = geared(rig=toy_rig(NO_STOP))
    bench.runner.start(plan_of(ReadyGear(), to(target)))
    bench.run(0.2)
    assert words in bench.runner.status.instruction.text
    bench.plant.to[GEAR] = angle_at(target * UM) + 0.3 * DEG
    bench.run(3)
    assert not bench.runner.status.instruction.arrived
    bench.plant.to[GEAR] = angle_at(target * UM)
    bench.run(0.8)
    assert bench.runner.status.instruction.arrived
    bench.run(0.5)
    assert bench.runner.status.outcome.ok and GEAR not in [output for _, output, _ in bench.written]


@pytest.mark.parametrize(
    ("follows", "words", "degrees"), [(-1.0, "direction is reversed", 2.5), (0.0, "petals are stuck", 11.6)]
)
@pytest.mark.parametrize("target", [16, 39])
@pytest.mark.parametrize("rig", [RIG, toy_rig(NO_STOP)], ids=["motor", "hand"])
def test_petals_that_do_not_follow_the_gear_stop_it(follows, words, degrees, target, rig):
    bench = geared(27, rig=rig, petals_follow=follows)
    start = bench.plant.at[GEAR]
    if rig is not RIG:
        bench.plant.to[GEAR] = angle_at(target * UM)
    assert words in perform(bench, to(target))
    assert abs(math.degrees(bench.plant.at[GEAR] - start)) == pytest.approx(degrees - 0.5, abs=1.0)


def test_petals_that_slip_after_a_move_back_are_not_taken_for_reversed():
    bench = geared(27, petals_follow=0.0)  # all of these moves lie within the play
    start = bench.plant.at[GEAR]

    def script():
        yield TurnGear(start + 1.0 * DEG, 0.0)
        yield TurnGear(start, 0.0)
        bench.plant.build = replace(bench.plant.build, wider=0.7 * UM)
        yield TurnGear(start + 2.5 * DEG, 0.0)

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(30, lambda: bench.runner.status.outcome)
    assert bench.plant.at[GEAR] == pytest.approx(start + 2.5 * DEG, abs=0.1 * DEG)


def test_the_first_move_from_near_the_wide_limit_is_as_careful():
    bench = geared(35)
    assert not perform(bench, to(25))
    assert targets(bench)[1] == pytest.approx(angle_at((35 - 0.6 * 5) * UM), abs=0.2 * DEG)


def test_a_gear_that_has_strayed_is_not_sent_on():
    bench = geared(motor_gain=-1.0)
    assert perform(bench, to(30)) and len(targets(bench)) == 2  # the check of its zero, and the move
    bench = geared(motor_gain=3.0, gear_speed=30 * DEG)
    bench.fate = lambda _, value: Fate.slow(0.2) if value is None else PROMPT
    assert "scale is wrong" in perform(bench, to(27)) and len(targets(bench)) == 2


def test_a_small_move_the_wrong_way_names_the_motor_and_does_not_try_the_stop():
    bench = geared(motor_gain=-1.0)
    assert "is reversed: the encoder" in perform(bench, TurnGear(bench.plant.at[GEAR] + 0.3 * DEG, 0.0))
    bench = geared()
    assert not perform(bench, to(26))
    assert [value for _, output, value in bench.written if output == GEAR].count(None) == 1


@pytest.mark.parametrize(("degrees", "count"), [(2.8, 1), (3.2, 2)])
def test_the_stop_is_tried_on_a_move_of_over_three_degrees(degrees, count):
    bench = geared()
    assert not perform(bench, by(bench, degrees)) and len(stops(bench)) == count


def test_a_gear_that_never_set_off_has_not_shown_that_its_stop_works():
    bench = geared(gear_speed=0.0, stop_works=False)
    assert "is stuck" in perform(bench, to(30))
    bench.plant.build.gear_speed = 10 * DEG
    put(bench, gear_angle=bench.plant.at[GEAR])
    bench.registers[GEAR] = bench.plant.at[GEAR]
    bench.run(1)
    assert "went on to its target" in perform(bench, to(31))


@pytest.mark.parametrize(("takes", "speed", "works"), [(1.9, 2, True), (2.5, 2, False), (2.9, 0.8, False)])
def test_a_stop_has_two_seconds_however_slowly_the_gear_turns(takes, speed, works):
    bench = geared(stop_takes=takes, gear_speed=speed * DEG)
    assert ("does not stop in time" in perform(bench, by(bench, 7))) != works


@pytest.mark.parametrize(("dead_time", "words"), [(0.9, ""), (1.2, "The gear is stuck")])
def test_a_motor_has_a_second_to_set_off_and_is_not_waited_for_once_it_is_there(dead_time, words):
    bench = geared()
    assert (
        perform(bench, ReadyGear(), lambda: setattr(bench.plant.build, "dead_time", dead_time) or by(bench, 2))[:17]
        == words
    )
    sent_at = [time for time, _, value in bench.written if value][-1]
    assert words or bench.time - sent_at == pytest.approx(0.9 + 0.2 + 0.3, abs=0.11)


@pytest.mark.parametrize(("gain", "is_stuck"), [(0.45, True), (0.55, False)])
def test_a_small_move_has_to_get_half_way(gain, is_stuck):
    bench = geared(30, rig=FINE, motor_gain=gain)
    assert ("is stuck" in perform(bench, by(bench, 0.38))) == is_stuck


def test_after_a_failed_move_the_zero_is_not_trusted_though_the_gear_has_not_moved():
    bench = geared(gear_speed=0.0)

    def script():
        with pytest.raises(RigError, match="is stuck"):
            yield to(26)
        yield ReadyGear()

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(20, lambda: bench.runner.status.outcome)
    assert said(bench, "command").count("Find the gear motor's zero") == 2


def test_a_gear_that_strays_is_stopped_without_waiting_for_the_answer_to_its_target():
    bench = geared(motor_gain=-1.0)
    bench.fate = lambda _, value: Fate(0.0, 1.0) if value else PROMPT
    perform(bench, to(26))
    assert stops(bench)[1] - [time for time, _, value in bench.written if value][-1] < 0.2


def test_with_the_direction_in_doubt_the_moves_to_a_limit_shrink_to_a_fifth_of_a_degree():
    bench = geared(19, rig=FINE, petals_follow=0.0, noise=0.0)  # all of this lies within the play
    sent = sends(bench)
    assert not perform(bench, to(15.002))
    legs = np.diff([degrees for degrees, _ in sent])
    room = (angle_at(TIGHT) - angle_at(19 * UM)) / DEG
    assert legs[legs > 0.05] == pytest.approx([*(0.6 * room * 0.4**leg for leg in range(4)), room * 0.4**4], abs=0.025)


@pytest.mark.parametrize(
    ("register", "nudge"),
    [
        ('"int32", scale = "0.01 deg"', -0.01),
        ('"uint32", scale = "0.01 deg"', 0.01),
        ('"int32", scale = "0.09 deg"', -0.09),
        ('"int32", scale = "0.11 deg"', 0.0),
        ('"float32", scale = "1 deg"', -0.005),
    ],
)
def test_the_target_that_a_drive_holds_is_changed_by_its_least_step_if_that_is_no_move(register, nudge):
    bench = geared(30, rig=toy_rig(without_output("enable"), ('"int32", scale = "0.01 deg"', register)))
    assert not perform(bench, ReadyGear())
    assert targets(bench) == pytest.approx([nudge * DEG])


@pytest.mark.parametrize(("closing", "opening"), [("clockwise", "anticlockwise"), ("anticlockwise", "clockwise")])
def test_the_operator_is_told_the_way_of_this_bench_and_may_be_one_count_off(monkeypatch, closing, opening):
    monkeypatch.setattr(ToyModel, "closing_direction", closing)
    bench, count = geared(30, rig=toy_rig(NO_STOP)), 360 / 4096 * DEG
    assert answer_to(bench, ReadyGear()) is False
    bench.runner.start(plan_of(TurnGear(-20 * count, 0.0)))
    for counts, ending in ((-18, f" {opening} (opening)"), (-22, f" {closing} (closing)"), (-21, "leave it there")):
        put(bench, gear_angle=counts * count)
        bench.run(0.2)
        assert bench.runner.status.instruction.text.endswith(ending)
