"""When a reading has settled, on readings with no noise but what a test gives them."""

import math

import pytest

from hydrorig.control.requests import Hold, Keep, NextScan, SetOutput
from tests.rig.control.toy_bench import (
    LOAD,
    SPEED,
    UM,
    perform,
    plan_of,
    put,
    running,
    toy_rig,
    with_channels,
    without_output,
)

RIG = toy_rig(with_channels(shaft_x="um"), without_output("enable"))
FIRST_CHANCE = 40  # two dwells of 1 s at 20 Hz; the next ones follow every quarter of a dwell


def readings_taken(readings, name=LOAD):
    """The last one is then held."""
    bench = running(RIG, noise=0.0)
    bench.runner.start(plan_of(Hold("Dwell", (name,), 1.0), needs=()))
    bench.step()
    for count, reading in enumerate([*readings, *[readings[-1]] * 60], 1):
        put(bench, **{name: reading})
        bench.step()
        if bench.runner.status.outcome:
            assert bench.runner.status.outcome.ok
            return count
    return None


@pytest.mark.parametrize(
    ("name", "level", "allowed"), [(LOAD, 0.0, 0.2), (LOAD, -1000.0, 0.2 + 2.0), ("shaft_x", 20 * UM, 0.01 * UM)]
)
def test_two_dwells_agree_within_a_tenth_of_the_uncertainty_and_the_ripple_of_all_but_a_probe(name, level, allowed):
    assert readings_taken([level] * 20 + [level + 0.95 * allowed], name) == FIRST_CHANCE
    assert readings_taken([level] * 20 + [level + 1.05 * allowed], name) == FIRST_CHANCE + 5


def test_noise_excuses_two_and_a_half_standard_errors_of_the_difference():
    allowed = 2.5 * 10 * math.sqrt(20 / 19) * math.sqrt(2 / 20) + 0.2
    for share, taken in ((0.99, FIRST_CHANCE), (1.01, FIRST_CHANCE + 5)):
        readings = [10 * (-1) ** count + share * allowed * (count >= 20) for count in range(60)]
        assert readings_taken(readings) == taken


def test_a_knock_does_not_excuse_itself_and_is_in_neither_dwell():
    # One reading in 20 gives a scatter of 1 / sqrt(20) of its size, and three uncertainties are 6 N.
    assert readings_taken([0.0] * 39 + [26.0, 0.0]) == FIRST_CHANCE
    assert readings_taken([0.0] * 39 + [28.0, 0.0]) == 2 * FIRST_CHANCE


def test_the_dwell_before_is_whole_and_no_longer():
    assert readings_taken([5.0] + [0.0] * 39) == FIRST_CHANCE + 5
    assert readings_taken([0.0] * 4 + [9.0] + [0.0] * 40) == FIRST_CHANCE + 5


@pytest.mark.parametrize(("good", "taken"), [(3, FIRST_CHANCE), (2, FIRST_CHANCE + 5)])
def test_each_dwell_needs_three_good_readings(good, taken):
    assert readings_taken([math.nan] * (20 - good) + [0.0], "shaft_x") == taken


def test_a_dwell_is_drawn_out_to_six_readings_of_its_slowest_channel():
    bench = running(RIG, noise=0.0)
    assert not perform(bench, Hold("Dwell", (LOAD,), 0.1))
    (step,) = (event.data for event in bench.events() if event.kind == "step")
    assert len(bench.scans().between(step["start"], step["end"] + 0.01)) == 6


def test_it_gives_up_a_minute_after_its_first_chance():
    bench = running(toy_rig(('"20 Hz"', '"5 Hz"'), without_output("enable")), load_lag=400.0)
    bench.plant.to[LOAD], began = 12e3, bench.time + 0.2
    assert "load_x did not settle in 60 s" in perform(bench, Hold("Dwell", (LOAD,), 0.1), seconds=70)
    assert 0 <= bench.time - began - (60 + 2 * 6 / 5) <= 0.45  # a dwell has six readings at least


def test_a_dwell_is_recorded_with_its_note_and_its_times():
    bench = running(load_lag=1.0)
    perform(bench, SetOutput(LOAD, 1000.0), Hold("Dwell", (LOAD,), 0.5, {"load": 1}))
    (step,) = (event.data for event in bench.events() if event.kind == "step")
    assert step["end"] - step["start"] == pytest.approx(0.45) and step["load"] == 1
    assert bench.scans().between(step["start"], step["end"]).column(LOAD).mean() == pytest.approx(996, abs=2.5)
    perform(bench, NextScan(), lambda: Keep("Kept", bench.scans()[-3:], {"blow": 2}))
    kept = [event.data for event in bench.events() if event.kind == "step"][-1]
    assert kept == pytest.approx({"blow": 2, "start": bench.time - 0.1, "end": bench.time})


@pytest.mark.parametrize(("ripple", "seconds"), [(0.28, 1.0), (0.32, 15.0)])
def test_a_speed_rests_when_it_stays_within_three_uncertainties_and_is_not_waited_for_for_ever(ripple, seconds):
    bench = running(RIG, noise=0.0)
    put(bench, speed=20.0)
    bench.runner.start(plan_of(SetOutput(SPEED, 20.0)))
    began = bench.time
    for count in range(400):
        put(bench, speed=20.0 + ripple * (count % 2))
        bench.step()
        if bench.runner.status.outcome:
            break
    assert bench.runner.status.outcome.ok and bench.time - began == pytest.approx(seconds + 0.1, abs=0.11)
