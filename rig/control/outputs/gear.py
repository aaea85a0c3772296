"""The gear as an output. How it is turned is in `control/gear.py`."""

import math
from collections.abc import Mapping
from concurrent.futures import Future

from ...core.channels import GEAR
from ...core.instruments import Instruments
from ...kinds.rigfile import Rig
from ..setpoints import output_problem
from ..stillness import gear_stillness, quiet_time
from .base import TOLD, Output, Seen


class GearOutput(Output):
    """Only a motor with a `stop` command is driven. Any other could be stopped only by a guess at where it is."""

    def __init__(self, rig: Rig, name: str) -> None:
        super().__init__(rig, name)
        self.is_driven = self.is_driven and rig.wiring.targets[GEAR].stop is not None
        self._stillness = gear_stillness(rig)
        self.watch_time = quiet_time(rig, GEAR)
        self._is_turning = False  # at the last good reading

    def problem(self, target: float, present: Mapping[str, float]) -> str:
        """`target` is in the motor's own frame. The clearance that it leads to is checked by `Gear`."""
        return output_problem(self.rig, GEAR, target)

    def stop(self, instruments: Instruments) -> list[Future[None]]:
        return [instruments.halt(GEAR)]

    def see(self, seen: Seen) -> None:
        self.seen = seen
        if not math.isnan(seen.value):
            still_for = self._stillness.duration(seen.value, seen.taken)
            self._is_turning = self._stillness.has_moved and still_for < self.watch_time

    def danger(self) -> str:
        if math.isnan(self.seen.value):
            return self.reads()
        return "the gear is still turning" if self._is_turning else ""

    def may_be_on(self) -> bool:
        return self.was_set or self._is_turning

    def by_hand_alarm(self) -> str:
        return f"DO NOT TURN THE GEAR: {self.reads()}." if math.isnan(self.seen.value) else "STOP TURNING THE GEAR."

    def stop_words(self) -> str:
        return f"a stop to {GEAR}"

    def safe_words(self) -> str:
        return "the gear is still" if self.is_driven else ""

    def who_moves_it(self) -> str:
        if GEAR in self.rig.wiring.outputs and not self.is_driven:
            return (
                "The gear must be turned by hand: outputs.gear_angle has no `stop` command, so its motor could not be "
                "stopped safely. Add that command, from the drive's manual."
            )
        return "The gear " + ("is driven by its output." if self.is_driven else TOLD)
