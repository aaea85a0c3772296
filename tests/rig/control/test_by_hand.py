"""What the operator is asked to do, and when it counts as done."""

import math
from dataclasses import replace

import pytest

from hydrorig.control.requests import AskOperator, Hold, SetOutput, TouchPetals
from tests.rig.control.toy_bench import (
    LOAD,
    SPEED,
    SUPPLY,
    UM,
    causes,
    perform,
    plan_of,
    put,
    running,
    said,
    toy_rig,
    with_channels,
    without_channel,
    without_output,
)


def asked(name, target, start=None):
    bench = running(toy_rig(without_output(name), without_output("enable")), noise=0.0)
    if start is not None:
        put(bench, **{name: start})
    bench.runner.start(plan_of(SetOutput(name, target), AskOperator("Wait")))
    bench.step()
    return bench


def commands(bench):
    return [event for event in bench.events() if event.kind == "command"]


@pytest.mark.parametrize(
    ("name", "start", "target", "near", "words"),
    [
        (LOAD, 0.0, -500.0, 10.0, "Apply -500 N on load_x: 500 N more"),
        (LOAD, -123.4, 0.0, 10.0, "Remove the load on load_x: 123 N less"),
        (SUPPLY, 2.5e6, 2.8e6, 56e3, "Set the supply to 2.8 MPa: 0.3 MPa more"),
        (SPEED, 10 * math.pi, 20 * math.pi, 0.4 * math.pi, "Bring the shaft to 600 rpm: 300 rpm more"),
        (SPEED, 10 * math.pi, 0.0, 0.5, "Stop the shaft: 300 rpm less"),
    ],
)
def test_with_no_output_the_operator_sets_it(name, start, target, near, words):
    bench, way = asked(name, target, start), math.copysign(1, target - start)
    (event,) = commands(bench)
    assert (event.message, event.data) == (words, {"output": name, "value": target, "by_hand": True})
    for reading, share in ((start - way * near, 0.0), (0.25 * start + 0.75 * target, 0.75)):
        put(bench, **{name: reading})
        bench.step()
        assert bench.runner.status.instruction.share_done == pytest.approx(share)
    for off, ending in ((-1.05, words[-4:]), (1.05, "less")):
        put(bench, **{name: target + off * way * near})
        bench.run(1.2)
        assert bench.runner.status.instruction.text.endswith(ending)
    put(bench, **{name: target - 0.95 * way * near})
    bench.run(0.95)
    instruction = bench.runner.status.instruction
    assert (instruction.text, instruction.share_done) == ("That is it: leave it there", 1.0)
    bench.run(0.2)
    assert bench.runner.status.question and not bench.runner.status.instruction
    assert not bench.written and not said(bench, "info")


@pytest.mark.parametrize(("wobble", "is_still"), [(4.5, True), (5.5, False)])
def test_it_has_to_stay_within_half_of_that(wobble, is_still):
    bench = asked(LOAD, 500.0)
    for count in range(24):
        put(bench, load_x=500.0 + wobble * (count % 2))
        bench.step()
    assert bool(bench.runner.status.question) == is_still


@pytest.mark.parametrize(
    ("name", "target", "is_taken"), [(LOAD, 200.0, True), (LOAD, 0.0, False), (SPEED, 200.0, False)]
)
def test_only_a_load_that_is_to_be_on_may_be_accepted_as_it_is(name, target, is_taken):
    bench = running(toy_rig(without_output(name)))
    put(bench, **{name: 147.0})
    bench.runner.accept()  # too early to count
    bench.runner.start(plan_of(SetOutput(name, target)))
    bench.run(2)
    assert bench.runner.status.instruction.may_accept == is_taken
    bench.runner.accept()
    bench.run(0.1)
    assert bool(bench.runner.status.outcome) == is_taken == bool(said(bench, "info"))


def test_what_is_right_already_is_not_asked_for():
    assert [event.data for event in commands(asked(SUPPLY, 2.5e6))][:-1] == [{"output": SUPPLY, "value": 2.5e6}]
    assert [event.message for event in commands(asked(LOAD, 0.0))] == ["Wait"]


def test_a_question_goes_once_it_is_answered():
    bench = running()
    bench.runner.start(plan_of(AskOperator("Wait"), Hold("Dwell", (LOAD,), 1.0)))
    bench.run(0.2)
    bench.runner.accept()
    bench.step()
    assert bench.runner.status.procedure and not bench.runner.status.question


PROBES = (with_channels(shaft_x="um", shaft_y="um"), without_output("enable"))
CENTRE = complex(30, -40) * UM  # the probes have not been zeroed


def shaft_at(bench, travel, degrees=0.0):
    place = CENTRE + travel * UM * complex(math.cos(math.radians(degrees)), math.sin(math.radians(degrees)))
    put(bench, shaft_x=place.real, shaft_y=place.imag)


def touching(*degrees, clearance=20, changes=(), before=(), given=None, supply=2.5e6):
    """A touch check that asks for the pump to be stopped."""
    bench = running(toy_rig(*PROBES, *changes), noise=0.0)
    shaft_at(bench, 0)
    put(bench, supply_pressure=supply)
    plan = plan_of(*before, TouchPetals(tuple(map(math.radians, degrees)), clearance * UM, 0.3), AskOperator("Wait"))
    if given is not None:
        plan = replace(plan, conclude=lambda readings, *rest: given.append(readings) or plan_of().conclude(0, *rest))
    bench.runner.start(plan)
    bench.run(5, lambda: bench.runner.status.instruction)
    assert "stop the pump" in told(bench)
    return bench


def told(bench):
    return bench.runner.status.instruction.text if bench.runner.status.instruction else ""


def hold_supply(bench, level, wobble=0.0, seconds=1.2):
    for count in range(round(seconds * 20)):
        put(bench, supply_pressure=level + wobble * (count % 2))
        bench.step()


def test_the_touch_check_reads_each_petal_with_the_pump_off_and_then_watches_the_oil_again():
    given, ways = [], {0: "+x", 90: "+y", 180: "-x", 270: "-y", 51.43: "51.4 deg"}
    bench = touching(*ways, before=[SetOutput(SUPPLY, 2.5e6), Hold("Before", (LOAD,), 0.3)], given=given)
    hold_supply(bench, 0.0)
    for number, (degrees, way) in enumerate(ways.items(), 1):
        assert f"towards {way}, until it touches petal {number}," in told(bench)
        assert (commands(bench)[-1].message, commands(bench)[-1].data) == (told(bench), {"by_hand": True})
        shaft_at(bench, 19, degrees)
        bench.run(2.4)
    assert told(bench).endswith("start the pump: supply_pressure should read 2.5 MPa")
    hold_supply(bench, 2.5e6)
    assert bench.runner.status.question and not causes(bench)
    hold_supply(bench, 0.0, seconds=0.2)
    assert causes(bench) == [SUPPLY]
    _, *touches = given[0].dwells
    assert [each.data["touch"] for each in touches] == [1, 2, 3, 4, 5]
    assert touches[1].means["shaft_y"] - touches[1].data["centre"][1] == pytest.approx(19 * UM)


def test_it_is_refused_on_a_turning_shaft_and_trips_if_that_starts():
    bench = running(toy_rig(*PROBES))
    put(bench, speed=5.0)
    assert "needs the shaft at rest" in perform(bench, TouchPetals((0.0,), 20 * UM, 0.3))
    bench = touching(0)
    put(bench, speed=5.0)
    bench.run(0.15)
    assert causes(bench) == [SPEED]


@pytest.mark.parametrize(("supply", "off"), [(2.5e6, 50e3), (0.5e6, 20e3)])
def test_the_pump_is_off_at_2_percent_or_five_uncertainties_and_back_within_8_percent(supply, off):
    bench = touching(0, changes=[('min_supply_pressure = "1.5 MPa"', f'may_freeze = ["{SUPPLY}"]')], supply=supply)
    for level, wobble in ((1.05 * off, 0.0), (0.0, 0.55 * off), (0.5 * off, 0.45 * off)):
        assert "Push" not in told(bench)
        hold_supply(bench, level, wobble)
    assert "Push" in told(bench)
    shaft_at(bench, 19)
    bench.run(2.4)
    for level, wobble in ((0.91, 0.0), (0.97, 0.045), (0.93, 0.035)):
        assert not bench.runner.status.question
        hold_supply(bench, level * supply, wobble * supply)
    assert bench.runner.status.question


def test_with_no_supply_channel_a_pocket_shows_the_pump():
    bench = touching(0, changes=[without_output(SUPPLY), without_channel(SUPPLY)])
    assert bench.runner.status.instruction.channel == "pocket_1"


@pytest.mark.parametrize(("clearance", "band"), [(20, 0.3), (35, 0.35)])
def test_a_touch_is_three_quarters_of_the_way_and_still_for_a_second_and_a_half(clearance, band):
    bench = touching(90, clearance=clearance)
    hold_supply(bench, 0.0)
    for share, done in ((-0.2, 0.0), (0.74, 0.74)):
        shaft_at(bench, share * clearance, 90)
        bench.run(1.7)
        instruction = bench.runner.status.instruction
        assert (instruction.share_done, instruction.to_go / UM) == pytest.approx((done, (1 - share) * clearance))
        assert instruction.text.startswith("Push") and not instruction.may_accept
    for wobble, start, seconds, dwells in ((1.1, 0.8, 3, 0), (0.9, 0.9, 2.05, 0), (0.9, 0.9, 0.3, 1)):
        for count in range(round(seconds * 20)):
            shaft_at(bench, start * clearance + wobble * band * (count % 2), 90)
            bench.step()
        assert len(said(bench, "step")) == dwells
        assert dwells or (told(bench), bench.runner.status.instruction.share_done) == ("That is it: hold it there", 1)
