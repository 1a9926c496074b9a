"""The load-line controller: stable into any load, with nothing to tune.

It keeps a straight-line picture of the load, and aims for the point where that line meets the
curve. A load that is stiffer than the curve there is held by the current limit, and a softer one
by the voltage limit; chosen that way, each step shrinks the error whatever the line's own error.
The line is measured from how the load answers the controller's own moves.

Each setpoint is worked out from a reading, never added to the last setpoint, so a stale reading
only repeats a decision and nothing winds up.
"""

import math
from typing import NamedTuple

from pvemu.control.firmness import Firmness
from pvemu.control.limits import active_mode
from pvemu.control.settling import Motion, Point, Settling
from pvemu.control.sliding import Sliding
from pvemu.control.supply import Mode, Reading, Setpoint
from pvemu.models.curve import Curve
from pvemu.models.geometry import curve_error, intersect, steepness

# Distances are shares of Voc and Isc, like the curve error.
_FAR = 0.01
# A load that jumps further than this by itself is taken to be another load.
_NEW_LOAD = 0.05
# On the curve's flat part, a level line would turn a meter's last digit into many volts.
_LEAST_SLOPE = 0.02
# At 0 V no current would flow, and there would be nothing to steer by.
_LOWEST_VOLTAGE = 0.015
# Far from the curve the line is trusted this much further, which gets a resistor there in one step.
_FAR_LATITUDE = 5
# Errors and changes below this share of the meter's noise band are left alone.
_DEADBAND = 0.25
# A step of so many noise bands must show in the readings, so it can time the instrument.
_UNMISSABLE = 10
# The current limit takes over only from a load that is clearly stiff.
_HYSTERESIS = 1.3
_LEAST_STIFFNESS = 0.3
# A shorter line than this is too little evidence for changing from one limit to the other.
_TELLING = 0.003
_ANSWER_SECONDS = 1.5
_CALMING_SECONDS = 0.03
_IDLE_SLACK = 0.001
_HELD_UP = 0.0012  # more than a voltmeter's usual offset
_LEVEL, _UPRIGHT = Point(1.0, 0.0), Point(0.0, 1.0)


class _Move(NamedTuple):
    """A change that has been asked for and not yet answered."""

    time: float
    origin: Point
    sign: float  # +1 outwards, from below the curve


class AutoController:
    def __init__(self) -> None:
        self._settling = Settling()
        self._mode: Mode = "CC"
        # The load line's direction in volts and amps. None: a resistor, through the origin.
        self._line: Point | None = None
        self._move: _Move | None = None
        self._idle_from: float | None = None  # the voltage at which the current stopped
        self._turns, self._last_swing = 0, 0.0
        self._held_at: float | None = None
        self._firmness = Firmness()
        self._last_rest: Point | None = None
        self._sliding = Sliding()
        self._last_aim: tuple[Curve, Point] | None = None
        self._content_with: tuple[Curve, Point, Point, Setpoint] | None = None

    def update(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint:
        fall = self._settling.point.voltage - reading.voltage
        motion = self._settling.feed(reading, curve, applied)
        situation = curve, self._settling.point, self._settling.band, applied
        if motion is Motion.STEADY and situation == self._content_with:
            return applied
        self._content_with = None
        if _shows_nothing(curve, reading, applied):
            self._settling.expect_change(reading.time)
            return applied
        idle = reading.current < _TELLING * curve.isc + self._settling.band.current
        self._idle_from = (self._idle_from or reading.voltage) if idle else None
        if self._mode == "CV":
            self._sliding.forget()
        elif self._sliding.ignores_limit(curve, reading, applied.current, self._settling.band):
            point = Point(reading.voltage, min(reading.current, curve.isc))
            return self._stop_slide(curve, reading.time, point, applied, _LEVEL)
        if motion is Motion.MOVING:
            if self._mode == "CV" and abs(reading.voltage - applied.voltage) < _TELLING * curve.voc:
                # The voltage limit has taken over, so the current limit need not hold back.
                applied = Setpoint(applied.voltage, curve.isc if applied.current else 0.0)
            caught = fall > _FAR * curve.voc and self._catch_fall(curve, reading, applied)
            return (
                caught or self._follow_step(curve, reading, applied) or self._hold(curve, applied)
            )
        # No current is above Isc for long, whatever the meter's offset says.
        point = Point(self._settling.point.voltage, min(self._settling.point.current, curve.isc))
        if motion is Motion.DRIFTING:
            return self._handle_drift(curve, reading.time, point, applied)
        if self._move and reading.time - self._move.time > _ANSWER_SECONDS:
            self._move = None
        if motion is Motion.ARRIVED:
            self._turns, self._last_swing = 0, 0.0
            if self._keeps_sliding(curve, reading.time, point):
                return self._stop_slide(curve, reading.time, point, applied)
            self._learn(curve, point, applied)
        if idle and point.voltage > applied.voltage + _HELD_UP * curve.voc:
            self._held_at = point.voltage
        self._last_rest = point
        wanted = self._aim(curve, point, applied)
        self._note_move(curve, reading.time, point, applied, wanted)
        if wanted == applied and self._move is None:
            self._content_with = situation
        return wanted

    def _catch_fall(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint | None:
        """A load that pulls the voltage down gets more current at once, as from a real panel."""
        rest, point = self._last_rest, Point(reading.voltage, reading.current)
        if self._mode == "CV" or self._move or rest is None or min(point) <= 0:
            return None
        if rest.voltage - point.voltage < _NEW_LOAD * curve.voc:
            return None
        current = intersect(curve, point, point)[1]
        if current < applied.current + _FAR * curve.isc:
            return None
        self._line = self._last_aim = None
        self._settling.be_patient(reading.time)
        return Setpoint(curve.voc, current)

    def _follow_step(self, curve: Curve, reading: Reading, applied: Setpoint) -> Setpoint | None:
        """A firm load that has stepped its voltage needs no wait for the current to show."""
        rest, band, point = self._last_rest, self._settling.band, Point(*reading[1:])
        if self._mode == "CV" or not self._firmness.trusted or not (rest and self._last_aim):
            return None
        step = point.voltage - self._last_aim[1].voltage
        if abs(step) < band.voltage or _distance(curve, rest, point) > _NEW_LOAD:
            return None
        self._firmness.note_step(step, from_rest=self._last_aim[1] == rest)
        self._move = None  # its answer can no longer be told from the step
        self._last_aim = curve, Point(point.voltage, curve.current(point.voltage))
        current = _unless_slight(self._last_aim[1].current, applied.current, band.current)
        return Setpoint(applied.voltage, current)

    def _hold(self, curve: Curve, applied: Setpoint) -> Setpoint:
        """Keep to the last decision, but let it follow the light."""
        if self._last_aim is None:
            return applied
        last_curve, point = self._last_aim
        # A zero limit is the loop's doing, and must not outlast the moment above Voc.
        if last_curve is curve and applied.current > 0:
            return applied
        return self._aim(curve, point, applied)

    def _handle_drift(self, curve: Curve, time: float, point: Point, applied: Setpoint) -> Setpoint:
        """A capacitor is charging, the light is changing, or the load is on the move."""
        step, band = self._settling.step, self._settling.band
        to_go = applied.voltage - point.voltage
        sliding = abs(step.voltage) / curve.voc > 2 * abs(step.current) / curve.isc
        if self._mode == "CV":
            self._settling.be_patient(time)
            if min((self._idle_from or 0) - point.voltage, -to_go) > _FAR * curve.voc:
                # A converter that wants a higher voltage has stopped drawing. Only the supply's
                # bleeder is moving the point.
                self._mode, self._line, self._move, self._last_rest = "CC", _UPRIGHT, None, None
                return self._aim(curve, point, applied)
            if sliding and to_go * step.voltage > 0 and abs(to_go) > band.voltage:
                return self._hold(curve, applied)
            if not sliding and to_go > _FAR * curve.voc:
                self._mode, self._line = "CC", None
        # A reading taken in flight may include a capacitor's current, so no line starts from it.
        self._move = self._last_rest = None
        error = curve_error(curve, *point)
        if sliding and error > _FAR + self._noise(curve, point):
            return self._stop_slide(curve, time, point, applied)
        if self._mode == "CC" and self._swings(step) and error < _NEW_LOAD:
            # The limit is chasing its own effect. Only a point at rest can show what the load is.
            self._firmness.forget()
            self._turns = 0
            self._settling.be_patient(time + _CALMING_SECONDS)
            return self._hold(curve, applied)
        if error > _NEW_LOAD:
            # So far out, the motion may be of the controller's own making. Let it come to rest.
            self._mode, self._line = active_mode(*point, applied, curve), None
            self._settling.be_patient(time)
        return self._aim(curve, point, applied)

    def _swings(self, step: Point) -> bool:
        """Whether a drift has turned back twice, with V and I together as for a resistor."""
        if abs(step.voltage) > self._settling.band.voltage and step.voltage * step.current > 0:
            self._turns += step.voltage * self._last_swing < 0
            self._last_swing = step.voltage
        return self._turns >= 2

    def _keeps_sliding(self, curve: Curve, time: float, point: Point) -> bool:
        rest, refresh = self._last_rest, self._settling.refresh
        if rest is None or not refresh.holds or self._mode == "CV":
            return False
        return self._sliding.arrives_again(curve, time, rest, point, refresh.period or 0)

    def _stop_slide(
        self, curve: Curve, time: float, point: Point, applied: Setpoint, line: Point | None = None
    ) -> Setpoint:
        """The current limit cannot stop this load. The voltage limit can, close to where it is."""
        self._move = self._last_rest = None
        rising = self._settling.step.voltage > 0 and point.current < curve.current(point.voltage)
        self._mode, self._line = "CV", _LEVEL if rising else line
        wanted = self._aim(curve, point, applied)
        self._line = _LEVEL
        self._settling.be_patient(time)
        return wanted

    def _learn(self, curve: Curve, point: Point, applied: Setpoint) -> None:
        move, self._move = self._move, None
        edge = active_mode(*point, applied, curve)
        sagging = edge == "CC" and applied.voltage - point.voltage > _FAR * curve.voc
        # A voltage that ran the wrong way, up to its limit, is no answer to the move.
        if move and edge == "CV" != self._mode and move.sign < 0:
            move = None
        if move is not None:
            # A part that went the wrong way is the load's own doing, as with constant power.
            line = Point(
                max(0.0, move.sign * (point.voltage - move.origin.voltage)),
                max(0.0, move.sign * (point.current - move.origin.current)),
            )
            band = self._settling.band
            answered = line.voltage > 2 * band.voltage or line.current > 2 * band.current
            if answered and not (self._mode == "CC" and self._firmness.doubts(curve, line)):
                self._line = line
                # From no current at all, the answer may be a converter that has just started.
                if self._mode == "CC" or sagging or move.origin.current > _TELLING * curve.isc:
                    self._choose_mode(curve, point, line)
                return
            near = _distance(curve, move.origin, point) < _TELLING + self._noise(curve, point)
            if near and not answered:
                self._move = move  # the answer is still to come
        rest = self._last_rest
        overruled = edge != self._mode and (
            sagging or curve_error(curve, *point) > self._noise(curve, point)
        )
        jumped = rest is not None and _distance(curve, rest, point) > _NEW_LOAD
        if overruled or jumped or self._line is None:
            self._line, self._mode = None, edge
            self._firmness.forget()

    def _choose_mode(self, curve: Curve, point: Point, line: Point) -> None:
        """Change over only if the line says so even with the noise counted against it."""
        band = self._settling.band
        slope = steepness(curve, intersect(curve, point, self._direction(curve, point))[0])
        if self._mode == "CC":
            run = line.voltage - band.voltage
            if run > _TELLING * curve.voc and line.current + band.current < slope * run:
                self._mode = "CV"
        else:
            slope = _stiffness_threshold(curve, slope)
            rise = line.current - 2 * band.current
            if rise > _TELLING * curve.isc and rise > slope * (line.voltage + band.voltage):
                self._mode = "CC"

    def _direction(self, curve: Curve, point: Point) -> Point:
        run, rise = self._line or (max(point.voltage, 0.0), max(point.current, 0.0))
        if run == 0:
            return _UPRIGHT
        return Point(run, max(rise, _LEAST_SLOPE * run * curve.isc / curve.voc))

    def _noise(self, curve: Curve, point: Point) -> float:
        """How much curve error the meter alone could show here."""
        band = self._settling.band
        slope = steepness(curve, point.voltage) * curve.voc / curve.isc
        return (band.current / curve.isc + slope * band.voltage / curve.voc) / (1 + slope)

    def _aim(self, curve: Curve, point: Point, applied: Setpoint) -> Setpoint:
        last_curve, self._last_aim = (self._last_aim or (curve,))[0], (curve, point)
        self._meet_battery(curve, point)
        error = curve_error(curve, *point)
        # The idle limit stands wide open, so that a load that changes is not starved.
        open_voltage = _open_voltage(curve, last_curve, point, applied)
        idle_is_open = (
            applied.current >= curve.isc if self._mode == "CV" else applied.voltage == open_voltage
        )
        if idle_is_open and error < _DEADBAND * self._noise(curve, point):
            return applied
        voltage, current = intersect(curve, point, self._steering(curve, point, error))
        band = self._settling.band
        if self._mode == "CC":
            return Setpoint(open_voltage, _unless_slight(current, applied.current, band.current))
        # On the way up, no load could draw more from the panel than it gives here.
        rising = error > _FAR and voltage > point.voltage
        return Setpoint(
            _unless_slight(
                max(voltage, _LOWEST_VOLTAGE * curve.voc), applied.voltage, band.voltage
            ),
            curve.current(point.voltage) if rising else curve.isc,
        )

    def _meet_battery(self, curve: Curve, point: Point) -> None:
        """What rests above the setting is a battery. It must not get Isc when Voc passes it."""
        if self._held_at is None:
            return
        if abs(point.voltage - self._held_at) > self._settling.band.voltage:
            self._held_at = None
        elif curve.voc > point.voltage:
            self._mode, self._line, self._held_at = "CC", _UPRIGHT, None

    def _steering(self, curve: Curve, point: Point, error: float) -> Point:
        """The load line, tilted if it runs so nearly along the active limit as to stall it."""
        run, rise = self._direction(curve, point)
        slope = steepness(curve, point.voltage)
        latitude = 1.0 if error < _FAR else _FAR_LATITUDE
        if self._mode == "CC":
            return Point(run, max(rise, slope * run / latitude))
        return Point(max(run, rise / (latitude * _stiffness_threshold(curve, slope))), rise)

    def _note_move(
        self, curve: Curve, time: float, point: Point, applied: Setpoint, wanted: Setpoint
    ) -> None:
        error = curve_error(curve, *point)
        axis = 0 if self._mode == "CV" else 1
        step, band = wanted[axis] - point[axis], self._settling.band[axis]
        if error > _FAR and abs(step) > _UNMISSABLE * band:
            self._settling.expect_change(time)
        else:
            self._settling.expect_nothing()
        noticeable = abs(wanted[axis] - applied[axis]) > band
        if self._move is None and noticeable and error > self._noise(curve, point):
            self._move = _Move(time, point, math.copysign(1.0, step))


def _open_voltage(curve: Curve, last_curve: Curve, point: Point, applied: Setpoint) -> float:
    """Voc, or so near it that a limit which is not in use need not be sent with every change."""
    if point.voltage > (1 - _NEW_LOAD) * curve.voc:
        return curve.voc
    if (1 - 2 * _IDLE_SLACK) * curve.voc <= applied.voltage < curve.voc:
        return applied.voltage
    return curve.voc * (1 - _IDLE_SLACK * (curve.voc < last_curve.voc))


def _shows_nothing(curve: Curve, reading: Reading, applied: Setpoint) -> bool:
    """No load can hold a live supply at the origin, so the output or its meter is still to come."""
    return (
        reading.voltage < _FAR * curve.voc < 0.5 * applied.voltage
        and reading.current < _FAR * curve.isc < 0.5 * applied.current
    )


def _stiffness_threshold(curve: Curve, curve_slope: float) -> float:
    return _HYSTERESIS * max(curve_slope, _LEAST_STIFFNESS * curve.isc / curve.voc)


def _unless_slight(new: float, old: float, band: float) -> float:
    return old if abs(new - old) < _DEADBAND * band else new


def _distance(curve: Curve, first: Point, second: Point) -> float:
    return math.hypot(
        (first.voltage - second.voltage) / curve.voc, (first.current - second.current) / curve.isc
    )
