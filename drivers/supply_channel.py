"""Drives one output of a supply from its family's definition: all its switching and checking."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import cycle

from pvemu.control.limits import tighter
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers import connecting
from pvemu.drivers.commands import discovery, resistance
from pvemu.drivers.commands.family import Range
from pvemu.drivers.commands.meters import read_meters
from pvemu.drivers.commands.replies import setting
from pvemu.drivers.commands.requirements import require_fit_state
from pvemu.drivers.commands.setpoints import CURRENT, VOLTAGE, Axis, Setpoints
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.guard import Guard
from pvemu.drivers.safety.live_output import LiveOutput
from pvemu.drivers.safety.protection import Protection
from pvemu.drivers.safety.readings import ReadingCheck
from pvemu.drivers.supply import ConnectedSupply
from pvemu.errors import InstrumentError

# More than this share of the rating is no offset, but a current that is really flowing.
_LARGEST_TARE = 0.005
# Until then, a slow meter or the output capacitor may still show the last run's current.
_DISCHARGE_SECONDS = 3.0


class SupplyChannel:
    """Creating one switches the output off, and learns what the definition leaves open.

    Where the supply has other channels in use, the caller must hold this one's turn.
    """

    def __init__(
        self,
        supply: ConnectedSupply,
        user_limits: Limits | None = None,
        guard: Guard | None = None,
    ) -> None:
        self._supply, self.connection = supply, (connection := supply.connection)
        self.number = number = connection.channel or 1
        self.identity, self.driver = connection.identified.identity, connection.identified.driver
        self._guard = guard
        self.limits = user_limits or Limits()
        self._has_been_on = False  # since it was last confirmed off
        self._tare = 0.0
        self._live_until = -math.inf
        self._neighbours, self.watchdog = supply.neighbours_of(number), supply.watchdog
        self._neighbours.require_safe_to_switch_off()
        self._independence = supply.independence()
        self.output = connecting.take_over(
            connection, supply.outputs[number], self._independence, self.watchdog, self.limits
        )
        self.ratings, self.power_rating = self.output.ratings, self.output.watts or math.inf
        # Ohms that the output can be given while it is on. Most supplies have none.
        self.most_resistance = self.output.max_resistance or 0.0
        self.protection = Protection(connection, self.output, self.limits)
        self.setpoints = supply.setpoints[number] = Setpoints(connection, self.output)
        readings = ReadingCheck(self.ratings, self.limits)
        self.terminals = LiveOutput(
            connection, self.protection, self.setpoints, readings, self._read
        )
        self._once_on: tuple[Setpoint, Limits] | None = None  # where it must go on at zero
        self._recoveries = connection.recoveries
        look_at_another = partial(self._independence.look_again, self.setpoints)
        self._routine_checks: Iterator[Callable[[], None]] = cycle(
            (
                self.raise_errors,
                partial(self.setpoints.review, CURRENT),
                self.protection.raise_trips,
                partial(self.setpoints.review, VOLTAGE),
                *[look_at_another] * (len(supply.channels.reachable) > 1),
            )
        )

    def find_ratings(self, wanted: Limits) -> None:
        """What the supply can give towards `wanted`, in its best range if it has several."""
        self._choose_range(wanted)
        if all(map(math.isfinite, self.ratings)) or self._switch_in_use:
            return
        # The search writes trial settings, which must never reach live terminals.
        if self.connection.family.commands.output_state is None:
            self.switch_off()
        elif self.output_is_on():
            return
        self.connection.select_channel()
        self._independence.prove()
        # An OVP level left by an earlier run would pass for a rating.
        self.protection.lift_ovp(wanted.voltage)

        def highest(axis: Axis) -> float:
            if math.isfinite(self.ratings[axis]):
                return self.ratings[axis]
            return discovery.highest_setting(self.connection, self.setpoints, axis, wanted[axis])

        self.ratings = Limits(highest(VOLTAGE), highest(CURRENT))
        self.setpoints.zero_voltage()

    def open_ranges(self) -> None:
        """Before a run, which picks its own range as it switches on."""
        if self.output.ranges:
            self.ratings = self.output.ratings

    def zero_ammeter(self, amps: float) -> float:
        self.connection.select_channel()
        voltage = self._standing_voltage()
        current = self.terminals.reading[CURRENT] + self._tare
        if self.connection.clock.now() - self._live_until > _DISCHARGE_SECONDS:
            small = abs(current) < _LARGEST_TARE * min(self.ratings.current, 20 * amps)
            self._tare = current if small else 0.0
        return voltage

    def measure(self) -> tuple[float, float]:
        reading = self._read()
        self.judge(reading)
        return reading

    def judge(self, reading: tuple[float, float]) -> None:
        """Raise if a live output delivers too much, or nothing. The meter may be a load's."""
        self.terminals.reading = reading
        if not self._has_been_on:
            return
        if self.live:
            self.terminals.judge()
        # Else it is suspended for the dark, which is when a charger feeds back.
        elif self.terminals.readings.beyond_bounds(reading[VOLTAGE]):
            self._standing_voltage()

    def allow(self, ceiling: Limits) -> None:
        """Make room in the protection and the checks, before anything higher is sent."""
        self.protection.cover(ceiling)
        self.terminals.readings.allow(ceiling)

    def apply(self, setpoint: Setpoint, ceiling: Limits) -> Setpoint:
        self.allow(ceiling)
        self._write(setpoint, ceiling)
        return self.setpoints.written

    def set_resistance(self, ohms: float) -> float:
        """Returns what was set. Switching on or off sets it back to zero."""
        self.terminals.ohms = resistance.set_resistance(self.connection, ohms, self.most_resistance)
        return self.terminals.ohms

    def configure(self, setpoint: Setpoint, ceiling: Limits, highest: Limits) -> None:
        """With the output off, set the range, the protection and the settings, and read back."""
        connection, commands = self.connection, self.connection.family.commands
        if self.output_is_on():
            self.switch_off()
        for _ in connection.until_undisturbed():
            connection.take_control()
            connection.errors()
            require_fit_state(connection)
            self._independence.prove()
            self.setpoints.zero_voltage()
            if chosen := self._choose_range(ceiling, highest):
                connection.send(chosen.select)
            self.protection.arm(highest, chosen.volts if chosen else None)
            if commands.set_power and self.output.watts:
                connection.send(commands.set_power, setting(self.output.watts))
            self._write(setpoint, ceiling)
            self.setpoints.confirm(VOLTAGE)
            self.setpoints.confirm(CURRENT)
            errors = connection.errors()
        if errors:
            raise self._complaint(errors)

    def prepare(self, setpoint: Setpoint, ceiling: Limits, highest: Limits) -> None:
        """All of switching on but the last step, which `switch_on` takes."""
        self._neighbours.require_safe_to_switch_on()
        from_zero = any(setpoint) and (self._unproven or self._supply.one_switch)
        self._once_on = (setpoint, ceiling) if from_zero else None
        self.configure(Setpoint(0.0, 0.0) if from_zero else setpoint, ceiling, highest)
        if highest.current > self.protection.most_current:
            self.connection.notify(
                f"the current is held to {self.protection.most_current:.4g} A, since any more "
                "would trip an over-current protection that cannot be switched off"
            )
        self.terminals.readings = readings = ReadingCheck(self.ratings, self.limits)
        readings.allow(ceiling)
        readings.allow(tighter(highest, self.limits))
        self._recoveries = self.connection.recoveries
        self.watchdog.remember()
        if self._guard:
            self._guard.arm(self.connection, self.watchdog.displaced, self.limits)

    def stand_by(self) -> None:
        """While a prepared output waits, so that a turned knob is found and no hang is seen."""
        self.heed_the_guard()
        self.connection.select_channel()
        self._neighbours.require_safe_to_switch_on()
        self._require_state()
        if self.terminals.table:
            self.terminals.table.review()
        else:
            self.setpoints.review(VOLTAGE, CURRENT)

    def switch_on(self) -> Setpoint:
        connection, supply, live = self.connection, self._supply, self.terminals
        live.readings.begin(self._standing_voltage())
        self.watchdog.arm()
        self.protection.clear_any_trip()
        self._recoveries, self._has_been_on = connection.recoveries, True
        live.ohms, live.stuck_on, self.protection.find_cause = 0.0, False, live.find_cause
        supply.live.add(self.number)
        if self._switch_in_use:
            live.require_on()  # another "on" would undo a trip, or the Output key
        else:
            supply.zero_the_idle()
            with self._independence.switching(on=True):
                live.switch_on()
        if self._unproven:
            live.require_nothing()
        if self._once_on:
            self._write(*self._once_on)
        if connection.family.commands.output_state is None or not connection.identified.recognised:
            live.require_life()
        return self.setpoints.written

    @property
    def live(self) -> bool:
        return self.number in self._supply.live

    def output_is_on(self) -> bool:
        if self._switch_in_use:
            return self.live
        if state := self.connection.family.commands.output_state:
            self.connection.select_channel()
            return self.connection.ask_flag(state)
        self._read()  # so that a dead link still shows
        return False

    @property
    def needs_check(self) -> bool:
        return self.connection.recoveries != self._recoveries

    def check(self) -> None:
        """The output's state each time, and the rest by turns, so that the loop is not held up."""
        connection, live = self.connection, self.terminals
        self.heed_the_guard()
        connection.select_channel()
        self._require_state()
        # Some supplies go on reporting "on" after a trip.
        volts, amps = live.expected
        if live.reading[VOLTAGE] < 0.95 * volts and live.reading[CURRENT] < 0.5 * amps:
            self.protection.raise_trips()
        self.judge(live.reading)  # which a simulator at rest is not asked for again
        self._supply.keep_the_idle_at_zero()
        if live.table:
            live.table.review()
        if self.needs_check:
            self._recoveries = connection.recoveries
            if not live.table:
                self.setpoints.rewrite()
            connection.errors()  # of the glitch's making
        else:
            self.raise_errors() if live.table else next(self._routine_checks)()

    def heed_the_guard(self) -> None:
        if self._guard and (report := self._guard.report()):
            raise InstrumentError(report)

    def suspend(self) -> None:
        """Switch off in the middle of a run, leaving all else ready for `switch_on`."""
        self.check()  # an output that someone has just switched off must not come on again
        self._supply.live.discard(self.number)
        shutdown.switch_off(self.connection, limits=self.limits, keep_array_mode=True)

    def switch_off(self) -> None:
        """Sends "off" and confirms it, whatever the output is believed to be."""
        supply, connection = self._supply, self.connection
        supply.live.discard(self.number)
        self.terminals.table = None
        guard_is_acting = self._guard is not None and self._guard.report() is not None
        if guard_is_acting:
            self._stop_the_others()
        if guard_is_acting or not (self._switch_in_use and self._rests_at_zero()):
            self._neighbours.require_safe_to_switch_off()
            # An output that will not go off must not keep the others from doing so.
            shutdown.switch_off(connection, None, self.limits, supply.turns.give_way)
        if self._has_been_on:
            if self.terminals.stuck_on:
                self.terminals.require_no_delivery(self._read())
            self._has_been_on, self._live_until = False, connection.clock.now()
            self._independence.look_after_a_run()
        resistance.leave_no_resistance(connection)
        if not supply.live:
            self.watchdog.restore()
        if self._guard:
            self._guard.disarm(connection)

    @property
    def _switch_in_use(self) -> bool:
        return self._supply.switch_in_use(self.number)

    @property
    def _unproven(self) -> bool:
        """Where nothing shows whether settings are taken, zero is tried first."""
        family = self.connection.family
        return not (family.commands.voltage_setpoint or family.reports_refusals)

    def _require_state(self) -> None:
        """Asked twice, since one reply may be corrupt."""
        connection, state = self.connection, self.connection.family.commands.output_state
        expected = self.live or self._switch_in_use
        if state is None or connection.ask_flag(state) == expected:
            return
        if self.terminals.table:
            connection.clock.sleep(self.terminals.table.update_time)
        if connection.ask_flag(state) == expected:
            return
        if expected:
            raise self.protection.explain_off("is off")
        raise InstrumentError(
            f"the output of {connection.link.address} is on, and pvemu did not switch it on",
            "check that no other program is using it, then start again",
        )

    def _rests_at_zero(self) -> bool:
        """False if that cannot be confirmed, and so the switch must open after all."""
        connection = self.connection
        if connection.in_step and connection.family.commands.voltage_setpoint:
            with suppress(InstrumentError):
                connection.select_channel()
                self._supply.set_to_zero(self.number)
                return True
        return False

    def _stop_the_others(self) -> None:
        """The guard is at work over its own connection, where our selections may mislead it."""
        for other in self._supply.chosen - {self.number}:
            with suppress(InstrumentError), self.connection.visiting(other):
                self.connection.send(self.connection.family.commands.output_off)

    def _standing_voltage(self) -> float:
        # The whole supply's rating, since a lower range does not make its terminals any weaker.
        rated = self.output.volts or self.ratings.voltage
        return self.terminals.standing_voltage(rated, self.limits.voltage)

    def _read(self) -> tuple[float, float]:
        voltage, current = read_meters(self.connection, self.ratings.voltage)
        return voltage, current - self._tare

    def _choose_range(self, *needs: Limits) -> Range | None:
        """That which gives most of the first need, then of the next, and then the most volts."""

        def merit(each: Range) -> list[float]:
            shares = (
                min(each.volts / (volts or 1e-9), 1) * min(each.amps / (amps or 1e-9), 1)
                for volts, amps in needs
            )
            return [*(round(share, 6) for share in shares), each.volts]

        if best := max(self.output.ranges or (), key=merit, default=None):
            self.ratings = Limits(best.volts, best.amps)
        return best

    def _write(self, setpoint: Setpoint, ceiling: Limits) -> None:
        if ceiling.current > (most := self.protection.most_current):
            setpoint = Setpoint(setpoint.voltage, min(setpoint.current, most))
            ceiling = Limits(ceiling.voltage, most)
        self.setpoints.write(setpoint, ceiling)

    def raise_errors(self) -> None:
        if (errors := self.connection.errors()) and not self.needs_check:
            raise self._complaint(errors)

    def _complaint(self, errors: list[str]) -> InstrumentError:
        return InstrumentError(
            f"{self.connection.link.address} reports error {errors[0]}",
            "run with --trace to see which command it refused",
        )
