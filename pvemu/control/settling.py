"""Tells a settled operating point from a transient, a drift, noise, or half of a stale reading."""

from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from pvemu.control.supply import Reading
from pvemu.models.curve import Curve

# A change counts once it passes this share of Voc or Isc, or the meter's own scatter.
_SMALLEST_CHANGE = 0.0005
_LARGEST_SCATTER = 0.02
_SCATTER_READINGS = 100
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


class Point(NamedTuple):
    voltage: float
    current: float


class Motion(Enum):
    STEADY = auto()
    MOVING = auto()
    DRIFTING = auto()
    ARRIVED = auto()  # steady from this reading on, in a new place


class _Noise:
    """Estimates a meter's scatter from how its readings zigzag, which a steady drift does not."""

    def __init__(self) -> None:
        self._last: tuple[float, float] | None = None
        self._zigzag = 0.0
        self._readings = 16

    def band(self, value: float, scale: float) -> float:
        """Take in a reading, and return the smallest change that is more than noise."""
        older, old = self._last or (value, value)
        self._last = old, value
        least = _SMALLEST_CHANGE * scale
        # Capped, so that a real jump counts for little.
        zigzag = min(abs(value - 2 * old + older), 2.5 * self._zigzag + least)
        self._readings = min(self._readings + 1, _SCATTER_READINGS)
        self._zigzag += (zigzag - self._zigzag) / self._readings
        # For Gaussian noise the mean zigzag is 2 sigma, so the band is 4.5 sigma.
        return min(max(2.3 * self._zigzag, least), _LARGEST_SCATTER * scale)


class Settling:
    """Feed it every reading, and tell it when a change is on its way."""

    def __init__(self) -> None:
        self.point = Point(0.0, 0.0)  # averaged while steady, else the latest reading
        self.step = Point(0.0, 0.0)  # how far the point has just moved
        self.band = Point(0.0, 0.0)  # changes smaller than this mean nothing
        self._rest: Point | None = None  # where the point last settled
        self._averaged = 0
        self._recent: deque[Reading] = deque()
        self._voltage_noise, self._current_noise = _Noise(), _Noise()
        self._moving_since: float | None = None
        self._moving_readings = 0
        self._top_speed = Point(0.0, 0.0)
        self._expected_since: float | None = None
        self._lags = deque([0.0], maxlen=3)

    @property
    def lag(self) -> float:
        """How long this instrument takes to show a change, with a margin."""
        return 1.2 * sorted(self._lags)[len(self._lags) // 2]

    def expect_change(self, time: float) -> None:
        """The setpoints are such that the readings must change. Times the instrument."""
        if self._expected_since is None:
            self._expected_since = time

    def expect_nothing(self) -> None:
        self._expected_since = None

    def be_patient(self, time: float) -> None:
        """Wait afresh before calling this motion a drift."""
        self._moving_since, self._moving_readings = time, 0

    def feed(self, reading: Reading, curve: Curve) -> Motion:
        previous = self._recent[-1] if self._recent else reading
        self._recent.append(reading)
        while len(self._recent) > 2 and reading.time - self._recent[1].time >= _STILL_SECONDS:
            self._recent.popleft()
        now = Point(reading.voltage, reading.current)
        self.band = Point(
            self._voltage_noise.band(now.voltage, curve.voc),
            self._current_noise.band(now.current, curve.isc),
        )
        if self._moving_since is None:
            if self._rest is not None and not any(self._changed(self.point, now)):
                self._average(now)
                return Motion.STEADY
            self._time_lag(previous.time)
            self._rest, self._top_speed = self.point, Point(0.0, 0.0)
            self.be_patient(reading.time)
        self.point = now
        assert self._moving_since is not None
        moving_for = reading.time - self._moving_since
        if self._has_settled(reading, moving_for):
            self._moving_since, self._averaged = None, 1
            return Motion.ARRIVED
        self._moving_readings += 1
        patience = self.lag + (_PATIENCE_SECONDS if self._had_speed() else _STILL_SECONDS)
        drifting = moving_for > patience and self._moving_readings > _PATIENCE_READINGS
        return Motion.DRIFTING if drifting else Motion.MOVING

    def _had_speed(self) -> bool:
        return any(top > 2 * band for top, band in zip(self._top_speed, self.band, strict=True))

    def _changed(self, old: Point, new: Point) -> tuple[bool, bool]:
        return (
            abs(new.voltage - old.voltage) > self.band.voltage,
            abs(new.current - old.current) > self.band.current,
        )

    def _average(self, now: Point) -> None:
        self._averaged = min(self._averaged + 1, _AVERAGED_READINGS)
        mean = self.point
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
        if moving_for < self.lag and not (
            self._rest and all(self._changed(self._rest, self.point))
        ):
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
