"""What the runner does round a procedure: its start, its progress, its result, and the end of the run."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from hydrorig.control import runner
from hydrorig.control.outputs import outputs_of
from hydrorig.control.requests import AskOperator, Hold, Keep, NextScan, SetOutput, Show, TurnGear
from hydrorig.control.runner import Runner
from hydrorig.core.errors import RigError
from hydrorig.simulators.virtual_writes import LOST
from tests.rig.control.toy_bench import (
    GEAR,
    LOAD,
    NO_STOP,
    SPEED,
    SUPPLY,
    UM,
    angle_at,
    holding,
    perform,
    plan_of,
    running,
    said,
    toy_rig,
    without_output,
)


def from_another_thread(action):
    answers = []
    thread = threading.Thread(target=lambda: answers.append(action()))
    thread.start()
    thread.join()
    return answers[0]


def test_a_procedure_lets_go_of_the_safe_state_and_its_failure_stops_a_shaft():
    bench = running()
    bench.runner.abort()
    bench.run(1)
    assert not perform(bench, SetOutput(LOAD, 500.0), Hold("Dwell", (LOAD,), 0.3))
    assert (bench.plant.to[LOAD], bench.runner.status.safety) == (500, None)
    bench.plant.to[SPEED] = 100.0
    assert perform(bench, SetOutput(LOAD, 5000.0))
    assert bench.plant.to[SPEED] == 0


def test_the_result_is_worked_out_aside_from_the_dwells_and_says_whether_they_are_whole():
    bench, jobs, given = running(), [], []
    aside = Runner(bench.station, SimpleNamespace(submit=jobs.append))

    def script():
        yield Show("Reading", 0.25, "a plot")
        yield Show("Still reading")
        yield Hold("Dwell", (LOAD,), 0.3)
        yield Keep("Kept", (yield NextScan()), {})

    def conclude(readings, *rest):
        given.append(readings)
        return plan_of().conclude(readings, *rest)

    bench.step()
    aside.start(replace(plan_of(), script=script, conclude=conclude))
    bench.step()
    assert (aside.status.step, aside.status.progress, aside.status.plot) == ("Still reading", 0.25, "a plot")
    assert bench.events()[0].data["needs"] == [LOAD, GEAR]
    bench.run(2)
    assert not aside.status.outcome and aside.status.procedure
    jobs.pop()()
    assert aside.status.outcome.ok and aside.status.progress == 1
    assert [len(dwell.scans) for dwell in given[0].dwells] == [6, 1] and given[0].finished


def test_an_analysis_that_fails_is_no_pass():
    bench = running()
    bench.runner.start(replace(plan_of(), conclude=lambda *_: 1 / 0))
    bench.step()
    outcome = bench.runner.status.outcome
    assert (outcome.ok, outcome.values["ok"]) == (False, False)


def test_the_end_of_the_run_commands_once_and_frees_the_lock():
    bench = running()
    bench.runner.close("the end")
    bench.run(1)
    bench.runner.close("again")
    assert len(bench.written) == 3
    assert from_another_thread(lambda: bench.station.lock.acquire(blocking=False))
    bench = running()
    bench.fate = lambda *_: LOST
    bench.runner.abort()
    bench.runner.close("the end")
    assert len(bench.written) == 4


def test_the_end_of_the_run_does_not_wait_for_scans_that_hang_and_trips_if_they_return(monkeypatch):
    monkeypatch.setattr(runner, "_LOCK_PATIENCE", 0.001)
    bench = holding(SetOutput(LOAD, 500.0))
    with bench.station.lock:
        assert from_another_thread(lambda: bench.runner.is_ready) is False
        from_another_thread(lambda: bench.runner.close("SIGINT"))
        assert not bench.written
    bench.step()
    assert bench.plant.to[LOAD] == 0 and said(bench, "trip")


def test_a_question_waits_for_its_own_answer():
    bench = running()
    bench.runner.accept()
    bench.runner.start(plan_of(AskOperator("Turn the shaft round")))
    bench.run(0.5)
    assert (bench.runner.status.question, bench.events()[-1].data) == ("Turn the shaft round", {"by_hand": True})
    bench.runner.accept()
    bench.step()
    assert bench.runner.status.outcome.ok and not bench.runner.status.question


@pytest.mark.parametrize(
    ("changes", "name", "words"),
    [
        ((), GEAR, "The gear is driven"),
        ((without_output(GEAR),), GEAR, "The gear has no output"),
        ((NO_STOP,), GEAR, "by hand: outputs.gear_angle has no `stop`"),
        ((), SUPPLY, "supply_pressure is driven"),
        ((without_output(SUPPLY),), SUPPLY, "supply_pressure has no output"),
    ],
)
def test_a_plan_can_say_who_moves_each_thing(changes, name, words):
    assert words in outputs_of(toy_rig(*changes))[name].who_moves_it()


def test_an_instruction_goes_with_the_request_that_failed():
    bench = running(toy_rig(NO_STOP), petals_follow=0.0)

    def script():
        with pytest.raises(RigError, match="petals are stuck"):
            yield TurnGear(angle_at(35 * UM), 0.0)
        yield AskOperator("Wait")

    bench.runner.start(replace(plan_of(), script=script))
    bench.plant.to[GEAR] = angle_at(35 * UM)
    bench.run(5, lambda: bench.runner.status.question)
    assert bench.runner.status.question and not bench.runner.status.instruction


def test_a_stopped_procedure_keeps_its_progress_and_shows_the_first_plot_of_its_result():
    bench = running()
    plan = plan_of(SetOutput(SUPPLY, 2.5e6), Show("Reading", 0.25, "so far"), AskOperator("Wait"))
    bench.runner.start(replace(plan, conclude=lambda *given: replace(plan.conclude(*given), plots=["fit", "other"])))
    bench.run(3, lambda: bench.runner.status.question)
    assert not bench.runner.status.holding  # a supply is no danger
    bench.runner.abort()
    assert (bench.runner.status.progress, bench.runner.status.plot) == (0.25, "fit")
