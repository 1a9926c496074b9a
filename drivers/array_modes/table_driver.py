"""Puts a table in force on one output of a supply, and keeps it there.

The output is switched, protected and checked by its `SupplyChannel`, as any other is.
"""

from collections.abc import Callable
from functools import partial

from pvemu.control.limits import clamp
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.array_modes import uploads
from pvemu.drivers.array_modes.definition import ArrayMode, Grid, PointList
from pvemu.drivers.commands.setpoints import CURRENT, VOLTAGE
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InstrumentError
from pvemu.models.table import Table


class TableDriver:
    """For one run. `enter` comes first, and switching the channel off leaves the mode."""

    def __init__(self, channel: SupplyChannel, mode: ArrayMode) -> None:
        self.channel, self.mode, self.update_time = channel, mode, mode.update_time
        self.peak = Setpoint(0.0, 0.0)
        self._connection = channel.connection
        self._slot: str | None = None
        self._percent = 100
        self.least_resistance = 0.0
        if isinstance(rules := mode.table, PointList):
            ask, known = self._connection.ask, rules.least_resistance
            model = (
                ask(rules.model, lambda reply: reply or None) if rules.model else channel.identity
            )
            named = (known[name] for name in known if name in model.upper())
            self.least_resistance = next(named, max(known.values()))

    def clamped(self, table: Table) -> Table:
        """Through the same clamp as any setpoint. Every table is made from one of these."""
        ends = Setpoint(table.voc, table.isc)
        volts, amps = allowed = clamp(ends, table, self.channel.limits)
        return table if allowed == ends else table.dimmed(amps / table.isc, volts)

    def enter(self, table: Table, highest: Limits, cancelled: Callable[[], bool]) -> None:
        """Put the table in force and protect against more than `highest`, with the output off."""
        channel, connection, rules = self.channel, self._connection, self.mode.table
        # Should the mode ever be left with the output on, this is what applies.
        channel.prepare(Setpoint(0.0, 0.0), Limits(table.voc, table.isc), highest)
        channel.protection.clear_any_trip()
        if isinstance(rules, PointList) and not rules.needs_the_mode:
            self.load(table)
        for _ in range(2):  # a glitch may lose the command
            connection.send(self.mode.enter)
            if self._in_table_mode():
                break
        else:
            cause = ", ".join(connection.errors()[:1]) or "it gives no reason"
            raise InstrumentError(
                f"{connection.link.address} did not enter its array mode ({cause})",
                "check that this unit has one, or use --controller auto",
            )
        channel.terminals.table = self
        connection.send_all(self.mode.reset)
        channel.protection.renew(highest)  # which a change of mode may have reset
        if isinstance(rules, Grid):
            took = partial(channel.setpoints.took, CURRENT)
            uploads.send_grid(connection, rules, table, took, cancelled)
            connection.send_all(rules.before_on)
        elif rules.needs_the_mode:
            self.load(table)
        channel.raise_errors()

    def load(self, table: Table) -> None:
        """Replace a list of points."""
        rules = self.mode.table
        assert isinstance(rules, PointList)
        self.channel.allow(Limits(table.voc, table.isc))
        self.peak = Setpoint(table.vmp, table.imp)
        self._slot = uploads.send_points(self._connection, rules, table, self._slot)

    def scale(self, percent: int, result: Table) -> None:
        """Scale a grid. The voltage and current settings fence in the `result`."""
        self.channel.apply(Setpoint(result.voc, result.isc), Limits(result.voc, result.isc))
        self.peak, self._percent = Setpoint(result.vmp, result.imp), percent
        self._send_scale()

    def review(self) -> None:
        connection, channel = self._connection, self.channel
        if not self._in_table_mode():
            raise InstrumentError(
                f"{connection.link.address} has left its array mode",
                "check that nobody else is using it, then start again",
            )
        channel.protection.raise_trips()
        if isinstance(grid := self.mode.table, Grid):
            channel.setpoints.confirm(VOLTAGE)
            channel.setpoints.confirm(CURRENT)
            if connection.ask_number(grid.scale_level) != self._percent:
                self._send_scale()

    def _in_table_mode(self) -> bool:
        return self._connection.ask_flag(self.mode.state.flag(self.mode.state.table))

    def _send_scale(self) -> None:
        grid = self.mode.table
        assert isinstance(grid, Grid)
        self._connection.send(grid.scale.format(percent=self._percent))
