"""Sends a table to a supply, and makes sure that all of it arrived."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from pvemu.drivers.array_modes.definition import Grid, PointList
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.replies import parse_number, read_number
from pvemu.errors import InstrumentError
from pvemu.models.table import Table
from pvemu.units import seconds_text

_ATTEMPTS, _ENTRY_ATTEMPTS = 2, 5
_PROGRESS_STEPS = 4


def send_points(
    connection: Connection, rules: PointList, table: Table, in_force: str | None
) -> str:
    """Write the table to a slot that is free, and put it in force. Returns the slot."""
    cause = ""
    # An earlier run may have left either slot in force, and a glitch may spoil one attempt.
    for slot in [slot for slot in rules.slots if slot != in_force] * _ATTEMPTS:
        if not (cause := _write_points(connection, rules, table, slot)):
            break
    else:
        raise _refusal(connection, cause)
    for _ in connection.until_undisturbed():
        connection.send_all(_filled(connection, rules.activate, slot))
        errors = connection.errors()
    if errors:
        raise _refusal(connection, errors[0])
    return slot


def send_grid(
    connection: Connection,
    grid: Grid,
    table: Table,
    took: Callable[[float, float], bool],
    cancelled: Callable[[], bool],
) -> None:
    """This takes many seconds, so it reports its progress and can be called off."""
    clock, entries = connection.clock, table.currents[:-1]
    began = clock.now()
    connection.notify(f"loading a table of {entries.size} entries, with the output off")
    for part in np.array_split(np.arange(entries.size), min(_PROGRESS_STEPS, entries.size)):
        for index in part.tolist():
            if cancelled():
                return
            _write_entry(connection, grid, index, entries[index], took)
        if errors := connection.errors():
            raise _refusal(connection, errors[0])
        if (done := (index + 1) / entries.size) < 1:
            left = (clock.now() - began) * (1 / done - 1) + grid.pause_after_submit
            connection.notify(f"the table is {100 * done:.0f} % loaded; {seconds_text(left)} to go")
    for submit in grid.submit:
        connection.send(submit)
        clock.sleep(grid.pause_after_submit)
        if not (errors := connection.errors()):
            return
    raise _refusal(connection, errors[0])


def _write_entry(
    connection: Connection,
    grid: Grid,
    index: int,
    amps: float,
    took: Callable[[float, float], bool],
) -> None:
    """A supply drops a message that comes too soon, which would leave a hole in the curve."""
    lines = _filled(connection, grid.write, index=index, amps=_listed([amps]))
    for _ in range(_ENTRY_ATTEMPTS):
        recoveries = connection.recoveries
        connection.send_all(lines)
        held = connection.guess(grid.entry.query, partial(read_number, grid.entry))
        if held is not None and took(amps, held) and connection.recoveries == recoveries:
            return
    raise _refusal(connection, next(iter(connection.errors()), f"entry {index} does not read back"))


def _write_points(connection: Connection, rules: PointList, table: Table, slot: str) -> str:
    """Returns what went wrong, if anything did."""
    select, counts = (_filled(connection, each, slot) for each in (rules.select, rules.counts))
    recoveries = connection.recoveries
    connection.send_all(select)
    if rules.erase and any(connection.ask(query, parse_number) for query in counts):
        connection.send_all([*_filled(connection, rules.erase, slot), *select])
    lists = {"volts": _listed(table.voltages), "amps": _listed(table.currents)}
    connection.send_all(_filled(connection, rules.write, slot, **lists))
    held = {connection.ask(query, parse_number) for query in counts}
    if errors := connection.errors():
        return errors[0]
    if connection.recoveries != recoveries:
        return "the link failed meanwhile"
    sent = table.voltages.size
    return "" if held == {sent} else f"it counts {min(held):g} points, not {sent}"


def _filled(
    connection: Connection, templates: list[str], slot: str = "", **values: object
) -> list[str]:
    channel = connection.channel or 1
    name = slot.format(channel=channel)
    return [template.format(channel=channel, slot=name, **values) for template in templates]


def _listed(values: Iterable[float]) -> str:
    return ",".join(np.format_float_positional(value, 12, trim="-") for value in values)


def _refusal(connection: Connection, cause: str) -> InstrumentError:
    return InstrumentError(
        f"{connection.link.address} did not take the table ({cause})",
        "run with --trace to see which command it refused, or use --controller auto",
    )
