"""Handlers that work an output, for each maker to put under its own headers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from pvemu.drivers.sim.bench import Bench, Trip
from pvemu.drivers.sim.scpi import Handler, ScpiError, number, switch

VOLTAGE = "[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]"
CURRENT = "[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]"
OVP = "[SOURce:]VOLTage:PROTection"
OCP = "[SOURce:]CURRent:PROTection"
MEASURE = "MEASure[:SCALar]"

Handlers = dict[str, Handler]


@dataclass(frozen=True)
class Knobs:
    """`pick` takes a command's parameters, and returns the output meant and the rest of them."""

    pick: Callable[[str], tuple[Bench, str]]
    volts: str = "{:z.7E}"
    amps: str = "{:z.7E}"
    states: tuple[str, str] = ("0", "1")
    # Where it is above zero, the OVP level must stay this many times the voltage setting.
    ovp_margin: float = 0.0

    def act(self, action: Callable[[Bench], str | None]) -> Handler:
        """For a command whose only parameter is the output."""

        def handler(parameters: str) -> str | None:
            bench, rest = self.pick(parameters)
            if rest:
                raise ScpiError(-108)
            return action(bench)

        return handler

    def voltage(self, header: str = VOLTAGE) -> Handlers:
        def put(bench: Bench, value: float) -> None:
            if value * self.ovp_margin > bench.ovp_level:
                raise ScpiError(301)
            if value < bench.voltage_floor:
                raise ScpiError(302)
            bench.program(voltage=value)

        return self.level(header, "voltage_setting", "V", lambda b: (0, b.plant.max_voltage), put)

    def current(self, header: str = CURRENT) -> Handlers:
        return self.level(
            header,
            "current_setting",
            "A",
            lambda bench: (bench.plant.min_current, bench.plant.max_current),
            lambda bench, value: bench.program(current=value),
        )

    def ovp_level(self, header: str, lowest: float, share: float) -> Handlers:
        """It goes up to `share` times the highest voltage setting."""

        def put(bench: Bench, value: float) -> None:
            if value < bench.voltage_setting * self.ovp_margin:
                raise ScpiError(304)
            bench.ovp_level = value

        return self.level(
            header, "ovp_level", "V", lambda b: (lowest, share * b.plant.max_voltage + 1e-9), put
        )

    def ocp_level(self, header: str, share: float) -> Handlers:
        return self.level(
            header, "ocp_level", "A", lambda bench: (0, share * bench.plant.max_current + 1e-9)
        )

    def floor(self, header: str) -> Handlers:
        return self.level(header, "voltage_floor", "V", lambda b: (0, b.voltage_setting))

    def level(
        self,
        header: str,
        name: str,
        unit: Literal["V", "A"],
        span: Callable[[Bench], tuple[float, float]],
        put: Callable[[Bench, float], None] | None = None,
    ) -> Handlers:
        form = self.volts if unit == "V" else self.amps

        def write(parameters: str) -> None:
            bench, rest = self.pick(parameters)
            value = number(rest, unit, *span(bench))
            put(bench, value) if put else setattr(bench, name, value)

        def read(parameters: str) -> str:
            bench, rest = self.pick(parameters)
            if rest and not rest.isalpha():
                raise ScpiError(-108)
            low, high = span(bench)
            return form.format(
                number(rest, "", low, high) if rest else min(getattr(bench, name), high)
            )

        return {header: write, header + "?": read}

    def toggle(self, header: str, name: str) -> Handlers:
        def write(parameters: str) -> None:
            bench, rest = self.pick(parameters)
            setattr(bench, name, switch(rest))

        return {header: write, header + "?": self.act(lambda b: self.states[getattr(b, name)])}

    def output(self, header: str = "OUTPut[:STATe]", *, latches: bool = True) -> Handlers:
        """If trips latch, the output stays off until they are cleared; else "on" clears them."""

        def write(parameters: str) -> None:
            bench, rest = self.pick(parameters)
            if on := switch(rest):
                if latches and bench.trips:
                    raise ScpiError(-221)
                bench.trips.clear()
            bench.program(output=on)

        return {**self.toggle(header, "output_on"), header: write}

    def meters(
        self, volts: str = MEASURE + "[:VOLTage][:DC]?", amps: str = MEASURE + ":CURRent[:DC]?"
    ) -> Handlers:
        return {volts: self.act(self.read_voltage), amps: self.act(self.read_current)}

    def read_voltage(self, bench: Bench) -> str:
        return self.volts.format(bench.voltmeter.read())

    def read_current(self, bench: Bench) -> str:
        return self.amps.format(bench.ammeter.read())

    def tripped(self, cause: Trip, words: tuple[str, str] = ("0", "1")) -> Handler:
        return self.act(lambda bench: words[cause in bench.trips])

    def trip_bits(self, over_voltage: int, over_current: int) -> Handler:
        return self.act(lambda bench: str(trip_bits(bench, over_voltage, over_current)))

    def mode(self, cv: str, cc: str, off: str) -> Handler:
        return self.act(lambda bench: mode(bench, cv, cc, off))

    def clear(self) -> Handler:
        return self.act(lambda bench: bench.trips.clear())


def mode(bench: Bench, cv: str, cc: str, off: str) -> str:
    return cc if bench.circuit.limiting_current else cv if bench.circuit.output_on else off


def trip_bits(bench: Bench, over_voltage: int, over_current: int) -> int:
    return over_voltage * ("OV" in bench.trips) + over_current * ("OC" in bench.trips)


def watts(bench: Bench) -> float:
    return bench.voltmeter.read() * bench.ammeter.read()
