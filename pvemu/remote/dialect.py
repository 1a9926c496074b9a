"""What every dialect has: the switch, the meters and the protection levels."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from functools import partial
from itertools import product
from typing import ClassVar

from pvemu.control.supply import Limits
from pvemu.remote.channels import Channels
from pvemu.remote.curves import LARGEST
from pvemu.remote.syntax import Arguments, Refusal

Handler = Callable[[Arguments], str | None]

OUTPUT = "OUTPut[:STATe]"


class Dialect(ABC):
    """It holds the instrument's state, which outlives every connection."""

    line_end: ClassVar[str]
    integer_form: ClassVar[str]
    real_form: ClassVar[str]
    switch_words: ClassVar[tuple[str, str]]
    # Headers whose values are checked together, once `conclude` is called.
    coupled: ClassVar[Collection[str]] = ()

    def __init__(self, outputs: Channels) -> None:
        self.outputs = outputs

    @abstractmethod
    def identity(self, over_gpib: bool) -> str: ...

    def conclude(self, *, abandon: bool) -> None:  # noqa: B027
        """A run of coupled commands is over."""

    def bound(self, header: str, arguments: Arguments) -> str | None:
        """The reply to a query that has a value, as in VOLT? MAX."""
        raise Refusal(-108)

    def handlers(self) -> dict[str, Handler]:
        handlers: dict[str, Handler] = {
            "*RST": self._reset,
            "*OPC?": lambda _: "1",
            "*TST?": lambda _: "0",
            "*WAI": lambda _: self.outputs.await_changes(),
            "*ESE": ignore,
            "*SRE": ignore,
            "STATus:PRESet": ignore,
            "SYSTem:REMote": ignore,
            "SYSTem:LOCal": ignore,
            "SYSTem:VERSion?": lambda _: "1999.0",
            "SYSTem:CHANnel[:COUNt]?": lambda _: str(len(self.outputs)),
            OUTPUT: self._switch,
            OUTPUT + "?": self.query(
                lambda channel: self.switch_words[self.outputs[channel].emulator.read_output()]
            ),
            "OUTPut:PROTection:CLEar": self._clear,
        }
        for verb, node in product(("MEASure", "FETCh"), ("VOLTage", "CURRent", "POWer")):
            reading = partial(self._reading, verb, node)
            handlers[f"{verb}[:SCALar]:{node}[:DC]?"] = self.query(reading)
        for node, field, unit in zip(("VOLTage", "CURRent"), Limits._fields, "VA", strict=True):
            header = f"[SOURce:]{node}:PROTection[:LEVel]"
            handlers[header] = partial(self._set_level, field, unit)
            handlers[header + "?"] = self.query(partial(self._level, field))
        return handlers

    def query(self, value: Callable[[int], float | str]) -> Handler:
        """A handler that gives each listed channel's value."""

        def text(channel: int) -> str:
            found = value(channel)
            return found if isinstance(found, str) else f"{found:{self.real_form}}"

        return lambda arguments: ",".join(map(text, arguments.channels))

    def _reset(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        self.outputs.switch_off()
        for output in self.outputs:
            output.set_levels(Limits())

    def _switch(self, arguments: Arguments) -> None:
        switch = self.outputs.switch_on if arguments.switch() else self.outputs.switch_off
        switch(arguments.channels)

    def _clear(self, arguments: Arguments) -> None:
        arguments.exactly(0)
        self.outputs.clear_protection(arguments.channels)

    def _reading(self, verb: str, node: str, channel: int) -> float:
        output = self.outputs[channel]
        volts, amps = (verb == "FETCh" and output.last_reading) or output.measure()
        return {"VOLTage": volts, "CURRent": amps, "POWer": volts * amps}[node]

    def _set_level(self, field: str, unit: str, arguments: Arguments) -> None:
        level = arguments.number(unit, 0, LARGEST)
        for channel in arguments.channels:
            output = self.outputs[channel]
            output.set_levels(output.levels._replace(**{field: level}))

    def _level(self, field: str, channel: int) -> float:
        return float(min(getattr(self.outputs[channel].protection, field), LARGEST))


def ignore(_: Arguments) -> None:
    """For a command about a front panel or a service request, which a socket does not have."""
