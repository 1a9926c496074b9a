"""Tells a settled operating point from a transient, a drift, noise, or half of a stale reading."""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from pvemu.control.meter import Noise, Refresh
from pvemu.control.supply import Reading, Setpoint
from pvemu.models.curve import Curve

# A point has settled once its speed has fallen to this share of its highest...
_SLOWED_TO = 0.15
# ...measured across at least this long, however fast the link is.
_STEP_SECONDS = 0.005
# A point that never had any speed to lose has settled once it has kept still for this long.
_STILL_SECONDS = 0.03
# A point that has not settled after this long is drifting.
_PATIENCE_SECONDS = 0.02
_PATIENCE_READINGS = 2
_AVERAGED_READINGS = 8
_LONGEST_LAG = 1.5
_OFF_EDGE = 0.02


class Point(NamedTuple):
    voltage: float
    current: float


class Motion(Enum):
    STEADY = auto()
    MOVING = auto()
    DRIFTING = auto()
    ARRIVED = auto()  # steady from this reading on, in a new place


class Settling:
    """Feed it every reading, and tell it when a change is on its way."""

    def __init__(self) -> None:
        self.point = Point(0.0, 0.0)  # averaged while steady, else the latest reading
        self.step = Point(0.0, 0.0)  # how far the point has just moved
        self.band = Point(0.0, 0.0)  # changes smaller than this mean nothing
        self._rest: Point | None = None  # where the point last settled
        self._averaged = 0
        self._recent: deque[Reading] = deque()
        self._voltage_noise, self._current_noise = Noise(), Noise()
        self._moving_since: float | None = None
        self._moving_readings = 0
        self._top_speed = Point(0.0, 0.0)
        self._expected_since: float | None = None
        self.refresh = Refresh()
        self._applied, self._applied_at = Setpoint(0.0, 0.0), 0.0
        self._lags = deque([0.0], maxlen=3)

    @property
    def lag(self) -> float:
        """How long this instrument takes to show a change, with a margin."""
        return 1.2 * sorted(self._lags)[len(self._lags) // 2]

    @property
    def _wait(self) -> float:
        """The longest that one quantity's reading can trail the other's."""
        refresh = self.refresh
        return max(1.1 * refresh.trail, 1.1 * (refresh.period or 0) if refresh.holds else self.lag)

    def expect_change(self, time: float) -> None:
        """The setpoints are such that the readings must change. Times the instrument."""
        if self._expected_since is None:
            self._expected_since = time

    def expect_nothing(self) -> None:
        self._expected_since = None

    def be_patient(self, time: float) -> None:
        """Wait afresh before calling this motion a drift."""
        self._moving_since, self._moving_readings = time, 0

    def feed(self, reading: Reading, curve: Curve, applied: Setpoint) -> Motion:
        previous = self._recent[-1] if self._recent else reading
        self._recent.append(reading)
        if applied != self._applied:
            self._applied, self._applied_at = applied, previous.time
            self.refresh.forget_jump()
        now = Point(reading.voltage, reading.current)
        if now != previous[1:]:
            self.refresh.feed(previous, reading, self._changed(Point(*previous[1:]), now))
        while len(self._recent) > 2 and reading.time - self._recent[1].time >= _STILL_SECONDS:
            self._recent.popleft()
        self.band = Point(
            self._voltage_noise.band(now.voltage, curve.voc),
            self._current_noise.band(now.current, curve.isc),
        )
        if self._moving_since is None:
            if self._rest is not None and (
                now == self.point or not any(self._changed(self.point, now))
            ):
                self._average(now)
                return Motion.STEADY
            self._time_lag(previous.time)
            self._rest, self._top_speed = self.point, Point(0.0, 0.0)
            self.be_patient(reading.time)
        self.point = now
        assert self._moving_since is not None
        moving_for = reading.time - self._moving_since
        if self._has_settled(reading, moving_for) and not self._predates(reading, curve, applied):
            self._moving_since, self._averaged = None, 1
            return Motion.ARRIVED
        self._moving_readings += 1
        patience = self._wait + (_PATIENCE_SECONDS if self._had_speed() else _STILL_SECONDS)
        if self.refresh.holds:
            patience += self._wait + self.lag
        drifting = moving_for > patience and self._moving_readings > _PATIENCE_READINGS
        return Motion.DRIFTING if drifting else Motion.MOVING

    def _predates(self, reading: Reading, curve: Curve, applied: Setpoint) -> bool:
        """A settled point is on the edge of the rectangle. One that is not may be an old one."""
        if not self.refresh.holds or reading.time - self._applied_at > self._wait + self.lag:
            return False
        gaps = (
            (applied.voltage - reading.voltage) / curve.voc,
            (applied.current - reading.current) / curve.isc,
        )
        return abs(min(gaps)) > _OFF_EDGE

    def _had_speed(self) -> bool:
        return any(top > 2 * band for top, band in zip(self._top_speed, self.band, strict=True))

    def _changed(self, old: Point, new: Point) -> tuple[bool, bool]:
        return (
            abs(new.voltage - old.voltage) > self.band.voltage,
            abs(new.current - old.current) > self.band.current,
        )

    def _average(self, now: Point) -> None:
        self._averaged = min(self._averaged + 1, _AVERAGED_READINGS)
        if (mean := self.point) != now:
            self.point = Point(
                mean.voltage + (now.voltage - mean.voltage) / self._averaged,
                mean.current + (now.current - mean.current) / self._averaged,
            )

    def _time_lag(self, last_unchanged: float) -> None:
        since, self._expected_since = self._expected_since, None
        if since is not None and last_unchanged - since < _LONGEST_LAG:
            self._lags.append(last_unchanged - since)

    def _has_settled(self, reading: Reading, moving_for: float) -> bool:
        earlier = next(
            (old for old in reversed(self._recent) if reading.time - old.time >= _STEP_SECONDS),
            None,
        )
        if earlier is None:
            return False
        self.step = Point(reading.voltage - earlier.voltage, reading.current - earlier.current)
        speed = Point(abs(self.step.voltage), abs(self.step.current))
        self._top_speed = Point(*map(max, speed, self._top_speed))
        # A slow meter may have refreshed one quantity and not yet the other.
        if moving_for < self._wait and not self.refresh.both_since(reading.time - moving_for):
            return False
        if self._had_speed():
            return all(
                now <= max(band, _SLOWED_TO * top)
                for now, top, band in zip(speed, self._top_speed, self.band, strict=True)
            )
        oldest = self._recent[0]
        return reading.time - oldest.time >= _STILL_SECONDS and not any(
            self._changed(Point(oldest.voltage, oldest.current), self.point)
        )
