"""Switches off the outputs of an instrument in any state, and claims only what it has checked."""

from contextlib import suppress

from pvemu.control.supply import Limits
from pvemu.drivers.commands import dialect, discovery
from pvemu.drivers.commands.channels import (
    NUMBERS,
    Channels,
    choose_output,
    find_channels,
    fixed_rails,
    named,
)
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.requirements import unfit_state
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.independence import Independence
from pvemu.drivers.safety.neighbours import Neighbours
from pvemu.drivers.safety.watchdog import Watchdog
from pvemu.errors import InstrumentError, OutputStateError, PvemuError

_QUERIES = ("selected_channel", "output_state", "voltage_setpoint", "current_setpoint")


def switch_outputs_off(connection: Connection, limits: Limits) -> list[int]:
    """The connection's channel, or all if it has none. Returns those that are confirmed off."""
    try:
        if dialect.is_guesswork(connection):
            if connection.channel is None:
                # Learning takes seconds, and whichever output is selected need not wait.
                connection.send(connection.family.commands.output_off)
            dialect.learn_dialect(connection)
        else:
            discovery.enter_remote(connection)
        discovery.drop_unknown_queries(connection, _QUERIES)
        channels = find_channels(connection)
        off = (_one if connection.channel else _all)(connection, channels, limits)
        Watchdog(connection).restore()
    except OutputStateError as doubt:
        raise _with_any_reason(connection, doubt) from None
    finally:
        connection.release()
    return off


def _with_any_reason(connection: Connection, doubt: OutputStateError) -> OutputStateError:
    """A mode that the supply owns up to may be why it does not obey."""
    with suppress(InstrumentError):
        connection.resume()
        if mode := unfit_state(connection):
            return OutputStateError(f"{doubt.cause}, and {mode.cause}", doubt.remedy)
    return doubt


def _one(connection: Connection, channels: Channels, limits: Limits) -> list[int]:
    """Off is never refused. Where the switch reaches further, the user is told."""
    choose_output(connection, channels)
    own = connection.channel or 1
    if own in fixed_rails(connection) and not connection.family.commands.shared_switch:
        return _confirm(connection, [own], {}, limits)
    neighbours = Neighbours(connection, channels, {own})
    shared = connection.family.commands.shared_switch
    live = [n for n in channels.reachable if shared and n != own and neighbours.is_on(n)]
    if live and neighbours.is_on(own) is False:
        return [own]
    if connection.family.commands.output_state is None:
        shutdown.switch_off_keeping_settings(connection)
        independence = Independence(connection, channels)
        independence.tell_what_is_unknown()
        independence.prove()  # before trial settings confirm it
    shutdown.switch_off(connection, limits=limits)
    if also := [number for number in live if not neighbours.is_on(number)]:
        connection.notify(f"the same switch has also switched off {named(also)}")
    elif shared and (channels.beyond_reach or connection.family.commands.output_state is None):
        connection.notify("the same switch may also have switched off the other outputs")
    return sorted([own, *also])


def _all(connection: Connection, channels: Channels, limits: Limits) -> list[int]:
    commands = connection.family.commands
    # Every channel is told first, so that one that will not confirm holds up no other.
    for connection.channel in channels.reachable if channels.counted else NUMBERS:
        with suppress(InstrumentError):
            connection.select_channel()
            connection.send(commands.output_off)
    if not channels.counted:
        connection.notify(
            f"the supply does not say how many outputs it has, so {NUMBERS[0]} to {NUMBERS[-1]} "
            "were all told to go off"
        )
    unconfirmed = dict.fromkeys(channels.beyond_reach, "pvemu's commands cannot reach it")
    return _confirm(connection, list(channels.reachable), unconfirmed, limits)


def _confirm(
    connection: Connection, numbers: list[int], unconfirmed: dict[int, str], limits: Limits
) -> list[int]:
    off, fixed = [], fixed_rails(connection)
    for number in numbers:
        connection.channel = number
        if number in fixed and not connection.family.commands.shared_switch:
            connection.send(connection.family.commands.output_off)
            cause = "it is a fixed rail, whose state pvemu cannot read"
            if len(numbers) == 1:
                unconfirmed[number] = cause
            connection.notify(f"output {number} is not confirmed: {cause}; look at its lamp")
            continue
        try:
            # Where a selection leaves no other trace than an error, this is what finds it.
            choose_output(connection)
            shutdown.switch_off(connection, limits=limits)
            off.append(number)
        except PvemuError as error:
            unconfirmed[number] = error.cause.removeprefix(shutdown.ALARM)
    if unconfirmed:
        causes = ", ".join(f"output {n} ({unconfirmed[n]})" for n in sorted(unconfirmed))
        confirmed = f", though {named(off)} went off" if off else ""
        raise OutputStateError(
            f"{shutdown.ALARM}{causes} could not be confirmed off{confirmed}",
            "switch the supply off at its front panel",
        )
    return off
