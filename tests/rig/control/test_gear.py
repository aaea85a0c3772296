"""The gear's motor, on drives whose zero, speed and manners the rig file does not know."""

import math
from dataclasses import replace

import pytest

from hydrorig.control.requests import AskOperator, ReadyGear, TurnGear
from hydrorig.core.errors import RigError
from hydrorig.core.stream import EventKind
from hydrorig.simulators.virtual_writes import PROMPT, REFUSED, Fate
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    NO_STOP,
    TIGHT,
    UM,
    WIDE,
    angle_at,
    perform,
    plan_of,
    running,
    said,
    toy_rig,
    without_output,
)

RIG = toy_rig(without_output("enable"))


def to(micrometres):
    return TurnGear(angle_at(micrometres * UM), 0.2 * DEG)


def geared(start=25, register="true", rig=RIG, **build):
    """`register` is what the drive's target holds: its true place, some degrees, or None if it cannot be read."""
    bench = running(rig, clearance=start * UM, **build)
    if register is None:
        del bench.registers[GEAR]
    elif register != "true":
        bench.registers[GEAR] = register * DEG
    return bench


def span(bench):
    return bench.plant.tightest / UM, bench.plant.widest / UM


def is_inside(bench):
    return bench.plant.tightest >= TIGHT and bench.plant.widest <= WIDE


def targets(bench):
    return [value for _, output, value in bench.written if output == GEAR and value is not None]


def answer_to(bench, request):
    answers = []

    def script():
        answers.append((yield request))

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(40, lambda: bench.runner.status.outcome)
    return answers[0]


@pytest.mark.parametrize("zero", [0, 25, -300])
def test_a_drive_that_holds_its_target_gives_its_zero_without_moving(zero):
    bench = geared(motor_zero=zero * DEG)
    assert answer_to(bench, ReadyGear()) is False
    assert span(bench) == pytest.approx((25, 25), abs=0.02)
    assert not perform(bench, to(21))
    assert span(bench) == pytest.approx((21, 25), abs=0.06)


@pytest.mark.parametrize("register", [None, 0, 20])
def test_so_nearly_does_one_whose_zero_is_the_encoders(register):
    bench = geared(register=register)
    assert not perform(bench, ReadyGear())
    assert span(bench) == pytest.approx((25, 25), abs=0.35)


@pytest.mark.parametrize("start", [16.5, 20, 27, 36, 38.5])
@pytest.mark.parametrize("zero", [-35, -6, 0.3, 12, 35])
@pytest.mark.parametrize(("speed", "dead_time"), [(30, 0.0), (10, 0.25)])
def test_an_unknown_zero_is_found_inside_the_limits(start, zero, speed, dead_time):
    bench = geared(start, None, motor_zero=zero * DEG, gear_speed=speed * DEG, dead_time=dead_time)
    assert not perform(bench, to(22))
    assert bench.plant.clearance == pytest.approx(22 * UM, abs=0.06 * UM) and is_inside(bench)


def test_the_answer_says_that_the_search_moved_the_gear_and_where_it_turned_back():
    assert answer_to(geared(register=None, motor_zero=-6 * DEG), ReadyGear()) is True
    bench = geared(register=None, motor_zero=-6 * DEG)
    turns = answer_to(bench, to(22))
    assert turns == pytest.approx([-6 * DEG - 3 * UM / 32e-6], abs=0.2 * DEG)
    assert answer_to(bench, to(24)) == []


@pytest.mark.parametrize("start", [17, 38])
def test_a_register_that_agrees_saves_leaving_a_limit(start):
    assert answer_to(geared(start), ReadyGear()) is False


def test_a_zero_that_is_only_a_little_off_costs_no_long_search():
    bench = geared(register=None, motor_zero=0.3 * DEG)
    assert not perform(bench, ReadyGear())
    assert span(bench) == pytest.approx((25, 25), abs=0.3)


@pytest.mark.parametrize(("start", "zero"), [(25, 720), (25, -720), (15.7, 720), (39.3, -720)])
def test_a_zero_that_is_out_of_reach_is_refused_inside_the_limits(start, zero):
    bench = geared(start, None, motor_zero=zero * DEG)
    assert "motor's zero is far" in perform(bench, to(22))
    assert is_inside(bench)


def test_near_a_limit_a_zero_that_is_a_whole_range_off_gets_a_second_try():
    bench = geared(17.5, None, motor_zero=50 * DEG, gear_speed=5 * DEG)
    assert not perform(bench, to(22)) and is_inside(bench)


@pytest.mark.parametrize(("start", "way"), [(15.1, 1), (39.9, -1)])
@pytest.mark.parametrize(("register", "zero"), [(0, 0), (0, 20), (0, -20), ("true", 200)])
def test_hard_by_a_limit_the_first_move_is_away_from_it_and_short(start, way, register, zero):
    bench = geared(start, register, motor_zero=zero * DEG, gear_speed=30 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.run(5, lambda: abs(bench.plant.clearance / UM - start) > 3)
    assert (bench.plant.clearance / UM - start) * way > 3 and is_inside(bench)
    bench.run(1)
    assert abs(bench.plant.clearance / UM - start) < 7


def test_a_fast_motor_that_is_stated_is_stopped_sooner():
    rig = toy_rig(without_output("enable"), ("address = 10,", 'speed = "80 deg/s", address = 10,'))
    bench = geared(26, None, rig, motor_zero=-35 * DEG, gear_speed=80 * DEG)
    bench.fate = lambda _, value: Fate.slow(0.1) if value is None else PROMPT
    perform(bench, to(22))
    assert is_inside(bench)


@pytest.mark.parametrize("after", [0.05, 0.1, 0.5])
def test_an_abort_in_the_search_moves_nothing_further(after):
    bench = geared(23, None, motor_zero=-30 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.run(after)
    before, count = bench.plant.clearance, len(targets(bench))
    bench.runner.abort()
    bench.run(3)
    assert (bench.plant.clearance, len(targets(bench))) == (before, count)


@pytest.mark.parametrize("sign", ["a new procedure", "a gap", "its register", "a turn by hand"])
def test_a_drive_that_was_restarted_is_not_driven_by_its_old_zero(sign):
    bench = geared(register="true" if sign == "its register" else None)

    def restart():
        if sign == "a turn by hand":
            bench.plant.at[GEAR] += DEG
        bench.restart_gear_drive()
        if sign == "a gap":
            bench.station.emit(EventKind.GAP, "Device drive is back", source="device drive", lost=False)

    if sign == "a new procedure":
        assert not perform(bench, to(21))
        restart()
        bench.runner.start(plan_of(to(16)))
    else:
        bench.runner.start(plan_of(to(21), AskOperator("Wait"), to(16)))
        bench.run(20, lambda: bench.runner.status.question)
        restart()
        bench.step()
        bench.runner.accept()
    bench.run(40, lambda: bench.runner.status.outcome)
    assert bench.runner.status.outcome.ok and is_inside(bench)
    assert bench.plant.clearance == pytest.approx(16 * UM, abs=0.06 * UM)


def test_a_zero_that_still_holds_is_neither_searched_for_nor_forgotten():
    bench = geared(motor_zero=25 * DEG)
    bench.runner.start(plan_of(to(24), to(23), to(35)))
    bench.run(20, lambda: bench.plant.clearance > 26 * UM)
    assert said(bench, "command").count("Find the gear motor's zero") == 1
    bench.runner.abort()
    bench.run(1)
    stopped_at = bench.plant.clearance
    assert not perform(bench, ReadyGear())
    assert bench.plant.clearance == pytest.approx(stopped_at, abs=0.06 * UM)


def test_the_search_stops_the_gear_while_the_encoder_is_late():
    bench = geared(27, None, motor_zero=-35 * DEG, gear_speed=30 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.run(5, lambda: bench.plant.clearance > 29 * UM)
    bench.silent.add(GEAR)
    bench.run(0.25)
    assert not bench.plant.is_turning
    bench.silent.clear()
    bench.run(20, lambda: bench.runner.status.outcome)
    assert bench.runner.status.outcome.ok and is_inside(bench)


def test_the_search_does_not_believe_an_encoder_that_has_stuck():
    bench = geared(25, None, motor_zero=30 * DEG)
    bench.frozen.add(GEAR)
    assert "the encoder did not" in perform(bench, to(22))
    assert bench.plant.tightest > 22 * UM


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


@pytest.mark.parametrize(("start", "zero"), [(17, -35), (17, 35), (22, -35), (22, 35), (27, 35), (36, 12), (36, 35)])
@pytest.mark.parametrize(("speed", "dead_time"), [(10, 0.0), (30, 0.25)])
def test_a_search_whose_stop_does_nothing_turns_the_gear_back_inside_the_limits(start, zero, speed, dead_time):
    bench = geared(start, None, motor_zero=zero * DEG, gear_speed=speed * DEG, dead_time=dead_time, stop_works=False)
    assert "The gear does not stop in time" in perform(bench, to(22))
    bench.run(5)
    assert is_inside(bench) and not bench.plant.is_turning
    assert said(bench, "command")[-1].startswith("Turn the gear back")


@pytest.mark.parametrize(("start", "zero"), [(17, -35), (22, 35), (36, 35)])
def test_a_stop_that_only_takes_a_while_is_not_blamed(start, zero):
    bench = geared(start, None, motor_zero=zero * DEG, stop_takes=0.3)
    assert not perform(bench, to(22)) and is_inside(bench)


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


def test_a_motor_with_coarse_steps_is_sent_the_very_target_that_it_holds():
    bench = geared(rig=toy_rig(without_output("enable"), ('scale = "0.01 deg"', 'scale = "0.9 deg"')))
    assert not perform(bench, ReadyGear())
    assert span(bench) == pytest.approx((25, 25), abs=0.01)


def test_near_a_limit_the_stop_does_not_wait_for_the_encoder():
    bench = geared(16, None, motor_zero=720 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.step()
    bench.silent.add(GEAR)
    bench.run(0.35)
    assert 15.5 * UM < bench.plant.tightest < 16 * UM
