"""The touch check: with the pump off, the operator pushes the shaft against each petal, and the probes are read."""

import math

from ..analysis.dwells import Dwell
from ..core import units
from ..core.channels import SUPPLY
from ..core.errors import RigError
from ..core.stream import EventKind
from .actions import Action, Actions
from .requests import Hold, TouchPetals
from .status import Instruction
from .stillness import Stillness

_PROBES = ("shaft_x", "shaft_y")
_PUMP_IS_OFF = 0.02  # of the pressure with it on
_PUMP_IS_BACK = 0.08  # likewise, off that pressure
_NEARLY_TOUCHING = 0.75  # of the clearance
_HELD = 1.5  # s


def touch_petals(actions: Actions, request: TouchPetals) -> Action[list[Dwell]]:
    """Nothing is commanded meanwhile. The limits of the film are not judged, since there is no film."""
    rig, centre = actions.rig, complex(*map(actions.value, _PROBES))
    if actions.interlocks.is_turning:
        raise RigError("The touch check needs the shaft at rest. Stop it, and start again.")
    pressure = SUPPLY if SUPPLY in rig.channels else next(name for name in rig.channels if name.startswith("pocket_"))
    running, show = actions.value(pressure), rig.channels[pressure].unit.show
    actions.interlocks.followed.clear()
    actions.interlocks.pump_may_stop = True
    off = max(_PUMP_IS_OFF * running, 5 * rig.channels[pressure].floor)
    yield from actions.by_hand(
        pressure, 0.0, off, Stillness(off / 2), lambda _: "Make sure that the shaft is at rest, then stop the pump"
    )
    dwells = []
    for number, angle in enumerate(request.angles, 1):
        yield from _push(actions, f"petal {number}", centre, angle, request.clearance)
        note = {"touch": number, "centre": [centre.real, centre.imag]}
        dwells.append((yield from actions.hold(Hold(f"Touching petal {number}", _PROBES, request.dwell, note))))
    back = _PUMP_IS_BACK * running
    text = f"Let go of the shaft, then start the pump: {pressure} should read {show(running, 2)}"
    yield from actions.by_hand(pressure, running, back, Stillness(back / 2), lambda _: text)
    actions.interlocks.pump_may_stop = False
    return dwells


def _push(actions: Actions, petal: str, centre: complex, angle: float, clearance: float) -> Action[None]:
    way = {0: "+x", 90: "+y", 180: "-x", 270: "-y"}.get(round(math.degrees(angle)), units.DEGREE.show(angle, 3))
    text = f"Push the shaft lightly towards {way}, until it touches {petal}, and hold it there"
    actions.station.emit(EventKind.COMMAND, text, by_hand=True)
    stillness = Stillness(max(0.01 * clearance, *(3 * actions.rig.channels[name].floor for name in _PROBES)))
    while True:
        travel = ((complex(*map(actions.value, _PROBES)) - centre) * complex(math.cos(angle), -math.sin(angle))).real
        arrived = travel > _NEARLY_TOUCHING * clearance
        if stillness.duration(travel, actions.now) >= _HELD and arrived:
            break
        share = 1.0 if arrived else min(max(travel / clearance, 0.0), 1.0)
        said = "That is it: hold it there" if arrived else text
        actions.instruction = Instruction(said, petal, clearance, clearance - travel, units.MICROMETRE, share, arrived)
        yield
