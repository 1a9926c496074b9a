"""One Keysight output's tables of points: an E4360's by name, and an N8900APV's by number."""

from collections.abc import Sequence
from functools import partial

from pvemu.models.curve import Curve
from pvemu.remote.curves import LARGEST, table_curve
from pvemu.remote.dialect import Handler
from pvemu.remote.syntax import Arguments, Refusal, read_number

AXES = {"VOLTage": "V", "CURRent": "A"}
MOST_POINTS = 4000
MOST_TABLES = 30
TABLE_NUMBERS = ("1", "2")
# A computed table's last current may miss zero by this much.
_LEAST = {"V": 0.0, "A": -0.0003}


class NamedTables:
    """A table has a list for each unit, "V" and "A". Names ignore case."""

    def __init__(self) -> None:
        self._tables: dict[str, dict[str, list[float]]] = {}
        self._selected = ""
        self._begun: set[str] = set()  # the lists that were written since it was selected

    def handlers(self) -> dict[str, Handler]:
        handlers: dict[str, Handler] = {
            "MEMory:TABLe:SELect": self._select,
            "MEMory:TABLe:CATalog?": lambda _: '"' + '","'.join(self._tables) + '"',
            "MEMory:DELete[:NAME]": self._delete,
            "MEMory:DELete:ALL": lambda _: self._tables.clear(),
        }
        for axis, unit in AXES.items():
            header = f"MEMory:TABLe:{axis}[:MAGnitude]"
            handlers[header] = partial(self._extend, unit)
            handlers[header + ":POINts?"] = partial(self._count, unit)
        return handlers

    def curve(self, name: str) -> Curve:
        if (table := self._tables.get(name)) is None:
            raise Refusal(326)
        return table_curve(table["V"], table["A"])

    def _select(self, arguments: Arguments) -> None:
        name = arguments.name().upper()
        self._selected = ""  # so that points meant for a refused table spoil no other
        if not name.replace("_", "").replace("-", "").isalnum():
            raise Refusal(-141, "name a table in letters and digits")
        if name not in self._tables and len(self._tables) == MOST_TABLES:
            raise Refusal(-225, f"{MOST_TABLES} tables are stored; delete one")
        self._tables.setdefault(name, {"V": [], "A": []})
        self._selected, self._begun = name, set()

    def _extend(self, unit: str, arguments: Arguments) -> None:
        """The first list after `_select` replaces the old one, and later ones are appended."""
        table = self._selected_table()
        kept = table[unit] if unit in self._begun else []
        table[unit] = kept + _read_list(unit, arguments, MOST_POINTS - len(kept))
        self._begun.add(unit)

    def _count(self, unit: str, _: Arguments) -> str:
        return str(len(self._selected_table()[unit]))

    def _delete(self, arguments: Arguments) -> None:
        name = arguments.name()
        if self._tables.pop(name.upper(), None) is None:
            raise Refusal(-141, f"no table is called {name}")

    def _selected_table(self) -> dict[str, list[float]]:
        if self._selected not in self._tables:
            raise Refusal(-221, "no table is selected; send MEM:TABL:SEL first")
        return self._tables[self._selected]


class NumberedTables:
    """Each list is sent whole. New points do nothing until the table is staged and selected."""

    def __init__(self) -> None:
        self._lists = {(n, unit): list[float]() for n in TABLE_NUMBERS for unit in AXES.values()}
        self._staged: dict[str, Curve] = {}

    def handlers(self) -> dict[str, Handler]:
        handlers: dict[str, Handler] = {"[SOURce:]SASimulator:TABLe:UPDate": self._update}
        for axis, unit in AXES.items():
            for number, suffix in zip(TABLE_NUMBERS, ("[1]", "2"), strict=True):
                header = f"[SOURce:]SASimulator:TABLe{suffix}:{axis}"
                handlers[header] = partial(self._write, number, unit)
                handlers[header + ":POINts?"] = partial(self._count, number, unit)
        return handlers

    def stage(self, number: str) -> Curve:
        self._staged.pop(number, None)
        self._staged[number] = table_curve(self._lists[number, "V"], self._lists[number, "A"])
        return self._staged[number]

    def staged(self, number: str) -> Curve:
        if number not in self._staged:
            raise Refusal(315, f"send SAS:TABL:UPD {number} first")
        return self._staged[number]

    def _write(self, number: str, unit: str, arguments: Arguments) -> None:
        self._lists[number, unit] = []  # so that an old list does not stand in for a refused one
        self._lists[number, unit] = _read_list(unit, arguments, MOST_POINTS)

    def _count(self, number: str, unit: str, _: Arguments) -> str:
        return str(len(self._lists[number, unit]))

    def _update(self, arguments: Arguments) -> None:
        self.stage(arguments.word(*TABLE_NUMBERS))


def handlers_of(tables: Sequence[NamedTables | NumberedTables]) -> dict[str, Handler]:
    """The commands that only write or count tables, given each output's own."""
    handlers = [each.handlers() for each in tables]

    def carry_out(header: str, arguments: Arguments) -> str | None:
        replies = [handlers[channel][header](arguments) for channel in arguments.channels]
        return ",".join(filter(None, replies)) or None

    return {header: partial(carry_out, header) for header in handlers[0]}


def _read_list(unit: str, arguments: Arguments, room: int) -> list[float]:
    if not arguments.values:
        raise Refusal(-109)
    if len(arguments.values) > room:
        raise Refusal(-223, f"a table may have {MOST_POINTS} points")
    return [read_number(each, unit, _LEAST[unit], LARGEST) for each in arguments.values]
