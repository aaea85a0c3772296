"""The pocket pressures against the encoder. Angles are in degrees from a clearance of 27 um."""

import math
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hydrorig.control.gear_watch import GearWatch
from hydrorig.control.limits import MEASURED_CLEARANCE
from hydrorig.control.stillness import gear_stillness, quiet_time
from hydrorig.core.errors import RigError
from hydrorig.kinds.base import Input
from tests.rig.control.toy_bench import DEG, GEAR, TRAVEL, UM, angle_at, toy_rig

PER_DEGREE = TRAVEL * DEG / UM
START = angle_at(27 * UM)


class Watch(GearWatch):
    def __init__(self, rig=None):
        self.readings = {GEAR: START, MEASURED_CLEARANCE: 27 * UM}
        super().__init__(SimpleNamespace(rig=rig or toy_rig(), value=self.readings.get))

    def see(self, degrees, closed_by=0.0, times=1):
        """Gives the complaint, if there is one."""
        self.readings |= {GEAR: START + degrees * DEG, MEASURED_CLEARANCE: (27 - closed_by) * UM}
        try:
            for _ in range(times):
                self.check()
        except RigError as error:
            return str(error)
        return ""


def after(*path, rig=None):
    """The gear has been along this path, all within the play."""
    watch = Watch(rig)
    assert not any(watch.see(degrees) for degrees in (0, *path))
    return watch


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(("path", "move_back"), [((), 0), ((-2,), 2), ((2, -1), 3), ((2, 0.5, -1, 1, 0), 3)])
def test_the_petals_may_lag_by_half_a_micrometre_and_the_longest_move_back(way, path, move_back):
    doubt = 0.5 + move_back * PER_DEGREE
    for share, words, is_known in (
        (-1.05, "is reversed", False),
        (-0.95, "", False),
        (0.95, "", False),
        (1.05, "", True),
    ):
        watch = after(*(way * degrees for degrees in path))
        complaint = watch.see(3 * way, way * share * doubt, times=2)
        assert (words in complaint, bool(complaint), watch.direction_is_known) == (True, bool(words), is_known)


def test_one_reading_is_no_contradiction():
    watch = after()
    assert not any(watch.see(3, closed_by) for closed_by in (-1, 0, -1, 0))


def test_a_turn_too_small_to_tell_shows_no_direction_and_one_that_is_known_is_not_doubted_again():
    for closed_by in (-1, 1):
        watch = after()
        assert not watch.see(0.8, closed_by, times=2) and not watch.direction_is_known
    assert not watch.see(2, 1) and not watch.see(2, -1, times=2)


@pytest.mark.parametrize(("play", "lost"), [(0, 9), (4, 12)])
def test_they_are_stuck_after_nine_degrees_or_three_times_the_play_beside_15_percent(play, lost):
    model = SimpleNamespace(inputs={GEAR: Input(0.0, play=play * DEG)}, mechanism=toy_rig().mechanism)
    watch = after(rig=replace(toy_rig(), model=model))
    assert not watch.see(0.98 * lost / 0.85, times=2)
    assert "petals are stuck" in watch.see(1.02 * lost / 0.85, times=2)


def test_pressures_that_give_no_clearance_allow_no_turn_and_are_no_origin():
    watch = Watch()
    assert not watch.see(0, math.nan)
    with pytest.raises(RigError, match="give no clearance"):
        watch.refuse_past_limit(START)
    assert not watch.see(0) and "is reversed" in watch.see(3, -1, times=2)


def test_a_refusal_says_where_the_turn_would_end():
    watch = Watch()
    watch.see(0, 3)
    with pytest.raises(RigError, match="By the pressures, 14 µm is past the tight limit of 15 µm"):
        watch.refuse_past_limit(angle_at(17 * UM))


def test_it_remembers_where_the_gear_turned_back():
    watch = after()
    watch.turns = [START]
    for degrees in (1, 3, 2, -1, -0.8, 0, 2, 1.8, 1, 0.5):
        watch.see(degrees)
    assert [(turn - START) / DEG for turn in watch.turns] == pytest.approx([0, 3, -1, 2, 0.5])


def test_a_coarse_uncertain_or_slow_encoder_is_given_more_room():
    assert Watch(toy_rig(("0.087890625 deg", "0.5 deg"))).slack == pytest.approx(2 * 0.5 * DEG)
    uncertain = toy_rig(('"0.087890625 deg"', '"0.001 deg", uncertainty = "0.2 deg"'))
    assert gear_stillness(uncertain).band == pytest.approx(3 * 0.2 * DEG, rel=1e-3)
    assert quiet_time(toy_rig(('"20 Hz"', '"5 Hz"')), GEAR) == pytest.approx(3 / 5)
