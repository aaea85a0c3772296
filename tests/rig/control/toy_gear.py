"""A toy bench for the tests of the gear. Clearances are in micrometres."""

from dataclasses import replace

from hydrorig.control.requests import TurnGear
from hydrorig.simulators.virtual_writes import PROMPT
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    TIGHT,
    UM,
    WIDE,
    angle_at,
    plan_of,
    running,
    toy_rig,
    without_output,
)

RIG = toy_rig(without_output("enable"))
FINE = toy_rig(without_output("enable"), ("0.087890625 deg", "0.001 deg"))


def to(micrometres):
    return TurnGear(angle_at(micrometres * UM), 0.2 * DEG)


def geared(start=25, register="true", rig=RIG, **build):
    """`register` is what the drive's target holds: its true place, some degrees, or None if it cannot be read."""
    bench = running(rig, clearance=start * UM, **build)
    if register is None:
        del bench.registers[GEAR]
    elif register != "true":
        bench.registers[GEAR] = register * DEG
    return bench


def span(bench):
    return bench.plant.tightest / UM, bench.plant.widest / UM


def is_inside(bench):
    return bench.plant.tightest >= TIGHT and bench.plant.widest <= WIDE


def targets(bench):
    return [value for _, output, value in bench.written if output == GEAR and value is not None]


def answer_to(bench, request, times=1):
    answers = []

    def script():
        for _ in range(times):
            answers.append((yield request))

    bench.runner.start(replace(plan_of(), script=script))
    bench.run(40, lambda: bench.runner.status.outcome)
    return answers[-1]


def by(bench, degrees):
    return TurnGear(bench.plant.at[GEAR] + degrees * DEG, 0.0)


def stops(bench):
    """When each was sent."""
    return [time for time, output, value in bench.written if (output, value) == (GEAR, None)]


def sends(bench):
    """A list that will hold each target that is sent, in degrees, with the true clearance at that moment."""
    sent = []

    def note(output, value):
        if output == GEAR and value is not None:
            sent.append((value / DEG, bench.plant.clearance / UM))
        return PROMPT

    bench.fate = note
    return sent
