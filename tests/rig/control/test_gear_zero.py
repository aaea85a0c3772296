"""Finding the motor's zero, on drives of which the rig file knows too little."""

from itertools import pairwise

import pytest

from hydrorig.control.requests import AskOperator, Hold, NextScan, ReadyGear
from hydrorig.core.stream import EventKind
from hydrorig.simulators.virtual_writes import PROMPT, Fate
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    UM,
    angle_at,
    perform,
    plan_of,
    put,
    said,
    toy_rig,
    without_output,
)
from tests.rig.control.toy_gear import FINE, RIG, answer_to, geared, is_inside, sends, span, stops, targets, to

REACH = 4.41  # um: 0.4 degrees, and 30 degrees a second for 0.15 s and two readings
PULSE_REACH = 2.74  # without the readings
NARROW = toy_rig(without_output("enable"), ('["15 um", "40 um"]', '["22 um", "28 um"]'))


def degrees_at(micrometres):
    return angle_at(micrometres * UM) / DEG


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


@pytest.mark.parametrize("start", [18, 37])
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
    bench.runner.start(plan_of(to(24), Hold("Dwell", (GEAR,), 0.3), NextScan(), to(23), to(35)))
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


@pytest.mark.parametrize(("start", "zero"), [(17, -35), (22, -35), (22, 35), (27, 35), (36, 12), (36, 35)])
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


def test_near_a_limit_the_stop_does_not_wait_for_the_encoder():
    bench = geared(16, None, motor_zero=720 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.step()
    bench.silent.add(GEAR)
    bench.run(0.35)
    assert 15.5 * UM < bench.plant.tightest < 16 * UM


@pytest.mark.parametrize(
    ("start", "register", "zero", "leaves"),
    [
        (15 + REACH - 0.07, None, 0, True),
        (15 + REACH + 0.07, None, 0, False),
        (15 + PULSE_REACH - 0.07, "true", 0, True),
        (15 + PULSE_REACH + 0.07, "true", 0, False),
        (18, "true", 25, True),
    ],
)
def test_it_first_leaves_a_limit_that_it_could_not_stop_short_of_unless_two_guesses_agree(
    start, register, zero, leaves
):
    bench = geared(start, register, motor_zero=zero * DEG)
    assert answer_to(bench, ReadyGear()) is leaves


def test_a_zero_that_was_found_before_is_such_a_guess_and_is_not_looked_for_twice():
    bench = geared(motor_zero=25 * DEG)
    assert not perform(bench, ReadyGear(), to(18))
    assert answer_to(bench, ReadyGear(), times=2) is False and bench.plant.clearance < 18.1 * UM
    assert said(bench, "command").count("Find the gear motor's zero") == 2


@pytest.mark.parametrize(
    ("rig", "start", "far_end", "end"), [(RIG, 16, 37.5, 15 + REACH), (NARROW, 22.5, 26.5, 28 - REACH)]
)
def test_it_leaves_towards_the_far_end_and_only_until_it_has_room(rig, start, far_end, end):
    bench = geared(start, None, rig, gear_speed=5 * DEG)
    assert not perform(bench, ReadyGear())
    assert targets(bench)[0] / DEG == pytest.approx(degrees_at(far_end), abs=0.1)
    assert 0 < bench.plant.clearance / UM - end < 0.3


def test_a_drive_that_cannot_be_sent_that_far_is_searched_where_it_is():
    rig = toy_rig(without_output("enable"), ('address = 10, type = "int32"', 'address = 10, type = "uint32"'))
    assert not perform(geared(17, None, rig), ReadyGear())


@pytest.mark.parametrize(("start", "tries"), [(18, 2), (15.98, 2), (15.86, 1)])
def test_a_gear_that_runs_at_the_limit_instead_gets_one_more_try_if_there_is_room(start, tries):
    """Each try goes 0.5 degrees. Another needs 1.5 times that and 0.4 degrees, which is 0.64 um."""
    bench = geared(start, None, FINE, motor_zero=720 * DEG, noise=0.0)
    sent = sends(bench)
    assert "motor's zero is far" in perform(bench, ReadyGear())
    further = degrees_at(37.5) - degrees_at(sent[-1][1])
    assert [target - degrees_at(37.5) for target, _ in sent] == pytest.approx([0, further][:tries], abs=0.2)


def test_near_a_limit_the_target_is_sent_in_pulses_that_grow_until_the_gear_moves():
    for dead_time, zero, lengths in ((0.0, 0, [0.0, 0.1, 0.2, 0.4]), (0.17, -3, [0.0, 0.1, 0.2])):
        bench = geared(18, "true", motor_zero=0.0, dead_time=dead_time)
        bench.plant.build.motor_zero = zero * DEG
        perform(bench, ReadyGear())
        times = [time for time, output, _ in bench.written if output == GEAR][1:]
        pulses = [stop - sent for sent, stop in zip(times[::2], times[1::2], strict=False)][: len(lengths)]
        assert pulses == pytest.approx([length + 0.025 for length in lengths], abs=0.03)


def test_it_gives_up_after_five_searches():
    bench = geared(25, None, motor_zero=720 * DEG)
    assert "motor's zero is far" in perform(bench, ReadyGear()) and len(targets(bench)) == 1 + 5


@pytest.mark.parametrize(("by_hand", "new_zero"), [(3, 13), (3, 0)])
def test_the_old_zero_the_drives_target_and_the_encoders_zero_are_tried_unless_ruled_out(by_hand, new_zero):
    bench = geared(27, motor_zero=10 * DEG)
    assert not perform(bench, ReadyGear())
    put(bench, gear_angle=bench.plant.at[GEAR] + by_hand * DEG)
    bench.plant.build.motor_zero = new_zero * DEG
    bench.run(0.5)
    sent = sends(bench)
    assert not perform(bench, ReadyGear())
    assert len(sent) == 2 and sent[1][0] == pytest.approx(bench.plant.at[GEAR] / DEG - new_zero, abs=0.1)
    assert bench.plant.clearance / UM == pytest.approx(sent[0][1], abs=0.4)


def test_a_guess_that_is_only_just_behind_the_gear_is_not_ruled_out():
    bench = geared(22, degrees_at(22) + 0.3)
    assert not perform(bench, ReadyGear())
    assert span(bench) == pytest.approx((22, 22), abs=0.3)


def test_petals_that_go_the_wrong_way_end_the_search():
    bench = geared(25, None, motor_zero=-20 * DEG, petals_follow=-1.0)
    assert "direction is reversed" in perform(bench, ReadyGear()) and bench.plant.tightest > 23 * UM


def test_a_slow_encoder_is_late_after_two_and_a_half_of_its_periods():
    bench = geared(23, None, toy_rig(without_output("enable"), ('"20 Hz"', '"10 Hz"')), motor_zero=-35 * DEG)
    bench.runner.start(plan_of(ReadyGear()))
    bench.run(9, lambda: bench.plant.clearance > 26 * UM)
    assert bench.plant.is_turning
    bench.silent.add(GEAR)
    began = bench.time
    bench.run(1, lambda: not bench.plant.is_turning)
    assert bench.time - began == pytest.approx(0.3)


def test_a_fast_gear_may_take_a_tenth_of_a_second_to_stop_near_a_limit():
    bench = geared(17, None, motor_zero=-35 * DEG, gear_speed=30 * DEG, stop_takes=0.1)
    assert not perform(bench, ReadyGear()) and is_inside(bench)


def test_a_gear_that_is_turned_back_is_stopped_again_once_that_target_has_arrived():
    bench = geared(22, None, motor_zero=12 * DEG, gear_speed=30 * DEG, stop_takes=0.3)
    bench.fate = lambda _, value: PROMPT if value is None else Fate(0.0, 0.1)
    assert "does not stop in time" in perform(bench, ReadyGear())
    turned_back = [time for time, _, value in bench.written if value][-1]
    assert min(time for time in stops(bench) if time >= turned_back) - turned_back == pytest.approx(0.1)
    bench.run(3)
    assert bench.plant.widest < 26 * UM


def test_one_that_still_runs_on_is_turned_back_three_times_by_most_of_the_room_behind_it():
    bench = geared(27, None, motor_zero=720 * DEG, gear_speed=2 * DEG, stop_works=False)
    sent = sends(bench)
    assert "does not stop in time" in perform(bench, ReadyGear())
    steps = [(later - earlier) / (degrees_at(40) - degrees_at(at)) for (earlier, _), (later, at) in pairwise(sent)]
    assert steps == pytest.approx([0.8] * 3, abs=0.01)


@pytest.mark.parametrize(("start", "zero"), [(21.3, 720), (26.7, 720), (31, -720), (22.1, -720)])
@pytest.mark.parametrize("stop_takes", [0.05, 0.1])
def test_it_does_not_creep_past_a_limit_with_a_gear_that_overruns_each_stop(start, zero, stop_takes):
    bench = geared(start, None, motor_zero=zero * DEG, gear_speed=30 * DEG, stop_takes=stop_takes)
    assert "motor's zero is far" in perform(bench, ReadyGear()) and is_inside(bench)


def test_a_gear_that_arrives_as_it_leaves_a_limit_has_shown_its_zero_and_no_guess_is_tried():
    bench = geared(17.5, None, motor_zero=35 * DEG, gear_speed=30 * DEG, stop_takes=0.1)
    assert not perform(bench, to(22)) and bench.plant.tightest > 17.4 * UM
    assert bench.plant.clearance == pytest.approx(22 * UM, abs=0.06 * UM)
