"""The main job with each part in its own process, as an operator runs it."""

import json
import re
import sqlite3
import sys
import time
from contextlib import closing
from datetime import datetime

import pytest

from hydrorig.recording.opening import open_run
from tests.benches import bench_text
from tests.commands import hydrorig, started
from tests.waiting import wait_until


@pytest.fixture
def simulation(tmp_path):
    (tmp_path / "rig.toml").write_text(bench_text(), encoding="utf-8")
    with started("simulate", "rig.toml", "-o", "sim.toml", cwd=tmp_path) as process:
        while "fault NAME" not in (line := process.stdout.readline()):
            assert line, process.stderr.read()
        yield process


def do(simulation, line):
    print(line, file=simulation.stdin)
    return simulation.stdout.readline().strip()


def scans_stored(path):
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?mode=ro", uri=True)) as database:
            return database.execute("SELECT total(count) FROM scans").fetchone()[0]
    except sqlite3.Error:
        return 0


def test_with_no_terminal_the_demo_prints_a_summary(tmp_path):
    summary = hydrorig("demo", "--duration", "2 s", "-o", "demo.hrun", cwd=tmp_path).stdout
    assert summary.startswith("SIMULATED")
    measured, predicted = map(float, re.search(r"pocket_1 +(\S+) MPa +(\S+) MPa", summary).groups())
    opposite = float(re.search(r"pocket_3 +\S+ MPa +(\S+) MPa", summary)[1])
    clearance = float(re.search(r"Clearance +\S+ µm +(\S+) µm", summary)[1])  # the load and the gear vary with time
    behind_a_capillary = 2.5 / (1 + (2.5 / 1.2319 - 1) * (clearance / 25) ** 3)  # 1.2319 MPa at 25 µm
    assert (predicted + opposite) / 2 == pytest.approx(behind_a_capillary, rel=0.1)
    assert measured == pytest.approx(predicted, rel=0.2)
    assert measured != predicted
    hydrorig("export", "demo.hrun", "-o", "demo.csv", cwd=tmp_path)
    assert (tmp_path / "demo.csv").read_text(encoding="utf-8-sig").startswith("time [s],pocket_1 [MPa],")


def test_the_demo_refuses_an_unknown_fault():
    assert 'Did you mean "pocket_leak"?' in hydrorig("demo", "--fault", "poket_leak", status=2).stderr


def test_typed_lines_act_on_the_simulated_bench(simulation, tmp_path):
    assert do(simulation, "load_x 0,5 kN") == "Done."
    assert "has no unit" in do(simulation, "load_x 500")
    assert 'Did you mean "encoder"?' in do(simulation, "stop encodr")
    assert do(simulation, "stop encoder") == "Done."
    channels = json.loads(hydrorig("check", "sim.toml", "--json", cwd=tmp_path, status=1).stdout)["channels"]
    assert channels["load_x"]["value"] == pytest.approx(500, abs=15)
    assert channels["gear_angle"]["value"] is None


def test_simulate_never_overwrites_a_rig_file(tmp_path):
    (tmp_path / "rig.toml").write_text(bench_text(), encoding="utf-8")
    assert "left as it is" in hydrorig("simulate", "rig.toml", "-o", "rig.toml", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "rig.toml").read_text(encoding="utf-8") == bench_text()


def seconds_lost_to_a_kill(path):
    with started("record", "sim.toml", "-o", path, cwd=path.parent) as recording:
        stored = wait_until(lambda: (count := scans_stored(path)) > 20 and count)
        time.sleep(1)
        killed = datetime.now().astimezone()
        recording.kill()
        recording.wait()
    with open_run(path) as run:
        assert "cut short" in run.warnings[0]
        assert len(run.scans()) >= stored
        return (killed - run.started).total_seconds() - run.end


def test_a_killed_recording_opens_and_says_that_it_was_cut_short(simulation, tmp_path):
    # A busy test machine can stall one try; a recorder that held its scans back would fail all three.
    assert any(seconds_lost_to_a_kill(tmp_path / f"{attempt}.hrun") < 0.5 for attempt in range(3))


@pytest.mark.skipif(sys.platform != "linux", reason="limits another process's file size, which only Linux can")
def test_a_disk_that_takes_no_more_raises_an_alarm_and_keeps_what_was_written(simulation, tmp_path):
    import resource

    path = tmp_path / "run.hrun"
    with started("record", "sim.toml", "-o", path, "--duration", "4 s", cwd=tmp_path) as recording:
        stored = wait_until(lambda: scans_stored(path))
        resource.prlimit(recording.pid, resource.RLIMIT_FSIZE, (path.stat().st_size,) * 2)
        _, said = recording.communicate()
    assert recording.returncode == 1
    assert "NOT RECORDING" in said
    assert "Traceback" not in said
    with open_run(path) as run:
        assert len(run.scans()) >= stored
