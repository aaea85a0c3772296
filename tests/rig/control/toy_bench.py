"""A bench that costs microseconds a scan, with drives that behave in ways that the program does not know."""

import math
import random
import threading
from dataclasses import dataclass, replace
from functools import cache
from types import MappingProxyType

import numpy as np

from hydrorig.analysis.outcome import Outcome
from hydrorig.control.requests import AskOperator, Plan, SetOutput
from hydrorig.control.runner import Runner
from hydrorig.core.instruments import BusHealth
from hydrorig.core.units import MICROMETRE
from hydrorig.kinds.base import BearingModel, Indicator, Input
from hydrorig.kinds.rigfile import parse_rig
from hydrorig.models.mechanism import Mechanism
from hydrorig.simulators.virtual import VirtualBench

DEG, UM = math.radians(1), 1e-6
GEAR, LOAD, SUPPLY, SPEED = "gear_angle", "load_x", "supply_pressure", "speed"
TRAVEL = 0.75e-3 / math.tau * math.tan(15 * DEG)  # m a radian
TIGHT, WIDE, AT_ZERO = 15 * UM, 40 * UM, 30 * UM
ON_PLC = (LOAD, SPEED, "emergency_stop")
NOISE = {LOAD: 0.7, SUPPLY: 1500.0, "pocket_1": 1000.0, SPEED: 0.03}

TEXT = """
[limits]
clearance = ["15 um", "40 um"]
load = "2 kN"
min_supply_pressure = "1.5 MPa"
max_supply_pressure = "3 MPa"
max_speed = "3000 rpm"
[acquisition]
rate = "20 Hz"
[buses]
ethernet = { protocol = "modbus-tcp", host = "127.0.0.1", port = 5020 }
rs485 = { protocol = "modbus-rtu", port = "/dev/ttyUSB0", baud = 115200 }
[devices]
plc = { bus = "ethernet", unit_id = 1 }
drive = { bus = "ethernet", unit_id = 2 }
analog = { bus = "rs485", unit_id = 1 }
encoder = { bus = "rs485", unit_id = 2 }
[channels]
pocket_1 = { device = "analog", table = "input", address = 0, type = "float32", scale = "1 Pa" }
supply_pressure = { device = "analog", table = "input", address = 2, type = "float32", scale = "1 Pa" }
gear_angle = { device = "encoder", table = "input", address = 0, type = "int32", scale = "0.087890625 deg" }
load_x = { device = "plc", table = "input", address = 0, type = "float32", scale = "1 N" }
speed = { device = "plc", table = "input", address = 2, type = "float32", scale = "1 rpm" }
emergency_stop = { device = "plc", table = "discrete", address = 0, trip = 0 }
[outputs]
gear_angle = { device = "drive", address = 10, type = "int32", scale = "0.01 deg", stop = { address = 14, value = 1 } }
load_x = { device = "plc", address = 102, type = "int32", scale = "1 N" }
speed = { device = "plc", address = 106, type = "int32", scale = "1 rpm" }
supply_pressure = { device = "plc", address = 108, type = "int32", scale = "1 kPa" }
enable = { device = "plc", table = "coil", address = 0, safe = 0 }
"""
NO_STOP = (", stop = { address = 14, value = 1 }", "")


class ToyModel(BearingModel):
    """The one pocket's pressure is a straight line in the clearance."""

    inputs = MappingProxyType({GEAR: Input(0.0)})
    predicts = ("pocket_1",)
    indicators = MappingProxyType({"clearance": Indicator("Clearance", MICROMETRE, "by pressure", "by encoder")})
    mechanism = Mechanism(0.75e-3, 1, 15 * DEG, AT_ZERO)
    from_tables = predict = plot = sketch = None

    def evaluate(self, given):
        clearance = AT_ZERO - TRAVEL * given.get(GEAR, np.zeros(1))
        return {"clearance": clearance, "pocket_1": 2e6 - 4e10 * clearance}

    def infer(self, measured):
        return {"clearance": (2e6 - measured.get("pocket_1", np.full(1, math.nan))) / 4e10}


@cache
def toy_rig(*changes, text=TEXT):
    for old, new in changes:
        assert old in text, old
        text = text.replace(old, new)
    return replace(parse_rig(text, "toy.toml"), model=ToyModel())


def angle_at(clearance):
    return (AT_ZERO - clearance) / TRAVEL


@dataclass
class Build:
    """What the rig file does not know."""

    clearance: float = 25 * UM
    gear_speed: float = 10 * DEG
    dead_time: float = 0.0  # s before the gear sets off
    motor_zero: float = 0.0  # the encoder's angle there
    motor_gain: float = 1.0
    petals_follow: float = 1.0  # their travel over that of the drawing
    wider: float = 0.0  # than the encoder says
    stop_works: bool = True
    stop_takes: float = 0.0  # s for which the gear goes on at its full pace
    ignores_same_target: bool = False  # it acts only on a change of its register
    load_lag: float = 0.06  # s
    noise: float = 1.0  # of the usual


class ToyPlant:
    """Implements PlantInterface. `at` is where each thing really is, and `to` where it is going."""

    def __init__(self, rig, build, clock, *, seed=0, vary=False):
        self.build, self._clock, self._chance = build, clock, random.Random(seed)
        self.at = {GEAR: angle_at(build.clearance), LOAD: 0.0, SPEED: 0.0, SUPPLY: 2.5e6}
        self.at |= {"load_y": 0.0, "load_z": 0.0, "moment": 0.0, "oil_temperature": 300.0}
        self.at |= {"shaft_x": 0.0, "shaft_y": 0.0}
        self.lags = {SPEED: 0.15, SUPPLY: 0.1}
        self.to = dict(self.at)
        self.contacts = {"emergency_stop": 1.0, "enable": 0.0, "enable_2": 0.0}
        self.tightest = self.widest = build.clearance
        self._time = self._sets_off = clock()
        self._gear_register = math.nan
        self._lock = threading.Lock()

    @property
    def clearance(self):
        by_encoder = AT_ZERO - TRAVEL * self.at[GEAR]
        return self.build.clearance + self.build.petals_follow * (by_encoder - self.build.clearance) + self.build.wider

    @property
    def is_turning(self):
        return self.at[GEAR] != self.to[GEAR]

    def actual(self, name):
        """What the output's register holds at the start."""
        if name == GEAR:
            return (self.at[GEAR] - self.build.motor_zero) / self.build.motor_gain
        return self.contacts[name] if name in self.contacts else self.at[name]

    def read(self, channel):
        self.advance()
        if channel in self.contacts:
            return self.contacts[channel]
        value = 2e6 - 4e10 * self.clearance if channel == "pocket_1" else self.at[channel]
        return value + self.build.noise * NOISE.get(channel, 0.0) * 3.5 * (self._chance.random() - 0.5)

    def command(self, output, value):
        self.advance()
        if output in self.contacts:
            self.contacts[output] = value
        elif output != GEAR:
            self.to[output] = value
        elif not (self.build.ignores_same_target and round(value / DEG, 2) == self._gear_register):
            self._gear_register = round(value / DEG, 2)
            self._sets_off = self._time + (0.0 if self.is_turning else self.build.dead_time)
            self.to[GEAR] = self.build.motor_zero + self.build.motor_gain * value

    def halt(self, output):
        self.advance()
        if output != GEAR:
            self.command(output, 0.0)
        elif self.build.stop_works:
            left, most = self.to[GEAR] - self.at[GEAR], self.build.gear_speed * self.build.stop_takes
            self.to[GEAR] = self.at[GEAR] + min(max(left, -most), most) * (self._time >= self._sets_off)

    def restart_drive(self):
        self.advance()
        self.build.motor_zero = self.to[GEAR] = self.at[GEAR]
        self._gear_register = 0.0

    def advance(self):
        if self._clock() == self._time:
            return
        with self._lock:
            now, at, to = self._clock(), self.at, self.to
            for name, lag in {LOAD: self.build.load_lag, **self.lags}.items():
                at[name] = to[name] + (at[name] - to[name]) * math.exp((self._time - now) / lag)
            left, travel = to[GEAR] - at[GEAR], self.build.gear_speed * max(0.0, now - max(self._time, self._sets_off))
            at[GEAR] = to[GEAR] if abs(left) <= travel else at[GEAR] + math.copysign(travel, left)
            self.tightest, self.widest = min(self.tightest, self.clearance), max(self.widest, self.clearance)
            self._time = now


class ToyBench(VirtualBench):
    plant_type = ToyPlant

    def __init__(self, rig=None, build=None, seed=0):
        super().__init__(rig or toy_rig(), build or Build(), seed=seed)
        self.runner = Runner(self.station)
        self.bus = BusHealth("virtual", True, 0, 0)

    def health(self):
        return [self.bus]

    def restart_gear_drive(self):
        self.plant.restart_drive()
        if GEAR in self.registers:
            self.registers[GEAR] = 0.0


def plan_of(*requests, needs=(LOAD, GEAR)):
    """A callable among the requests is called for the request, when its turn comes."""

    def script():
        for request in requests:
            yield request() if callable(request) else request

    def conclude(_readings, start, end, problem):
        return Outcome("toy", "Toy", start, end, not problem, problem, {})

    return Plan("toy", "Toy", {}, "", needs, script, conclude)


def running(rig=None, **build):
    """A bench whose readings have been seen to be noisy."""
    bench = ToyBench(rig, Build(**build))
    bench.run(0.8)
    return bench


def perform(bench, *requests, seconds=40):
    """Gives why the procedure stopped; empty if it ended normally."""
    bench.runner.start(plan_of(*requests))
    bench.run(seconds, lambda: bench.runner.status.outcome)
    return bench.runner.status.outcome.headline


def holding(*requests, rig=None, **build):
    """A bench in a procedure that has made these requests, and now waits."""
    bench = running(rig, **build)
    bench.runner.start(plan_of(*requests, AskOperator("Wait")))
    bench.run(30, lambda: bench.runner.status.question)
    assert bench.runner.status.question, bench.runner.status
    bench.written.clear()
    return bench


def loaded(rig=None, **build):
    bench = holding(SetOutput(LOAD, 1000.0), rig=rig, **build)
    bench.run(0.6)
    return bench


def put(bench, **values):
    """The plant is there at once, and stays."""
    bench.plant.at |= values
    bench.plant.to |= values


def causes(bench):
    return [trip.cause for trip in bench.runner.status.trips]


def said(bench, kind):
    return [event.message for event in bench.events() if event.kind == kind]


def stages(bench):
    return [event.data["stage"] for event in bench.events() if event.kind == "safe_state"]


def without_output(name):
    """A change for `toy_rig`."""
    line = next(line for line in TEXT[TEXT.index("[outputs]") :].splitlines() if line.startswith(name))
    return line, ""


def without_channel(name):
    """Likewise. Its output has to go too."""
    return next(line for line in TEXT.splitlines() if line.startswith(name)), ""


def with_channels(**units):
    """Likewise."""
    lines = (
        f'{name} = {{ device = "analog", table = "input", address = {at}, type = "float32", scale = "1 {unit}" }}\n'
        for at, (name, unit) in zip(range(4, 99, 2), units.items(), strict=False)
    )
    return "[outputs]", "".join(lines) + "[outputs]"


def confirmed(bench, seconds=5):
    bench.run(seconds, lambda: bench.runner.status.safety.confirmed)
    return bench.runner.status.safety.confirmed


def sent(bench, name):
    return [time for time, output, _ in bench.written if output == name]
