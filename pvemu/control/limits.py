"""Keeps setpoints within the panel, and the panel within the bench."""

import math
from typing import NamedTuple, Protocol

from pvemu.control.supply import Limits, Mode, Reading, Setpoint
from pvemu.errors import LimitError
from pvemu.models.curve import Curve

# A meter's noise and offset at open circuit must not read as "above Voc".
_ABOVE_VOC = 1.005
# A fitted Voc of 30.000000001 V does not exceed a limit of 30 V.
_ROUNDING = 1 + 1e-7


class Extent(Protocol):
    """How far a curve reaches, or the furthest of many."""

    @property
    def voc(self) -> float: ...

    @property
    def isc(self) -> float: ...

    @property
    def pmp(self) -> float: ...


class Scale(NamedTuple):
    """What a panel's volts and amps are multiplied by to fit the bench."""

    voltage: float = 1.0
    current: float = 1.0


def clamp(setpoint: Setpoint, curve: Curve, limits: Limits) -> Setpoint:
    """No voltage above Voc, no current above Isc, nothing negative. NaN becomes zero."""
    return clamp_to(
        setpoint, Limits(min(curve.voc, limits.voltage), min(curve.isc, limits.current))
    )


def clamp_to(setpoint: Setpoint, ceiling: Limits) -> Setpoint:
    voltage, current = setpoint
    return Setpoint(
        min(voltage, ceiling.voltage) if voltage > 0 else 0.0,
        min(current, ceiling.current) if current > 0 else 0.0,
    )


def stands_above_voc(reading: Reading, curve: Curve) -> bool:
    return reading.voltage > curve.voc * _ABOVE_VOC


def active_mode(voltage: float, current: float, setpoint: Setpoint, curve: Curve) -> Mode:
    """Which of the supply's two limits a point is nearer to."""
    voltage_gap = (setpoint.voltage - voltage) * curve.isc
    current_gap = (setpoint.current - current) * curve.voc
    return "CC" if current_gap < voltage_gap else "CV"


def tighter(first: Limits, second: Limits) -> Limits:
    return Limits(*map(min, first, second))


def shrink_to_fit(curve: Extent, limits: Limits, watts: float = math.inf) -> Scale:
    """Volts and amps shrink separately, each only as far as it must."""
    needs = (curve.voc, curve.isc)
    volts, amps = (
        most / need if need > most * _ROUNDING else 1.0
        for need, most in zip(needs, limits, strict=True)
    )
    if curve.pmp * volts * amps > watts * _ROUNDING:
        amps = watts / (curve.pmp * volts)
    return Scale(volts, amps)


def require_fit(
    curve: Extent, ratings: Limits, user: Limits, remedy: str, watts: float = math.inf
) -> None:
    """Raise a LimitError that gives the numbers, unless the curve is within both limits."""
    excesses = []
    for name, unit, need, rated, allowed, flag in (
        ("Voc", "V", curve.voc, ratings.voltage, user.voltage, "--max-voltage"),
        ("Isc", "A", curve.isc, ratings.current, user.current, "--max-current"),
        ("Pmp", "W", curve.pmp, watts, math.inf, ""),
    ):
        most = min(rated, allowed)
        if need > most * _ROUNDING:
            bound = (
                f"the supply's {most:g} {unit}" if rated < allowed else f"{flag} {most:g} {unit}"
            )
            digits = max(4, math.ceil(-math.log10(1 - most / need)) + 1)
            excesses.append(f"{name} of {need:.{digits}g} {unit} exceeds {bound}")
    if excesses:
        raise LimitError(f"the panel's {' and its '.join(excesses)}", remedy)
