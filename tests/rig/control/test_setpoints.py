"""What a plan and the runner ask before anything moves."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from hydrorig.control.gear_needs import gear_needs, speed_is_unknown
from hydrorig.control.limits import limits_by_watch, watched_limits
from hydrorig.control.requests import SetOutput, unload
from hydrorig.control.setpoints import clearance_problem, film_problem, load_problem, predict_loads, safe_angles
from hydrorig.core.errors import InputError
from hydrorig.kinds.base import Input
from tests import benches
from tests.rig.control.toy_bench import (
    GEAR,
    LOAD,
    SPEED,
    SUPPLY,
    UM,
    angle_at,
    causes,
    perform,
    put,
    running,
    toy_rig,
    with_channels,
    without_channel,
    without_output,
)

NO_CLEARANCE = ('clearance = ["15 um", "40 um"]', "")
NO_ENCODER = (without_output(GEAR), without_channel(GEAR))


@pytest.mark.parametrize(
    ("micrometres", "words"),
    [
        (14.9, "14.9 µm is past the tight limit of 15 µm"),
        (15.2, "15.2 µm is within 0.3 µm of the tight limit of 15 µm"),
        (15.3, ""),
        (39.7, ""),
        (39.8, "39.8 µm is within 0.3 µm of the wide limit of 40 µm"),
        (40.1, "40.1 µm is past the wide limit of 40 µm"),
    ],
)
def test_a_clearance_keeps_a_margin_from_its_limits(micrometres, words):
    assert clearance_problem(toy_rig(), micrometres * UM) == words


@pytest.mark.parametrize(("measured", "wide", "tight"), [(25, 39, 16), (27, 37, 16), (22, 39, 19)])
def test_the_gears_range_keeps_both_clearances_inside(measured, wide, tight):
    found = safe_angles(toy_rig(), angle_at(25 * UM), measured * UM, 1 * UM)
    assert found == pytest.approx((angle_at(wide * UM), angle_at(tight * UM)))


def test_the_film_is_predicted_at_the_tighter_of_the_gauged_and_the_nominal_clearance():
    rig = benches.bench()

    def film(real):
        state = {"clearance_offset": [real * UM]}
        pockets = {name: row[0] for name, row in rig.model.evaluate(state).items() if name.startswith("pocket_")}
        return predict_loads(rig, LOAD, [0.0], pockets)["min_film"][0] / UM

    assert (film(-3), film(3)) == pytest.approx((22, 25), abs=0.05)


def test_a_film_that_is_too_thin_or_not_there_is_named_in_the_units_of_its_cause():
    rig = benches.bench(('min_film = "8 um"', 'min_film = "21 um"'))
    assert film_problem(rig, LOAD, [0.0, 9e4], {}) == "the model finds no film that carries 90000 N on load_x."
    assert (
        film_problem(rig, SUPPLY, [1e5], {LOAD: 1900.0}) == "the model finds no film with supply_pressure at 0.1 MPa."
    )
    assert "N would thin the film" in film_problem(rig, "load_y", [1900.0], {})
    assert not film_problem(rig, "load_z", [9e4], {}) and not film_problem(replace(rig, model=None), LOAD, [9e4], {})


def test_a_load_alone_is_blamed_alone():
    assert load_problem(toy_rig(), LOAD, [2500.0], {}) == "2500 N is past the load limit of 2000 N."


def test_a_procedure_starts_with_each_driven_load_off_but_those_that_it_keeps():
    rig = toy_rig(with_channels(load_y="N"))
    assert (list(unload(rig)), list(unload(rig, [LOAD]))) == ([SetOutput(LOAD, 0.0)], [])


def test_turning_the_gear_needs_its_encoder_and_the_pockets():
    assert gear_needs(toy_rig()) == (GEAR, "pocket_1")


@pytest.mark.parametrize(
    ("rig", "words"),
    [
        (replace(toy_rig(), model=None), "has no gear to turn"),
        (toy_rig(NO_CLEARANCE), "never turned without limits"),
        (toy_rig(*NO_ENCODER), "needs its encoder"),
        (toy_rig(without_channel("pocket_1")), "measured by the pocket pressures"),
    ],
)
def test_and_is_refused_with_less(rig, words):
    with pytest.raises(InputError, match=words):
        gear_needs(rig)


@pytest.mark.parametrize(
    ("is_read", "stated", "is_unknown"), [(True, 0.0, False), (False, 9.0, False), (False, 0.0, True)]
)
def test_the_speed_is_known_from_its_channel_or_the_rig_file(is_read, stated, is_unknown):
    rig = SimpleNamespace(channels=[SPEED] * is_read, model=SimpleNamespace(inputs={SPEED: Input(stated)}))
    assert speed_is_unknown(rig) == is_unknown


@pytest.mark.parametrize(
    ("changes", "clearances"),
    [
        ((), ["nominal clearance", "measured clearance"]),
        ((without_channel("pocket_1"),), ["nominal clearance"]),
        ((NO_CLEARANCE,), []),
        (((NO_CLEARANCE[0], 'min_film = "8 um"'),), []),
        ((without_channel("pocket_1"), *NO_ENCODER), []),
    ],
)
def test_a_clearance_is_watched_in_each_way_that_the_channels_allow(changes, clearances):
    assert [limit.quantity for limit in watched_limits(toy_rig(*changes)) if "clear" in limit.quantity] == clearances


def test_a_limit_that_nothing_can_show_is_named_and_the_others_work_with_no_model():
    rig = replace(toy_rig(("[acquisition]", 'max_oil_temperature = "60 degC"\n[acquisition]')), model=None)
    watched, unwatched = ({limit.key for limit in each} for each in limits_by_watch(rig))
    assert unwatched == {"clearance", "max_oil_temperature"} and "load" in watched and not watched & unwatched
    bench = running(rig)
    assert not perform(bench, SetOutput(LOAD, 500.0))
    put(bench, supply_pressure=1e6)
    bench.run(0.15)
    assert causes(bench) == [SUPPLY]
