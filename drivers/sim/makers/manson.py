"""Manson's HCS and its twins: counts with no point, "OK" after each reply, and no errors."""

import re
from collections.abc import Callable

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output_commands import Handlers
from pvemu.drivers.sim.plant import Plant, rated
from pvemu.scpi import Handler, ScpiError, bare, number, word

_LEAST_VOLTS = 0.8  # a lower setting gets no reply


def _output(volts: float, amps: float, current_step: float) -> Plant:
    return rated(
        (volts, amps),
        voltage_resolution=0.1,
        current_resolution=current_step,
        voltage_meter_resolution=0.01,
        current_meter_resolution=0.01,
        latency=0.02,  # twenty characters at 9600 baud
        setpoint_delay=0.05,  # assumed, as is the next
        meter_period=0.1,
    )[0]


class Hcs3204(Instrument):
    identity = "3204"
    sockets = Sockets(port=None, baud=9600, ends=("\r",), reply_end="\r")
    outputs = (_output(60, 5, 0.01),)
    ovp_armed = False

    def _understood(self, message: str) -> str:
        found = re.fullmatch(r"([A-Z]{4})(\d*)", message, re.ASCII)
        return f"{found[1]} {found[2]}" if found else "?"

    def _execute(self, handler: Handler, parameters: str) -> str | None:
        reply = handler(parameters)
        return f"{reply}\rOK" if reply else "OK"

    def _handlers(self) -> Handlers:
        output, plant = self.output, self.plant
        return {
            "GMOD": bare(lambda: self.identity),
            "GMAX": self._counts(lambda: (plant.max_voltage, plant.max_current)),
            "GETS": self._counts(lambda: (output().voltage_setting, output().current_setting)),
            "GETD": bare(self._display),
            "VOLT": lambda digits: output().program(
                voltage=_value(digits, 0.1, _LEAST_VOLTS, plant.max_voltage)
            ),
            "CURR": lambda digits: output().program(
                current=_value(digits, plant.current_resolution, 0, plant.max_current)
            ),
            "SOUT": lambda digit: self._switch_every_output(
                "ON" if word(digit, "0", "1") == "0" else "OFF"
            ),
        }

    def _counts(self, pair: Callable[[], tuple[float, float]]) -> Handler:
        step = self.plant.current_resolution
        return bare(lambda: f"{10 * pair()[0]:03.0f}{pair()[1] / step:03.0f}")

    def _display(self) -> str:
        output = self.output()
        volts, amps = (max(meter.read(), 0) for meter in (output.voltmeter, output.ammeter))
        return f"{100 * volts:z04.0f}{100 * amps:z04.0f}{output.circuit.limiting_current:d}"


class Pps11360(Hcs3204):
    """Voltcraft's, with firmware that does not tell its model."""

    identity = "362700"
    outputs = (_output(36.2, 7, 0.01),)

    def _handlers(self) -> Handlers:
        return {name: each for name, each in super()._handlers().items() if name != "GMOD"}


def _value(digits: str, step: float, lowest: float, highest: float) -> float:
    if len(digits) != 3:
        raise ScpiError(-104)
    return step * number(digits, "", round(lowest / step), round(highest / step))
