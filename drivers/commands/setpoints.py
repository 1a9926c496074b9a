"""A channel's two settings: written in a safe order, in the supply's own steps, and read back."""

import math
from collections import deque
from decimal import Decimal
from typing import Literal

from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import OutputRatings
from pvemu.drivers.commands.replies import setting
from pvemu.drivers.commands.resistance import require_no_resistance
from pvemu.errors import InstrumentError

Axis = Literal[0, 1]
VOLTAGE: Axis = 0
CURRENT: Axis = 1

# Some supplies report the old setting for a moment.
READBACK_LAG = 0.1
# A setting that has to be put back so often in so long a time is in another's hands.
_CHANGES, _CHANGE_SECONDS = 3, 20.0
STOP_OTHER_CONTROL = "stop any timer, delayer, list or other program, and leave its knobs alone"


class Setpoints:
    def __init__(self, connection: Connection, output: OutputRatings) -> None:
        commands = connection.family.commands
        self._connection = connection
        self.templates = commands.set_voltage, commands.set_current
        self.queries = commands.voltage_setpoint, commands.current_setpoint
        self._steps = output.voltage_step, output.current_step
        self._lowest = output.min_voltage or 0.0, output.min_current or 0.0
        self._ratings = output.volts or 0.0, output.amps or 0.0
        self._lag = READBACK_LAG + connection.family.timing.setpoint_delay
        self._written: list[Decimal | None] = [None, None]
        self._written_at = [0.0, 0.0]
        self._changes: deque[float] = deque([-math.inf], maxlen=_CHANGES)

    @property
    def written(self) -> Setpoint:
        volts, amps = self._written
        return Setpoint(float(volts or 0), float(amps or 0))

    def write(self, setpoint: Setpoint, ceiling: Limits) -> None:
        """Rounding never takes a setting past the ceiling."""
        if ceiling.current < self._lowest[CURRENT]:
            setpoint = Setpoint(0.0, 0.0)  # the least current that it can give is too much
        volts, amps = (
            setting(max(value, lowest), step, max(most, lowest))
            for value, lowest, step, most in zip(
                setpoint, self._lowest, self._steps, ceiling, strict=True
            )
        )
        # Lower one limit before raising the other, or both would be high for a moment.
        raising_voltage = volts > (self._written[VOLTAGE] or 0)
        if raising_voltage and amps != self._written[CURRENT]:
            self._send(CURRENT, amps)
        if volts != self._written[VOLTAGE]:
            self._send(VOLTAGE, volts)
        if amps != self._written[CURRENT]:
            self._send(CURRENT, amps)

    def zero_voltage(self) -> None:
        """Make the output, which must be off, a plain source of 0 V, whatever it was left as.

        It also shows whether the supply takes settings at all.
        """
        self._set_up()
        require_no_resistance(self._connection)
        lowest = setting(self._lowest[VOLTAGE])
        self._written = [None, None]
        try:
            self._send(VOLTAGE, lowest)
            if self._holds(VOLTAGE) and not self._connection.errors():
                return
        except InstrumentError:
            if not self._connection.family.commands.allow_zero:
                raise
        self._connection.send_all(self._connection.family.commands.allow_zero)
        self._send(VOLTAGE, lowest)
        self.confirm(VOLTAGE)
        self._connection.errors()

    def rewrite(self) -> None:
        for axis in (CURRENT, VOLTAGE):
            if (value := self._written[axis]) is not None:
                self._send(axis, value)

    def review(self, *axes: Axis) -> None:
        """Put back a setting that has changed, once it has stood long enough to be read back."""
        connection, clock = self._connection, self._connection.clock
        for axis in axes:
            if clock.now() - self._written_at[axis] <= self._lag or self.confirm(axis):
                continue
            self._changes.append(now := clock.now())
            if now - self._changes[0] < _CHANGE_SECONDS:
                raise InstrumentError(
                    f"the settings of {connection.link.address} keep being changed at the supply",
                    STOP_OTHER_CONTROL,
                )
            connection.notify("a setting was lost or changed at the supply, and was sent again")

    def confirm(self, axis: Axis) -> bool:
        """Raise unless the setting reads back. Returns False if it had to be sent again."""
        value, query = self._written[axis], self.queries[axis]
        if value is None or query is None or self._holds(axis):
            return True
        self._send(axis, value)
        if self._holds(axis):
            return False
        raise InstrumentError(
            f"{self._connection.link.address} keeps its {('voltage', 'current')[axis]} at "
            f"{self._connection.ask_number(query):g} after being set to {float(value):g}",
            "check that it is in remote mode and in the right range, with no timer or list running",
        )

    def changed_at_the_supply(self) -> str | None:
        """In words, a setting that no longer reads back. Nothing is sent again."""
        for axis, name, unit in ((VOLTAGE, "voltage", "V"), (CURRENT, "current", "A")):
            value, query = self._written[axis], self.queries[axis]
            if value is not None and query and not self._holds(axis):
                return (
                    f"its {name} setting was changed at the supply, from {float(value):g} {unit} "
                    f"to {self._connection.ask_number(query):g} {unit}"
                )
        return None

    def took(self, axis: Axis, value: float, readback: float) -> bool:
        """Whether a setting read back as written, to the coarsest resolution that is common."""
        slack = max(0.011, 0.0012 * self._ratings[axis], self._steps[axis] or 0)
        return math.isclose(readback, value, abs_tol=0.002 * value + slack)

    def _set_up(self) -> None:
        connection = self._connection
        if not connection.family.commands.setup:
            return
        for _ in connection.until_undisturbed():
            connection.errors()
            connection.send_all(connection.family.commands.setup)
            errors = connection.errors()
        if errors:
            raise InstrumentError(
                f"{connection.link.address} refuses to be set up as a plain supply ({errors[0]})",
                "run `pvemu probe` to see which command",
            )

    def _holds(self, axis: Axis) -> bool:
        query, value = self.queries[axis], float(self._written[axis] or 0)
        if query is None or self.took(axis, value, self._connection.ask_number(query)):
            return True
        self._connection.clock.sleep(self._lag)
        return self.took(axis, value, self._connection.ask_number(query))

    def _send(self, axis: Axis, value: Decimal) -> None:
        self._connection.send(self.templates[axis], value)
        self._written[axis], self._written_at[axis] = value, self._connection.clock.now()
