"""Keithley's 2400 and 2450 as sources of voltage. Sinking and sourcing current are not played."""

import re
from typing import ClassVar

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands, one_of
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import ScpiError, bare, number, switch, word

_LOW_VOLTS, _LOW_AMPS = 21, 0.105  # it gives more than one of these, but never of both
_NOT_MEASURED = 9.91e37
_ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")


class _SourceMeter(Instrument):
    """Someone has left it sourcing current. It is rated here in its 20 V range."""

    # A reading takes one mains cycle. That is assumed of every command, and so is the capacitor.
    outputs = rated(
        (_LOW_VOLTS, 1.05),
        min_current=1e-9,
        capacitance=1e-6,
        fall_time=0.01,
        latency=0.02,
        voltage_resolution=0.0005,
        current_resolution=0,
    )
    ovp_armed = False
    function, off_state = "CURR", "NORM"
    _limit_header: ClassVar[str]

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:+z.6E}", "{:+z.6E}")
        return {
            **self._common(),
            "SYSTem:ERRor[:NEXT]?": self._errors(),
            "SOURce:FUNCtion[:MODE]": self._set_function,
            "SOURce:VOLTage:RANGe": self._set_range,
            "SENSe:CURRent:RANGe:AUTO": one_of("ON", "OFF", "1", "0"),
            **commands.voltage("SOURce:VOLTage[:LEVel][:IMMediate][:AMPLitude]"),
            **commands.current(self._limit_header),
            self._limit_header: self._set_limit,
            **commands.output(),
            "OUTPut[:STATe]": lambda text: self._switch(switch(text)),
            "MEASure:VOLTage[:DC]?": bare(self._measure),
        }

    def _set_limit(self, text: str) -> None:
        amps, output = number(text, "A", 1e-9, 1.05), self.output()
        if amps > _LOW_AMPS and output.plant.max_voltage > _LOW_VOLTS:
            raise ScpiError(826)
        output.program(current=amps)

    def _set_function(self, name: str) -> None:
        self.function = word(name, "VOLT", "VOLTAGE", "CURR", "CURRENT")[:4]

    def _set_off_state(self, name: str) -> None:
        self.off_state = word(name[:4], "HIMP", "NORM", "ZERO", "GUAR")

    def _set_range(self, text: str) -> None:
        output, high = self.output(), number(text, "V", 0, 210) > _LOW_VOLTS
        if high and output.current_setting > _LOW_AMPS:
            raise ScpiError(826)
        output.select_range(210 if high else _LOW_VOLTS, output.plant.max_current)

    def _switch(self, on: bool) -> None:
        if on and self.function != "VOLT":
            raise ScpiError(-221)
        self.output().switch(on)

    def _measure(self) -> str:
        """Unlike a supply's, this query switches the output on."""
        self._switch(True)
        return f"{self.output().voltmeter.read():+z.6E}"

    def _live_output(self) -> SimulatedOutput:
        if not (output := self.output()).output_on:
            raise ScpiError(803)
        return output


class K2400(_SourceMeter):
    """A voltage that it was not told to measure reads as its setting."""

    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2400,0000001,C32   Oct  4 2010 14:20:11/A02  /K/J"
    sockets = Sockets(port=None, baud=9600, ends=("\r",), reply_end="\r")
    _limit_header = "SENSe:CURRent[:DC]:PROTection[:LEVel]"
    _sensed = frozenset({"CURR"})
    _elements: tuple[str, ...] = _ELEMENTS

    def _handlers(self) -> Handlers:
        return super()._handlers() | {
            "SOURce:VOLTage:MODE": one_of("FIX", "FIXED"),
            "SOURce:CLEar:AUTO": one_of("OFF", "0"),
            "ARM:COUNt": one_of("1"),
            "TRIGger:COUNt": one_of("1"),
            "SENSe:FUNCtion:CONCurrent": one_of("ON", "1"),
            "SENSe:FUNCtion[:ON]": lambda text: self._sense(self._sensed | _names(text)),
            "SENSe:FUNCtion:OFF": lambda text: self._sense(self._sensed - _names(text)),
            "FORMat:ELEMents": self._set_elements,
            "OUTPut:SMODe": self._set_off_state,
            "READ?": bare(self._read),
        }

    def _sense(self, functions: frozenset[str]) -> None:
        self._sensed = functions

    def _set_elements(self, text: str) -> None:
        self._elements = tuple(name for name in _ELEMENTS if name in _names(text))

    def _read(self) -> str:
        output, sensed = self._live_output(), self._sensed
        figures = {
            "VOLT": output.voltmeter.read() if "VOLT" in sensed else output.voltage_setting,
            "CURR": output.ammeter.read() if "CURR" in sensed else _NOT_MEASURED,
            "RES": _NOT_MEASURED,
            "TIME": self._clock.now(),
            "STAT": 0,
        }
        return ",".join(f"{figures[name]:+z.6E}" for name in self._elements)


class K2450(_SourceMeter):
    """It measures one thing, and reads the source back only if told to."""

    identity = "KEITHLEY INSTRUMENTS,MODEL 2450,00000001,1.7.12b"
    _limit_header = "SOURce:VOLTage:ILIMit[:LEVel]"
    _sensed, _reads_back = "VOLT", False
    language = "SCPI"  # or TSP, in which it knows only the commands that begin with a star

    def _understood(self, message: str) -> str:
        return message if self.language == "SCPI" or "*" in message else "?"

    def _handlers(self) -> Handlers:
        return super()._handlers() | {
            "*LANG?": bare(lambda: self.language),
            "SENSe:FUNCtion[:ON]": self._sense,
            "SOURce:VOLTage:READ:BACK": lambda text: setattr(self, "_reads_back", switch(text)),
            "OUTPut:VOLTage:SMODe": self._set_off_state,
            "READ?": self._read,
        }

    def _sense(self, text: str) -> None:
        self._sensed = word(text.strip("'\"")[:4], "VOLT", "CURR")

    def _read(self, parameters: str) -> str:
        output = self._live_output()
        figures = {
            "SOUR": output.voltmeter.read() if self._reads_back else output.voltage_setting,
            "READ": (output.ammeter if self._sensed == "CURR" else output.voltmeter).read(),
        }
        asked = [word(each.strip()[:4], *figures) for each in parameters.split(",")[1:]]
        return ",".join(f"{figures[name]:z.6E}" for name in asked or ["READ"])


def _names(text: str) -> frozenset[str]:
    return frozenset(re.findall("|".join(_ELEMENTS), text))
