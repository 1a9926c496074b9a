"""The limits that put a load on the curve: aim for where its line meets the curve.

Each setpoint is worked out from a reading and never added to the last one, so a stale reading
only repeats a decision and nothing winds up.
"""

from pvemu.control.load import FAR, TELLING, UPRIGHT, Kind, Load, noise_error, stiffness
from pvemu.control.meter import NEAR_LIMIT, Observation
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Point, Setpoint
from pvemu.models.curve import Curve
from pvemu.models.geometry import curve_error, intersect, steepness

# On the curve's flat part, a level line would turn a meter's last digit into many volts.
_LEAST_SLOPE = 0.02
# At 0 V no current would flow, and there would be nothing to steer by.
_LOWEST_VOLTAGE = 0.015
# Far from the curve the line is trusted this much further, which gets a resistor there in one step.
_FAR_LATITUDE = 5
# Errors and changes below this share of the meter's noise are left alone.
_DEADBAND = 0.25
# A charger keeps its hold through such moves: volts as a share of Voc, amps of what it draws.
_GENTLE = Point(0.005, 0.4)
# The idle voltage limit may trail a falling Voc by twice this, which saves a command a cycle.
_IDLE_SLACK = 0.001


def follow(
    load: Load, seen: Observation, curve: Curve, applied: Setpoint, series: SeriesParts
) -> Setpoint:
    """One limit holds the load. The other stands wide open, so that a new load is not starved."""
    point, band = load.point, seen.band
    error = curve_error(curve, *point)
    by_current = load.kind is Kind.STIFF
    if load.kind is Kind.STARTING:
        if seen.spare(curve) < seen.gap(curve) or load.line == UPRIGHT:
            aim = intersect(curve, point, load.line or (point if error > FAR else UPRIGHT))[1]
            return Setpoint(applied.voltage, max((1 - _GENTLE.current) * point.current, aim))
        lower = max(point.voltage - _GENTLE.voltage * curve.voc, curve.voltage(point.current))
        return Setpoint(lower + series.drop(point.current), applied.current)
    open_voltage = _open_voltage(curve, point, applied)
    # Behind a resistor, Isc would give a charger that comes back more than the panel's power.
    idle = point.current < TELLING * curve.isc + band.current
    open_current = curve.imp if idle and series.resistance else curve.isc
    is_open = applied.voltage == open_voltage if by_current else applied.current == open_current
    if is_open and error < _DEADBAND * noise_error(seen, curve):
        return applied
    voltage, current = intersect(curve, point, _steering(load, curve, error))
    if by_current:
        return Setpoint(open_voltage, _unless_slight(current, applied.current, band.current))
    setting = max(voltage, _LOWEST_VOLTAGE * curve.voc) + series.drop(current)
    # On the way up, no load could draw more from the panel than it gives here. A load that only
    # sags with its ripple is not on its way, and would collapse on its mean current.
    below = voltage - seen.point.voltage > 2 * NEAR_LIMIT * curve.voc
    rising = error > FAR and below and voltage > point.voltage
    return Setpoint(
        _unless_slight(setting, applied.voltage, band.voltage),
        curve.current(point.voltage) if rising else open_current,
    )


def _steering(load: Load, curve: Curve, error: float) -> Point:
    """The load's line, tilted if it runs so nearly along the active limit as to stall it."""
    run, rise = load.line or (max(load.point.voltage, 0.0), max(load.point.current, 0.0))
    if run == 0:
        run, rise = UPRIGHT
    rise = max(rise, _LEAST_SLOPE * run * curve.isc / curve.voc)
    slope = steepness(curve, load.point.voltage)
    latitude = 1.0 if error < FAR else _FAR_LATITUDE
    if load.kind is Kind.STIFF:
        return Point(run, max(rise, slope * run / latitude))
    return Point(max(run, rise / (latitude * stiffness(curve, slope))), rise)


def _open_voltage(curve: Curve, point: Point, applied: Setpoint) -> float:
    if point.voltage > (1 - 3 * NEAR_LIMIT) * curve.voc:
        return curve.voc
    if (1 - 2 * _IDLE_SLACK) * curve.voc <= applied.voltage <= curve.voc:
        return applied.voltage
    return curve.voc * (1 - _IDLE_SLACK)


def _unless_slight(new: float, old: float, band: float) -> float:
    return old if abs(new - old) < _DEADBAND * band else new
