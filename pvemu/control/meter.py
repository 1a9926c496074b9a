"""What the meter says: where the operating point is, and whether it has come to rest there.

It knows nothing of loads. It learns the meter's noise and the supply's delays as it goes.
"""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from pvemu.control.meter_traits import Noise, Refresh
from pvemu.control.supply import Point, Reading, Setpoint
from pvemu.models.curve import Curve

# Within a few of a charger's steps of the voltage limit, as a share of Voc.
NEAR_LIMIT = 0.015
# The share of the current limit from which a device is taking all of it.
AT_LIMIT = 0.97
# A point is at rest once its speed has fallen to this share of its highest...
_SLOWED_TO = 0.15
# ...measured across at least this long, however fast the link is.
_STEP_SECONDS = 0.005
# A point that never had any speed to lose is at rest once it has kept still for this long.
_STILL_SECONDS = 0.03
# A point that is not at rest after this long is drifting.
_PATIENCE_SECONDS, _PATIENCE_READINGS = 0.02, 2
_PAUSE_SECONDS = 0.1
_AVERAGED_READINGS = 8
_LONGEST_LAG, _TIMINGS = 1.5, 3
# A change of a limit by this share of Voc or Isc must show, and so can time the supply.
_UNMISSABLE = 0.02
# Shares of Voc and Isc: how near to its limit a quantity is held by it, and a meter's usual noise.
_HELD = 0.005
_USUAL_NOISE = Point(0.0011, 0.002)


class Motion(Enum):
    BLANK = auto()  # the output, or its first reading, is still to come
    MOVING = auto()  # in a transient, or with only one of V and I refreshed
    DRIFTING = auto()  # moving for longer than a transient would
    ARRIVED = auto()  # at rest from this reading on, in a new place
    STEADY = auto()


class Observation(NamedTuple):
    time: float
    interval: float  # since the reading before
    motion: Motion
    point: Point  # averaged while steady, and else the latest reading
    band: Point  # changes smaller than this are noise
    limits: Setpoint  # in force, as the device sees them at its present current
    limits_age: float  # seconds since they last changed by much
    response: float  # seconds from a change of the load to the sight of the supply's answer

    @property
    def patience(self) -> float:
        """A device that has kept still for so many seconds has had its answer."""
        return 2 * self.response + _PAUSE_SECONDS

    @property
    def settled(self) -> bool:
        return self.motion is Motion.STEADY and self.limits_age > 2 * self.response

    def gap(self, curve: Curve) -> float:
        """How far the point is below the voltage limit, as a share of Voc."""
        return (self.limits.voltage - self.point.voltage) / curve.voc

    def spare(self, curve: Curve) -> float:
        """How far it is below the current limit, as a share of Isc."""
        return (self.limits.current - self.point.current) / curve.isc


class Meter:
    def __init__(self) -> None:
        self._blank = False
        self._metered: Reading | None = None
        self._point = Point(0.0, 0.0)
        self._band = Point(0.0, 0.0)
        self._noise = Noise(_USUAL_NOISE.voltage), Noise(_USUAL_NOISE.current)
        self._refresh = Refresh()
        self._recent: deque[Reading] = deque()
        self._cycle = 0.0
        self._averaged = 0  # readings; zero while the point moves
        self._moving_since, self._moving_readings = 0.0, 0
        self._top_speed = Point(0.0, 0.0)
        self._applied, self._applied_at = Setpoint(0.0, 0.0), 0.0
        self._stepped_at = 0.0
        self._awaited_since: float | None = None
        self._lags: deque[float] = deque(maxlen=_TIMINGS)
        self._timed_lag = 0.0

    def observe(
        self, reading: Reading, curve: Curve, applied: Setpoint, drop: float
    ) -> Observation:
        """`drop` is what the series parts take of the voltage limit."""
        previous, now = self._recent[-1] if self._recent else reading, Point(*reading[1:])
        limits = Setpoint(applied.voltage - drop, applied.current) if drop else applied
        self._remember(reading)
        if applied != self._applied:
            self._note_setting(previous.time, curve, applied, drop)
        # The meter's own volts, since those beyond a resistor also change with the current.
        metered, self._metered = (
            self._metered,
            reading._replace(voltage=round(now.voltage + drop, 9)),
        )
        if metered and self._metered[1:] != metered[1:]:
            jumped = self._changed(Point(*metered[1:]), Point(*self._metered[1:]))
            self._refresh.feed(metered, self._metered, jumped)
        untouched = reading.time - self._applied_at > self._lag + self._wait
        idle = abs(now.current) < _HELD * curve.isc
        limited = abs(limits.current - now.current) < _HELD * curve.isc
        holds_volts = abs(limits.voltage - now.voltage) < _HELD * curve.voc and not limited
        self._band = Point(
            self._noise[0].band(now.voltage, curve.voc, untouched and holds_volts),
            self._noise[1].band(now.current, curve.isc, untouched and (idle or limited)),
        )
        motion = self._motion(reading, previous.time, curve, limits)
        # No load can hold a live supply at the origin.
        if (
            now.voltage < 0.01 * curve.voc < 0.5 * limits.voltage
            and now.current < 0.01 * curve.isc < 0.5 * limits.current
        ):
            motion, self._awaited_since = Motion.BLANK, self._awaited_since or reading.time
        elif self._blank:
            self._time_lag(previous.time)
        self._blank = motion is Motion.BLANK
        response = self._lag + (self._refresh.period or self._cycle) + self._cycle
        return Observation(
            reading.time,
            reading.time - previous.time,
            motion,
            self._point,
            self._band,
            limits,
            reading.time - self._stepped_at,
            response,
        )

    def repeat(self, reading: Reading) -> None:
        """In place of `observe`, for a reading that is the same as the last and steady."""
        self._remember(reading)
        self._metered = self._metered and Reading(reading.time, *self._metered[1:])
        for noise in self._noise:
            noise.repeat()

    def _remember(self, reading: Reading) -> None:
        previous = self._recent[-1] if self._recent else reading
        self._recent.append(reading)
        while len(self._recent) > 2 and reading.time - self._recent[1].time >= _STILL_SECONDS:
            self._recent.popleft()
        self._cycle += (reading.time - previous.time - self._cycle) * (0.1 if self._cycle else 1)

    @property
    def _lag(self) -> float:
        """From a setting to its first sign. Until that is timed, two of the meter's periods."""
        refresh = self._refresh
        if len(self._lags) == _TIMINGS or not refresh.holds:
            return self._timed_lag
        return max(self._timed_lag, 2 * (refresh.period or 0.0))

    @property
    def _wait(self) -> float:
        """The longest that one quantity's reading can trail the other's."""
        refresh = self._refresh
        return max(1.1 * refresh.trail, 1.1 * (refresh.period or 0) if refresh.holds else self._lag)

    def _note_setting(self, time: float, curve: Curve, applied: Setpoint, drop: float) -> None:
        def slack(limits: Setpoint) -> float:
            volts, amps = self._point
            return min((limits[0] - drop - volts) / curve.voc, (limits[1] - amps) / curve.isc)

        if abs(slack(applied) - slack(self._applied)) > _UNMISSABLE:
            self._stepped_at = time
            if not self._averaged:  # what follows is a transient of its own
                self._moving_since, self._moving_readings = time, 0
            elif time - self._moving_since > self._lag + 2 * self._wait:  # so the load is at rest
                self._awaited_since = self._awaited_since or time
        self._applied, self._applied_at = applied, time
        self._refresh.forget_jump()

    def _motion(self, reading: Reading, before: float, curve: Curve, limits: Setpoint) -> Motion:
        now, mean = Point(*reading[1:]), self._point
        if self._averaged and (now == mean or not any(self._changed(mean, now))):
            count = self._averaged = min(self._averaged + 1, _AVERAGED_READINGS)
            if now != mean:
                self._point = Point(*(m + (n - m) / count for m, n in zip(mean, now, strict=True)))
            return Motion.STEADY
        if self._averaged:
            self._time_lag(before)
            self._averaged, self._top_speed = 0, Point(0.0, 0.0)
            self._moving_since, self._moving_readings = reading.time, 0
        self._point, moving_for = now, reading.time - self._moving_since
        if self._has_slowed(reading, moving_for) and not self._predates(reading, curve, limits):
            self._averaged = 1
            return Motion.ARRIVED
        self._moving_readings += 1
        patience = self._wait + (_PATIENCE_SECONDS if self._had_speed() else _STILL_SECONDS)
        if self._refresh.holds:
            patience += self._wait + self._lag
        drifting = moving_for > patience and self._moving_readings > _PATIENCE_READINGS
        if not drifting:
            return Motion.MOVING
        # What is done about a drift starts a transient, which must be waited for in its turn.
        self._moving_since, self._moving_readings = reading.time, 0
        return Motion.DRIFTING

    def _predates(self, reading: Reading, curve: Curve, limits: Setpoint) -> bool:
        """A point at rest is on the edge of the rectangle. One that is not may be an old one."""
        if not self._refresh.holds or reading.time - self._applied_at > self._wait + self._lag:
            return False
        gaps = (limits[0] - reading.voltage) / curve.voc, (limits[1] - reading.current) / curve.isc
        return abs(min(gaps)) > _UNMISSABLE

    def _has_slowed(self, reading: Reading, moving_for: float) -> bool:
        recent = reversed(self._recent)
        earlier = next((old for old in recent if reading.time - old.time >= _STEP_SECONDS), None)
        if earlier is None:
            return False
        speed = abs(reading.voltage - earlier.voltage), abs(reading.current - earlier.current)
        self._top_speed = Point(*map(max, speed, self._top_speed))
        # A slow meter may have refreshed one quantity and not yet the other.
        if moving_for < self._wait and not self._refresh.both_since(reading.time - moving_for):
            return False
        if self._had_speed():
            return all(
                now <= max(band, _SLOWED_TO * top)
                for now, top, band in zip(speed, self._top_speed, self._band, strict=True)
            )
        oldest = self._recent[0]
        return reading.time - oldest.time >= _STILL_SECONDS and not any(
            self._changed(Point(*oldest[1:]), self._point)
        )

    def _had_speed(self) -> bool:
        return any(top > 2 * band for top, band in zip(self._top_speed, self._band, strict=True))

    def _changed(self, old: Point, new: Point) -> tuple[bool, bool]:
        band = self._band
        return abs(new[0] - old[0]) > band.voltage, abs(new[1] - old[1]) > band.current

    def _time_lag(self, last_unchanged: float) -> None:
        since, self._awaited_since = self._awaited_since, None
        if since is not None and last_unchanged - since < _LONGEST_LAG:
            self._lags.append(last_unchanged - since)
            self._timed_lag = 1.2 * sorted(self._lags)[len(self._lags) // 2]
