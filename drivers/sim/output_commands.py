"""The handlers that makers have in common, for each to put under its own headers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Literal

from pvemu.drivers.sim.output import SimulatedOutput, Trip
from pvemu.scpi import Handler, ScpiError, number, switch, word

VOLTAGE = "[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]"
CURRENT = "[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]"
OVP = "[SOURce:]VOLTage:PROTection"
OCP = "[SOURce:]CURRent:PROTection"
MEASURE = "MEASure[:SCALar]"

Handlers = dict[str, Handler]


@dataclass(frozen=True)
class OutputCommands:
    """`pick` takes a command's parameters, and returns the output meant and the rest of them."""

    pick: Callable[[str], tuple[SimulatedOutput, str]]
    volts: str = "{:z.7E}"
    amps: str = "{:z.7E}"
    states: tuple[str, str] = ("0", "1")
    # Where it is above zero, the OVP level must stay this many times the voltage setting.
    ovp_margin: float = 0.0

    def act(self, action: Callable[[SimulatedOutput], str | None]) -> Handler:
        """For a command whose only parameter is the output."""

        def handler(parameters: str) -> str | None:
            output, rest = self.pick(parameters)
            if rest:
                raise ScpiError(-108)
            return action(output)

        return handler

    def basics(self) -> Handlers:
        """The settings, the switch and the meters, under SCPI's own headers."""
        return self.voltage() | self.current() | self.output() | self.meters()

    def status(self, cv: str, cc: str, off: str) -> Handlers:
        """SCPI's condition registers, and the clearing of a trip."""
        return {
            "OUTPut:PROTection:CLEar": self.clear(),
            "STATus:OPERation:CONDition?": self.mode(cv, cc, off),
            "STATus:QUEStionable:CONDition?": self.trip_bits(1, 2),
        }

    def voltage(self, header: str = VOLTAGE) -> Handlers:
        def put(output: SimulatedOutput, value: float) -> None:
            if value * self.ovp_margin > output.ovp_level:
                raise ScpiError(301)
            if value < output.voltage_floor:
                raise ScpiError(302)
            output.program(voltage=value)

        return self.level(header, "voltage_setting", "V", lambda b: (0, b.plant.max_voltage), put)

    def current(self, header: str = CURRENT) -> Handlers:
        return self.level(
            header,
            "current_setting",
            "A",
            lambda output: (output.plant.min_current, output.plant.max_current),
            lambda output, value: output.program(current=value),
        )

    def ovp_level(self, header: str, lowest: float, share: float) -> Handlers:
        """It goes up to `share` times the highest voltage setting."""

        def put(output: SimulatedOutput, value: float) -> None:
            if value < output.voltage_setting * self.ovp_margin:
                raise ScpiError(304)
            output.ovp_level = value

        return self.level(
            header, "ovp_level", "V", lambda b: (lowest, share * b.plant.max_voltage + 1e-9), put
        )

    def ovp_state(self, tripped: str = ":TRIPped?") -> Handlers:
        """Arming the OVP, asking whether it has tripped, and clearing it."""
        arming = self.toggle(OVP + ":STATe", "ovp_armed")
        return arming | {OVP + tripped: self.tripped("OV"), OVP + ":CLEar": self.clear()}

    def ocp_level(self, header: str, share: float) -> Handlers:
        return self.level(
            header, "ocp_level", "A", lambda output: (0, share * output.plant.max_current + 1e-9)
        )

    def floor(self, header: str) -> Handlers:
        return self.level(header, "voltage_floor", "V", lambda b: (0, b.voltage_setting))

    def level(
        self,
        header: str,
        name: str,
        unit: Literal["V", "A"],
        span: Callable[[SimulatedOutput], tuple[float, float]],
        put: Callable[[SimulatedOutput, float], None] | None = None,
    ) -> Handlers:
        form = self.volts if unit == "V" else self.amps

        def write(parameters: str) -> None:
            output, rest = self.pick(parameters)
            value = number(rest, unit, *span(output))
            put(output, value) if put else setattr(output, name, value)

        def read(parameters: str) -> str:
            output, rest = self.pick(parameters)
            if rest and not rest.isalpha():
                raise ScpiError(-108)
            low, high = span(output)
            return form.format(
                number(rest, "", low, high) if rest else min(getattr(output, name), high)
            )

        return {header: write, header + "?": read}

    def toggle(self, header: str, name: str) -> Handlers:
        def write(parameters: str) -> None:
            output, rest = self.pick(parameters)
            setattr(output, name, switch(rest))

        return {header: write, header + "?": self.act(lambda b: self.states[getattr(b, name)])}

    def output(self, header: str = "OUTPut[:STATe]", *, latches: bool = True) -> Handlers:
        """If trips latch, the output stays off until they are cleared; else "on" clears them."""

        def write(parameters: str) -> None:
            output, rest = self.pick(parameters)
            if (on := switch(rest)) and latches and output.trips:
                raise ScpiError(-221)
            output.switch(on)

        return {**self.toggle(header, "output_on"), header: write}

    def meters(
        self, volts: str = MEASURE + "[:VOLTage][:DC]?", amps: str = MEASURE + ":CURRent[:DC]?"
    ) -> Handlers:
        return {volts: self.act(self.read_voltage), amps: self.act(self.read_current)}

    def read_voltage(self, output: SimulatedOutput) -> str:
        return self.volts.format(output.voltmeter.read())

    def read_current(self, output: SimulatedOutput) -> str:
        return self.amps.format(output.ammeter.read())

    def power(self, form: str) -> Handler:
        return self.act(lambda output: form.format(output.read_watts()))

    def readings(self, form: str) -> Handler:
        """The form takes the volts and the amps as text, and then the watts as a number."""
        return self.act(
            lambda b: form.format(self.read_voltage(b), self.read_current(b), b.read_watts())
        )

    def tripped(self, cause: Trip, words: tuple[str, str] = ("0", "1")) -> Handler:
        return self.act(lambda output: words[cause in output.trips])

    def trip_bits(self, over_voltage: int, over_current: int) -> Handler:
        return self.act(lambda output: str(output.trip_bits(over_voltage, over_current)))

    def mode(self, cv: str, cc: str, off: str) -> Handler:
        return self.act(lambda output: output.mode(cv, cc, off))

    def timer(self, words: tuple[str, str] | None = None) -> Handler:
        """Whether a timer or a list rules the output."""
        return self.act(lambda output: (words or self.states)[bool(output.timer)])

    def clear(self) -> Handler:
        return self.act(lambda output: output.trips.clear())


def only_when(
    allowed: Callable[[str], bool], code: int, handlers: Handlers, *, queries: bool = False
) -> Handlers:
    """Unless their parameters are `allowed` just now, settings are refused, and perhaps queries."""

    def guarded(handler: Handler, parameters: str) -> str | None:
        if not allowed(parameters):
            raise ScpiError(code)
        return handler(parameters)

    return {
        header: partial(guarded, handler) if queries or "?" not in header else handler
        for header, handler in handlers.items()
    }


def one_of(*choices: str) -> Handler:
    """For a setting that is checked, and changes nothing that is played."""

    def handler(parameters: str) -> None:
        word(parameters, *choices)

    return handler
