"""Random sequences of what operators, devices and the computer do, in virtual time. `rules.py` judges them."""

import heapq
import itertools
import random
from contextlib import suppress
from dataclasses import replace

from hydrorig.control.requests import Hold, SetOutput, TurnGear
from hydrorig.control.watchdog import TICK, Watchdog
from hydrorig.core.errors import RigError
from hydrorig.core.stream import EventKind, Scans
from hydrorig.simulators.virtual_writes import IGNORED, LOST, PROMPT, REFUSED, Fate
from tests.rig.control.rules import Judge
from tests.rig.control.toy_bench import (
    DEG,
    GEAR,
    LOAD,
    NO_STOP,
    ON_PLC,
    SPEED,
    SUPPLY,
    UM,
    Build,
    ToyBench,
    angle_at,
    plan_of,
    toy_rig,
)

FATES = {
    "slow": lambda chance: Fate.slow(chance.uniform(0.05, 0.5)),
    "late": lambda chance: Fate.late(chance.uniform(0.05, 1.3)),
    "lost": lambda chance: LOST,
    "refused": lambda chance: REFUSED,
    "ignored": lambda chance: IGNORED,
}


def random_build(chance):
    return Build(
        clearance=chance.uniform(17, 38) * UM,
        gear_speed=chance.choice([5, 10, 20, 30]) * DEG,
        dead_time=chance.choice([0.0, 0.0, 0.08, 0.25]),
        motor_zero=chance.choice([0.0, chance.uniform(-40, 40) * DEG]),
        ignores_same_target=chance.random() < 0.3,
        load_lag=chance.choice([0.03, 0.06, 0.12]),
        stop_takes=chance.choice([0.0, 0.0, 0.05, 0.1]),
    )


def random_plan(chance, *, may_fail=True):
    def request():
        return chance.choice(
            [
                SetOutput(LOAD, chance.uniform(-1900, 1900)),
                SetOutput(LOAD, chance.uniform(300, 1900)),
                TurnGear(angle_at(chance.uniform(15.5, 39.5) * UM), DEG),
                TurnGear(angle_at(chance.uniform(15.5, 39.5) * UM), DEG),
                SetOutput(SPEED, chance.uniform(20, 300)),
                SetOutput(SUPPLY, chance.uniform(1.7e6, 2.9e6)),
                Hold("Dwell", (LOAD,), chance.choice([0.3, 2.0])),
            ]
        )

    requests = [request() for _ in range(chance.randint(1, 3))]
    if may_fail and chance.random() < 0.15:
        wrong = [SetOutput(LOAD, 2500.0), SetOutput(SUPPLY, 0.0), TurnGear(angle_at(12 * UM), DEG), lambda: 1 / 0]
        requests.append(chance.choice(wrong))
    return plan_of(*requests)


class Sequence:
    """One seed's bench, and what happens to it."""

    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.is_quiet = chance.random() < 0.08  # nothing goes wrong, so nothing may trip
        has_stop = self.is_quiet or chance.random() < 0.9
        self.bench = bench = ToyBench(toy_rig() if has_stop else toy_rig(NO_STOP), random_build(chance), seed)
        register = chance.random()
        if register < 0.2:
            del bench.registers[GEAR]  # it cannot be read
        elif register < 0.4:
            bench.registers[GEAR] = chance.choice([0.0, bench.plant.at[GEAR]])  # it is not where the motor is
        self.judge = Judge(bench, has_stop)
        self.watchdog = Watchdog(bench.runner, bench, bench.rig.rate, lambda: None, lambda: None)
        self._fates = {}
        self._endings, self._order = [], itertools.count()
        self._raises = False
        bench.fate = self._fate
        bench.station.subscribe(self._listen)

    def play(self):
        """Gives the judge."""
        chance, runner = self.chance, self.bench.runner
        self.wait(0.7)
        if self.is_quiet:
            self.judge.expect_success(self.start, self.wait)
        else:
            actions = [getattr(self, name) for name in ACTIONS]
            self.start()
            for _ in range(chance.randint(2, 7)):
                self.wait(chance.choice([0.05, 0.1, chance.uniform(0, 0.6), chance.uniform(0, 2), 4]))
                action = chance.choices(actions, ACTIONS.values())[0]
                self.judge.note(action.__name__)
                action()
        self.wait(chance.choice([chance.uniform(0, 0.5), chance.uniform(2, 5)]))
        self.judge.note("close")
        runner.close("the end")
        self.judge.commanded(stops_shaft=False)
        self.judge.expect_safe_exit(self.wait, lambda: bool(self._endings))
        return self.judge

    def wait(self, seconds, until=lambda: False):
        bench = self.bench
        for _ in range(max(1, round(seconds * bench.rig.rate))):
            while self._endings and self._endings[0][0] <= bench.time:
                heapq.heappop(self._endings)[2]()
            if self.judge.troubles["hang"]:
                bench.pass_time()
            else:
                bench.step()
            if round(bench.time * bench.rig.rate) % round(TICK * bench.rig.rate) == 0:
                self.watchdog.tick()
            self.judge.check()
            if until():
                return

    def _for_a_while(self, trouble, seconds, begin, end):
        def finish():
            end()
            self.judge.end(trouble)

        if not self.judge.troubles[trouble]:
            self.judge.begin(trouble)
            begin()
            heapq.heappush(self._endings, (self.bench.time + seconds, next(self._order), finish))

    def _fate(self, output, value):
        troubles = self.judge.troubles
        if troubles["dead connection"] or (troubles["drive off"] and output == GEAR):
            return LOST
        if troubles["bad writes"] and self.chance.random() < self._fates["share"]:
            return FATES[self.chance.choice(self._fates["kinds"])](self.chance)
        return PROMPT

    def _listen(self, item):
        if self._raises and isinstance(item, Scans):
            self._raises = False
            raise ValueError("a listener's fault")

    def _silence(self, trouble, channels, devices, seconds):
        bench = self.bench

        def begin():
            bench.silent |= set(channels)
            bench.bus = replace(bench.bus, silent_devices=(*bench.bus.silent_devices, *devices))

        def end():
            bench.silent -= set(channels)
            left = tuple(device for device in bench.bus.silent_devices if device not in devices)
            bench.bus = replace(bench.bus, silent_devices=left)

        self._for_a_while(trouble, seconds, begin, end)

    # The operator. While the scans hang they hold the lock, so he gets no answer.

    def start(self):
        if not self.judge.troubles["hang"]:
            with suppress(RigError):
                self.bench.runner.start(random_plan(self.chance, may_fail=not self.is_quiet))
                self.judge.started()

    def abort(self):
        if not self.judge.troubles["hang"]:
            self.bench.runner.abort()
            self.judge.commanded(stops_shaft=True)

    def acknowledge(self):
        if not self.judge.troubles["hang"]:
            with suppress(RigError):
                self.bench.runner.acknowledge()
                self.judge.acknowledged()

    def resume(self):
        self.wait(2.0, lambda: not self.bench.runner.status.safety or self.bench.runner.status.safety.confirmed)
        if self.bench.runner.status.trips:
            self.acknowledge()
        self.start()

    def zero(self):
        if self.bench.runner.status.procedure:
            with suppress(RigError):
                self.bench.station.zero()

    def emergency_stop(self):
        contacts = self.bench.plant.contacts
        press, release = (lambda: contacts.update(emergency_stop=0.0)), (lambda: contacts.update(emergency_stop=1.0))
        self._for_a_while("emergency stop", self.chance.uniform(0.06, 1.5), press, release)

    # The devices.

    def bad_writes(self):
        kinds = self.chance.sample(sorted(FATES), self.chance.randint(1, 3))
        self._fates = {"kinds": kinds, "share": self.chance.choice([0.3, 0.7, 1.0])}
        self._for_a_while("bad writes", self.chance.uniform(0.2, 4), lambda: None, lambda: None)

    def dead_connection(self):
        self._silence("dead connection", ON_PLC, ("plc",), self.chance.uniform(0.2, 4))

    def silent_encoder(self):
        self._silence("silent encoder", (GEAR,), ("encoder",), self.chance.uniform(0.1, 2))

    def restart_drive(self):
        self.bench.restart_gear_drive()
        self._silence("drive off", (), ("drive",), self.chance.uniform(0.3, 1.5))

    def freeze(self):
        frozen, name = self.bench.frozen, self.chance.choice([LOAD, SUPPLY, "pocket_1"])
        self._for_a_while(
            f"frozen {name}", self.chance.uniform(0.5, 3), lambda: frozen.add(name), lambda: frozen.discard(name)
        )

    def overwrite(self):
        """Another master, or the PLC's own program, sets a target."""
        name, value = self.chance.choice(
            [(LOAD, 800.0), (LOAD, 2600.0), (LOAD, -2600.0), (SPEED, 400.0), ("enable", 1.0)]
        )
        self.bench.plant.command(name, value)
        self.bench.registers[name] = value
        self.judge.overwritten()

    def supply_fault(self):
        plant, wrong = self.bench.plant, self.chance.choice([0.8e6, 3.6e6])
        fail, mend = (lambda: plant.to.update({SUPPLY: wrong})), (lambda: plant.to.update({SUPPLY: 2.5e6}))
        self._for_a_while("supply", self.chance.uniform(0.3, 2), fail, mend)

    # The computer.

    def raise_in_listener(self):
        self._raises = True

    def hang(self):
        self._for_a_while("hang", self.chance.uniform(0.3, 3), lambda: None, lambda: None)

    def pause(self):
        if not self.judge.troubles["hang"]:
            self.judge.begin("pause")
            for _ in range(30):
                self.bench.pass_time()
            self.bench.station.emit(EventKind.GAP, "The computer paused", source="computer", lost=False)
            self.judge.end("pause")


ACTIONS = {  # and how likely each is
    "start": 2,
    "abort": 4,
    "acknowledge": 1,
    "resume": 4,
    "zero": 0.5,
    "emergency_stop": 1,
    "bad_writes": 5,
    "dead_connection": 2,
    "silent_encoder": 1.5,
    "restart_drive": 2,
    "freeze": 2,
    "overwrite": 3,
    "supply_fault": 1.5,
    "raise_in_listener": 0.5,
    "hang": 1,
    "pause": 0.5,
}
