"""Follows a curve with a list of points, replaced whole, and makes sure that all of it arrived."""

from collections.abc import Callable

from pvemu.control.series import SeriesParts
from pvemu.control.supply import Limits, Setpoint
from pvemu.drivers.array_modes import tables
from pvemu.drivers.array_modes.definition import ArrayMode, PointList
from pvemu.drivers.array_modes.table_driver import TableDriver, listed
from pvemu.drivers.commands.replies import parse_number
from pvemu.drivers.supply_channel import SupplyChannel
from pvemu.errors import InputError
from pvemu.models.curve import Curve
from pvemu.models.table import Table

_ATTEMPTS = 2


def require_above_chord(rules: PointList, curve: Curve) -> None:
    if rules.above_chord and curve.voc > 0 and tables.dips_under_its_chord(curve):
        raise InputError(
            "this supply's array mode takes no curve that dips under the straight line from Isc to "
            "Voc, as this one does",
            "use less shade, or --controller auto",
        )


class PointsDriver(TableDriver):
    def __init__(self, channel: SupplyChannel, mode: ArrayMode, series: SeriesParts) -> None:
        super().__init__(channel, mode, series)
        assert isinstance(mode.table, PointList)
        self._rules = rules = mode.table
        self._loaded: tuple[Curve, Table] | None = None
        self._slot: str | None = None  # that which is in force
        ask, known = self.connection.ask, rules.least_resistance
        model = ask(rules.model, lambda reply: reply or None) if rules.model else channel.identity
        named = (known[name] for name in known if name in model.upper())
        self._least_resistance = next(named, max(known.values()))
        self.habit = f"a new curve takes it {mode.update_time:g} s"
        self.remedy = (
            f"this supply takes up to {rules.most_points} points and no slope under "
            f"{self._least_resistance:g} Ω; use a panel with more volts for its amps, less in "
            "series, or --controller auto"
        )

    def first(self, brightest: Curve) -> Table | None:
        if table := self._table(brightest):
            self._loaded = brightest, table
        return table

    def follow(self, curve: Curve) -> Table | None:
        if self._loaded and curve is self._loaded[0]:
            return self._loaded[1]
        if table := self._table(curve):
            self._load(table)
            self._loaded = curve, table
        return table

    def put_in_force(self, table: Table, highest: Limits, cancelled: Callable[[], bool]) -> None:
        if self._rules.needs_the_mode:
            self.enter_mode(highest)
            self._load(table)
        else:
            self._load(table)
            self.enter_mode(highest)

    def _table(self, curve: Curve) -> Table | None:
        require_above_chord(self._rules, curve)
        whole = self.at_supply(curve, self._least_resistance)
        return whole and tables.as_points(whole, self._rules.most_points, self._least_resistance)

    def _load(self, table: Table) -> None:
        """Write the table to a slot that is free, and put it in force."""
        connection, rules = self.connection, self._rules
        self.channel.allow(Limits(table.voc, table.isc))
        self.peak = Setpoint(table.vmp, table.imp)
        # An earlier run may have left either slot in force, and a glitch may spoil one attempt.
        for slot in [slot for slot in rules.slots if slot != self._slot] * _ATTEMPTS:
            if not (cause := self._write(table, slot)):
                break
        else:
            raise self.refusal(cause)
        for _ in connection.until_undisturbed():
            connection.send_all(self.filled(rules.activate, slot))
            errors = connection.errors()
        if errors:
            raise self.refusal(errors[0])
        self._slot = slot

    def _write(self, table: Table, slot: str) -> str:
        """Returns what went wrong, if anything did."""
        connection, rules = self.connection, self._rules
        select, counts = (self.filled(each, slot) for each in (rules.select, rules.counts))
        recoveries = connection.recoveries
        connection.send_all(select)
        if rules.erase and any(connection.ask(query, parse_number) for query in counts):
            connection.send_all([*self.filled(rules.erase, slot), *select])
        lists = {"volts": listed(table.voltages), "amps": listed(table.currents)}
        connection.send_all(self.filled(rules.write, slot, **lists))
        held = {connection.ask(query, parse_number) for query in counts}
        if errors := connection.errors():
            return errors[0]
        if connection.recoveries != recoveries:
            return "the link failed meanwhile"
        sent = table.voltages.size
        return "" if held == {sent} else f"it counts {min(held):g} points, not {sent}"
