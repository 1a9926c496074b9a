"""Learns what a supply can do where its definition does not say."""

import math
from collections.abc import Callable, Iterable
from functools import partial

from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import OutputRatings, Query
from pvemu.drivers.commands.replies import fill, read_flag, read_number, setting
from pvemu.drivers.commands.setpoints import Axis, Setpoints
from pvemu.errors import InstrumentError, parts_of

# The queries that may be optional, and the keys that are of no use without each.
_DEPENDENTS = {
    "selected_channel": (),
    "master_state": ("armed_state",),
    "requires": (),
    "output_state": (),
    "voltage_setpoint": ("current_setpoint",),
    "current_setpoint": (),
    "max_voltage": ("max_current", "min_current"),
    "max_current": (),
    "max_power": (),
    "min_current": (),
    "ovp_level": ("set_ovp", "ovp_on"),
    "trips": ("clear",),
}
_STATES = ("output_state", "master_state", "armed_state", "requires", "trips")


def parser(key: str, query: Query) -> Callable[[str], object]:
    return partial(read_flag if key in _STATES else read_number, query)


def enter_remote(connection: Connection) -> None:
    """First of all, since some supplies answer nothing else until then."""
    connection.enter_remote()
    family = connection.family
    if family.may_lack("remote") and any(map(connection.refusal, family.commands.remote)):
        connection.family = family.without({"remote", "local"})


def drop_unknown_queries(connection: Connection, keys: Iterable[str] = _DEPENDENTS) -> None:
    """Narrow a definition to the optional queries that this supply answers."""
    optional = [key for key in keys if connection.family.may_lack(key)]
    for key in optional:
        queries = {each.query: each for name, each in connection.family.queries() if name == key}
        unknown = (
            text for text, each in queries.items() if not connection.knows(text, parser(key, each))
        )
        if key == "requires":  # each stands by itself
            lacking, required = set(unknown), connection.family.commands.requires
            kept = [each for each in required if each.query not in lacking]
            connection.family = connection.family.with_commands(requires=kept)
            for each in (each for each in required if each.query in lacking):
                connection.notify(
                    f"this supply does not answer {fill(each.query, connection.channel or 1)}, so "
                    f"pvemu cannot ask whether it {parts_of(each.otherwise)[0]}; check that at its "
                    "front panel"
                )
        elif any(unknown):
            connection.family = connection.family.without({key, *_DEPENDENTS[key]})
    if optional:
        connection.errors()


def drop_unknown_settings(connection: Connection, output: OutputRatings) -> None:
    """With the output off, none of these does harm; not even arming OVP at whatever its level."""
    family = connection.family
    power = [family.commands.set_power] if family.commands.set_power and output.watts else []
    for key, commands, value in (
        ("disarm", family.protection.disarm, None),
        ("ovp_on", family.protection.ovp_on, None),
        ("set_power", power, setting(output.watts or 0)),
    ):
        if family.may_lack(key) and any(connection.refusal(each, value) for each in commands):
            connection.family = connection.family.without({key})


def ask_ratings(connection: Connection, output: OutputRatings) -> OutputRatings:
    """Fill in what the definition leaves open. The voltage must have been set to zero."""
    commands = connection.family.commands

    def answer(known: float | None, query: Query | None) -> float | None:
        return known or (max(connection.ask_number(query), 0.0) or None if query else None)

    volts = answer(output.volts, commands.max_voltage)
    # Some supplies ignore "MAX" and answer with the present setting, which zero shows up.
    if volts is None or volts <= (output.min_voltage or 0):
        return output
    amps = answer(output.amps, commands.max_current)
    lowest = answer(output.min_current, commands.min_current)
    return output.model_copy(
        update={
            "volts": _within_its_input(connection, output, volts),
            "amps": amps,
            "watts": answer(output.watts, commands.max_power),
            "min_current": lowest if lowest and lowest < 0.01 * (amps or math.inf) else None,
        }
    )


def _within_its_input(connection: Connection, output: OutputRatings, volts: float) -> float:
    query = connection.family.commands.input_voltage
    if not (query and output.input_headroom):
        return volts
    fed = connection.ask_number(query)
    if 0 < (most := round(fed / output.input_headroom, 1)) < volts:
        connection.notify(f"fed with {fed:g} V, this supply gives no more than {most:g} V")
        return most
    return volts


def highest_setting(connection: Connection, trials: Setpoints, axis: Axis, wanted: float) -> float:
    """Infinity if the supply takes `wanted`, and else its ceiling, found by halving. Output off."""
    template, query = trials.templates[axis], trials.queries[axis]

    def taken(value: float) -> float | None:
        for _ in connection.until_undisturbed():
            connection.send(template, setting(value))
            refused = connection.errors()
            answer = connection.ask_number(query) if query and not refused else value
        return min(answer, value) if not refused and trials.took(axis, value, answer) else None

    if wanted <= 0 or taken(wanted) is not None:
        return math.inf
    low, high, ceiling = 0.0, wanted, 0.0
    for _ in range(16):
        middle = (low + high) / 2
        if (answer := taken(middle)) is None:
            high = middle
        else:
            low, ceiling = middle, answer
    if ceiling <= 0:
        raise InstrumentError(
            f"{connection.link.address} takes no value for {template.split()[0]}",
            "check that it is a SCPI supply and that it is in remote mode",
        )
    # Ratings are round numbers, which halving only creeps up to.
    rounded = float(f"{ceiling:.3g}")
    return rounded if taken(rounded) == rounded else ceiling
