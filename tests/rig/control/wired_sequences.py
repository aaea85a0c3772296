"""Random sequences through real sockets and ports, in real time, judged by where the plant really is."""

import random
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hydrorig.control.live_run import LiveRun
from hydrorig.core.errors import RigError
from hydrorig.core.stream import Event, EventKind
from hydrorig.kinds.rigfile import parse_rig
from hydrorig.simulators.serve import Simulators
from tests.rig.control.sequences import random_build, random_plan
from tests.rig.control.toy_bench import GEAR, LOAD, SPEED, SUPPLY, TIGHT, UM, WIDE, ToyPlant, angle_at, toy_rig

WIRE_FAULTS = ("late-reply", "lost-reply", "lost-request", "lost-ack", "wrong-ack", "dead-connection", "disconnect")


class FreezingPlant(ToyPlant):
    def __init__(self, *arguments, **options):
        super().__init__(*arguments, **options)
        self.frozen = {}
        self.went_astray = False

    def read(self, channel):
        return self.frozen.get(channel) or super().read(channel)

    def command(self, output, value):
        super().command(output, value)
        self.went_astray |= not angle_at(WIDE) <= self.to[GEAR] <= angle_at(TIGHT)


class WiredSequence:
    def __init__(self, seed, patience=4.0):
        """`patience` is the time, once every fault is mended, in which the rig must become safe."""
        self.chance, self.seed, self.patience = random.Random(seed), seed, patience
        self.plant = FreezingPlant(None, random_build(self.chance), time.monotonic, seed=seed)
        self.story, self.violations = [], []
        self.is_held = False
        self._overwritten_at = 0.0
        self._was_troubled = False
        self._plans = 0

    def play(self):
        rig = toy_rig()
        with tempfile.TemporaryDirectory() as folder, Simulators(rig, self.plant, seed=self.seed) as self.simulators:
            wired = replace(parse_rig(self.simulators.rig_text), model=rig.model)
            self.run = LiveRun(wired, Path(folder, "run.hrun"))
            self.run.session.station.subscribe(self._on_event)
            with self.run:
                self._act()
            self.require(self.run.exit_status == 0, "the safe state was never confirmed")
            self.require(not self.dangers(), f"after the exit: {self.dangers()}")
        is_inside = self.plant.tightest >= TIGHT - 0.01 * UM and self.plant.widest <= WIDE + 0.01 * UM
        self.require(is_inside or (self.plant.went_astray and self._was_troubled), "the gear passed a limit")
        return self

    def require(self, condition, rule):
        if not condition:
            self.violations.append(rule)
            self.story.append(f"VIOLATION: {rule}")

    def dangers(self):
        plant = self.plant
        plant.advance()
        found = {
            "load": plant.to[LOAD],
            "gear": plant.is_turning,
            "shaft": plant.to[SPEED],
            "relay": plant.contacts["enable"],
        }
        return [name for name, is_on in found.items() if is_on]

    def _act(self):
        self._wait(10, lambda: self.start() or self.run.runner.status.procedure)
        actions = (
            self.resume,
            self.abort,
            self.unplug,
            self.switch_off,
            self.spoil,
            self.restart,
            self.freeze,
            self.overwrite,
            self.mend,
        )
        for _ in range(self.chance.randint(2, 5)):
            time.sleep(self.chance.uniform(0.1, 1.5))
            action = self.chance.choice(actions)
            self.story.append(action.__name__)
            action()
        time.sleep(self.chance.uniform(0.1, 1.0))
        self.mend()
        if self.is_held:
            self._wait(self.patience, lambda: not self.dangers())
            self.require(not self.dangers(), f"the safe state is not held: {self.dangers()}")

    def _wait(self, seconds, until):
        deadline = time.monotonic() + seconds
        while not until() and time.monotonic() < deadline:
            time.sleep(0.05)

    def _on_event(self, event):
        if not isinstance(event, Event):
            return
        self.story.append(f"{event.time:6.2f} {event.kind}: {event.message}")
        if event.kind in (EventKind.TRIP, EventKind.PROCEDURE):
            self.is_held = event.kind == EventKind.TRIP
        if (
            event.data.get("stage") == "confirmed"
            and not self.plant.frozen
            and time.monotonic() > self._overwritten_at + 1
        ):
            self.plant.advance()
            self.require(
                abs(self.plant.at[LOAD]) < 40 and not self.plant.is_turning, "it confirmed a rig that is not safe"
            )

    def start(self):
        with suppress(RigError):
            self.run.runner.start(random_plan(random.Random(f"{self.seed} {self._plans}")))
            self._plans += 1  # a start that is refused takes nothing from the seed's course

    def resume(self):
        with suppress(RigError):
            self.run.runner.acknowledge()
        self.is_held &= self.run.runner.status.safety is not None
        self.start()

    def abort(self):
        self.run.runner.abort()
        self.is_held = True

    def unplug(self):
        self._was_troubled = True
        self.simulators.unplug(self.chance.choice(["ethernet", "rs485"]))

    def switch_off(self):
        self._was_troubled = True
        self.simulators.stop_device(self.chance.choice(["plc", "drive", "encoder", "analog"]))

    def spoil(self):
        self._was_troubled = True
        fault = self.chance.choice(WIRE_FAULTS)
        self.story.append(fault)
        self.simulators.inject(fault, "ethernet", 0.03 if fault.startswith("d") else 0.3)

    def restart(self):
        self.simulators.stop_device("drive")
        self.plant.restart_drive()
        time.sleep(1.5)
        self.simulators.start_device("drive")

    def freeze(self):
        name = self.chance.choice([LOAD, SUPPLY])
        self.plant.frozen[name] = self.plant.read(name)

    def overwrite(self):
        self._overwritten_at = time.monotonic()
        self.plant.command(LOAD, self.chance.choice([800.0, 2600.0]))

    def mend(self):
        self.plant.frozen = {}
        self.simulators.clear_faults()
        for bus in ("ethernet", "rs485"):
            self.simulators.replug(bus)
        for device in ("plc", "drive", "encoder", "analog"):
            self.simulators.start_device(device)
