"""Finds what the encoder reads at the motor's zero. A stepper's zero is wherever it was switched on.

Until that is known, any target may send the gear anywhere. So the gear is let turn only away from the nearer limit, and
is stopped well before the other one.
"""

import math
from collections.abc import Sequence

from ..core.channels import GEAR
from ..core.errors import RigError
from .actions import Action, Actions
from .gear_motor import GearMotor
from .gear_watch import GearWatch
from .stillness import channel_rate, gear_stillness

_LEAST_SPEED = math.radians(30)  # a second; the rig file's may be missing or too low
_REACTION = 0.15  # s to stop the gear, beside two readings of the encoder
_PULSES = (0.0, 0.1, 0.2, 0.4)  # s; each lasts one scan at least
_MARGIN = 2.5e-6  # m
_UNSEEN = 2e-6  # m; a change of clearance that the encoder must have shown
_MOST_SEARCHES = 5
_MESSAGE = "Find the gear motor's zero"
_NOT_FOUND = (
    "The gear runs towards a limit when told to stay or to leave it. Either the motor's zero is far from the "
    "encoder's (zero the drive, or give outputs.gear_angle an offset), or the motor is reversed."
)


class ZeroSearch:
    def __init__(self, actions: Actions, watch: GearWatch, motor: GearMotor) -> None:
        self._actions, self._watch, self._motor, self._rig = actions, watch, motor, actions.rig
        self._period = 1 / channel_rate(self._rig, GEAR)
        speed = max(self._rig.wiring.outputs[GEAR].speed or 0.0, _LEAST_SPEED)
        self._pulse_reach = watch.slack + speed * _REACTION  # of a gear that is stopped by the clock
        self._reach = self._pulse_reach + speed * 2 * self._period  # and of one that is stopped by its encoder
        self._band = gear_stillness(self._rig).band
        self._overrun = 0.0  # how much further than it was allowed the gear went, when it was last stopped

    def find(self, guesses: Sequence[float]) -> Action[float]:
        """`guesses` are likely zeros, the likeliest first. With the right one, nothing moves but to leave a limit."""
        watch = self._watch
        is_corroborated = len(guesses) > 1 and abs(guesses[0] - guesses[1]) <= watch.slack
        is_too_near = watch.room(-self._away()) < (self._pulse_reach if is_corroborated else self._reach)
        if is_too_near and (found := (yield from self._leave_the_limit(guesses))) is not None:
            return found
        way, zero = 0.0, math.nan
        for guess in guesses:
            if (guess - zero) * way < -watch.slack:  # the last try has ruled it out
                continue
            command = watch.angle - guess
            way = yield from self._try(command, 0.0)
            zero = watch.angle - command
            if not way:
                return zero
        for search in range(_MOST_SEARCHES):
            # The gear was stopped on its way, so the true zero lies further that way than `zero`. Hence a target on
            # the other side can only fall short.
            away = self._away()
            if way == away:
                aim, free = watch.angle, watch.room(away) - self._reach - self._overrun
            elif search == 0 and watch.room(way) > 2 * self._reach:  # it may have arrived just as it was stopped
                aim, free = watch.angle, 0.0
            elif not self._has_room_to_err():
                break
            else:
                aim = self._far_end()
                free = abs(aim - watch.angle)
            command = aim - zero
            way = yield from self._try(command, free)
            zero = watch.angle - command
            if not way:
                return zero
        raise RigError(_NOT_FOUND)

    def _leave_the_limit(self, guesses: Sequence[float]) -> Action[float | None]:
        """Take the guess whose target lies furthest from the limit. Gives the zero, if the gear gets to that target."""
        watch, away = self._watch, self._away()
        command = max((self._far_end() - guess for guess in guesses), key=lambda command: command * away)
        for _ in range(2):
            if self._actions.outputs[GEAR].problem(command, {}):
                return None
            free = min(self._reach - watch.room(-away), watch.room(away) - self._reach)
            if (way := (yield from self._try(command, free))) != -away:
                return None if way else watch.angle - command
            if not self._has_room_to_err():
                break
            command += self._far_end() - watch.angle
        raise RigError(_NOT_FOUND)

    def _try(self, command: float, free: float) -> Action[float]:
        """Send a target, and let the gear turn by up to `free` away from the nearer limit.

        Gives zero if it came to rest by itself, and otherwise the way in which it was turning when it was stopped.
        """
        watch, start, gap, away = self._watch, self._watch.angle, self._watch.measured, self._away()

        def way_out() -> float:
            gone = (watch.angle - start) * away
            if gone < -self._band:
                return -away
            return away if gone > max(free, 0.0) + self._band else 0.0

        def is_unseen() -> bool:
            return abs(watch.measured - gap) > _UNSEEN and abs(watch.angle - start) <= self._band

        def must_stop() -> bool:
            watch.check()
            return bool(way_out()) or self._is_blind() or is_unseen()

        message = _MESSAGE
        for length in _PULSES if self._is_cramped() else ():
            yield from self._pulse(command, message, length)
            message = ""
            if abs(watch.angle - start) > self._band:
                break
        while not (way := way_out()):
            yield from self._motor.send(command, message, must_stop)
            yield from self._motor.rest(math.nan, must_stop)
            if not must_stop():
                return 0.0
            yield from self._motor.stop_or_turn_back()
            if is_unseen():
                raise RigError("The clearance changed, and the encoder did not. Check the encoder and its coupling.")
        self._overrun = abs(watch.angle - start) - (free if way == away else 0.0)
        return way

    def _pulse(self, command: float, message: str, length: float) -> Action[None]:
        """Near a limit there is no room to wait for the encoder, so the stop is sent by the clock."""
        start = self._watch.angle

        def has_moved() -> bool:
            return abs(self._watch.angle - start) > self._band

        sent_at = self._actions.now
        yield from self._motor.send(command, message, has_moved)
        while self._actions.now <= sent_at + length and not has_moved():
            yield
        yield from self._motor.stop_or_turn_back()

    def _has_room_to_err(self) -> bool:
        return self._watch.room(-self._away()) > 1.5 * self._overrun + self._watch.slack

    def _is_blind(self) -> bool:
        """The encoder is late, though not yet stale."""
        return self._actions.now - self._actions.outputs[GEAR].seen.taken > max(_REACTION, 2.5 * self._period)

    def _away(self) -> float:
        """The way from the nearer limit."""
        return 1.0 if self._watch.room(1) > self._watch.room(-1) else -1.0

    def _is_cramped(self) -> bool:
        return self._watch.room(-self._away()) < self._reach

    def _far_end(self) -> float:
        wide, tight = self._watch.safe_angles()
        assert self._rig.mechanism
        margin = min(_MARGIN / self._rig.mechanism.travel_per_radian, (tight - wide) / 4)
        return tight - margin if self._away() > 0 else wide + margin
