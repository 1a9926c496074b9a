"""Takes over one output of a supply, in an order that disturbs no other."""

from collections.abc import Collection

from pvemu.control.supply import Limits
from pvemu.drivers.commands import dialect, discovery
from pvemu.drivers.commands.channels import (
    Channels,
    choose_output,
    find_channels,
    no_such_channel,
    tell_twins_apart,
)
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.family import OutputRatings
from pvemu.drivers.commands.requirements import require_fit_state
from pvemu.drivers.commands.setpoints import Setpoints
from pvemu.drivers.safety import shutdown
from pvemu.drivers.safety.independence import Independence
from pvemu.drivers.safety.watchdog import Watchdog
from pvemu.errors import InputError


def survey(connection: Connection, chosen: Collection[int]) -> tuple[OutputRatings, Channels]:
    """Learn the supply's commands and outputs, and select the one that is meant. No switching."""
    guessing = dialect.is_guesswork(connection)
    if guessing:
        dialect.refuse_ac_source(connection)
        dialect.learn_dialect(connection)
        dialect.refuse_ac_source(connection)  # now that it is sure to be listening
        dialect.require_meters(connection)
    else:
        discovery.enter_remote(connection)
    listed = connection.family.outputs(connection.identified.identity)
    in_point = [
        each
        for each in connection.family.commands.requires
        if any(map(each.applies, chosen))
        and not (listed and max(each.channels, default=0) > len(listed))
    ]
    connection.family = connection.family.with_commands(requires=in_point)
    discovery.drop_unknown_queries(connection)
    commands, channels = connection.family.commands, None
    if connection.thorough or listed or guessing or commands.shared_switch or commands.master_state:
        channels = find_channels(connection)
    output = _usable_output(connection, channels)
    if channels and guessing:
        channels = tell_twins_apart(connection, channels)
    return output, channels or Channels(())


def survey_another(connection: Connection, channels: Channels, number: int) -> OutputRatings:
    """After `survey`, for a further channel of that supply, which is left selected."""
    commands = connection.family.commands
    if not commands.select_channel and "{channel" not in commands.set_voltage:
        raise no_such_channel(connection, number, "its commands reach one output")
    connection.channel = number
    return _usable_output(connection, channels if channels.reachable else None)


def _usable_output(connection: Connection, channels: Channels | None) -> OutputRatings:
    output = choose_output(connection, channels)
    if output.rail:
        raise no_such_channel(connection, connection.channel or 1, f"it is a {output.rail} rail")
    return output


def take_over(
    connection: Connection,
    output: OutputRatings,
    independence: Independence,
    watchdog: Watchdog,
    limits: Limits,
) -> OutputRatings:
    """Switch the output off, set it to 0 V, and fill in its ratings."""
    if limits.voltage < (output.min_voltage or 0):
        raise InputError(
            f"{connection.link.address} cannot be set below {output.min_voltage:g} V, which is "
            "more than --max-voltage",
            "use another supply for this device",
        )
    # In a tracking mode, even "off" or a setting of 0 V would reach another output.
    require_fit_state(connection)
    independence.tell_what_is_unknown()
    with independence.switching(on=False):
        if dialect.is_guesswork(connection):
            dialect.require_a_switch(connection)
        if askable := connection.family.commands.output_state:
            shutdown.switch_off(connection, limits=limits)
        elif connection.thorough:
            connection.send(connection.family.commands.output_off)
    independence.prove()
    if not askable:  # so it takes trial settings to confirm
        shutdown.switch_off(connection, limits=limits)
    if not watchdog.present():
        connection.family = connection.family.without({"watchdog"})
    watchdog.restore()
    Setpoints(connection, output).zero_voltage()
    output = discovery.ask_ratings(connection, output)
    discovery.drop_unknown_settings(connection, output)
    if connection.family.protection.set_ovp is None:
        connection.notify(
            "this supply has no over-voltage protection that pvemu can set; "
            "if a fault in it would harm your device, add a crowbar or a clamp"
        )
    return output
