"""What the load is: one of a few kinds, and a straight line through its latest point.

docs/control.md has the state diagram.
"""

import math
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from pvemu.control.meter import NEAR_LIMIT, Motion, Observation
from pvemu.control.supply import Point
from pvemu.models.curve import Curve
from pvemu.models.geometry import curve_error, intersect, steepness

# Distances are shares of Voc and Isc, like the curve error.
TELLING = 0.003  # a shorter move is too little to judge a load by
FAR = 0.01
NEW_LOAD = 0.05
_HELD_UP = 0.0012  # more than a voltmeter's usual offset
# A stiff load is firm if its voltage moves by less than this share of what its current does.
_FIRM = 0.2
# And it slides if its current moves by less than this share of what its voltage does.
_LEVEL = 0.1
# A load changes its kind only so far past the curve's slope, which a dithering tracker can mimic.
_MARGIN = 1.3
LEVEL, UPRIGHT = Point(1.0, 0.0), Point(0.0, 1.0)


class Kind(Enum):
    IDLE = auto()  # draws nothing
    STARTING = auto()  # has come up to the voltage limit, as a charger would; moved gently
    STIFF = auto()  # held by the current limit
    SOFT = auto()  # held by the voltage limit


class Load(NamedTuple):
    kind: Kind
    point: Point
    # In volts and amps. None: not measured, so taken for a resistor.
    line: Point | None = None

    def is_firm(self, curve: Curve, kind: Kind = Kind.STIFF) -> bool:
        """It is of this kind, and holds its own voltage, as a battery or a converter does."""
        line = self.line
        return (
            self.kind is kind
            and line is not None
            and line.voltage * curve.isc < _FIRM * line.current * curve.voc
        )


class LoadIdentifier:
    """A `standing` voltage, found on the terminals before they were live, is a battery's."""

    def __init__(self, standing: float = 0.0) -> None:
        self.load = Load(Kind.STIFF, Point(standing, 0.0), UPRIGHT) if standing else None
        self._rest: Observation | None = None  # its last point of rest, if a line can start there
        self._steps: deque[Observation] = deque(maxlen=3)  # its latest different voltages
        self._level_from: Observation | None = None  # where its current last changed
        self._rebounds = 0
        self._dropped = False  # it stopped drawing at a gentle step of the voltage limit
        self._passive = False  # since it last drew nothing, it has answered or rested like one

    def update(self, seen: Observation, curve: Curve) -> Load | None:
        if seen.motion is Motion.BLANK:
            return self.load
        # No current is above Isc for long, whatever the meter's offset says.
        point = Point(seen.point.voltage, min(seen.point.current, curve.isc))
        load, steps = self.load, self._steps
        stepped = not steps or abs(point.voltage - steps[-1].point.voltage) > seen.band.voltage
        if stepped:
            steps.append(seen)
        if load and load.kind is Kind.STIFF and stepped and self._floats_up(curve):
            self.load, self._rest = Load(Kind.SOFT, point, LEVEL), None
        elif load and stepped and self._slides(seen, curve):
            self.load, self._rest = self._sliding(load, seen, point, curve), None
        elif load and load.is_firm(curve) and (firm := self._firm(load, seen, point, curve)):
            self.load, self._rest = firm, None
        elif seen.motion is Motion.MOVING:
            self.load = load and self._dragged(load, seen, point, curve)
        else:
            line = (
                _answer(self._rest, seen, point, curve) if seen.motion is Motion.ARRIVED else None
            )
            self.load = (
                _idle(seen, point, curve)
                or self._starting(load, line, seen, point, curve)
                or self._drawing(load, line, seen, point, curve)
            )
            if self.load.kind is not Kind.STARTING:
                was_starting = load is not None and load.kind is Kind.STARTING
                self._dropped = self.load.kind is Kind.IDLE and (self._dropped or was_starting)
            on_curve = seen.motion is Motion.STEADY and _error(point, seen, curve) < TELLING
            self._passive = self.load.kind is not Kind.IDLE and (self._passive or on_curve)
            # Noise can pass for an arrival while the answer is still to come.
            rest = self._rest
            unmoved = rest and not line and _distance(rest.point, point, curve) < TELLING
            if not unmoved:
                self._rest = None if seen.motion is Motion.DRIFTING else seen
        return self.load

    def _floats_up(self, curve: Curve) -> bool:
        """It leaves some of the current limit unused, which charges the supply's capacitor."""
        if len(self._steps) < 2:
            return False
        before, after = self._steps[-2], self._steps[-1]
        band, amps = 2 * after.band.current, after.point.current
        unused = (
            min(before.limits.current, after.limits.current) - amps > TELLING * curve.isc + band
        )
        travel = (after.point.voltage - before.point.voltage) / curve.voc
        return unused and travel > 3 * FAR and abs(amps - before.point.current) < band

    def _slides(self, seen: Observation, curve: Curve) -> bool:
        """The voltage travels on and the current does not: no current limit can hold this load."""
        origin, self._level_from = self._level_from, seen
        if len(self._steps) < 3 or origin is None:
            return False
        first, second, _ = self._steps
        travel = abs(seen.point.voltage - origin.point.voltage) / curve.voc
        rise = abs(seen.point.current - origin.point.current) - 2 * seen.band.current
        level = rise < _LEVEL * travel * curve.isc
        if not level or seen.time - second.time > seen.response:
            return False
        # A resistor that is settling slows down.
        keeps_on = origin is not second and _speed(second, seen) / _speed(first, second) > 0.5
        self._level_from = origin if keeps_on else second
        return keeps_on and travel > 3 * FAR and seen.gap(curve) > TELLING

    def _sliding(self, load: Load, seen: Observation, point: Point, curve: Curve) -> Load:
        speed = _speed(self._steps[-2], seen)
        if speed < 0 or point.current < curve.current(point.voltage):
            return Load(Kind.SOFT, point, LEVEL)
        if load.kind is Kind.SOFT or _error(point, seen, curve) < TELLING:
            return load
        # It may be a charger that climbs, which a limit behind it would drop. So it is met ahead.
        ahead = min(point.voltage + 1.5 * speed * seen.response, curve.voc)
        return Load(Kind.SOFT, Point(ahead, curve.current(ahead)), LEVEL)

    def _firm(self, load: Load, seen: Observation, point: Point, curve: Curve) -> Load | None:
        """A tracker's step needs no wait for the current to show. None once that is in doubt."""
        step = point.voltage - load.point.voltage
        if abs(step) <= seen.band.voltage:
            return load._replace(point=point) if seen.motion is Motion.STEADY else load
        at_limit = seen.gap(curve) < (NEAR_LIMIT if step > 0 else TELLING)
        if at_limit or abs(step) > NEW_LOAD * curve.voc:
            return None
        if len(self._steps) == 3:
            # A soft load rebounds from each new current. A tracker does not turn twice in a row.
            first, second, _ = self._steps
            growth = step / (second.point.voltage - first.point.voltage)
            if seen.time - second.time > 1.3 * seen.response or 0 < growth < 1.5:
                self._rebounds = 0
            elif growth < 0:
                self._rebounds += 1
        doubted, self._rebounds = self._rebounds >= 3, self._rebounds % 3
        return Load(Kind.STIFF, point, None if doubted else UPRIGHT)

    def _dragged(self, load: Load, seen: Observation, point: Point, curve: Curve) -> Load:
        """A load that pulls the voltage down gets more current at once, as from a real panel."""
        falls = load.point.voltage - point.voltage > NEW_LOAD * curve.voc and min(point) > 0
        asked = self._rest and self._rest.limits.current - seen.limits.current > seen.band.current
        if load.kind is not Kind.STIFF or asked or not falls:
            return load
        if intersect(curve, point, point)[1] < seen.limits.current + FAR * curve.isc:
            return load
        self._rest = None
        return Load(Kind.STIFF, point)

    def _starting(
        self, load: Load | None, line: Point | None, seen: Observation, point: Point, curve: Curve
    ) -> Load | None:
        """Above the curve and near the voltage limit, it may be a charger until proved passive."""
        above = (
            point.current > curve.current(point.voltage) and _error(point, seen, curve) > TELLING
        )
        if not above or abs(seen.gap(curve)) > NEAR_LIMIT:
            return None
        was_starting = load is not None and load.kind is Kind.STARTING
        if _held_by(seen, curve) is Kind.SOFT:
            self._passive |= was_starting and line is not None
            if self._passive and (line or seen.spare(curve) > TELLING):
                return None
        known = load.line if load and was_starting else None
        return Load(Kind.STARTING, point, UPRIGHT if self._dropped else line or known)

    def _drawing(
        self, load: Load | None, line: Point | None, seen: Observation, point: Point, curve: Curve
    ) -> Load:
        """It keeps its kind and its line until it shows that they are wrong."""
        new = Load(_held_by(seen, curve), point)
        if load is None or load.kind is Kind.IDLE:
            return new
        sags = load.kind is Kind.SOFT and new.kind is Kind.STIFF and seen.gap(curve) > FAR
        if seen.motion is Motion.STEADY:
            waited = min(seen.limits_age, seen.time - self._steps[-1].time) > 1.5 * seen.response
            wrong = waited and (sags or _error(point, seen, curve) > NEW_LOAD)
            return new if wrong or load.kind is Kind.STARTING else load._replace(point=point)
        run, rise = (point[0] - load.point[0]) / curve.voc, (point[1] - load.point[1]) / curve.isc
        if sags and run > FAR and point.current < curve.current(point.voltage) + FAR * curve.isc:
            return Load(Kind.SOFT, point, LEVEL)  # on its way up to the voltage limit
        if line:
            return Load(_kind_for(line, new.kind, seen, curve), point, line)
        error = _error(point, seen, curve)
        if seen.motion is Motion.DRIFTING and load.kind is Kind.STIFF and error > TELLING:
            # The current limit does not bring it to rest, and it drifts as a soft load would.
            slope = min(steepness(curve, point.voltage) * curve.voc / curve.isc, 2)
            if (run and 0 <= rise / run < slope) or (abs(run) > 2 * abs(rise) and error > FAR):
                return Load(Kind.SOFT, point)
        overruled = new.kind is not load.kind and (seen.gap(curve) > FAR or error > 0)
        jumped = max(abs(run), abs(rise)) > NEW_LOAD
        return new if overruled or jumped or load.line is None else load._replace(point=point)


def _answer(
    rest: Observation | None, seen: Observation, point: Point, curve: Curve
) -> Point | None:
    """The load's line, if it has moved from rest as a passive load would for a new limit."""
    if rest is None:
        return None
    band, axis = seen.band, 0 if _held_by(seen, curve) is Kind.SOFT else 1
    asked = seen.limits[axis] - rest.point[axis]
    moved = math.copysign(1, asked) * (seen.limits[axis] - rest.limits[axis])
    if min(abs(asked), moved) <= band[axis]:
        return None
    trim, other = moved < TELLING * (curve.voc, curve.isc)[axis], 1 - axis
    if trim and abs(point[other] - rest.point[other]) > band[other]:
        return None  # likelier a tracker's step, or a new load, than an answer
    run, rise = (math.copysign(1, asked) * (point[n] - rest.point[n]) for n in (0, 1))
    # Constant power falls a little the wrong way. Anything more is the load's own doing.
    wrong_way = 1.5 * abs(run) * point.current / max(point.voltage, band.voltage)
    if run < -FAR * curve.voc or rise < -wrong_way - 2 * band.current:
        return None
    answered = run > 2 * band.voltage or rise > 2 * band.current
    return Point(max(run, 0.0), max(rise, 0.0)) if answered else None


def _idle(seen: Observation, point: Point, curve: Curve) -> Load | None:
    """With no current, the voltage alone tells: what stands above the limit holds itself up."""
    gap = seen.gap(curve)
    if point.current > TELLING * curve.isc + seen.band.current or gap > TELLING:
        return None
    held_up = gap < -_HELD_UP - seen.band.voltage / curve.voc
    return Load(Kind.STIFF, point, UPRIGHT) if held_up else Load(Kind.IDLE, point, LEVEL)


def _kind_for(line: Point, held_by: Kind, seen: Observation, curve: Curve) -> Kind:
    """The other limit takes over only if the line says so with the noise counted against it."""
    band, slope = seen.band, steepness(curve, intersect(curve, seen.point, line)[0])
    if held_by is Kind.STIFF:
        run = line.voltage - band.voltage
        soft = run > TELLING * curve.voc and _MARGIN * (line.current + band.current) < slope * run
        return Kind.SOFT if soft else Kind.STIFF
    rise, least = line.current - 2 * band.current, stiffness(curve, slope)
    stiff = rise > max(TELLING * curve.isc, least * (line.voltage + band.voltage))
    return Kind.STIFF if stiff else Kind.SOFT


def stiffness(curve: Curve, curve_slope: float) -> float:
    """In siemens. A soft load becomes a stiff one only well past the curve's own slope."""
    return _MARGIN * max(curve_slope, 0.3 * curve.isc / curve.voc)


def noise_error(seen: Observation, curve: Curve) -> float:
    """How much curve error the meter alone could show here."""
    slope = steepness(curve, seen.point.voltage) * curve.voc / curve.isc
    return (seen.band.current / curve.isc + slope * seen.band.voltage / curve.voc) / (1 + slope)


def _error(point: Point, seen: Observation, curve: Curve) -> float:
    return curve_error(curve, *point) - noise_error(seen, curve)


def _distance(first: Point, second: Point, curve: Curve) -> float:
    return math.hypot((first[0] - second[0]) / curve.voc, (first[1] - second[1]) / curve.isc)


def _speed(before: Observation, after: Observation) -> float:
    return (after.point.voltage - before.point.voltage) / (after.time - before.time)


def _held_by(seen: Observation, curve: Curve) -> Kind:
    return Kind.STIFF if seen.spare(curve) < seen.gap(curve) else Kind.SOFT
