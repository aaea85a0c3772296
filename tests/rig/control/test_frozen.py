"""A noisy reading that stops changing."""

import math
import random
from dataclasses import replace
from itertools import accumulate
from types import SimpleNamespace

import numpy as np
import pytest

from hydrorig.control.frozen import FrozenReadings
from hydrorig.core.channels import Scale
from tests.rig.control.toy_bench import DEG, LOAD, SUPPLY, causes, loaded, put, running, said, toy_rig, with_channels

FULL = toy_rig(with_channels(moment="N*m"))
PERIOD = 0.0401  # s


@pytest.mark.parametrize("name", [SUPPLY, LOAD, "pocket_1"])
def test_a_noisy_reading_that_freezes_is_an_alarm_and_trips_a_procedure(name):
    for bench, trips in ((running(), []), (loaded(), ["channel"])):
        bench.run(2)
        bench.frozen.add(name)
        bench.run(0.9)
        assert not said(bench, "alarm")
        bench.run(0.3)
        assert said(bench, "alarm")[0].startswith(f"{name} is frozen") and causes(bench) == trips
        bench.frozen.clear()
        bench.run(0.3)
        assert f"All is well again with {name}" in said(bench, "info")


def noise(count, size=1.0, seed=1):
    chance = random.Random(seed)
    return [round(100 + chance.gauss(0, size)) for _ in range(count)]


@pytest.mark.parametrize(
    ("readings", "frozen_after"),
    [
        ([math.nan, *noise(10, 20)], 1.0),
        (noise(60, 3), 1.0),
        ([each for each in noise(20, 20) for _ in range(4)], 3.85),  # an instrument that updates at 5 Hz
        ([*noise(15, 20), *[90] * 19, *noise(15, 20)], 2.85),  # it has rested for almost a second before
        (noise(6, 20), None),
        (noise(200, 0.3), None),  # the last digit flickers
        ([100 + 1000 * 0.7**step for step in range(30)], None),  # a ramp with no noise
        ([100 + 50 * math.sin(step / 3) for step in range(60)], None),
        ([*noise(40, 20), 0], None),  # it is held at zero on purpose
        ([*noise(40, 20), math.nan, 5], None),
    ],
)
def test_only_noise_that_stops_is_frozen(readings, frozen_after):
    bench = running(FULL)
    for value in readings:
        put(bench, moment=value)
        bench.step()
    began = bench.time
    bench.run(5, lambda: said(bench, "alarm"))
    assert bench.time - began == pytest.approx((frozen_after or 4.95) + 0.05, abs=0.11)


def test_an_encoder_may_rest_and_so_may_a_channel_that_the_rig_file_names():
    bench = running(toy_rig(("[acquisition]", 'may_freeze = ["load_x"]\n[acquisition]')))
    for count in noise(40, 5):
        put(bench, gear_angle=count * 0.088 * DEG)
        bench.step()
    bench.frozen.add(LOAD)
    bench.run(3)
    assert not said(bench, "alarm")


def periods_until_frozen(raws):
    """Of a 4 to 20 mA input that reads zero at 12 mA. None if it is not within 200."""
    channel = replace(FULL.channels["moment"], scale=Scale(((4e3, -8e3), (10e3, -2e3), (20e3, 8e3))))
    frozen = FrozenReadings(SimpleNamespace(limits=FULL.limits, channels={"moment": channel}))
    for count, raw in enumerate([*raws, *[raws[-1]] * 200]):
        cell = np.array([[float(raw)]])
        if frozen.follow(SimpleNamespace(channels=("moment",), raw=cell, value=cell), count * PERIOD):
            return count + 1 - len(raws)
    return None


def walk(*steps):
    return list(accumulate(steps, initial=5000))


def swings(count):
    return walk(1, *(3 * (-1) ** step for step in range(1, count)))


@pytest.mark.parametrize(
    ("raw", "may_rest"), [(0, True), (4e3, True), (12e3, True), (20e3, True), (10e3, False), (1, False)]
)
def test_it_may_rest_at_zero_and_at_the_ends_of_its_range(raw, may_rest):
    assert (periods_until_frozen([*swings(20), raw]) is None) == may_rest


@pytest.mark.parametrize(
    ("raws", "is_noise"),
    [
        (swings(8), True),
        (swings(7), False),
        (walk(10, -20, 20, -20, -10, -10, -10, -10), True),
        (walk(10, -20, 20, 20, 10, 10, 10, 10), False),
        (walk(10, -14, 14, -14, 14, -14, 14, -14), False),
        (walk(10, -20, 20, -20, 20, -20, *[-10] * 14), True),
        (walk(10, -20, 20, -20, 20, *[10] * 15), False),
    ],
)
def test_noise_is_eight_changes_or_more_of_which_a_quarter_turn_back_by_more_than_a_digit(raws, is_noise):
    assert (periods_until_frozen(raws) is not None) == is_noise


def test_it_is_given_a_second_and_twenty_of_its_usual_updates_and_three_times_its_longest_recent_rest():
    assert periods_until_frozen(swings(20)) == 25
    uneven = [raw for step, raw in enumerate(swings(21)) for _ in range(2 if step < 9 else 3)]
    assert periods_until_frozen(uneven[:-2]) == pytest.approx(60, abs=1)
    rest = [7000] * 20
    assert periods_until_frozen([*rest, *swings(30)]) == pytest.approx(60, abs=1)
    assert periods_until_frozen([*rest, *swings(31)]) == 25


def test_a_reading_that_was_steady_at_first_can_freeze_later():
    assert periods_until_frozen([*[7000] * 40, *swings(31)]) == 25
