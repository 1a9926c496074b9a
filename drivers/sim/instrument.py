"""What every simulated instrument shares: its outputs, its time and its record of mistakes."""

import math
import re
import threading
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

from pvemu.control.clock import Clock
from pvemu.devices.load_model import SimulatedLoad
from pvemu.drivers.sim.circuit import Circuit
from pvemu.drivers.sim.joining import Joining, Mode, following, left_in
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, only_when
from pvemu.drivers.sim.plant import Plant
from pvemu.scpi import Handler, Interpreter, ScpiError, bare, number, switch, word

_CHANNEL_LIST = re.compile(r"(.*?)[, ]*\(@(\d)\)")


class Sockets(NamedTuple):
    """The connectors on an instrument's back, and how it frames its messages."""

    port: int | None = 5025  # None: no LAN
    baud: int | None = None  # None: no serial port
    ends: tuple[str, ...] = ("\n",)  # any of these ends a command; with none, a silence does
    serial_ends: tuple[str, ...] | None = None  # where they differ
    reply_end: str = "\n"
    clients: int = 100
    idle_seconds: float = math.inf  # it then closes the connection


class Instrument(ABC):
    """Safe to use from several threads."""

    identity: str
    outputs: ClassVar[tuple[Plant, ...]]
    sockets: ClassVar[Sockets] = Sockets()
    stage: ClassVar[type[Circuit]] = Circuit
    # A message that comes sooner than this after a setting is lost.
    deaf_seconds: ClassVar[float] = 0.0
    # The same goes for these queries.
    slow_queries: ClassVar[tuple[str, ...]] = ()
    # Whether one switch is all that its outputs have.
    one_switch: ClassVar[bool] = False
    # The ways in which its manual lets outputs be joined.
    joinings: ClassVar[Mapping[Mode, Joining]] = {}
    # Whether any command puts it in remote.
    enters_remote: ClassVar[bool] = False
    # Which protections each output has armed at first.
    ovp_armed, ocp_armed = True, False

    def __init__(self, plants: Sequence[Plant], load: SimulatedLoad, clock: Clock) -> None:
        self.plant = plants[0]
        self.remote = False
        self.selected = 1
        self.joined = left_in(plants, self.joinings)
        # The latest commands that were unknown, refused or dropped.
        self.complaints: deque[str] = deque(maxlen=100)
        self._clock = clock
        self._outputs = [SimulatedOutput(plant, load.twin(), clock, self.stage) for plant in plants]
        self._lock = threading.RLock()
        self._deaf_until = -math.inf
        for output in self._outputs:
            output.ovp_armed, output.ocp_armed = self.ovp_armed, self.ocp_armed
        self._scpi = Interpreter(dict(self._spelt_out(self._handlers())))

    @property
    def channels(self) -> range:
        return range(1, len(self._outputs) + 1)

    def output(self, channel: int | None = None) -> SimulatedOutput:
        """An output's hardware, as of now."""
        with self._lock:
            output = self._outputs[(channel or self.selected) - 1]
            output.catch_up()
            return output

    def handle(self, message: str) -> str | None:
        """Carry out one message, taking the instrument's time over it. Returns any reply."""
        if self.deaf_seconds:
            if self._clock.now() < self._deaf_until:
                self.complaints.append(f"{message}: dropped, as it came too soon")
                return None
            if "?" not in message or message in self.slow_queries:
                self._deaf_until = self._clock.now() + self.deaf_seconds
        replies = []
        for handler, parameters in self._scpi.commands(self._understood(message)):
            self._clock.sleep(self.plant.latency)
            with self._lock:
                try:
                    reply = self._execute_joined(handler, parameters)
                except ScpiError as error:
                    self.complaints.append(f"{message}: {error}")
                    reply = self._refuse(error.code)
            if reply is not None:
                replies.append(reply)
        return ";".join(replies) if replies else None

    def connect(self, load: SimulatedLoad, only: int | None = None) -> None:
        """Wire such a load to each output, or only to one."""
        with self._lock:
            for channel in [only] if only else self.channels:
                self.output(channel).circuit.wire(load.twin())

    def terminals(self, channel: int = 1) -> tuple[float, float]:
        """The true volts and amps at the device, which no meter shows exactly."""
        with self._lock:
            return self.output(channel).circuit.at_the_device()

    def cover(self, panel: SimulatedLoad | None, channel: int = 1) -> None:
        with self._lock:
            self.output(channel).circuit.cover(panel)

    def idle(self) -> None:
        """Let the time pass that has gone by without a command."""
        self._every_output()

    @abstractmethod
    def _handlers(self) -> Handlers:
        """By header. <n> is a channel's number, and selects that output for the one command."""

    def _spelt_out(self, handlers: Handlers) -> Iterator[tuple[str, Handler]]:
        for header, handler in handlers.items():
            if "<n>" not in header:
                yield header, handler
                continue
            for channel in self.channels:
                yield header.replace("<n>", str(channel)), partial(self._on, channel, handler)

    def _on(self, channel: int, handler: Handler, parameters: str) -> str | None:
        before, self.selected = self.selected, channel
        try:
            reply = handler(parameters)
            return reply and reply.replace("<n>", str(channel))
        finally:
            self.selected = before

    def _understood(self, message: str) -> str:
        """The message as SCPI would put it. One that makes no sense becomes a question mark."""
        return message

    def _execute(self, handler: Handler, parameters: str) -> str | None:
        self.remote |= self.enters_remote
        return handler(parameters)

    def _execute_joined(self, handler: Handler, parameters: str) -> str | None:
        if not self.joined:
            return self._execute(handler, parameters)
        with following(self._outputs, [self.joinings[mode] for mode in self.joined]):
            return self._execute(handler, parameters)

    def _joining(self, header: str, apart: str, **words: str) -> Handlers:
        """A command and its query, with the word for being `apart` and that for each mode."""
        modes = {words[mode]: mode for mode in self.joinings if mode in words}

        def join(parameters: str) -> None:
            if {apart, *modes} <= {"0", "1", "OFF", "ON"}:
                parameters = next(iter(modes), parameters) if switch(parameters) else apart
            chosen = modes.get(word(parameters, apart, *modes))
            self.joined = self.joined - {*modes.values()} | ({chosen} if chosen else set())

        return {header: join, header + "?": bare(lambda: self._mode_word(apart, **words))}

    def _mode_word(self, apart: str, **words: str) -> str:
        return next((text for mode, text in words.items() if mode in self.joined), apart)

    def _refuse(self, code: int) -> str | None:
        self._scpi.report(code)
        return None

    def _common(self) -> Handlers:
        """IEEE 488.2's commands."""
        return {
            "*IDN?": bare(lambda: self.identity),
            "*RST": bare(self._reset),
            "*CLS": bare(lambda: self._scpi.clear_status()),
            "*ESR?": bare(lambda: self._scpi.read_event_status()),
            "*OPC?": bare(lambda: "1"),
            "*TST?": bare(lambda: "0"),
            "*WAI": bare(lambda: None),
        }

    def _system(self, no_error: str = '0,"No error"') -> Handlers:
        """The SCPI commands that nearly every maker has."""
        return {
            **self._common(),
            "SYSTem:REMote": bare(lambda: self._go_remote(True)),
            "SYSTem:LOCal": bare(lambda: self._go_remote(False)),
            "SYSTem:VERSion?": bare(lambda: "1999.0"),
            "SYSTem:ERRor[:NEXT]?": self._errors(no_error),
            "INSTrument:NSELect": self._select,
            "INSTrument:NSELect?": bare(lambda: str(self.selected)),
        }

    def _errors(self, none: str = '0,"No error"', form: str = '{code},"{text}"') -> Handler:
        return bare(lambda: self._scpi.next_error(none, form))

    def _in_remote(self, code: int, handlers: Handlers) -> Handlers:
        """In local, the settings among these are refused with that code."""
        return only_when(lambda _: self.remote, code, handlers)

    def _go_remote(self, remote: bool) -> None:
        self.remote = remote

    def _select(self, parameters: str) -> None:
        self.selected = self._channel(parameters)

    def _channel(self, text: str) -> int:
        return int(number(text, "", 1, len(self._outputs)))

    def _selected_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        return self.output(), parameters

    def _named_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        """As in CH2,5."""
        name, _, rest = parameters.partition(",")
        return self.output(self._channel(name.removeprefix("CH"))), rest.strip()

    def _listed_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        """As in 5,(@2), or else the selected one."""
        if found := _CHANNEL_LIST.fullmatch(parameters):
            return self.output(self._channel(found[2])), found[1]
        return self.output(), parameters

    def _switch_every_output(self, parameters: str, *, latches: bool = False) -> None:
        on = switch(parameters)
        for output in self._every_output():
            output.switch(on, latches=latches)

    def _every_output(self) -> list[SimulatedOutput]:
        return [self.output(channel) for channel in self.channels]

    def _reset(self) -> None:
        for output in self._every_output():
            output.program(0.0, 0.0, False)
