"""Brings one output to its safe state, and keeps it there."""

import math
from concurrent.futures import Future

from ..acquisition.station import Station
from ..core.stream import EventKind
from .interlocks import CONFIRMATION
from .outputs import Output, failure_of
from .stillness import channel_rate

PATIENCE = 3.0  # s to become safe, or to get nearer to it, before the alarm
_RETRY = 0.2  # s from a command that fails to the next
_REPEAT = 0.7  # s from one that is acknowledged and has no effect
_UNANSWERED = 2.0  # s after which a command has failed
_DOUBLE_CHECK = 1.0  # s for which an output that has left the safe state must be seen safe again


class Guard:
    """Making one commands the output. It is safe once readings taken after the acknowledgement have said so."""

    def __init__(self, output: Output, station: Station, now: float, earlier: "Guard | None" = None) -> None:
        """An `earlier` guard of the same output that has not made it safe passes on its deadline."""
        self.output, self._station = output, station
        self.problem = ""  # why it is not safe
        self.by_hand_alarm = ""
        self._patience = max(PATIENCE, 10 / channel_rate(output.rig, output.name))
        self._watch_time = output.watch_time
        self._commands: list[Future[None]] = []  # that are on their way
        self._has_failed = False  # the last ones did
        self._sent_at = self._progress_at = now
        self._danger_since = math.inf
        self._begin(now)
        if earlier and not earlier.is_safe:
            self.deadline: float = min(self.deadline, earlier.deadline)

    @property
    def is_acknowledged(self) -> bool:
        return self._acknowledged_at < math.inf

    @property
    def is_in_doubt(self) -> bool:
        """It was safe, and its newest readings say otherwise, but not yet for long enough to be believed."""
        return self.is_safe and self._danger_since < math.inf

    def follow(self, now: float) -> str:
        """Called at each scan. When a driven output leaves the safe state, this says how, and commands it again."""
        self._collect_answers(now)
        if self._sent_at < self.output.in_doubt_until <= now:  # a late command may have undone the stop just now
            self._command_afresh(now)
        self.output.look(self._station.instruments, now)
        danger = self.output.danger()
        if self.is_safe:
            self._danger_since = min(self._danger_since, now) if danger else math.inf
            if now - self._danger_since < CONFIRMATION:  # one wild reading is no departure
                return ""
            self._watch_time = max(self._watch_time, _DOUBLE_CHECK)
            self._begin(now)
            self._judge(danger, now)
            return danger if self.output.is_driven else ""
        self._judge(danger, now)
        if self.output.is_driven and not self.is_safe:
            self._note_progress(now)
            self._repeat_if_due(danger, now)
        return ""

    def _begin(self, now: float) -> None:
        self.is_safe = False
        self.deadline = now + self._patience + self.output.time_to_stop()
        self._danger_since = self._nearest = math.inf
        self._command_afresh(now)

    def _command_afresh(self, now: float) -> None:
        """Command it, and count no reading from before the acknowledgement."""
        self._calm_since = math.inf
        if self.output.is_driven:
            self._command(now)
        self._acknowledged_at = math.inf if self._commands else now

    def _command(self, now: float) -> None:
        """A failure is kept for later, so that the other outputs still get their turn."""
        try:
            self._commands = self.output.stop(self._station.instruments)
        except Exception as error:
            self._commands = [Future()]
            self._commands[0].set_exception(error)
        self._sent_at = now

    def _collect_answers(self, now: float) -> None:
        is_awaited = not all(command.done() for command in self._commands) and now - self._sent_at < _UNANSWERED
        if not self._commands or is_awaited:
            return
        failure = next(filter(None, map(failure_of, self._commands)), "")
        if not failure:
            self._acknowledged_at = min(self._acknowledged_at, now)
        elif not self._has_failed:
            message = f"{self.output.name} is not safe yet. {failure}. The command is being repeated."
            self._station.emit(EventKind.ALARM, message, output=self.output.name)
        self._commands, self._has_failed = [], bool(failure)

    def _judge(self, danger: str, now: float) -> None:
        output, taken = self.output, self.output.seen.taken
        if danger:
            self._calm_since = math.inf
        elif taken > self._acknowledged_at:
            self._calm_since = min(self._calm_since, taken)
        if not self.is_acknowledged:
            self.problem = f"the command to {output.name} has not been acknowledged"
        elif danger:
            self.problem = danger
        elif now < output.in_doubt_until:
            self.problem = f"an earlier command to {output.name} may still arrive"
        elif taken - self._calm_since >= self._watch_time - 1e-6:
            self.is_safe, self.problem = True, ""
        else:
            self.problem = f"{output.name} has not been seen safe for long enough"
        if not output.is_driven and (danger or self.is_safe):
            self.by_hand_alarm = danger and output.by_hand_alarm()

    def _note_progress(self, now: float) -> None:
        distance = self.output.distance()
        if distance < 0.97 * self._nearest:
            if self._nearest < math.inf:
                self._progress_at, self.deadline = now, max(self.deadline, now + self._patience)
            self._nearest = distance

    def _repeat_if_due(self, danger: str, now: float) -> None:
        if self._commands:
            return
        must_retry = self._has_failed and now - self._sent_at >= _RETRY
        has_no_effect = bool(danger) and now - max(self._sent_at, self._progress_at) >= _REPEAT
        if must_retry or has_no_effect:
            self._command(now)
