"""Finds which outputs a supply has, and makes sure that commands reach the one that is meant."""

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import partial
from itertools import islice, takewhile
from types import MappingProxyType
from typing import NamedTuple

from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.dialect import means_unknown
from pvemu.drivers.commands.family import OutputRatings, Query
from pvemu.drivers.commands.replies import fill, parse_number, read_flag, read_number
from pvemu.errors import InputError, InstrumentError

NUMBERS = range(1, 9)
_NO_SUCH_NUMBER = 99
# Each answers with a number, or with a name such as CH2 or OUTP2.
_SELECTORS = ("INST:NSEL", "INST:SEL", "INST")
_NAME = re.compile(r'"?(CH|CHAN|OUT|OUTP|OUTPUT)\d+(?::.*)?"?')
# On some supplies INST:NSEL is an address on a bus, 6 as a rule. Hardly any has that many outputs.
_LOWEST_ADDRESS = 5
# Ways to read an output's voltage setting on a supply that has no selection.
_ADDRESSED = ("VOLT? (@{channel})", "SOUR{channel}:VOLT?")
# Switches that name their output, or that exist only to work a single one: state, and setting.
_OWN_SWITCHES = (
    ("CHAN:OUTP?", "CHAN:OUTP {}"),
    ("OUTP? (@{channel})", "OUTP {},(@{{channel}})"),
    ("OUTP? CH{channel}", "OUTP CH{{channel}},{}"),
)


class Channels(NamedTuple):
    """A supply's outputs. Those `beyond_reach` are there, but the commands cannot address them."""

    reachable: tuple[int, ...] = (1,)
    beyond_reach: Mapping[int, str] = MappingProxyType({})  # with what is known of each
    # False where the supply takes any number in silence, so that there may be more.
    counted: bool = True


def find_channels(connection: Connection) -> Channels:
    """From the definition, or else from the supply. Nothing changes but its selection."""
    family = connection.family
    if listed := family.outputs(connection.identified.identity):
        return Channels(tuple(range(1, len(listed) + 1)))
    if not family.commands.select_channel:
        return _by_asking(connection)
    header = family.commands.select_channel.split()[0]
    if family.tentative and any(
        header in line for line in connection.identified.identity_query.wake
    ):
        return _without_selection(connection)  # another address would silence it
    own, connection.channel = connection.channel, None  # so that a recovery selects nothing
    try:
        if family.tentative and not family.commands.selected_channel:
            _find_selector(connection)
        if family.tentative and connection.thorough:
            _find_first_number(connection)
        channels = _by_selecting(connection, own or 1)
    finally:
        connection.channel = own
    if family.tentative and channels.reachable == (1,) and not channels.beyond_reach:
        channels = channels._replace(beyond_reach=_unselectable(connection))
        if channels.counted:
            _without_selection(connection)
    if family.tentative and (channels.reachable[1:] or channels.beyond_reach):
        _find_own_switch(connection, channels)
    return channels


def named(numbers: Iterable[int]) -> str:
    *others, last = map(str, numbers)
    return f"outputs {', '.join([*others, last])}" if others else f"output {last}"


def fixed_rails(connection: Connection) -> list[int]:
    listed = connection.family.outputs(connection.identified.identity) or []
    return [number for number, output in enumerate(listed, 1) if output.rail == "fixed"]


def tell_twins_apart(connection: Connection, channels: Channels) -> Channels:
    """Outputs that are set alike pass for one, until output 1 is set to 0 V. It must be ours."""
    if channels.counted or channels.reachable != (1,):
        return channels
    connection.select_channel()
    connection.send(connection.family.commands.set_voltage, Decimal(0))
    connection.clock.sleep(0.1)  # some supplies report the old setting for a moment
    channels = channels._replace(reachable=_distinct(connection))
    if channels.reachable[1:]:
        _find_own_switch(connection, channels)
    return channels


def choose_output(connection: Connection, channels: Channels | None = None) -> OutputRatings:
    """Select the channel that is meant, 1 unless given, before anything is sent to one."""
    family, given = connection.family, connection.channel
    connection.channel = channel = given or 1
    listed = family.outputs(connection.identified.identity)
    missing = partial(no_such_channel, connection, channel)
    if channels and channel in channels.beyond_reach:
        raise _not_selected(connection, channels.beyond_reach[channel])
    if listed and channel > len(listed):
        raise missing(f"it has {len(listed)}")
    if channels and channel not in channels.reachable:
        raise missing(f"it shows no output beyond {max(channels.reachable, default=1)}")
    if family.commands.most_channels and not _answers(connection, channel):
        raise missing("no module answers there")
    alone = len(listed) == 1 if listed else channel == 1
    if listed and alone and family.tentative and not given:
        connection.family = family.without({"select_channel"})
    elif family.commands.select_channel and (refusal := _select(connection, channel)):
        # A supply with one output need not know the command.
        if alone and not family.commands.selected_channel and means_unknown(connection, refusal):
            connection.family = family.without({"select_channel"})
        else:
            raise _not_selected(connection, refusal) if listed or alone else missing(refusal)
    return listed[channel - 1] if listed else family.output


def no_such_channel(connection: Connection, channel: int, evidence: str) -> InputError:
    return InputError(
        f"{connection.link.address} has no channel {channel} that pvemu can use ({evidence})",
        "give another --channel, or none",
    )


def _select(connection: Connection, channel: int) -> str:
    """Returns the evidence that it failed, if there is any."""
    commands = connection.family.commands
    refusal = connection.refusal(fill(commands.select_channel or "", channel))
    if commands.selected_channel is None:
        return refusal
    selected = connection.selected_channel(commands.selected_channel)
    return "" if selected == channel else refusal or f"output {selected:g} stays selected"


def _find_selector(connection: Connection) -> None:
    for header in _SELECTORS:
        reply = connection.guess(f"{header}?", lambda text: text or None) or ""
        name = found[1] if (found := _NAME.fullmatch(reply)) else ""
        if name or parse_number(reply) in range(_NO_SUCH_NUMBER):
            pattern = rf'"?{name}(\d+).*' if name else None
            connection.family = connection.family.with_commands(
                select_channel=f"{header} {name}{{channel}}",
                selected_channel=Query(query=f"{header}?", pattern=pattern),
            )
            return


def _find_first_number(connection: Connection) -> None:
    """Some supplies count from 0. Many that do not will take a 0 without a word, and ignore it."""
    commands = connection.family.commands
    if query := commands.selected_channel:
        left_on = connection.selected_channel(query)
        from_zero = not _select(connection, 0) and (
            left_on == 0 or bool(_select(connection, _NO_SUCH_NUMBER))
        )
        if connection.selected_channel(query) != left_on:
            _select(connection, left_on)
    elif _select(connection, 1):
        return
    else:
        at_one = _settings(connection)
        from_zero = not (refusal := _select(connection, 0)) and _settings(connection) != at_one
        if not (from_zero or refusal) and _select(connection, _NO_SUCH_NUMBER):
            raise InstrumentError(
                f"{connection.link.address} takes both 0 and 1 for an output, and does not say "
                "which is selected, so no output was touched",
                "set its first two outputs to different voltages, or write a definition for it",
            )
    if from_zero:
        select = str(commands.select_channel).replace("{channel}", "{channel0}")
        connection.family = connection.family.with_commands(select_channel=select)


def _without_selection(connection: Connection) -> Channels:
    connection.family = connection.family.without({"select_channel", "selected_channel"})
    return Channels()


def _by_selecting(connection: Connection, wanted: int) -> Channels:
    query = connection.family.commands.selected_channel
    left_on = connection.selected_channel(query) if query else 1
    reachable, refused = [], {}
    for number in sorted({*NUMBERS, left_on, left_on + 1, wanted}):
        if not (refusal := _select(connection, number)):
            reachable.append(number)
        elif number == 1 and not query and means_unknown(connection, refusal):
            return _without_selection(connection)
        elif number <= left_on:
            refused[number] = refusal
        elif reachable == [left_on] and left_on >= _LOWEST_ADDRESS:
            return _without_selection(connection)
        else:
            return Channels(tuple(reachable), refused)
    return Channels(_distinct(connection), refused, counted=False)


def _by_asking(connection: Connection) -> Channels:
    """Where each command names its output, there are as many as answer."""
    answers = partial(_answers, connection)
    # Modules may leave gaps in the numbers.
    slots, query = (
        connection.family.commands.most_channels,
        connection.family.commands.channel_count,
    )
    count = connection.guess(query, parse_number) if query else None
    numbers = filter(answers, NUMBERS[:slots]) if slots else takewhile(answers, NUMBERS)
    found = tuple(islice(numbers, int(count) if count and count in NUMBERS else None))
    own = (connection.channel or 1,)
    return Channels(found) if 0 < len(found) < len(NUMBERS) else Channels(own, counted=False)


def _answers(connection: Connection, number: int) -> bool:
    commands = connection.family.commands
    query = commands.voltage_setpoint or commands.measure_voltage
    return connection.knows(fill(query.query, number), partial(read_number, query))


def _distinct(connection: Connection) -> tuple[int, ...]:
    """Where a selection leaves no other trace, a new output shows by its different settings."""
    found, last = list[int](), None
    for number in NUMBERS:
        with connection.visiting(number):
            state = _settings(connection)
        if state != last:
            found.append(number)
        last = state
    return tuple(found)


def _settings(connection: Connection) -> list[float]:
    commands = connection.family.commands
    queries = (commands.voltage_setpoint, commands.current_setpoint)
    state = [connection.ask_number(query) for query in queries if query]
    return state + ([connection.ask_flag(commands.output_state)] if commands.output_state else [])


def _unselectable(connection: Connection) -> dict[int, str]:
    """The outputs of a supply that seems to have one, since no other could be selected."""
    if connection.family.commands.selected_channel:
        names = connection.guess("INST:CAT?", lambda reply: reply.split(","))
        if names and all(re.fullmatch(r'\s*"?[A-Z]+\d+V?"?', name) for name in names):
            return dict.fromkeys(range(2, len(names) + 1), "it cannot be selected")
    for template in _ADDRESSED:
        found = {}
        for number in NUMBERS[1:]:
            if (volts := connection.guess(fill(template, number), parse_number)) is None:
                break
            found[number] = f"set to {volts:g} V"
        # One that answers for every number is only ignoring it.
        if 0 < len(found) < len(NUMBERS) - 1:
            return found
    connection.errors()
    return {}


def _find_own_switch(connection: Connection, channels: Channels) -> None:
    """A plain OUTP may work every output, and trying it is the only way to tell."""
    commands = connection.family.commands
    if commands.shared_switch is not None or "{channel" in commands.output_on:
        return
    connection.family = connection.family.with_commands(shared_switch=True)
    # Where it selects from 0, nothing says from where it counts in other commands.
    from_zero = connection.family.counts_from_zero
    for state, switch in () if channels.beyond_reach else _OWN_SWITCHES[: 1 if from_zero else None]:
        query = Query(query=state)
        parse = partial(read_flag, query)
        if connection.guess(fill(state, 1), parse) is not None and (
            "{" not in state or connection.guess(fill(state, _NO_SUCH_NUMBER), parse) is None
        ):
            connection.family = connection.family.with_commands(
                output_state=query,
                output_on=switch.format("ON"),
                output_off=switch.format("OFF"),
                shared_switch=False,
            )
            break
    connection.errors()


def _not_selected(connection: Connection, evidence: str) -> InstrumentError:
    return InstrumentError(
        f"output {connection.channel} of {connection.link.address} cannot be selected "
        f"({evidence}), so no output was touched",
        "check --channel, and that the supply is not locked, or in a series or tracking mode",
    )
