"""Puts a table in force on one output of a supply, and keeps it there as the curve changes.

The output is switched, protected and checked by its `SupplyChannel`, as any other is.
points.py and grid.py have the two ways in which a supply takes a table.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable

import numpy as np

from pvemu.control.limits import clamp
from pvemu.control.series import SeriesParts
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.array_modes import tables
from pvemu.drivers.array_modes.definition import ArrayMode
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InstrumentError
from pvemu.models.curve import Curve
from pvemu.models.table import Table

# Less than this share of the rated current is under one step of a 12-bit table.
_FAINTEST = 1 / 4096
# Isc is not exactly proportional to the light, which must not cost a whole per cent.
SLACK = 1.002


class TableDriver(ABC):
    """For one run, which begins with `enter`. Switching the channel off leaves the mode.

    Tables are as the supply gives them, before any series parts.
    """

    habit: str  # how it follows, for the user
    remedy: str  # for a table that is far from the curve

    def __init__(self, channel: SupplyChannel, mode: ArrayMode, series: SeriesParts) -> None:
        self.channel, self.connection, self.series = channel, channel.connection, series
        self.mode, self.update_time = mode, mode.update_time
        self.peak = Setpoint(0.0, 0.0)

    @abstractmethod
    def first(self, brightest: Curve) -> Table | None:
        """The table to enter the mode with. None if the supply cannot give so little."""

    @abstractmethod
    def follow(self, curve: Curve) -> Table | None:
        """Send what comes nearest, and return it. With None, nothing was sent: it is too dark."""

    @abstractmethod
    def put_in_force(self, table: Table, highest: Limits, cancelled: Callable[[], bool]) -> None:
        """Send the first table, and `enter_mode` before or after that."""

    def enter(self, table: Table, highest: Limits, cancelled: Callable[[], bool]) -> None:
        """Put the table in force and protect against more than `highest`, with the output off."""
        # Should the mode ever be left with the output on, this is what applies.
        self.channel.prepare(Setpoint(0.0, 0.0), Limits(table.voc, table.isc), highest)
        self.channel.protection.clear_any_trip()
        self.put_in_force(table, highest, cancelled)
        self.channel.raise_errors()

    def enter_mode(self, highest: Limits) -> None:
        channel, connection = self.channel, self.connection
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

    def review(self) -> None:
        if not self._in_table_mode():
            raise InstrumentError(
                f"{self.connection.link.address} has left its array mode",
                "check that nobody else is using it, then start again",
            )
        self.channel.protection.raise_trips()

    def at_supply(self, curve: Curve, least_resistance: float = 0.0) -> Table | None:
        if not self.passes_the_diode(curve):
            return None
        table = self.clamped(tables.at_supply(curve, self.series, least_resistance))
        return table if table.isc >= _FAINTEST * self.channel.ratings.current else None

    def passes_the_diode(self, curve: Curve) -> bool:
        return curve.voc > SLACK * self.series.diode  # so that it still does once it is rounded

    def clamped(self, table: Table) -> Table:
        """Through the same clamp as any setpoint. Every table is made from one of these."""
        ends = Setpoint(table.voc, table.isc)
        volts, amps = allowed = clamp(ends, table, self.channel.limits)
        return table if allowed == ends else table.dimmed(amps / table.isc, volts)

    def filled(self, templates: list[str], slot: str = "", **values: object) -> list[str]:
        channel = self.channel.number
        name = slot.format(channel=channel)
        return [template.format(channel=channel, slot=name, **values) for template in templates]

    def refusal(self, cause: str) -> InstrumentError:
        return InstrumentError(
            f"{self.connection.link.address} did not take the table ({cause})",
            "run with --trace to see which command it refused, or use --controller auto",
        )

    def _in_table_mode(self) -> bool:
        return self.connection.ask_flag(self.mode.state.flag(self.mode.state.table))


def listed(values: Iterable[float]) -> str:
    return ",".join(np.format_float_positional(value, 12, trim="-") for value in values)
