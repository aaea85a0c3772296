"""The one safe state: no load, the gear and the shaft stopped, and the oil left on. It is commanded, and then held."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..acquisition.station import Station
from ..core.stream import EventKind
from .guard import Guard
from .outputs import Load, Output


@dataclass(frozen=True)
class Safety:
    message: str
    confirmed: bool = False  # fresh readings show everything safe, what is moved by hand included
    outputs_safe: bool = False  # they show everything that is driven safe
    alarming: bool = False  # the operator has to act
    overdue: bool = False  # the outputs were not safe in time; their commands are still being repeated
    at_risk: bool = False  # one of those outputs may really be on


class SafeState:
    """Call it with the station's lock held."""

    def __init__(self, station: Station, outputs: Mapping[str, Output]) -> None:
        self.safety: Safety | None = None
        self._station, self._outputs = station, outputs
        self._guards: dict[str, Guard] = {}

    @property
    def pending(self) -> bool:
        return bool(self.safety and not self.safety.outputs_safe)

    def engage(self, reason: str, *, is_orderly: bool) -> None:
        """`is_orderly` is for the plain end of a run, which leaves alone a shaft that someone else has started."""
        now, held = self._station.clock(), self._guards
        self._guards = {
            name: Guard(output, self._station, now, held.get(name))
            for name, output in self._outputs.items()
            if name in held or output.is_guarded(is_orderly=is_orderly)
        }
        self._announce(f"Safe state commanded ({reason})")

    def release(self) -> None:
        self.safety, self._guards = None, {}

    def follow(self, now: float) -> None:
        """Called at each scan, once the outputs have seen it."""
        if not self.safety:
            return
        guards = self._guards.values()
        if departures := [departure for guard in guards if (departure := guard.follow(now))]:
            self._station.emit(EventKind.ALARM, f"The safe state did not hold: {'; '.join(departures)}")
            self._announce("Safe state commanded again")
        if self.safety.confirmed and all(guard.is_safe for guard in guards):
            return
        before, self.safety = self.safety, self._judged(self.safety, now)
        stage = _stage(self.safety)
        if stage and stage != _stage(before):
            seen = {name: guard.output.seen.value for name, guard in self._guards.items()}
            readings = {name: value for name, value in seen.items() if not math.isnan(value)}
            self._station.emit(EventKind.SAFE_STATE, self.safety.message, stage=stage, readings=readings)

    def _announce(self, message: str) -> None:
        self.safety = Safety(message)
        commanded = [name for name, guard in self._guards.items() if guard.output.is_driven]
        self._station.emit(EventKind.SAFE_STATE, message, stage="commanded", outputs=commanded)

    def _judged(self, before: Safety, now: float) -> Safety:
        unsafe = [guard for guard in self._guards.values() if not guard.is_safe]
        if not unsafe and any(guard.is_in_doubt for guard in self._guards.values()):
            return before
        if not unsafe:
            words = [words for guard in self._guards.values() if (words := guard.output.safe_words())]
            summary = ", ".join(words) or "there is no load or gear to command"
            return Safety(f"Safe state confirmed: {summary}", confirmed=True, outputs_safe=True)
        driven = [guard for guard in unsafe if guard.output.is_driven]
        overdue = bool(driven) and (before.overdue or any(now > guard.deadline for guard in driven))
        alarms = [_overdue_alarm(driven)] if overdue else []
        alarms += [guard.by_hand_alarm for guard in unsafe if guard.by_hand_alarm]
        if not alarms:
            return Safety("Waiting for the safe state") if before.alarming or before.confirmed else before
        at_risk = any(guard.output.may_be_on() for guard in driven)
        return Safety(" ".join(alarms), outputs_safe=not driven, alarming=True, overdue=overdue, at_risk=at_risk)


def _stage(safety: Safety) -> str:
    """As the run records it; empty while the safe state is on its way."""
    if safety.confirmed:
        return "confirmed"
    if safety.overdue:
        return "unconfirmed"
    return "by_hand" if safety.alarming else ""


def _overdue_alarm(guards: list[Guard]) -> str:
    alarm = f"SAFE STATE NOT CONFIRMED: {'; '.join(guard.problem for guard in guards)}. Use the emergency stop."
    loads = (guard.output for guard in guards if isinstance(guard.output, Load) and guard.is_acknowledged)
    if any(load.danger() and not math.isnan(load.seen.value) for load in loads):
        alarm += " If there is no load and the load cell was never zeroed, run `hydrorig zero`."
    return alarm
