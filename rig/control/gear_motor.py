"""The gear's motor: sent to a target in its own frame, watched by the encoder, and stopped."""

import math
from collections.abc import Callable

from ..core.channels import GEAR
from ..core.errors import RigError
from .actions import Action, Actions, OutputFailed
from .gear_watch import GearWatch
from .outputs import Seen, failure_of
from .stillness import gear_stillness, quiet_time

_STALLED = 1.0  # s without turning
_LONGEST_STOP = 2.0  # s from the acknowledgement until the gear must be at rest
_PACE_TIME = 0.08  # s over which the gear's pace is measured
_LAST_CHANCE = 0.4  # s from a limit, at that pace
_BACK = 0.8  # of the room behind the gear
_MOST_TURNS_BACK = 3
_FLOAT_STEP = math.radians(0.005)
STOP_ADVICE = "Correct the `stop` of outputs.gear_angle, or delete that output and turn the gear by hand."
_DOES_NOT_STOP = f"The gear does not stop in time. If it only brakes slowly, slow the motor. {STOP_ADVICE.rstrip('.')}"


class GearMotor:
    def __init__(self, actions: Actions, watch: GearWatch) -> None:
        self._actions, self._watch, self._rig = actions, watch, actions.rig
        self.target = math.nan  # what the drive was last sent, or was last found to hold

    def held_target(self) -> Action[float]:
        """What the drive holds now; NaN if it cannot be read."""
        asked = self._actions.station.instruments.held(GEAR)
        yield from self._actions.answer(asked)
        return math.nan if failure_of(asked) else asked.result()

    def send(self, command: float, message: str, give_up: Callable[[], bool]) -> Action[None]:
        output = self._actions.outputs[GEAR]
        if abs(command - self.target) < self._step:  # after a stop, some drives ignore the target that they hold
            command = self.target + (self._step if output.problem(self.target - self._step, {}) else -self._step)
        if problem := output.problem(command, {}):
            raise RigError(f"Refused: {problem}")
        self.target = command
        yield from self._actions.write(GEAR, command, message, give_up)

    def rest(self, aim: float, give_up: Callable[[], bool]) -> Action[None]:
        """Wait until the gear rests. Short of its aim it may only be slow to start, so there it is given longer."""
        stillness, quiet = gear_stillness(self._rig), quiet_time(self._rig, GEAR)
        while not give_up():
            angle, taken = self._seen
            is_there = abs(angle - aim) <= stillness.band
            if stillness.duration(angle, taken) >= (quiet if is_there else max(quiet, _STALLED)):
                return
            yield

    def command_stop(self) -> Action[None]:
        """Send the stop command, and wait for its acknowledgement."""
        (sent,) = self._actions.outputs[GEAR].stop(self._actions.station.instruments)
        yield from self._actions.answer(sent)
        if failure := failure_of(sent):
            raise OutputFailed(f"The gear's stop command failed: {failure}. {STOP_ADVICE.rstrip('.')}")

    def stop(self) -> Action[float]:
        """Stop a harmless move, and wait until the gear rests. Gives the time for which it went on turning."""
        yield from self.command_stop()
        began = self._actions.now
        if (yield from self._runs_on(-math.inf)):
            raise OutputFailed(_DOES_NOT_STOP)
        return self._seen.taken - quiet_time(self._rig, GEAR) - began

    def stop_or_turn_back(self) -> Action[None]:
        """For a target that may lie past a limit. If the stop does nothing, only another target can save the shaft."""
        yield from self.command_stop()
        if not (way := (yield from self._runs_on(_LAST_CHANCE))):
            return
        for _ in range(_MOST_TURNS_BACK):
            # The target is somewhere ahead, so less the room behind the gear it cannot lie past the other limit.
            command = self.target - way * _BACK * self._watch.room(-way)
            yield from self.send(command, "Turn the gear back, since it does not stop", lambda: False)
            yield from self.command_stop()  # it may be only slow, and has now been started again
            if (yield from self._runs_on(_LAST_CHANCE)) != way:
                break
        raise OutputFailed(_DOES_NOT_STOP)

    def _runs_on(self, last_chance: float) -> Action[float]:
        """After a stop. Gives zero once the gear rests; or its way, if it goes on too long or too near a limit."""
        stillness, quiet = gear_stillness(self._rig), quiet_time(self._rig, GEAR)
        began, earlier = self._actions.now, self._seen
        while stillness.duration(*self._seen) < quiet:
            turned, took = self._seen.value - earlier.value, self._seen.taken - earlier.taken
            if took > _PACE_TIME and earlier.taken <= began:  # any gear needs a moment to stop
                earlier = self._seen
            elif took > _PACE_TIME and abs(turned) > stillness.band:
                if earlier.taken - began > _LONGEST_STOP or self._watch.room(turned) < abs(turned) / took * last_chance:
                    return math.copysign(1.0, turned)
                earlier = self._seen
            yield
        return 0.0

    @property
    def _seen(self) -> Seen:
        return self._actions.outputs[GEAR].seen

    @property
    def _step(self) -> float:
        """The least change of target, unless that is large enough to look like a move."""
        is_float = self._rig.wiring.targets[GEAR].register.type.startswith("float")
        step = _FLOAT_STEP if is_float else self._rig.wiring.outputs[GEAR].scale.per_count
        return step if step < self._watch.slack / 4 else 0.0
