"""Judges a live output by its meters, since a supply may deliver other than it was set to."""

import math
from typing import Literal

from pvemu.control.limits import tighter
from pvemu.control.supply import Limits, Setpoint

Symptom = Literal["excess", "dead"]

# A capacitor's discharge is over sooner than the first, even as a slow meter shows it.
# The slowest known supply has begun to rise well within the second.
SECONDS_TO_BE_SURE: dict[Symptom, float] = {"excess": 0.6, "dead": 2.5}
# A slow meter shows an earlier setting, so only many readings in a row show an output adrift.
_ADRIFT_SECONDS, _ADRIFT_READINGS = 1.5, 6
# What a meter may be out by, as a share of the supply's rating.
_VOLTMETER_ERROR, AMMETER_ERROR = 0.002, 0.005
_LEAST_VISIBLE_AMPS = 0.015


def meter_errors(ratings: Limits) -> Limits:
    volts, amps = (rating if math.isfinite(rating) else 0.0 for rating in ratings)
    return Limits(0.05 + _VOLTMETER_ERROR * volts, 0.01 + AMMETER_ERROR * amps)


class ReadingCheck:
    """For one run."""

    def __init__(self, ratings: Limits, user_limits: Limits) -> None:
        self._errors = meter_errors(ratings)
        amps = ratings.current if math.isfinite(ratings.current) else 0.0
        self._visible_amps = max(_LEAST_VISIBLE_AMPS, 0.002 * amps)
        self.bounds = tighter(user_limits, Limits(voltage=ratings.voltage))
        self._adrift: tuple[float, int, Limits] | None = None  # since when, how often, how high
        self._patience = _ADRIFT_SECONDS
        self._symptom: tuple[Symptom, float, float] | None = None  # since when, at what voltage
        self._most = self.allowed = Limits(0.0, 0.0)
        self.held_at = 0.0  # by something other than the supply, such as a battery

    def begin(self, standing: float) -> None:
        """The output goes on, with so many volts already on its terminals."""
        self.held_at, self._symptom, self._adrift = standing, None, None

    def allow(self, ceiling: Limits | Setpoint) -> None:
        """Readings may go as high as anything that has been set, but not past a user's limit."""
        if ceiling.voltage > self.allowed.voltage or ceiling.current > self.allowed.current:
            self.allowed = volts, amps = Limits(*map(max, self.allowed, ceiling))
            user, errors = self.bounds, self._errors
            self._most = Limits(
                min(1.1 * volts + 0.5, 1.02 * max(user.voltage, volts)) + errors.voltage,
                min(1.25 * amps + 0.05, 1.05 * max(user.current, amps)) + errors.current,
            )

    def too_high(self, volts: float) -> bool:
        """Whether this voltage is more than is allowed, and more than a known battery explains."""
        if volts <= self._most.voltage:
            self.held_at = min(self.held_at, self._most.voltage)
            return False
        return self.above_standing(volts)

    def beyond_bounds(self, volts: float) -> bool:
        """Whether this voltage is more than the supply or the device is rated for."""
        return volts > self.bounds.voltage + self._errors.voltage

    def above_standing(self, volts: float) -> bool:
        return volts > 1.02 * self.held_at + self._errors.voltage

    def flowing(self, amps: float) -> bool:
        return amps > 2 * self._errors.current

    def delivering(self, amps: float) -> bool:
        return amps > 0.05 * self.allowed.current + self._errors.current

    def dead(self, volts: float, amps: float, written: Setpoint) -> bool:
        """A live output sits at one of its two settings, whatever its load."""
        return (
            abs(amps) < 0.1 * written.current
            and volts < 0.9 * written.voltage - self._errors.voltage
            # A supply may round a small enough current down to nothing.
            and written.current >= max(self._visible_amps, 0.2 * self.allowed.current)
        )

    def stays_adrift(self, now: float, volts: float, amps: float, written: Setpoint) -> bool:
        """Whether it has long given current at neither setting, or beyond one, and is not rising.

        Each time that it says so, it waits twice as long before the next.
        """
        errors = self._errors
        voltage = (volts - written.voltage) / (0.03 * written.voltage + errors.voltage)
        current = (amps - written.current) / (0.05 * written.current + errors.current)
        if abs(max(voltage, current)) <= 1 or not self.flowing(amps):
            self._adrift = None
            return False
        since, count, top = self._adrift or (now, 0, Limits(volts, amps))
        if (
            volts > 1.01 * top.voltage + errors.voltage
            or amps > 1.01 * top.current + errors.current
        ):
            since, count, top = now, 0, Limits(max(top.voltage, volts), max(top.current, amps))
        self._adrift = since, count + 1, top
        if now - since <= self._patience or count < _ADRIFT_READINGS:
            return False
        self._adrift, self._patience = None, 2 * self._patience
        return True

    def lasting_symptom(
        self, now: float, volts: float, amps: float, written: Setpoint
    ) -> Symptom | None:
        symptom: Symptom
        if amps > self._most.current or (volts > self._most.voltage and self.delivering(amps)):
            symptom = "excess"
        elif self.dead(volts, amps, written):
            symptom = "dead"
        else:
            self._symptom = None
            return None
        known, since, volts_then = self._symptom or (None, now, volts)
        # A capacitor explains too much current while it falls, and too little while it rises.
        change = volts_then - volts if symptom == "excess" else volts - volts_then
        if known != symptom or change > 0.01 * self.allowed.voltage + self._errors.voltage:
            self._symptom, since = (symptom, now, volts), now
        return symptom if now - since > SECONDS_TO_BE_SURE[symptom] else None
