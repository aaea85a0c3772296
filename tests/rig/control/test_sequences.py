"""A short set of the random sequences. The long sets are in tests/benchmarks."""

import pytest

from hydrorig.acquisition import station
from hydrorig.control.guard import Guard
from hydrorig.control.outputs import GearOutput
from tests.rig.control.rules import Violation
from tests.rig.control.sequences import Sequence
from tests.rig.control.wired_sequences import WiredSequence


@pytest.mark.parametrize("first", range(0, 60, 4))
def test_no_sequence_breaks_a_rule(first):
    for seed in range(first, first + 4):
        Sequence(seed).play()


@pytest.mark.parametrize(
    ("kind", "method", "fault"),
    [(Guard, "_repeat_if_due", lambda *_: None), (GearOutput, "stop", lambda self, bench: [bench.halt("speed")])],
)
def test_the_judge_finds_a_program_that_does(monkeypatch, kind, method, fault):
    monkeypatch.setattr(kind, method, fault)
    with pytest.raises(Violation):
        for seed in range(80):
            Sequence(seed).play()


def test_nor_does_one_through_real_sockets_and_ports(monkeypatch):
    monkeypatch.setattr(station, "STALE_AFTER", 2.0)  # a busy machine can pause a bus for longer than a rig allows
    sequence = WiredSequence(18, patience=30).play()
    assert sequence.is_held
    assert not sequence.violations, sequence.story
