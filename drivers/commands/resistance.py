"""The output resistance that some supplies can be given. It lowers the voltage by R times I."""

from contextlib import suppress

from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.replies import setting
from pvemu.errors import InstrumentError

_STEP = 0.001


def set_resistance(connection: Connection, ohms: float, most: float) -> float:
    """Returns what the supply then says that it has, which is the old value if it refused."""
    commands = connection.family.commands
    if not (commands.set_resistance and commands.resistance_setpoint):
        return 0.0
    value = setting(min(ohms, most) if ohms > 0 else 0.0, _STEP, most)
    for _ in connection.until_undisturbed():
        connection.send(commands.set_resistance, value)
        taken = connection.ask_number(commands.resistance_setpoint)
    if abs(taken - float(value)) > _STEP / 2:
        connection.errors()  # the answer tells of the refusal, which need not end a run
    return taken


def require_no_resistance(connection: Connection) -> None:
    if abs(left := set_resistance(connection, 0.0, 0.0)) > _STEP / 2:
        raise InstrumentError(
            f"{connection.link.address} keeps its output resistance at {left:g} Ω",
            "set it to zero at the front panel",
        )


def leave_no_resistance(connection: Connection) -> None:
    """Never raises: it runs once the output is off, when there may be a fault to report."""
    with suppress(InstrumentError):
        require_no_resistance(connection)
        return
    connection.notify("the supply's output resistance could not be set back to zero")
