"""The enable relay."""

from concurrent.futures import Future

from hydrorig.control.requests import SetOutput, TurnGear
from hydrorig.simulators.virtual_writes import IGNORED, PROMPT, REFUSED
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    LOAD,
    SPEED,
    UM,
    angle_at,
    confirmed,
    holding,
    perform,
    running,
    sent,
    toy_rig,
)


def test_the_relay_is_switched_on_once_and_only_after_the_old_targets_are_cleared():
    bench = running()
    perform(bench, SetOutput(LOAD, 500.0))
    perform(bench, TurnGear(angle_at(24 * UM), DEG))
    assert [(output, value) for _, output, value in bench.written[:5]] == [
        *((name, None) for name in (LOAD, GEAR, SPEED)),
        ("enable", 1),
        (LOAD, 500),
    ]
    assert len(sent(bench, "enable")) == 1
    bench.runner.abort()
    assert confirmed(bench) and not perform(bench) and bench.plant.contacts["enable"] == 1


def test_it_stays_off_if_they_cannot_be_and_a_shaft_that_turns_already_is_left_alone():
    bench = running()
    bench.fate = lambda output, _: REFUSED if output == GEAR else PROMPT
    assert "gear_angle failed" in perform(bench)
    assert ("enable", 1) not in [(output, value) for _, output, value in bench.written]
    bench = running()
    bench.plant.to[SPEED] = 100.0
    bench.run(1)
    assert not perform(bench) and bench.plant.to[SPEED] == 100


def test_a_relay_whose_safe_value_is_one():
    bench = holding(rig=toy_rig(("safe = 0", "safe = 1")))
    assert bench.plant.contacts["enable"] == 0
    bench.runner.abort()
    assert confirmed(bench) and bench.plant.contacts["enable"] == 1


def test_a_relay_is_confirmed_by_its_contact_or_its_read_back_or_else_its_acknowledgement():
    contact = ("[outputs]", 'enable = { device = "plc", table = "discrete", address = 1 }\n[outputs]')
    unreadable = ("safe = 0", "safe = 0, read_back = false")
    for changes, is_confirmed in (((), False), ((contact,), True), ((unreadable,), True)):
        bench = holding(rig=toy_rig(*changes))
        del bench.registers["enable"]
        bench.runner.abort()
        assert confirmed(bench, 2) == is_confirmed
    bench = holding(rig=toy_rig(contact))
    bench.fate = lambda *_: IGNORED
    bench.registers["enable"] = 0.0
    bench.runner.abort()
    assert not confirmed(bench, 2)


def test_a_relay_that_can_no_longer_be_read_is_no_longer_confirmed():
    bench = running()
    bench.runner.abort()
    assert confirmed(bench)
    del bench.registers["enable"]
    bench.run(1)
    assert bench.runner.status.safety.confirmed
    bench.run(1)
    assert not bench.runner.status.safety.confirmed


def test_a_relay_is_read_back_one_slow_answer_at_a_time_and_not_at_every_scan():
    bench, asked = running(), []
    bench.held = lambda _: asked.append(Future()) or asked[-1]
    bench.runner.abort()
    bench.run(0.5)
    assert len(asked) == 1
    for _ in range(20):
        if not asked[-1].done():
            asked[-1].set_result(0.0)
        bench.step()
    assert bench.runner.status.safety.confirmed and len(asked) <= 6


def test_a_relay_with_a_contact_is_seen_beside_one_with_none():
    second = (
        ("[outputs]", 'enable_2 = { device = "plc", table = "discrete", address = 1 }\n[outputs]'),
        ("safe = 0 }", 'safe = 0 }\nenable_2 = { device = "plc", table = "coil", address = 1, safe = 0 }'),
    )
    bench = holding(rig=toy_rig(*second))
    bench.runner.abort()
    assert confirmed(bench) and "enable is 0, enable_2 is 0" in bench.runner.status.safety.message
