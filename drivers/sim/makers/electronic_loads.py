"""Electronic loads, wired to one output of a simulated supply."""

import math
from functools import partial
from typing import ClassVar

from pvemu.control.clock import Clock
from pvemu.devices.load_model import Piece, SimulatedLoad
from pvemu.devices.loads import ConstantCurrent, Resistor
from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output_commands import Handlers
from pvemu.drivers.sim.plant import Plant
from pvemu.scpi import Handler, ScpiError, bare, number, switch, word

_MODES = {"VOLT": "VOLTage", "CURR": "CURRent", "RES": "RESistance"}
_UNITS = {"VOLT": "V", "CURR": "A", "RES": "OHM"}
_CV_OHMS = 0.002
_ONLY_OHMS = (1e4, 1e4)


class VoltageSink(SimulatedLoad):
    """It holds the voltage down, up to the most current that its range allows."""

    def __init__(self, volts: float, ohms: float, amps: float) -> None:
        full = volts + amps * ohms
        self._pieces = (
            Piece(0.0, 0.0, high=volts),
            Piece(-volts / ohms, 1 / ohms, volts, full),
            Piece(amps, 0.0, low=full),
        )

    def piece(self, voltage: float) -> Piece:
        return next(piece for piece in self._pieces if voltage < piece.high)


class ElectronicLoad(Instrument):
    """Its meter sees the voltage at its own end of the leads."""

    outputs = (Plant(latency=0.008),)  # assumed
    # By mode, the low range, which it starts in, and the high one.
    range_choices: ClassVar[dict[str, tuple[float, float]]]
    range_headers: ClassVar[dict[str, str]]  # and the mode whose range each sets
    mode_words: ClassVar = {mode: header.upper() for mode, header in _MODES.items()}
    lead_ohms = 0.01

    def __init__(self, supply: Instrument, channel: int, clock: Clock) -> None:
        super().__init__(self.outputs, Resistor(math.inf), clock)
        self._supply, self._supply_channel = supply, channel
        self.mode, self.input_on = "CURR", False
        self.ranges = {mode: low for mode, (low, _) in self.range_choices.items()}
        self.levels = {"VOLT": self.ranges["VOLT"], "CURR": 0.0, "RES": 1000.0}
        self._rewire()

    def _handlers(self) -> Handlers:
        handlers = {
            **self._system(),
            "[SOURce:]FUNCtion?": bare(lambda: self.mode_words[self.mode]),
            "[SOURce:]INPut[:STATe]?": bare(lambda: str(int(self.input_on))),
            "MEASure:VOLTage[:DC]?": bare(lambda: f"{round(self._terminals()[0], 3):z.6f}"),
            "MEASure:CURRent[:DC]?": bare(lambda: f"{round(self._terminals()[1], 4):z.6f}"),
            "STATus:QUEStionable:CONDition?": bare(lambda: "0"),
        }
        settings: Handlers = {
            "[SOURce:]FUNCtion": self._set_mode,
            "[SOURce:]INPut[:STATe]": lambda text: setattr(self, "input_on", switch(text)),
        }
        for header, mode in self.range_headers.items():
            settings[f"[SOURce:]{header}"] = partial(self._set_range, mode)
        for mode, header in _MODES.items():
            level = f"[SOURce:]{header}[:LEVel][:IMMediate]"
            settings[level] = partial(self._set_level, mode)
            handlers[level + "?"] = bare(partial(self._level, mode))
        return handlers | {key: partial(self._take, each) for key, each in settings.items()}

    def _take(self, setting: Handler, parameters: str) -> None:
        setting(parameters)
        self._rewire()

    def _set_mode(self, parameters: str) -> None:
        spellings = {
            text.upper(): mode for mode, header in _MODES.items() for text in (mode, header)
        }
        self.mode = spellings[word(parameters, *spellings)]

    def _set_level(self, mode: str, parameters: str) -> None:
        self.levels[mode] = number(parameters, _UNITS[mode], 0, self.ranges[mode])

    def _level(self, mode: str) -> str:
        return f"{self.levels[mode]:.6f}"

    def _set_range(self, mode: str, parameters: str) -> None:
        low, high = self.range_choices[mode]
        self.ranges[mode] = high if number(parameters, _UNITS[mode], 0, high) > low else low

    def _terminals(self) -> tuple[float, float]:
        voltage, current = self._supply.terminals(self._supply_channel)
        return voltage - current * self.lead_ohms, current

    def _rewire(self) -> None:
        level, wired = self.levels[self.mode], Resistor(math.inf)
        choices = {
            "VOLT": VoltageSink(level, _CV_OHMS + self.lead_ohms, self.range_choices["CURR"][1]),
            "CURR": ConstantCurrent(level),
            "RES": Resistor(level + self.lead_ohms + _CV_OHMS),
        }
        self._supply.connect(choices[self.mode] if self.input_on else wired, self._supply_channel)


class Dl3021(ElectronicLoad):
    identity = "RIGOL TECHNOLOGIES,DL3021A,DL3A000000001,00.01.04.00.05"
    sockets = Sockets(port=5555, baud=9600, serial_ends=("\r\n",))
    range_choices: ClassVar = {"VOLT": (15, 150), "CURR": (4, 40), "RES": (15, 15e3)}
    range_headers: ClassVar = {f"{header}:RANGe": mode for mode, header in _MODES.items()}
    mode_words: ClassVar = {"VOLT": "CV", "CURR": "CC", "RES": "CR"}


class Sdl1020x(ElectronicLoad):
    """Slow to take a setting, silent about one that is out of range, and for one client only."""

    identity = "Siglent Technologies,SDL1020X-E,SDL13000000001,1.1.1.23R4"
    sockets = Sockets(clients=1)
    range_choices: ClassVar = {"VOLT": (36, 150), "CURR": (5, 30), "RES": _ONLY_OHMS}
    range_headers: ClassVar = {
        f"{header}:{name}": mode
        for header in _MODES.values()
        for name, mode in (("VRANGe", "VOLT"), ("IRANGe", "CURR"))
    }
    _SETTING_SECONDS = 0.2
    _unfinished = False

    def _handlers(self) -> Handlers:
        errors = self._errors("+0, No error", "{code},{text}\n")  # with its second line feed
        return super()._handlers() | {"SYSTem:ERRor[:NEXT]?": errors}

    def handle(self, message: str) -> str | None:
        setting, overrun = "?" not in message, self._unfinished
        self._unfinished = setting
        if setting and overrun:
            self.complaints.append(f"{message}: dropped, as no query followed the last setting")
            return None
        self._clock.sleep(self._SETTING_SECONDS * setting)
        return super().handle(message)

    def _set_mode(self, parameters: str) -> None:
        super()._set_mode(parameters)
        self.input_on = False

    def _set_level(self, mode: str, parameters: str) -> None:
        self.levels[mode] = min(number(parameters, _UNITS[mode], 0, 1e9), self.ranges[mode])


class Bk8600(ElectronicLoad):
    """In local mode it refuses every setting, even "input off"."""

    identity = "B&K Precision, 8600, 600000000000000001, 1.36-1.41"
    sockets = Sockets(port=None, baud=9600)
    range_choices: ClassVar = {"VOLT": (120, 120), "CURR": (30, 30), "RES": _ONLY_OHMS}
    range_headers: ClassVar = {"CURRent:RANGe": "CURR"}

    def _take(self, setting: Handler, parameters: str) -> None:
        if not self.remote:
            raise ScpiError(-200)
        super()._take(setting, parameters)


class It8812(Bk8600):
    identity = "ITECH Ltd., IT8812, 800000000000000001, 1.39-1.42"
