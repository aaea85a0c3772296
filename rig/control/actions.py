"""How the runner carries out a request. Each action is a generator that yields once a scan, so none ever blocks."""

import math
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np

from ..acquisition.station import Station
from ..analysis.dwells import Dwell, good_mean
from ..core.channels import LOADS, PROBES, SUPPLY
from ..core.errors import RigError
from ..core.stream import EventKind, Scans
from .interlocks import Interlocks
from .outputs import Level, Output, failure_of
from .requests import Hold, Keep, SetOutput
from .status import Instruction
from .stillness import Stillness, channel_rate, quiet_time

Result = TypeVar("Result")
Action = Generator[None, None, Result]

SETTLING_LIMIT = 60.0  # s
_LEAST_SAMPLES = 6  # of the slowest channel, in a dwell
_WRITE_LIMIT = 3.0  # s
_LATEST_ARRIVAL = 2.0  # s for which a command that got no answer may still reach its device
_HANDS_OFF = 1.0  # s that a reading set by hand must stay still
_LONGEST_REST = 15.0  # s to wait for a supply or a speed to rest; one that ripples never does
_RIPPLE = 0.002  # of a pressure or a load; a change this small between two dwells is not settling


class OutputFailed(RigError):
    """A command was not acknowledged, so the output's state is unknown."""


class Actions:
    def __init__(self, station: Station, interlocks: Interlocks, outputs: dict[str, Output]) -> None:
        self.station, self.interlocks, self.outputs = station, interlocks, outputs
        self.rig = station.rig
        self.scan = Scans.empty(tuple(self.rig.channels))  # the newest
        self.now = 0.0
        self.instruction: Instruction | None = None
        self.question = ""
        self.is_accepted = False  # the operator has answered the instruction or the question

    def value(self, name: str) -> float:
        return self.interlocks.quantities.get(name, math.nan)

    def present(self) -> dict[str, float]:
        """The newest good reading of each channel that has one."""
        return {name: self.value(name) for name in self.rig.channels if not math.isnan(self.value(name))}

    def expected(self) -> dict[str, float]:
        """The same, with each load that is still on its way taken at its command."""
        followed = self.interlocks.followed
        return self.present() | {name: followed[name].command for name in LOADS if name in followed}

    def write(self, name: str, command: float, message: str, give_up: Callable[[], bool] | None = None) -> Action[None]:
        """Send a target, and wait until it has been read back or `give_up` holds. An empty message records nothing."""
        output = self.outputs[name]
        output.was_set, output.in_doubt_until = True, self.now + _LATEST_ARRIVAL
        sent = self.station.instruments.write(name, command)
        if message:
            self.station.emit(EventKind.COMMAND, message, output=name, value=command)
        for _ in self.answer(sent):
            output.in_doubt_until = self.now + _LATEST_ARRIVAL
            yield
            if give_up and give_up():
                return
        if failure := failure_of(sent):
            raise OutputFailed(f"The command to {name} failed: {failure}")
        output.in_doubt_until = -math.inf

    def answer(self, asked: Future[Any]) -> Action[None]:
        """Wait for a device, but not for ever."""
        deadline = self.now + _WRITE_LIMIT
        while not asked.done() and self.now < deadline:
            yield

    def set_output(self, request: SetOutput) -> Action[None]:
        name, target, output = request.channel, request.target, self.outputs.get(request.channel)
        if not isinstance(output, Level):
            raise RigError(f"Refused: {name} cannot be set on this rig. It needs a channel of that name.")
        if problem := output.problem(target, self.expected()):
            raise RigError(f"Refused: {problem}")
        output.largest_command = max(output.largest_command, abs(target))
        if not output.is_driven:
            output.was_set = True
            yield from self._set_by_hand(output, target, max(request.near_enough, output.near_enough(target)))
            return
        self.interlocks.pump_may_stop = name == SUPPLY and self.interlocks.awaits_oil  # the film takes a while to form
        yield from self._drive(output, target)
        self.interlocks.pump_may_stop = False

    def _drive(self, output: Level, target: float) -> Action[None]:
        name, before = output.name, self.value(output.name)
        self.interlocks.followed.pop(name, None)
        yield from self.write(name, target, f"Set {name} to {output.channel.unit.show(target)}")
        following = self.interlocks.followed[name] = output.follow(target, before, self.now)
        while not following.arrived:
            yield
        if output.settles_slowly:
            stillness = Stillness(max(3 * output.channel.floor, 0.003 * abs(target)))
            quiet, deadline = max(_HANDS_OFF, quiet_time(self.rig, name)), self.now + _LONGEST_REST
            while stillness.duration(self.value(name), self.now) < quiet and self.now < deadline:
                yield

    def _set_by_hand(self, output: Level, target: float, near_enough: float) -> Action[None]:
        def say(to_go: float) -> str:
            amount = output.channel.unit.show(abs(to_go), 3)
            return f"{output.wording(target)}: {amount} {'more' if to_go * target > 0 else 'less'}"

        yield from self.by_hand(output.name, target, near_enough, Stillness(near_enough / 2), say)

    def by_hand(
        self,
        name: str,
        target: float,
        near_enough: float,
        stillness: Stillness,
        say: Callable[[float], str],
        watch: Callable[[], object] | None = None,
    ) -> Action[None]:
        """Instruct the operator until the reading rests near `target`. `say` words the distance to go."""
        distance = abs(target - self.value(name))
        if distance <= near_enough:
            if name == SUPPLY:  # the diagnosis has to know that this one is meant
                self.station.emit(EventKind.COMMAND, "The supply is set already", output=name, value=target)
            return
        self.station.emit(EventKind.COMMAND, say(target - self.value(name)), output=name, value=target, by_hand=True)
        unit, quiet = self.rig.channels[name].unit, max(_HANDS_OFF, quiet_time(self.rig, name))
        may_accept = name in LOADS and target != 0  # weights come in the sizes that they come in
        self.is_accepted = False
        while True:
            if watch:
                watch()
            to_go = target - self.value(name)
            arrived = abs(to_go) <= near_enough or (may_accept and self.is_accepted)
            if stillness.duration(self.value(name), self.now) >= quiet and arrived:
                if abs(to_go) > near_enough:
                    self.station.emit(EventKind.INFO, f"Accepted {unit.show(self.value(name))} for {unit.show(target)}")
                self.instruction = None
                return
            share = 1.0 if arrived else max(0.0, 1 - abs(to_go) / distance)
            text = "That is it: leave it there" if arrived else say(to_go)
            self.instruction = Instruction(text, name, target, to_go, unit, share, arrived, may_accept and not arrived)
            yield

    def ask(self, question: str) -> Action[None]:
        self.station.emit(EventKind.COMMAND, question, by_hand=True)
        self.question, self.is_accepted = question, False
        while not self.is_accepted:
            yield
        self.question = ""

    def keep(self, request: Keep) -> Dwell:
        note = {**request.note, "start": float(request.scans.time[0]), "end": float(request.scans.time[-1])}
        self.station.emit(EventKind.STEP, request.label, **note)
        return Dwell(note, request.scans)

    def hold(self, request: Hold) -> Action[Dwell]:
        """The dwell is the first stretch whose means agree with those of the stretch before it."""
        slowest = min(channel_rate(self.rig, name) for name in request.channels)
        length = max(request.dwell, _LEAST_SAMPLES / slowest)
        recent: deque[Scans] = deque()
        began, due = self.now, self.now + 2 * length
        while True:
            yield
            recent.append(self.scan)
            if self.now < due - 1e-6:
                continue
            due = self.now + length / 4
            while recent[0].time[0] <= self.now - 2 * length + 1e-6:
                recent.popleft()
            both = Scans.join(recent)
            late = both.time > self.now - length + 1e-6
            moving = [name for name in request.channels if not self._agree(name, both[~late], both[late], length)]
            if not moving:
                note = {**request.note, "start": float(both.time[late][0]), "end": self.now}
                self.station.emit(EventKind.STEP, request.label, **note)
                return Dwell(note, both[late])
            if self.now - began > SETTLING_LIMIT + 2 * length:
                raise RigError(
                    f"{moving[0]} did not settle in {SETTLING_LIMIT:g} s. "
                    "Let the bench warm up, and look for a loose sensor or a swinging load."
                )

    def _agree(self, name: str, early: Scans, late: Scans, length: float) -> bool:
        channel, values = self.rig.channels[name], late.column(name)
        if min(np.isfinite(early.column(name)).sum(), np.isfinite(values).sum()) < 3:
            return False
        mean = float(good_mean(values))
        scatter = float(np.nanstd(values, ddof=1))
        if scatter > 3 * max(float(np.nanstd(early.column(name))), channel.floor):
            return False  # a knock or a wild reading, which would excuse its own effect on the mean
        noise = scatter * (2 / (length * channel_rate(self.rig, name))) ** 0.5
        allowed = 2.5 * noise + 0.1 * channel.floor + (0.0 if name in PROBES else _RIPPLE * abs(mean))
        return bool(abs(mean - float(good_mean(early.column(name)))) <= allowed)
