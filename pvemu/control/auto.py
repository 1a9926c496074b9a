"""The controllers that need no tuning. docs/control.md says why they are stable.

what the meter says     what the load is                       which limits follow
meter.py, moves.py      load.py, device_speed.py, doubt.py     follow.py, corner.py
"""

from pvemu.control.controller import Controller
from pvemu.control.corner import Corner
from pvemu.control.descent import Descent
from pvemu.control.device_speed import SpeedWatch
from pvemu.control.doubt import Doubt, Probe
from pvemu.control.follow import follow
from pvemu.control.load import Kind, Load, LoadIdentifier
from pvemu.control.meter import Meter
from pvemu.control.moves import MoveFinder
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Reading, Setpoint
from pvemu.models.curve import Curve


class AutoController(Controller):
    """Follows the curve, and offers a corner for as long as the device outruns the loop."""

    def __init__(self, series: SeriesParts) -> None:
        super().__init__(series)
        self._meter, self._moves, self._watch = Meter(), MoveFinder(), SpeedWatch()
        self._identifier, self._doubt, self._probe = LoadIdentifier(), Doubt(), Probe()
        self._content_with: object = None
        self._content_until = 0.0

    @property
    def bench_limited(self) -> bool:
        return self._doubt.stands or (self.corner is not None and self.corner.in_use)

    def first(self, curve: Curve, standing_voltage: float) -> Setpoint:
        if standing_voltage > curve.vmp:
            self._identifier = LoadIdentifier(standing_voltage)
        return super().first(curve, standing_voltage)

    def update(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint:
        # Most readings change nothing, and virtual time is quicker for not deciding again.
        situation = curve, reading[1:], applied
        if situation == self._content_with and reading.time <= self._content_until:
            self._meter.repeat(reading)
            return applied
        self._content_with = None
        seen = self._meter.observe(reading, curve, applied, self.series.drop(reading.current))
        move = self._moves.update(seen, curve)
        load = self._identifier.load or Load(Kind.IDLE, seen.point)
        caught = not self.corner and self._probe.is_followed(seen, move, load, curve)
        # Only a corner with a slope serves a sweep, which a starved soft load can also mimic.
        sloped = self.adjustable or self.series.resistance > 0
        self._watch.update(seen, move, curve, load, caught=caught, sloped=sloped)
        if self._watch.outruns:
            self._doubt.note_corner(seen, curve, anew=not self.corner)
            hill = self._watch.streak.origin if self._watch.streak else seen.point.voltage
            self.corner = self.corner or Corner(Descent(seen.limits.voltage, hill, seen.time))
            self.corner.update(seen, move, curve, self.series)
            return self.relit(curve, applied)
        if self.corner:
            self.corner, self._identifier, self._probe = None, LoadIdentifier(), Probe()
        self._doubt.update(seen, move, load, curve)
        if self._probe.voltage:
            return applied._replace(voltage=self._probe.voltage + self.series.drop(applied.current))
        if self._watch.watched:
            return applied
        known = self._identifier.update(seen, curve)
        wanted = follow(known, seen, curve, applied, self.series) if known else applied
        if seen.settled and wanted == applied and seen.point == reading[1:]:
            # Keeping still is evidence too, and is weighed each time that a patience has passed.
            self._content_with = situation
            self._content_until = seen.time + seen.patience - move.still_for % seen.patience
        return wanted


class CornerController(Controller):
    """Offers a corner from the first moment, and so never more than the panel could give."""

    corner: Corner

    def __init__(self, series: SeriesParts) -> None:
        super().__init__(series)
        self._meter, self._moves, self.corner = Meter(), MoveFinder(), Corner()

    def first(self, curve: Curve, standing_voltage: float) -> Setpoint:
        return self.relit(curve, Setpoint(0.0, 0.0))

    def update(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint:
        seen = self._meter.observe(reading, curve, applied, self.series.drop(reading.current))
        self.corner.update(seen, self._moves.update(seen, curve), curve, self.series)
        return self.relit(curve, applied)
