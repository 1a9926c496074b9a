"""Spots a load that the current limit cannot hold, before it has run into a corner."""

import math

from pvemu.control.settling import Point
from pvemu.control.supply import Reading
from pvemu.models.curve import Curve

# Shares of Voc and Isc.
_STEP = 0.01
_TRAVEL = 0.05
_LIMIT_MOVED = 0.003
_LIMIT_MISSED = 0.01


class Sliding:
    def __init__(self) -> None:
        self._origin: tuple[Reading, float] | None = None  # and the current limit then
        self._voltage = 0.0
        self._steps = 0
        self._last_arrival = (-math.inf, 0.0)  # when, and how far along the level

    def forget(self) -> None:
        self._origin = None

    def ignores_limit(self, curve: Curve, reading: Reading, limit: float, band: Point) -> bool:
        """Whether the current stands still, apart from its limit, while the voltage travels."""
        if self._origin is None or abs(reading.current - self._origin[0].current) > band.current:
            self._origin, self._voltage, self._steps = (reading, limit), reading.voltage, 0
            return False
        if abs(reading.voltage - self._voltage) < max(_STEP * curve.voc, band.voltage):
            return False
        self._voltage = reading.voltage
        origin, first_limit = self._origin
        moved = abs(limit - first_limit) > max(_LIMIT_MOVED * curve.isc, 4 * band.current)
        missed = abs(limit - reading.current) > max(_LIMIT_MISSED * curve.isc, 4 * band.current)
        self._steps += 1
        # Between two fresh voltages there has been a fresh current.
        travelled = abs(reading.voltage - origin.voltage) > _TRAVEL * curve.voc
        return self._steps >= 2 and travelled and (moved or missed)

    def arrives_again(
        self, curve: Curve, time: float, rest: Point, point: Point, period: float
    ) -> bool:
        """A meter that holds its readings shows a slide as one arrival after another."""
        run = (point.voltage - rest.voltage) / curve.voc
        level = abs(run) > max(_STEP, 4 * abs(point.current - rest.current) / curve.isc)
        (last_time, last_run), self._last_arrival = self._last_arrival, (time, run * level)
        return level and run * last_run > 0 and time - last_time < 2.5 * period
