import dataclasses
import re

import numpy as np
import pytest

from hydrorig.core.errors import InputError
from hydrorig.core.stream import Event, EventKind
from hydrorig.recording.opening import open_run
from hydrorig.simulators.as_built import AsBuilt
from hydrorig.simulators.virtual import VirtualBench
from tests.benches import bench
from tests.rig.ui.screens import LARGE, asynchronous, plain_rig, ramp, replay, write_run

MARKUP = "[bold]x[/] <script> [@click=app.quit]=1+1"


@pytest.fixture
def run(tmp_path):
    rig = plain_rig(2)
    events = [
        Event(20.0, EventKind.NOTE, f"{MARKUP} \x1b[2J"),
        Event(40.0, EventKind.TRIP, "TRIP: too hot", {"cause": "oil"}),
        Event(40.0, EventKind.TRIP, "TRIP: too tight", {"cause": "clearance"}),
        Event(50.0, EventKind.ACKNOWLEDGED, "Acknowledged", {"causes": ["oil"]}),
    ]
    with open_run(write_run(tmp_path, rig, ramp(rig, np.arange(1001) / 10), events)) as run:
        yield run


@asynchronous
async def test_the_keys_move_through_the_run(run):
    async with replay(run) as operator:
        for keys, time in [
            (["right", "right"], 12.0),
            (["left"], 6.0),
            (["full_stop", "full_stop"], 6.2),
            (["comma"], 6.1),
            (["right_square_bracket"] * 2, 40.0),
            (["left_square_bracket"], 20.0),
            (["end"], 100.0),
            (["home"], 0.0),
            (["3", "down", "enter"], 40.0),
            (["minus", "left"], 16.0),
        ]:
            await operator.press(*keys)
            assert float((await operator.row("gauge_0"))[0]) == time, keys
        await operator.sees("-2 min")
        await operator.pilot.click("#timeline", offset=(68, 0))
        assert float((await operator.row("gauge_0"))[0]) == 100


@asynchronous
async def test_speed_and_pause(run):
    async with replay(run) as operator:
        await operator.press("s")
        await operator.sees("PAUSED ×0.5")
        await operator.press("space")
        await operator.sees("REPLAY ×0.5")
        await operator.press(*"fffffff")
        await operator.sees("END ×300")


@asynchronous
async def test_going_to_a_typed_time(run):
    async with replay(run) as operator:
        for typed, answer in [("soon", "That is not a time"), ("5 min", "from 0:00 to 1:40")]:
            await operator.press("g")
            operator.type(typed)
            await operator.press("enter")
            await operator.sees(answer)
            await operator.press("escape")
        await operator.press("g")
        operator.type("1:02,5")
        await operator.press("enter")
        assert float((await operator.row("gauge_0"))[0]) == 62.5


@asynchronous
async def test_a_trip_shows_until_it_was_acknowledged_and_a_note_stays_text(run):
    async with replay(run, LARGE) as operator:
        playhead = operator.app.dashboard.playhead
        playhead.seek(45)
        await operator.sees("too hot.*too tight", "alerts")
        playhead.seek(55)
        await operator.sees("^! TRIP: too tight$", "alerts")
        playhead.seek(30)
        for _ in range(2):
            await operator.sees(re.escape(MARKUP))
            text = await operator.look()
            assert "\x1b" not in text
            assert "! TRIP" not in text
            await operator.press("3")


@asynchronous
async def test_a_column_name_stays_text_and_a_cut_run_says_so(tmp_path):
    rig = plain_rig(1)
    channels = {"[bold]<b>": dataclasses.replace(rig.channels["gauge_0"], name="[bold]<b>")}
    with open_run(write_run(tmp_path, rig, ramp(rig, np.arange(50) / 10), channels=channels, ended=False)) as run:
        async with replay(run) as operator:
            await operator.sees("cut short at 4.9 s", "alerts")
            assert "[bold]<b>" in await operator.look("readings")
            assert "[bold]<b>" in await operator.look("charts")


@asynchronous
async def test_a_read_that_fails_is_said_and_shows_no_value(run, monkeypatch):
    def locked(*_, **__):
        raise InputError("run.hrun is locked by another program.")
        yield

    async with replay(run) as operator:
        monkeypatch.setattr(run, "chunks", locked)
        await operator.press("right")
        await operator.sees("locked by another program", "alerts")
        assert (await operator.row("gauge_0"))[0] == "—"


@asynchronous
async def test_another_rig_file_rescales_and_is_named(tmp_path):
    rig_bench = VirtualBench(bench(), AsBuilt(noise=0))
    rig_bench.run(2)
    with open_run(rig_bench.save(tmp_path / "run.hrun"), bench(('"4 MPa"]', '"8 MPa"]'))) as run:
        async with replay(run, LARGE, other_rig="corrected.toml") as operator:
            await operator.sees("through corrected.toml", "alerts")
            assert (await operator.row("supply_pressure"))[0] == "5.000"
