"""Proves that one output moves no other, whatever the supply is and whatever it says.

Nothing is ever written to another output. One that has followed is put back by way of our own.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import cycle
from typing import TypeVar

from pvemu.drivers.commands.channels import Channels, fixed_rails, named
from pvemu.drivers.commands.connection import Connection
from pvemu.drivers.commands.replies import setting
from pvemu.drivers.commands.setpoints import READBACK_LAG, Setpoints
from pvemu.drivers.safety import shutdown
from pvemu.errors import InstrumentError, OutputStateError

T = TypeVar("T")

# The coarsest supplies set in tenths of a volt.
_STEP = 0.1
# Less than this is no change: in a setting, and on a meter that has had so long to show it.
_SAME_SETTING, _SAME_READING, _METER_SECONDS = 0.004, 0.04, 0.5
_REMEDY = "switch tracking, coupling, and any series or parallel mode off at its front panel"


class Independence:
    """For the connection's channel. Others that are `free` may be switched, and `running` set."""

    def __init__(
        self,
        connection: Connection,
        channels: Channels,
        free: Collection[int] = (),
        running: Collection[int] = (),
    ) -> None:
        self._connection, self._channels, self._free = connection, channels, free
        self._own, commands = connection.channel or 1, connection.family.commands
        unread = (self._own, *fixed_rails(connection))
        self._others = [n for n in channels.reachable if connection.thorough and n not in unread]
        # With no setting to read, the meter shows that of an output that is on.
        self._metered = commands.voltage_setpoint is None
        self._same = _SAME_READING if self._metered else _SAME_SETTING
        queries = commands.voltage_setpoint or commands.measure_voltage, commands.output_state
        self._asked_by_name = all("{channel" in each.query for each in queries if each)
        self._volts: dict[int, float] = {}
        self._states: dict[int, bool] = {}
        self._strangers = [number for number in self._others if number not in running]
        self._watched = cycle(self._strangers)
        self._told: set[tuple[int, str]] = set()

    def tell_what_is_unknown(self) -> None:
        channels, commands = self._channels, self._connection.family.commands
        for unknown, reason in (
            (not channels.counted, "does not say how many outputs it has"),
            (channels.beyond_reach, "has outputs that cannot be selected"),
            (self._others and self._metered, "cannot be asked for its settings"),
            (self._others and not commands.output_state, "cannot be asked which outputs are on"),
        ):
            if unknown:
                self._connection.notify(
                    f"this supply {reason}, so pvemu cannot prove that no other output follows "
                    "this one; check at its front panel that tracking and coupling are off"
                )
                return

    def prove(self) -> None:
        """It leaves our voltage setting changed, so another must follow."""
        if self._others:
            found = self._each([*self._others, self._own], lambda: (self._voltage(), self._state()))
            self._volts = {number: volts for number, (volts, _) in found.items()}
            self._states = {number: on for number, (_, on) in found.items()}
            # From below all of these, neither a copy, an offset nor a ratio can raise a live one.
            live = [volts for number, (volts, on) in found.items() if on or number == self._own]
            self._try_a_step(min(live), self._others)

    @contextmanager
    def switching(self, *, on: bool) -> Iterator[None]:
        """Around a move of our own switch, which no other may make with it."""
        commands = self._connection.family.commands
        apart = commands.output_state and not commands.shared_switch
        others = [number for number in self._others if apart and number not in self._free]
        could_follow = self._those(others, on=not on)
        yield
        if moved := self._those(could_follow, on=on):
            shutdown.switch_off(self._connection)
            raise InstrumentError(
                f"{self._connection.link.address} has coupled or tracking outputs: {named(moved)} "
                f"went {_on_or_off(on)} with output {self._own}, and is now "
                f"{_on_or_off(bool(self._those(moved, on=True)))}",
                _REMEDY,
            )

    def look_after_a_run(self) -> None:
        """One that was on all along can show only now that it is coupled. It never raises."""
        if not self._connection.family.commands.shared_switch:
            were_on = [n for n in self._strangers if self._states.get(n) and n not in self._free]
            with suppress(InstrumentError):
                for number in self._those(were_on, on=False):
                    self._tell(number, "has gone off")

    def look_again(self, ours: Setpoints) -> None:
        """During a run, at one other output.

        A hand or another program may work that output, so only a proof ends the run.
        """
        if (number := next(self._watched, None)) is None:
            return
        volts, on = self._each([number], lambda: (self._voltage(), self._state()))[number]
        if number not in self._free and on != self._states[number]:
            self._states[number] = on
            self._tell(number, f"has gone {_on_or_off(on)}")
        if self._alike(volts, self._volts[number]):
            return
        news, own_volts = "has a new voltage", ours.written.voltage
        if (number, news) not in self._told or self._alike(volts, own_volts):
            self._volts[self._own] = own_volts
            self._try_a_step(own_volts, [number])
            ours.rewrite()
        self._volts[number] = volts
        self._tell(number, news)

    def _try_a_step(self, volts: float, others: list[int]) -> None:
        stepped = volts - _STEP if volts > 2 * _STEP else volts + _STEP
        first = self._after_setting(stepped, others)
        if all(self._alike(first[n], self._volts[n]) for n in others):
            return
        copies = [n for n in others if self._alike(first[n], stepped)]
        volts = volts if copies else self._volts[self._own]
        # Only one that follows comes back to the very same figures, time after time.
        back, again, last = (self._after_setting(v, others) for v in (volts, stepped, volts))
        followers = [
            n
            for n in others
            if not self._alike(first[n], back[n])
            and self._alike(first[n], again[n])
            and self._alike(back[n], last[n])
        ]
        if followers:
            raise self._put_back(followers, [n for n in followers if n in copies])

    def _put_back(self, followers: list[int], copies: list[int]) -> InstrumentError:
        connection, own = self._connection, self._volts[self._own]
        volts = min((self._volts[number] for number in copies), default=own)
        shutdown.switch_off_keeping_settings(connection)  # our own device may not survive that
        now = self._after_setting(volts, followers)
        fates = (
            f"output {n} is back at {now[n]:g} V"
            if self._alike(now[n], self._volts[n])
            else f"output {n} is now at {now[n]:g} V, and not {self._volts[n]:g} V as it was"
            for n in followers
        )
        cause = (
            f"{connection.link.address} is tracking: the voltage of output {self._own} moves that "
            f"of {named(followers)} ({', '.join(fates)})"
        )
        if connection.family.commands.output_state:
            return InstrumentError(cause, _REMEDY)
        doubt = "it was told to go off, but only trial settings could confirm that"
        return OutputStateError(f"{shutdown.ALARM}{doubt}, and {cause}", _REMEDY)

    def _after_setting(self, volts: float, others: list[int]) -> dict[int, float]:
        connection = self._connection
        connection.send(connection.family.commands.set_voltage, setting(volts, 0.001))
        if self._metered or abs(self._voltage() - volts) > _STEP / 2:
            lag = _METER_SECONDS if self._metered else READBACK_LAG
            connection.clock.sleep(lag + connection.family.timing.setpoint_delay)
            connection.errors()  # a setting that is refused moves nothing, and shows again later
        return self._each(others, self._voltage)

    def _those(self, numbers: list[int], *, on: bool) -> list[int]:
        return [number for number, state in self._each(numbers, self._state).items() if state == on]

    def _each(self, numbers: Iterable[int], read: Callable[[], T]) -> dict[int, T]:
        connection, found = self._connection, {}
        try:
            for connection.channel in numbers:
                if not self._asked_by_name:
                    connection.select_channel()
                found[connection.channel] = read()
        except BaseException:
            connection.channel = self._own
            with suppress(InstrumentError):
                connection.select_channel()
            raise
        # Recovering from a glitch selects whichever output was being asked.
        if connection.channel != self._own or (found and self._asked_by_name):
            connection.channel = self._own
            connection.select_channel()
        return found

    def _voltage(self) -> float:
        commands = self._connection.family.commands
        query = commands.voltage_setpoint or commands.measure_voltage
        return abs(self._connection.ask_number(query))

    def _state(self) -> bool:
        """One that cannot be asked is taken to be on."""
        state = self._connection.family.commands.output_state
        return state is None or self._connection.ask_flag(state)

    def _alike(self, one: float, other: float) -> bool:
        return abs(one - other) <= self._same

    def _tell(self, number: int, news: str) -> None:
        if (number, news) not in self._told:
            self._told.add((number, news))
            self._connection.notify(
                f"output {number} {news} since this run began; if no person or program did that, "
                "stop, and look for coupling or a timer at the supply"
            )


def _on_or_off(on: bool) -> str:
    return "on" if on else "off"
