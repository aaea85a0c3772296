"""Where the gear is and may go, and whether the pocket pressures agree with its encoder."""

import math

from ..core import units
from ..core.channels import GEAR
from ..core.errors import RigError
from .actions import Actions
from .gear_needs import mechanism_or_error
from .limits import MEASURED_CLEARANCE
from .setpoints import clearance_problem, safe_angles

_SLACK = math.radians(0.4)  # that a motor may be off its target, beside two counts of the encoder
_MOST_LOST_MOTION = math.radians(9)  # or three times the backlash, if that is more
_RESPONSE = 0.5e-6  # m; a change of clearance that is surely not noise
_degrees, _micrometres = units.DEGREE.show, units.MICROMETRE.show


class GearWatch:
    """A positive angle closes the gap."""

    def __init__(self, actions: Actions) -> None:
        self._actions, self._rig = actions, actions.rig
        self.direction_is_known = False  # the petals have been seen to move as the rig file says
        self.turns: list[float] = []  # where the gear has turned back, then the furthest that it has come since
        self._contradictions = 0
        self.begin()

    def begin(self) -> None:
        self._origin: tuple[float, float] | None = None  # an angle, and the clearance measured there
        self._furthest = (0.0, 0.0)  # that the gear has been from there, opening and closing
        self._longest = (0.0, 0.0)  # of its single moves since then, opening and closing

    @property
    def angle(self) -> float:
        return self._actions.value(GEAR)

    @property
    def slack(self) -> float:
        return max(_SLACK, 2 * self._rig.channels[GEAR].resolution)

    def safe_angles(self) -> tuple[float, float]:
        """The wide end, then the tight one."""
        if math.isnan(self.measured):
            raise RigError("The pocket pressures give no clearance, so the gear was not turned. Check the supply.")
        return safe_angles(self._rig, self.angle, self.measured, 0.0)

    def room(self, way: float) -> float:
        """How far the gear can turn that way before a clearance reaches its limit."""
        wide, tight = self.safe_angles()
        return tight - self.angle if way > 0 else self.angle - wide

    def refuse_past_limit(self, target: float) -> None:
        turn, mechanism = target - self.angle, mechanism_or_error(self._rig)
        if abs(turn) > self.room(turn):
            by_encoder = clearance_problem(self._rig, mechanism.clearance(target), 0.0)
            by_pressure = clearance_problem(self._rig, self.measured - turn * mechanism.travel_per_radian, 0.0)
            where = f"By the encoder, {by_encoder}" if by_encoder else f"By the pressures, {by_pressure}"
            raise RigError(f"Refused: a turn to {_degrees(target)}. {where}.")

    def check(self) -> None:
        """Hold the pressures against the encoder, from where this procedure first turned the gear."""
        assert self._rig.model
        angle, measured, travel = self.angle, self.measured, mechanism_or_error(self._rig).travel_per_radian
        self._note_turn(angle)
        if math.isnan(measured):
            return
        self._origin = self._origin or (angle, measured)
        turned = angle - self._origin[0]
        followed = math.copysign(1, turned) * (self._origin[1] - measured)
        opened, closed = self._furthest = (max(self._furthest[0], -turned), max(self._furthest[1], turned))
        opening, closing = self._longest = (
            max(self._longest[0], closed - turned),
            max(self._longest[1], turned + opened),
        )
        # After a move the other way, play and sticking leave the petals up to that far behind.
        doubt = _RESPONSE + travel * (closing if turned < 0 else opening)
        is_telling = abs(turned) * travel > _RESPONSE and not self.direction_is_known
        lost = max(_MOST_LOST_MOTION, 3 * self._rig.model.inputs[GEAR].play) + 0.15 * abs(turned)
        problem = ""
        if is_telling and followed < -doubt:
            problem = (
                "The direction is reversed: the pressures show the gap "
                f"{'opening' if turned > 0 else 'closing'} as the encoder {'rises' if turned > 0 else 'falls'}. "
                "A positive angle must close it: change the signs of the scales of gear_angle."
            )
        elif abs(turned) - followed / travel > lost:
            problem = (
                f"The petals are stuck: the gear turned {_degrees(abs(turned), 3)}, and the clearance followed by "
                f"{_micrometres(followed, 2)} of {_micrometres(abs(turned) * travel, 2)}. "
                "Check the cones and the thread."
            )
        elif is_telling and followed > doubt:
            self.direction_is_known = True
        self._contradictions = self._contradictions + 1 if problem else 0
        if self._contradictions > 1:
            raise RigError(problem)

    @property
    def measured(self) -> float:
        return self._actions.value(MEASURED_CLEARANCE)

    def _note_turn(self, angle: float) -> None:
        turns = self.turns
        if len(turns) > 1 and (angle - turns[-1]) * (turns[-1] - turns[-2]) > 0:
            turns[-1] = angle
        elif turns and abs(angle - turns[-1]) > self.slack:
            turns.append(angle)
