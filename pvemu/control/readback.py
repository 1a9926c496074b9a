"""Finds a meter's offsets, which on a big supply can be several per cent of a small panel."""

from pvemu.control.supply import Limits, Reading, Setpoint
from pvemu.models.curve import Curve

# More than this share of the rating is no offset, but something that is really there.
_LARGEST_OFFSET = 0.005
# The rest are shares of Voc and Isc.
_CLEAR_OF_LIMIT = 0.03
_STILL = 0.003
_WORTH_CORRECTING = 0.001
# Longer than any known supply takes to act on a setting and show it.
_STILL_SECONDS = 0.8


class Readback:
    """A limit that holds the output shows what its meter should read.

    That trusts the setting over the meter, so it steers the loop and is kept out of the readings
    that are reported.
    """

    def __init__(self, ratings: Limits, *, trusted: bool = False) -> None:
        """A `trusted` meter is at the device, so what it differs by is lost in the leads."""
        self.trusted = trusted
        self._ratings = ratings
        self._volts = self._amps = 0.0
        self._first: tuple[Reading, Setpoint] | None = None
        self._sums = [0.0, 0.0, 0]

    def corrected(self, reading: Reading, written: Setpoint, curve: Curve) -> Reading:
        time, voltage, current = reading
        first, setpoint = self._first or (reading, None)
        if (
            setpoint != written
            or abs(voltage - first.voltage) > _STILL * curve.voc
            or abs(current - first.current) > _STILL * curve.isc
        ):
            self._first, self._sums = (reading, written), [voltage, current, 1]
        elif time - first.time < _STILL_SECONDS:
            self._sums = [self._sums[0] + voltage, self._sums[1] + current, self._sums[2] + 1]
        else:
            volts, amps, count = self._sums
            self._learn(volts / count, amps / count, written, curve)
            self._first = None
        if (self._volts or self._amps) and not self.trusted:
            return Reading(time, voltage - self._volts, current - self._amps)
        return reading

    def compensated(self, setpoint: Setpoint) -> Setpoint:
        """What the supply must be set to for a trusted meter to read this."""
        if not self.trusted or not setpoint.current:
            return setpoint
        return Setpoint(setpoint.voltage - self._volts, setpoint.current - self._amps)

    def _learn(self, voltage: float, current: float, written: Setpoint, curve: Curve) -> None:
        volts, amps = voltage - written.voltage, current - written.current
        if volts - self._volts < -_CLEAR_OF_LIMIT * curve.voc:
            self._amps = _offset(amps, self._amps, curve.isc, self._ratings.current)
        # With no current, it may be a battery that holds the voltage.
        elif current - self._amps > _CLEAR_OF_LIMIT * curve.isc and (
            amps - self._amps < -_CLEAR_OF_LIMIT * curve.isc
        ):
            self._volts = _offset(volts, self._volts, curve.voc, self._ratings.voltage)


def _offset(new: float, old: float, scale: float, rating: float) -> float:
    plausible = abs(new) < min(_LARGEST_OFFSET * max(rating, 4 * scale), 0.1 * scale)
    return new if plausible and abs(new - old) > _WORTH_CORRECTING * scale else old
