"""Switches an output on, and from then believes its meters rather than its word."""

from collections.abc import Callable
from contextlib import suppress
from typing import Protocol

from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.requirements import require_fit_state
from pvemu.drivers.commands.setpoints import CURRENT, STOP_OTHER_CONTROL, VOLTAGE, Setpoints
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.protection import Protection
from pvemu.drivers.safety.readings import SECONDS_TO_BE_SURE, ReadingCheck, meter_errors
from pvemu.errors import InstrumentError, OutputStateError

_ON_POLLS, _POLL_SECONDS = 4, 0.05
_SLOWEST_METER_SECONDS = 0.35
_NOTHING_POLLS, _NOTHING_VOLTS = 10, 0.5
# Without the supply, an unloaded output falls by more than this share in this time.
_FALL, _FALL_SECONDS = 0.02, 1.0
# To see whether it obeys, a setting is lowered to this share of its reading, for at least so long.
_LOWERED, _LOWERED_SECONDS = 0.8, 0.6
_BACK_FEED = "put a diode in series with the device, and stop a charger before its light goes"


class TableInForce(Protocol):
    """What an array mode follows, in place of the two settings."""

    # A point of the table, which a live output cannot be far below.
    peak: Setpoint
    update_time: float

    def review(self) -> None:
        """Raise unless it is still in force."""


class LiveOutput:
    """Whoever catches one of its errors must switch the output off."""

    def __init__(
        self,
        connection: Connection,
        protection: Protection,
        setpoints: Setpoints,
        readings: ReadingCheck,
        read: Callable[[], tuple[float, float]],
    ) -> None:
        self.readings, self._setpoints = readings, setpoints
        self.table: TableInForce | None = None  # until the output is switched off
        self.reading = (0.0, 0.0)  # the latest
        self.ohms = 0.0  # of output resistance
        self.stuck_on = False  # its meters have shown that its "off" is not to be believed
        self._connection, self._protection, self._read = connection, protection, read

    @property
    def expected(self) -> Setpoint:
        """A live output is at one of these two, or beyond it."""
        return self.table.peak if self.table else self._setpoints.written

    def standing_voltage(self, rated: float, user_limit: float) -> float:
        """With the output off, once it is safe to switch onto. A capacitor has time to empty."""
        limit = min(rated, user_limit)
        most = limit + meter_errors(Limits(rated)).voltage
        self.reading = self._read()
        while (earlier := self.reading[VOLTAGE]) > most:
            self._connection.clock.sleep(_FALL_SECONDS)
            self.reading = volts, _ = self._read()
            if volts > max((1 - _FALL) * earlier, most):
                raise self._back_feed(volts, limit)
        return self.reading[VOLTAGE]

    def switch_on(self) -> None:
        connection, recoveries = self._connection, self._connection.recoveries
        connection.send(connection.family.commands.output_on)
        if not self._reports_on():
            if connection.recoveries != recoveries and not self._protection.trips():
                connection.send(connection.family.commands.output_on)
            if not self._reports_on():
                raise self._protection.explain_off("did not come on")

    def require_on(self) -> None:
        """For an output whose switch another has closed."""
        if not self._reports_on():
            raise self._protection.explain_off("is off")

    def require_nothing(self) -> None:
        """Set to zero, the output must add nothing to what stood on the terminals."""
        for _ in range(_NOTHING_POLLS):
            if (volts := self._read()[0]) > self.readings.held_at + _NOTHING_VOLTS:
                raise InstrumentError(
                    f"{self._connection.link.address} gave {volts:.4g} V when set to 0 V, so it "
                    "ignores settings",
                    "check that it is in remote mode",
                )
            self._connection.clock.sleep(_POLL_SECONDS)

    def require_life(self) -> None:
        written = self.expected
        for _ in range(round(SECONDS_TO_BE_SURE["dead"] / _POLL_SECONDS)):
            volts, amps = self._read()
            rising = volts > self.readings.held_at + 0.1 * written.voltage
            if rising or not self.readings.dead(volts, amps, written):
                return
            self._connection.clock.sleep(_POLL_SECONDS)
        raise self._dead(volts, amps)

    def judge(self) -> None:
        """The latest reading."""
        (volts, amps), written, clock = self.reading, self.expected, self._connection.clock
        # Read again, since one reply may be corrupt.
        if self.readings.too_high(volts) and self.readings.too_high((again := self._read())[0]):
            self._require_battery(*again)
        elif symptom := self.readings.lasting_symptom(clock.now(), volts, amps, written):
            raise self._dead(volts, amps) if symptom == "dead" else self._excess(volts, amps)
        if self.table:
            return
        if self.readings.stays_adrift(clock.now(), volts + self.ohms * amps, amps, written):
            self._setpoints.review(VOLTAGE, CURRENT)
            self.require_obedience()

    def require_obedience(self) -> None:
        """For an output that seems to be at neither setting.

        So may one seem whose load swings faster than its meter. That one follows a lower setting.
        """
        setpoints, clock = self._setpoints, self._connection.clock
        written, reading = setpoints.written, self._read()
        require_fit_state(self._connection)
        for axis in (VOLTAGE, CURRENT) if self.readings.flowing(reading[CURRENT]) else ():
            lowered = list(written)
            lowered[axis] = level = min(_LOWERED * reading[axis], written[axis])
            setpoints.write(Setpoint(*lowered), Limits(*written))
            began = clock.now()
            clock.sleep(_LOWERED_SECONDS)
            while self.readings.flowing((now := self._read())[CURRENT]) and (
                now[axis] > (level + reading[axis]) / 2
            ):
                if clock.now() - began > SECONDS_TO_BE_SURE["dead"]:
                    raise self._adrift(*reading, written)
                clock.sleep(_POLL_SECONDS)
            setpoints.write(written, Limits(*written))

    def find_cause(self) -> InstrumentError | None:
        """Of a fault that has been seen. Failing to find one must not hide the fault."""
        with suppress(InstrumentError):
            if not self.table and (change := self._setpoints.changed_at_the_supply()):
                return InstrumentError(change, STOP_OTHER_CONTROL)
            self._connection.clock.sleep(_SLOWEST_METER_SECONDS)
            if self.readings.too_high(self._read()[0]):
                self._connection.clock.sleep(_FALL_SECONDS)
                if self.readings.too_high(volts := self._read()[0]):
                    return InstrumentError(f"back-feed holds it at {volts:.4g} V", _BACK_FEED)
        return None

    def require_no_delivery(self, reading: tuple[float, float]) -> None:
        """For an output that says that it is off."""
        volts, amps = reading
        self.stuck_on = self.readings.delivering(amps)
        if self.stuck_on:
            raise OutputStateError(
                f"{shutdown.ALARM}{self._connection.link.address} says that it is off, but "
                f"delivers {volts:.4g} V and {amps:.3g} A",
                "switch it off at the mains",
            )

    def _require_battery(self, volts: float, amps: float) -> None:
        """Only a voltage that stays with the output off is not the supply's doing."""
        connection, state = self._connection, self._connection.family.commands.output_state
        if state and not connection.ask_flag(state):
            raise self._protection.explain_off("is off")
        shutdown.switch_off_keeping_settings(connection)
        connection.clock.sleep(_FALL_SECONDS)
        volts_off, amps_off = self._read()
        if volts_off < (1 - _FALL) * volts:
            raise self._excess(volts, amps)
        self.require_no_delivery((volts_off, amps_off))
        if self.readings.beyond_bounds(volts_off):
            raise self._back_feed(volts_off, self.readings.bounds.voltage)
        if state is None:  # so it may be the supply after all
            raise self._excess(volts, amps)
        self.readings.held_at = volts_off
        connection.notify(
            f"something other than the supply, such as a battery, holds the terminals at "
            f"{volts_off:.4g} V"
        )
        self.switch_on()

    def _reports_on(self) -> bool:
        connection, state = self._connection, self._connection.family.commands.output_state
        for _ in range(_ON_POLLS):
            if state is None or connection.ask_flag(state):
                return True
            connection.clock.sleep(_POLL_SECONDS)
        return False

    def _back_feed(self, volts: float, limit: float) -> InstrumentError:
        return InstrumentError(
            "back-feed from the device or a battery holds the terminals of "
            f"{self._connection.link.address} at {volts:.4g} V, above the limit of {limit:g} V, "
            "so the output stays off",
            _BACK_FEED,
        )

    def _dead(self, volts: float, amps: float) -> InstrumentError:
        written = self.expected
        if self.readings.above_standing(volts) and not self.table and self._reports_on():
            self._protection.raise_trips()
            return self._adrift(volts, amps, written, ", or is not on")
        return self._protection.explain_off(
            f"is not on: set to {written.voltage:g} V and {written.current:g} A, it reads "
            f"{volts:.3g} V and no current"
        )

    def _adrift(
        self, volts: float, amps: float, written: Setpoint, doubt: str = ""
    ) -> InstrumentError:
        change = self._setpoints.changed_at_the_supply()
        return InstrumentError(
            f"the output of {self._connection.link.address} is at neither setting{doubt}: set to "
            f"{written.voltage:g} V and {written.current:g} A, it reads {volts:.4g} V and "
            f"{amps:.3g} A" + (f", and {change}" if change else ""),
            STOP_OTHER_CONTROL,
        )

    def _excess(self, volts: float, amps: float) -> InstrumentError:
        allowed = self.readings.allowed
        delivered = f"{self._connection.link.address} delivered {volts:.4g} V and {amps:.3g} A"
        if not self.table and (change := self._setpoints.changed_at_the_supply()):
            return InstrumentError(f"{delivered}, since {change}", STOP_OTHER_CONTROL)
        # A supply that gives no current need not be what raised the voltage.
        suspects = "" if self.readings.flowing(amps) else "for back-feed from the device, and "
        return InstrumentError(
            f"{delivered}, though never set above {allowed.voltage:.4g} V and "
            f"{allowed.current:.3g} A",
            f"check {suspects}its sense leads, any timer, list, series or parallel mode and its "
            "calibration before you use it again",
        )
