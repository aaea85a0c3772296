"""Judges every scan against the limits, and latches a trip. It commands nothing: the runner does."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core.channels import LOADS, SAFE_AT_ZERO, SPEED, SUPPLY
from ..core.stream import Quality, Scans
from ..kinds.rigfile import Rig
from .following import Following
from .frozen import FrozenReadings
from .limits import Limit, direct_quantities, modelled_quantities, watched_limits

CONFIRMATION = 0.12  # s that a breach must last, so that one wild reading trips nothing
SLOWEST_SAFE_RATE = 10.0  # Hz; below it, a channel can take over 0.5 s to be found stale
_SLOWEST_CONFIRMED_RATE = 5.0  # Hz; below it, waiting for a second scan would take too long
_FORGETTING = 0.25  # a good moment cancels this much of a bad one, so a reading that swings past a limit trips too
_MODEL_INTERVAL = 0.04  # s between uses of the model while readings change
_MODEL_INTERVAL_AT_REST = 0.19
_RECOVERY_SLACK = 0.5e-6  # m by which an acknowledged clearance may get worse
_BLIND_ALARM = 1.0  # s
_SURE_PEAK = 0.1  # share of its limit by which one peak of a clocked channel must pass it to trip at once


@dataclass(frozen=True)
class Trip:
    cause: str  # the quantity of a limit, or load_error, channel, input, output, pause or fault
    message: str
    time: float


class _Breach(NamedTuple):
    cause: str
    message: str
    is_certain: bool = False  # it needs no confirming


class Interlocks:
    def __init__(self, rig: Rig) -> None:
        self.limits = watched_limits(rig)
        self.quantities: dict[str, float] = {}  # the newest value of each channel and watched quantity
        self.followed: dict[str, Following] = {}  # the outputs that a procedure has commanded
        self.latched: dict[str, Trip] = {}  # by what was watched
        self.tolerated: dict[str, float] = {}  # clearances acknowledged while still past a limit -> their excess
        self.pump_may_stop = False  # in a touch check, or while it starts: there is no film, and nothing may turn
        self.awaits_oil = SUPPLY in rig.wiring.outputs  # the run began with the pump off, for the program to start
        self.frozen = FrozenReadings(rig)
        self._rig = rig
        self._needed: tuple[str, ...] | None = None
        self._acted_on: set[str] = set()  # breaches that have tripped, and have not gone since
        self._suspicion: dict[str, float] = {}
        self._blind_since: dict[str, float] = {}
        self._time = -math.inf  # of the last scan
        self._modelled: dict[str, float] = {}
        self._modelled_from: dict[str, float] = {}
        self._modelled_at = -math.inf
        model = rig.model
        self._noticeable = {
            name: 2 * channel.floor
            for name, channel in rig.channels.items()
            if model and (name in model.inputs or name in model.predicts)
        }

    def needs(self, channels: Iterable[str]) -> tuple[str, ...]:
        """These channels, those that are held at a command, and those that the limits need."""
        return tuple(dict.fromkeys([*channels, *self.followed, *(name for each in self.limits for name in each.needs)]))

    def arm(self, channels: Iterable[str]) -> None:
        """While a procedure runs, a needed channel that is not good is a trip too."""
        self._needed = self.needs(channels)

    def relax(self) -> None:
        """A procedure has ended normally. A load or a speed that it left on is watched as closely as before."""
        self.pump_may_stop = False
        self.followed = {name: each for name, each in self.followed.items() if name in SAFE_AT_ZERO and each.command}
        self._needed = self.needs(()) if self.followed else None

    def disarm(self) -> None:
        self._needed, self.pump_may_stop = None, False
        self.followed.clear()

    @property
    def is_armed(self) -> bool:
        return self._needed is not None

    @property
    def is_turning(self) -> bool:
        """Or may be: a speed that has no reading is not zero."""
        channel = self._rig.channels.get(SPEED)
        return channel is not None and not abs(self.quantities[SPEED]) <= 5 * channel.floor

    def judge(self, scan: Scans) -> list[Trip]:
        """The trips of this one scan. A breach that goes and comes back trips again, even while it is latched."""
        now = float(scan.time[-1])
        elapsed, self._time = now - self._time, now
        values = dict(zip(scan.channels, scan.value[-1].tolist(), strict=True))
        values |= dict.fromkeys(self.frozen.follow(scan, now), math.nan)
        fresh = self._refresh_model(values, now)
        self.quantities = direct_quantities(values) | self._modelled

        self.awaits_oil = self.awaits_oil and self._is_dry_and_idle()
        breaches = self._peak_breaches(scan, values) | self._breaches(scan, now)
        weight = min(elapsed, CONFIRMATION / 2) if self._rig.rate >= _SLOWEST_CONFIRMED_RATE else CONFIRMATION
        for key in self._suspicion.keys() - breaches.keys():
            self._suspicion[key] -= _FORGETTING * weight
            if self._suspicion[key] <= 0:
                del self._suspicion[key]
                self._acted_on.discard(key)
        trips = []
        for key, breach in breaches.items():
            self._suspicion[key] = min(self._suspicion.get(key, 0.0) + weight, CONFIRMATION)
            has_lasted = self._suspicion[key] >= CONFIRMATION
            is_from_an_old_model = key in self._modelled and not fresh
            if key not in self._acted_on and (breach.is_certain or (has_lasted and not is_from_an_old_model)):
                self._acted_on.add(key)
                trips.append(self.latch(key, breach.cause, breach.message, now))
        return trips

    def latch(self, key: str, cause: str, message: str, now: float) -> Trip:
        self.latched[key] = Trip(cause, message, now)
        return self.latched[key]

    def acknowledge(self) -> list[str]:
        """Clear the trips whose cause has gone, and say which causes remain.

        A clearance can only come back by moving the gear, so its trip clears too, and returns if it gets worse.
        """
        remaining = {}
        for limit in self.limits:
            value = self.quantities.get(limit.quantity, math.nan)
            if limit.quantity in self.latched and limit.excess(value) > 0:
                if limit.cause == "clearance":
                    self.tolerated[limit.quantity] = limit.excess(value)
                else:
                    remaining[limit.quantity] = limit.breach(value)
        self.latched = {key: trip for key, trip in self.latched.items() if key in remaining}
        self._suspicion = dict.fromkeys(remaining, CONFIRMATION)
        self._acted_on &= remaining.keys()
        return list(remaining.values())

    @property
    def suspicious(self) -> bool:
        """A breach has been seen, and is not yet confirmed or forgotten."""
        return not self._suspicion.keys() <= self.latched.keys()

    @property
    def blind(self) -> list[Limit]:
        """The limits that have had no value for a while."""
        long_ago = self._time - _BLIND_ALARM
        return [limit for limit in self.limits if self._blind_since.get(limit.quantity, math.inf) <= long_ago]

    def _breaches(self, scan: Scans, now: float) -> dict[str, _Breach]:
        """What is wrong in this scan."""
        breaches = {}
        lacking = [name for name in self._needed or () if math.isnan(self.quantities[name])]
        if lacking:
            breaches["channel"] = self._lack(scan, lacking)
        for limit in self.limits:
            value = self.quantities.get(limit.quantity, math.nan)
            if self._only_lacks_oil(limit, value):
                continue
            if math.isnan(value):
                self._blind_since.setdefault(limit.quantity, now)
                if self.is_armed and not lacking:
                    message = f"{limit.label} cannot be checked: the model has no answer for these readings"
                    breaches[limit.quantity] = _Breach(limit.cause, message)
                continue
            self._blind_since.pop(limit.quantity, None)
            if self._is_past(limit, value):
                breaches[limit.quantity] = _Breach(limit.cause, limit.breach(value), limit.is_exact)
        if self.pump_may_stop and self.is_turning:
            breaches["dry"] = _Breach(SPEED, "The shaft is turning with no oil to carry it")
        for name, following in self.followed.items():
            if problem := following.problem(self.quantities[name], now):
                breaches[f"following {name}"] = _Breach("load_error" if name in LOADS else name, problem)
        return breaches

    def _only_lacks_oil(self, limit: Limit, value: float) -> bool:
        """While the pump may be off, a low supply is no breach, and there is no film to judge."""
        needs_oil = limit.quantity in self._modelled or (limit.cause == SUPPLY and value < limit.high)
        return needs_oil and (self.pump_may_stop or self.awaits_oil)

    def _is_dry_and_idle(self) -> bool:
        """Nothing that has been read shows oil, a load or a turning shaft."""
        limits, channels = self._rig.limits, self._rig.channels
        small = {SUPPLY: 0.1 * (limits.min_supply_pressure or 0.0), SPEED: 0.0}
        small |= dict.fromkeys(LOADS, 0.01 * (limits.load or 0.0))
        names = small.keys() & channels.keys()
        return not any(abs(self.quantities[name]) > small[name] + 5 * channels[name].floor for name in names)

    def _lack(self, scan: Scans, names: list[str]) -> _Breach:
        labels = {name: Quality(scan.quality[-1, scan.channels.index(name)]).label for name in names}
        labels |= {name: "frozen" for name in names if name in self.frozen.names}
        listed = ", ".join(f"{name} ({label})" for name, label in labels.items())
        has_lasted = any(label in ("frozen", Quality.STALE.label) for label in labels.values())
        return _Breach("channel", f"There is no good reading of {listed}", has_lasted)

    def _peak_breaches(self, scan: Scans, means: Mapping[str, float]) -> dict[str, _Breach]:
        """A clocked channel can pass a limit between two scans, while its mean stays inside."""
        extremes = scan.extremes()
        if not extremes:
            return {}
        lowest = direct_quantities({**means, **{name: low for name, (low, _) in extremes.items()}})
        largest = direct_quantities({**means, **{name: max(pair, key=abs) for name, pair in extremes.items()}})
        breaches = {}
        for limit in self.limits:
            if limit.quantity in largest:
                peak = max(lowest[limit.quantity], largest[limit.quantity], key=limit.excess)
                if limit.excess(peak) > 0 and not self._only_lacks_oil(limit, peak):
                    is_far_past = limit.excess(peak) > _SURE_PEAK * abs(limit.low if peak < limit.low else limit.high)
                    breaches[limit.quantity] = _Breach(limit.cause, f"{limit.breach(peak)}, at a peak", is_far_past)
        return breaches

    def _is_past(self, limit: Limit, value: float) -> bool:
        excess = limit.excess(value)
        if limit.quantity not in self.tolerated:
            return excess > 0
        least = self.tolerated[limit.quantity] = min(self.tolerated[limit.quantity], max(excess, 0.0))
        if excess < -_RECOVERY_SLACK / 2:
            del self.tolerated[limit.quantity]
        return excess > least + _RECOVERY_SLACK

    def _refresh_model(self, values: Mapping[str, float], now: float) -> bool:
        """Use the model if it is due. It costs far more than the rest of a scan."""
        age = now - self._modelled_at
        if not self._rig.model or not self._noticeable or age < _MODEL_INTERVAL:
            return False
        if age < _MODEL_INTERVAL_AT_REST and not self.suspicious:
            before = self._modelled_from
            if all(abs(values[name] - before[name]) <= step for name, step in self._noticeable.items()):
                return False
        self._modelled_at, self._modelled_from = now, {name: values[name] for name in self._noticeable}
        columns = {name: np.array([value]) for name, value in self._modelled_from.items()}
        self._modelled = {name: float(row[0]) for name, row in modelled_quantities(self._rig.model, columns).items()}
        return True
