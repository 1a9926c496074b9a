"""Whether the run can show that the loop has kept up with a device that moves by itself."""

import math

from pvemu.control.load import FAR, NEW_LOAD, Kind, Load
from pvemu.control.meter import AT_LIMIT, NEAR_LIMIT, Observation
from pvemu.control.moves import Move
from pvemu.models.curve import Curve
from pvemu.models.geometry import curve_error

# The supply's capacitor, charging after a change of load, does not seem to draw for so long.
_CHARGING_SECONDS = 0.3
# So many steps within that memory are a device at work, and not a change of load.
_AT_WORK, _MEMORY_SECONDS = 2.5, 10.0
_TOLERANCE = 0.02  # the share of the maximum that may then be unaccounted for
_PROBE_AFTER_SECONDS = 1.0


class Doubt:
    """It stands while the device may have been led astray, or too much energy is unaccounted for.

    A flat current leads a tracker off its peak, where it may then rest as a battery would.
    """

    def __init__(self) -> None:
        self._last: tuple[Observation, Curve] | None = None
        self._hurried = 0  # steps with no rest between them; a long fall counts for two
        self._suspected = self._astray = False
        self._overfed_for = self._steps = self._unaccounted = 0.0
        self._started_at = -math.inf
        self._rest = 0.0, 0.0  # the voltage at which it has been on the curve, and since when

    @property
    def stands(self) -> bool:
        return self._astray or self._unaccounted > _TOLERANCE

    def note_corner(self, seen: Observation, curve: Curve, *, anew: bool) -> None:
        self._astray = (self._astray or anew) and not _on_peak(seen, curve)
        self._last, self._suspected, self._steps, self._unaccounted = None, False, 0.0, 0.0

    def update(self, seen: Observation, move: Move, load: Load, curve: Curve) -> None:
        (last, last_curve), self._last = self._last or (seen, curve), (seen, curve)
        off, leap = curve_error(curve, *seen.point) > FAR, NEW_LOAD * curve.voc
        self._suspected |= self._moved_unanswered(last, last_curve, seen, move, leap, off=off)
        self._suspected |= off and self._started_again(last, seen)
        still = self._keeps_still(seen, move, curve, off=off)
        holds = load.kind in (Kind.IDLE, Kind.STARTING) or load.is_firm(curve)
        passive = seen.point.voltage < leap or (still and not off and not holds)
        if passive or _on_peak(seen, curve):
            self._suspected = self._astray = False
        self._astray |= self._suspected and still and holds

        relit = abs(curve.isc - last_curve.isc) > 2 * NEW_LOAD * curve.isc
        kept = 0.0 if passive or relit else math.exp((last.time - seen.time) / _MEMORY_SECONDS)
        stepped = (holds and 0 < abs(move.own_step) < leap) or (
            move.changed and curve == last_curve and _timed_by_the_device(last, seen, move, curve)
        )
        self._steps, self._unaccounted = kept * self._steps + stepped, kept * self._unaccounted
        if self._steps > _AT_WORK:
            self._unaccounted += _unvouched(last, seen, curve) / (curve.pmp * _MEMORY_SECONDS)

    def _moved_unanswered(
        self,
        last: Observation,
        last_curve: Curve,
        seen: Observation,
        move: Move,
        leap: float,
        *,
        off: bool,
    ) -> bool:
        """Whether it took a step on what the supply gave it, and the panel would not have."""
        was_off, step = curve_error(last_curve, *last.point) > FAR, move.own_step
        overfed = was_off and last.point.current > last_curve.current(last.point.voltage)
        self._overfed_for = overfed * (self._overfed_for + (seen.time - last.time))
        self._hurried *= move.pause < seen.patience
        if not step:  # the end of a sweep: a passive load would rest before it came back up
            return self._hurried > 2 and seen.point.voltage - last.point.voltage > leap
        lured = step > 0 and overfed and (off or self._overfed_for > _CHARGING_SECONDS)
        unanswered = lured or self._hurried >= 2
        self._hurried += (step < leap) + (step < -leap)
        return unanswered and (off or was_off) and not -leap < step < 0

    def _started_again(self, last: Observation, seen: Observation) -> bool:
        """Whether it has started to draw, given up, and now starts again."""
        if not last.point.current < seen.band.current < seen.point.current:
            return False
        before, self._started_at = self._started_at, seen.time
        return seen.time - before < 2 * seen.patience

    def _keeps_still(self, seen: Observation, move: Move, curve: Curve, *, off: bool) -> bool:
        if off or abs(seen.point.voltage - self._rest[0]) > FAR * curve.voc:
            self._rest = seen.point.voltage, seen.time
        # The loop's own hunting between two counts of a coarse meter is no move of the device's.
        rests = seen.time - self._rest[1] > 2 * seen.patience
        return rests or (seen.settled and move.still_for > seen.patience)


class Probe:
    """Lowers the voltage limit, once, under a firm device that seems still at it in steady light.

    A tracker whose steps are in time with the meter goes on drawing. A battery cannot follow.
    """

    def __init__(self) -> None:
        self.voltage: float | None = None  # the limit at the device, while the probe lasts
        self._began, self._probed = 0.0, math.inf  # when, and the device's voltage then
        self._light: tuple[Curve | None, float] = None, 0.0  # and since when

    def is_followed(self, seen: Observation, move: Move, load: Load, curve: Curve) -> bool:
        if curve != self._light[0]:
            self._light = curve, seen.time
        if self.voltage:
            self.voltage = self.voltage if seen.time - self._began < seen.patience else None
            lower = seen.point.voltage < load.point.voltage - FAR * curve.voc
            return lower and seen.point.current > seen.limits.current / 2 + seen.band.current
        # Changing light takes a battery past the limit too, and it would lose its current.
        still_for = min(move.still_for, seen.time - self._light[1])
        clings = seen.gap(curve) < NEAR_LIMIT and still_for > _PROBE_AFTER_SECONDS
        is_new = abs(load.point.voltage - self._probed) > FAR * curve.voc
        if clings and is_new and load.is_firm(curve):
            self._began, self._probed = seen.time, load.point.voltage
            self.voltage = self._probed - NEAR_LIMIT * curve.voc
        return False


def _timed_by_the_device(last: Observation, seen: Observation, move: Move, curve: Curve) -> bool:
    """Whether a change came at a moment that no new limit explains."""
    volts = abs(seen.point.voltage - last.point.voltage)
    # A soft start changes at every reading, and a sampler leaps back after a short while.
    least = seen.response if volts > NEW_LOAD * curve.voc else seen.patience
    soon = least < move.pause < min(2 * seen.patience, seen.limits_age - seen.response)
    # A slow device's small step comes long after the limits last moved.
    return soon or (0 < volts < FAR * curve.voc and seen.patience < move.pause < seen.limits_age)


def _unvouched(last: Observation, seen: Observation, curve: Curve) -> float:
    """Joules: what the panel would not have given, and a jump whose moment is unknown.

    The jump is squared, since the errors of many small ones cancel.
    """
    (voltage, current), seconds = seen.point, min(seen.interval, seen.response)
    jump = (voltage * current - math.prod(last.point)) ** 2 / curve.pmp
    return voltage * abs(current - curve.current(voltage)) * seconds + jump * seen.response / 2


def _on_peak(seen: Observation, curve: Curve) -> bool:
    voltage, current = seen.point
    return voltage * min(current, curve.current(voltage)) > AT_LIMIT * curve.pmp
