"""Follows a curve with currents at fixed voltages, which are loaded once and then only scaled."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pvemu.control.series import SeriesParts
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.array_modes import tables
from pvemu.drivers.array_modes.definition import ArrayMode, Grid
from pvemu.drivers.array_modes.table_driver import SLACK, TableDriver, listed
from pvemu.drivers.commands.replies import read_number
from pvemu.drivers.commands.setpoints import CURRENT, VOLTAGE
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.models.curve import Curve
from pvemu.models.table import Table
from pvemu.units import seconds_text

_ENTRY_ATTEMPTS = 5
_PROGRESS_STEPS = 4


class GridDriver(TableDriver):
    """The table keeps the shape of the brightest curve. The voltage setting lowers its Voc."""

    habit = "only the table's current can follow the light, in steps of 1 %"
    remedy = (
        "this supply cannot change its table's shape, or raise it, while the output is on; "
        "each run loads one afresh, and --controller auto follows any change"
    )

    def __init__(self, channel: SupplyChannel, mode: ArrayMode, series: SeriesParts) -> None:
        super().__init__(channel, mode, series)
        assert isinstance(mode.table, Grid)
        self._grid = grid = mode.table
        self._step = grid.span * channel.ratings.voltage / grid.entries
        self._full: Table | None = None
        self._percent = 100

    def first(self, brightest: Curve) -> Table | None:
        whole = self.at_supply(brightest)
        self._full = whole and tables.on_grid(whole, self._step)
        return self._full

    def follow(self, curve: Curve) -> Table | None:
        """The right maximum power, unless that takes more than Isc."""
        if (full := self._full) is None or not self.passes_the_diode(curve):
            return None
        watts = tables.at_device(full.dimmed(1, curve.voc), self.series).pmp
        most = math.floor(100 * SLACK * curve.isc / full.isc)
        if (percent := min(round(100 * curve.pmp / watts), most, 100)) == 0:
            return None
        table = self.clamped(full.dimmed(percent / 100, curve.voc))
        # The voltage and current settings fence it in.
        self.channel.apply(Setpoint(table.voc, table.isc), Limits(table.voc, table.isc))
        self.peak, self._percent = Setpoint(table.vmp, table.imp), percent
        self._send_scale()
        return table

    def put_in_force(self, table: Table, highest: Limits, cancelled: Callable[[], bool]) -> None:
        self.enter_mode(highest)
        self._load(table, cancelled)
        self.connection.send_all(self._grid.before_on)

    def review(self) -> None:
        super().review()
        self.channel.setpoints.confirm(VOLTAGE)
        self.channel.setpoints.confirm(CURRENT)
        if self.connection.ask_number(self._grid.scale_level) != self._percent:
            self._send_scale()

    def _send_scale(self) -> None:
        self.connection.send(self._grid.scale.format(percent=self._percent))

    def _load(self, table: Table, cancelled: Callable[[], bool]) -> None:
        """This takes many seconds, so it reports its progress and can be called off."""
        connection, clock, grid = self.connection, self.connection.clock, self._grid
        entries = table.currents[:-1]
        began = clock.now()
        connection.notify(f"loading a table of {entries.size} entries, with the output off")
        for part in np.array_split(np.arange(entries.size), min(_PROGRESS_STEPS, entries.size)):
            for index in part.tolist():
                if cancelled():
                    return
                self._write_entry(index, entries[index])
            if errors := connection.errors():
                raise self.refusal(errors[0])
            if (done := (index + 1) / entries.size) < 1:
                left = (clock.now() - began) * (1 / done - 1) + grid.pause_after_submit
                connection.notify(
                    f"the table is {100 * done:.0f} % loaded; {seconds_text(left)} to go"
                )
        for submit in grid.submit:
            connection.send(submit)
            clock.sleep(grid.pause_after_submit)
            if not (errors := connection.errors()):
                return
        raise self.refusal(errors[0])

    def _write_entry(self, index: int, amps: float) -> None:
        """A supply drops a message that comes too soon, which would leave a hole in the curve."""
        connection, grid = self.connection, self._grid
        took = partial(self.channel.setpoints.took, CURRENT)
        lines = self.filled(grid.write, index=index, amps=listed([amps]))
        for _ in range(_ENTRY_ATTEMPTS):
            recoveries = connection.recoveries
            connection.send_all(lines)
            held = connection.guess(grid.entry.query, partial(read_number, grid.entry))
            if held is not None and took(amps, held) and connection.recoveries == recoveries:
                return
        raise self.refusal(next(iter(connection.errors()), f"entry {index} does not read back"))
