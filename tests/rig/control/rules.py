"""The rules of docs/safety.md, judged by where the plant really is and by what is really sent to it.

The program's status is read only to hold its claims against the plant.
"""

import math
from collections import Counter, defaultdict
from functools import partial

from hydrorig.core.stream import Event, EventKind
from tests.rig.control.toy_bench import GEAR, LOAD, SPEED, SUPPLY, TIGHT, UM, WIDE, angle_at

SAFE_WITHIN = 2.2  # s from the command or the last trouble: a late write, or a frozen reading, and then a repeat
TRIP_WITHIN = 0.5  # s
_BLINDING = ("dead connection", "hang", "pause")
_HIDES = {LOAD: "frozen load_x", SUPPLY: "frozen supply_pressure", SPEED: ""}
_BREACHES = {
    LOAD: lambda value: abs(value) > 2050,
    SUPPLY: lambda value: not 1.45e6 < value < 3.07e6,
    SPEED: lambda value: abs(value) > 322,
}


class Violation(AssertionError):
    pass


class Judge:
    def __init__(self, bench, has_stop):
        self.bench, self.plant, self._has_stop = bench, bench.plant, has_stop
        self.story = []
        self.tally = Counter()  # how often each rule had something to judge
        self.troubles = defaultdict(bool)
        self._began = {}
        self._ended = defaultdict(lambda: -math.inf)
        self._held_since = None  # when the safe state was commanded
        self._stops_shaft = self._has_set_speed = self._in_procedure = False
        self._started_at = self._alarmed_at = self._tripped_at = -math.inf
        self._stop_sent = defaultdict(lambda: -math.inf)
        self._stops = Counter()
        self._stop_acknowledged = False
        self._breached_since, self._inside_since = {}, dict.fromkeys(_BREACHES, -math.inf)
        self._unsafe_since = None
        self._was_confirmed = False
        self._failed_at = None
        self._owes_trip_by = math.inf
        self._gear_is_excused = False
        self._send = bench.send
        bench.send = self._on_write
        bench.station.subscribe(self._on_event)

    @property
    def now(self):
        return self.bench.time

    def note(self, what):
        self.story.append(f"{self.now:6.2f} {what}")

    def require(self, condition, rule):
        if not condition:
            state = f"{self.plant.build}\nat {self.plant.at}\nto {self.plant.to}"
            raise Violation("\n".join([*self.story, state, f"At {self.now:.2f} s: {rule}"]))

    # What the sequence tells it.

    def begin(self, trouble):
        self.note(f"begins: {trouble}")
        self.troubles[trouble], self._began[trouble] = True, self.now

    def end(self, trouble):
        self.note(f"ends: {trouble}")
        self.troubles[trouble], self._ended[trouble] = False, self.now
        if trouble == "pause" and self._in_procedure:
            self._owes_trip_by = self.now + 0.1

    def overwritten(self):
        self._ended["overwrite"] = self.now

    def commanded(self, *, stops_shaft):
        self._stops_shaft |= stops_shaft or self._has_set_speed
        if self._held_since is None or stops_shaft:
            self._held_since = self.now

    def started(self):
        self.note("started")
        if self._held_since is not None:
            self.tally["starts after a safe state"] += 1
            self.require(not self._is_plainly_unsafe(), "a procedure started before the safe state was reached")
        self._held_since, self._stops_shaft, self._started_at = None, False, self.now

    def acknowledged(self):
        if self._held_since is not None and self.bench.runner.status.safety is None:
            self.require(not self._is_plainly_unsafe(), "the safe state was let go before it was reached")
            self._held_since, self._stops_shaft = None, False

    def expect_success(self, start, wait):
        for _ in range(2):
            start()
            wait(60, lambda: self.bench.runner.status.outcome)
            status = self.bench.runner.status
            if status.outcome and "motor's zero" in status.outcome.headline and self._has_no_room_to_search():
                self.tally["searches given up within two overruns of a limit"] += 1
                return
            self.require(status.outcome and status.outcome.ok, "a procedure failed with nothing wrong")
        self.require(self._alarmed_at < 0, "there was an alarm with nothing wrong")
        self.tally["sequences with nothing wrong"] += 1

    def expect_safe_exit(self, wait, has_troubles):
        """The program may exit as soon as it says that the outputs are safe."""

        def says_safe():
            safety = self.bench.runner.status.safety
            return safety and safety.outputs_safe and not self.troubles["hang"]

        wait(12, says_safe)
        self.require(says_safe(), "the safe state was never confirmed")
        if not has_troubles() and self._calm_for("overwrite") > 0.5:
            self.tally["exits"] += 1
            for _ in range(60):  # the program has gone, and late writes still arrive
                self.bench.pass_time()
            self.require(not self._dangers(), f"after the exit: {self._dangers()}")

    # What it sees for itself.

    def _on_write(self, output, value, obey):
        is_stop = value is None or (value == 0 and output in (LOAD, SPEED, "enable"))
        self.note(f"  write {output} {value if value is None else round(value, 4)}")
        self.require(self._in_procedure or (is_stop and output != SUPPLY), f"{output} was moved with no procedure")
        self.require(output != SUPPLY or (value and 1.5e6 < value <= 3e6), "the oil was taken away")
        self.require(output != LOAD or abs(value or 0) <= 2000, "a load past the limit was commanded")
        if output == GEAR:
            self.require(self._has_stop, "a gear with no stop command was written to")
            self.require(is_stop or self._stop_acknowledged, "the gear was moved before a stop was acknowledged")
        self._has_set_speed |= output == SPEED and not is_stop
        if is_stop:
            self._stop_sent[output] = self.now
            self._stops[output] += 1
        answer = self._send(output, value, obey)
        # The repeats of a safe state's command share one alarm.
        since = self.now if self._held_since is None else self._held_since
        answer.add_done_callback(partial(self._on_answer, output, is_stop, since, self._stops[output]))
        return answer

    def _on_answer(self, output, is_stop, since, stops, answer):
        if not answer.exception():
            self._stop_acknowledged |= output == GEAR and is_stop
        elif self._alarmed_at < since - 0.01 and self._failed_at is None:
            self._failed_at = (self.now, output, since, stops)

    def _on_event(self, event):
        if not isinstance(event, Event):
            return
        self.note(f"  {event.kind}: {event.message}")
        if event.kind in (EventKind.ALARM, EventKind.TRIP):
            self._alarmed_at = self.now
        if event.kind == EventKind.TRIP:
            self._tripped_at, self._owes_trip_by = self.now, math.inf
            self.commanded(stops_shaft=True)
        elif event.kind == EventKind.PROCEDURE:
            self._in_procedure = True
        elif event.kind == EventKind.RESULT:
            self._in_procedure, self._owes_trip_by = False, math.inf
            if event.data["stopped"]:
                self.commanded(stops_shaft=True)
        elif event.kind == EventKind.ZERO:
            self.require(not self._in_procedure, "a channel was zeroed during a procedure")
        elif event.data.get("internal") and self._held_since is None:
            self._owes_trip_by = self.now + 0.1

    def check(self):
        """After each step of time."""
        self.plant.advance()
        self._safe_state_is_reached_and_held()
        self._limits_are_acted_on()
        self._gear_stays_inside()
        self._confirmed_is_true()
        self._failures_are_noticed()

    def _safe_state_is_reached_and_held(self):
        if self._held_since is not None and min(self.now - self._held_since, self._calm_for()) > SAFE_WITHIN:
            self.tally["scans in a held safe state"] += 1
            self.require(not self._dangers(), f"the safe state is not held: {self._dangers()}")

    def _limits_are_acted_on(self):
        for name, is_breach in _BREACHES.items():
            if not is_breach(self.plant.at[name]):
                if self._breached_since.pop(name, None) is not None:
                    self._inside_since[name] = self.now
                continue
            since = self._breached_since.setdefault(name, self.now)
            is_new = since - self._inside_since[name] > 1.0
            if is_new and self._is_due(since, TRIP_WITHIN) and self._calm_for(_HIDES[name], *_BLINDING) > 1.6:
                self.tally["breaches of a limit"] += 1
                self.require(self._stop_sent[LOAD] >= since - 0.3, f"the limit of {name} was not acted on")
        pressed = self._began.get("emergency stop", math.inf)
        is_new = pressed - self._ended["emergency stop"] > 1.0 or not self.troubles["emergency stop"]
        if (
            self.troubles["emergency stop"]
            and is_new
            and self._is_due(pressed, 0.05)
            and self._calm_for(*_BLINDING) > 1
        ):
            self.tally["emergency stops"] += 1
            self.require(self._tripped_at >= pressed, "the emergency stop was not acted on")

    def _gear_stays_inside(self):
        """A gear on its way to a wrong target can be saved only by a stop that arrives, after a reading that does."""
        plant = self.plant
        is_astray = not angle_at(WIDE) <= plant.to[GEAR] <= angle_at(TIGHT)
        if is_astray and not self._gear_is_excused and self._calm_for("bad writes", *_BLINDING) < 2.0:
            self._gear_is_excused = True
        if plant.is_turning:
            self.tally["scans with the gear turning"] += 1
        if not TIGHT - 0.01 * UM <= plant.clearance <= WIDE + 0.01 * UM:
            self.require(self._gear_is_excused, f"the clearance is {plant.clearance / UM:.2f} um")
            self.tally["sequences in which a lost stop let the gear pass a limit"] = 1

    def _confirmed_is_true(self):
        safety = self.bench.runner.status.safety
        is_confirmed = bool(safety and safety.confirmed)
        is_unsafe = abs(self.plant.at[LOAD]) > 40 or (self._has_stop and self.plant.is_turning)
        self._unsafe_since = (self._unsafe_since or self.now) if is_unsafe else None
        if is_confirmed and not self._was_confirmed:
            self.tally["confirmations"] += 1
            could_not_see = self._calm_for("frozen load_x") < 0.1 or self._calm_for("overwrite") < 0.5
            self.require(not is_unsafe or could_not_see, "it confirmed a rig that is not safe")
        elif is_confirmed and is_unsafe and self._calm_for("hang", "pause", "frozen load_x") > 0.3:
            self.require(self.now - self._unsafe_since < 0.7, "it still says confirmed")
        self._was_confirmed = is_confirmed

    def _failures_are_noticed(self):
        if self.troubles["hang"]:
            self._owes_trip_by += 1 / self.bench.rig.rate
            if self._is_due(self._began["hang"], 2.0):
                self.tally["hangs"] += 1
                self.require(
                    self._stop_sent[LOAD] >= self._began["hang"] or self._has_failures(), "a hang went unnoticed"
                )
            return
        self.require(self.now <= self._owes_trip_by, "a fault of the computer did not trip")
        if self._failed_at and self.now - self._failed_at[0] > 0.7:
            _, output, since, stops = self._failed_at
            self._failed_at = None
            self.tally["failed writes"] += 1
            was_replaced = self._stops[output] > stops  # then only the stop matters
            is_told = self._alarmed_at >= since
            self.require(
                is_told or was_replaced or self._calm_for("hang") < 3, f"a failed write to {output} was no alarm"
            )
        for name in (LOAD, SUPPLY, "pocket_1"):
            began = self._began.get(f"frozen {name}", math.inf)
            was_seen_noisy = began > 1.7 and self._calm_for(*_BLINDING, "overwrite", "supply") > 3.3
            was_seen_noisy &= began - max(self._ended[f"frozen {name}"], self._started_at) > 1.7
            if (
                self.troubles[f"frozen {name}"]
                and self._is_due(began, 1.3)
                and was_seen_noisy
                and self._is_resting(name)
            ):
                self.tally["frozen readings"] += 1
                self.require(self._alarmed_at >= began and not self._in_procedure, f"frozen {name} went unnoticed")

    def _has_no_room_to_search(self):
        """A fast motor may rightly be refused near a limit."""
        build, angle = self.plant.build, self.plant.at[GEAR]
        overrun = build.gear_speed * (build.stop_takes + 1 / self.bench.rig.rate)
        return min(angle - angle_at(WIDE), angle_at(TIGHT) - angle) < 2 * overrun

    def _has_failures(self):
        return self._calm_for("bad writes", "dead connection") < 1

    def _is_resting(self, name):
        """It was on no ramp when it froze: a ramp hides the noise."""
        began = self._began[f"frozen {name}"]
        moved = (GEAR if name == "pocket_1" else name,)
        last = max((time for time, output, _ in self.bench.written if output in moved and time < began), default=-9)
        return began - last > (10 if name == "pocket_1" else 2.5)

    def _is_due(self, since, seconds):
        """True at one step only."""
        return seconds - 1e-6 <= self.now - since < seconds + 1 / self.bench.rig.rate - 1e-6

    def _calm_for(self, *troubles):
        """The time since any of these troubles, or any at all, ended."""
        names = troubles or {*self.troubles, *self._ended}
        if any(self.troubles[name] for name in names):
            return 0.0
        return self.now - max((self._ended[name] for name in names), default=-math.inf)

    def _dangers(self):
        plant = self.plant
        found = {
            "the load is on": plant.to[LOAD] != 0,
            "the gear turns": plant.is_turning,
            "the shaft turns": self._stops_shaft and plant.to[SPEED] != 0,
            "the relay is on": plant.contacts["enable"] != 0,
        }
        return [words for words, is_so in found.items() if is_so]

    def _is_plainly_unsafe(self):
        could_see = self._calm_for("overwrite", "frozen load_x", "hang", "pause") > 0.7
        return could_see and (abs(self.plant.at[LOAD]) > 40 or self.plant.is_turning)
