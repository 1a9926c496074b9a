"""A simulated supply as an instrument: the SCPI commands that work its bench."""

import threading

from pvemu import __version__
from pvemu.control.clock import Clock
from pvemu.drivers.sim.bench import Bench
from pvemu.drivers.sim.loads import SimulatedLoad
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.sim.scpi import Handler, Interpreter, ScpiError, bare, number, switch

_VOLTAGE = "[SOURce:]VOLTage[:LEVel][:IMMediate][:AMPLitude]"
_CURRENT = "[SOURce:]CURRent[:LEVel][:IMMediate][:AMPLitude]"
_OVP = "[SOURce:]VOLTage:PROTection"
_MEASURE = "MEASure[:SCALar]"


class SimulatedSupply:
    """Safe to use from several threads."""

    def __init__(self, plant: Plant, load: SimulatedLoad, clock: Clock) -> None:
        self.plant = plant
        self._clock = clock
        self._bench = Bench(plant, load, clock)
        self._scpi = Interpreter(self._handlers())
        self._lock = threading.Lock()

    def handle(self, message: str) -> str | None:
        """Carry out one message, taking the instrument's time over it. Returns any reply."""
        replies = []
        for handler, parameters in self._scpi.commands(message):
            self._clock.sleep(self.plant.latency)
            with self._lock:
                self._bench.catch_up()
                reply = self._scpi.execute(handler, parameters)
            if reply is not None:
                replies.append(reply)
        return ";".join(replies) if replies else None

    def connect(self, load: SimulatedLoad) -> None:
        with self._lock:
            self._bench.catch_up()
            self._bench.circuit.load = load

    def terminals(self) -> tuple[float, float]:
        """The true volts and amps, which no meter shows exactly."""
        with self._lock:
            self._bench.catch_up()
            return self._bench.circuit.voltage, self._bench.circuit.load_current

    def _handlers(self) -> dict[str, Handler]:
        bench, volts, amps = self._bench, self.plant.max_voltage, self.plant.max_current
        ignored = bare(lambda: None)
        return {
            "*IDN?": bare(lambda: f"pvemu,Simulated supply {volts:g}V {amps:g}A,0,{__version__}"),
            "*RST": bare(lambda: bench.program(0.0, 0.0, False)),
            "*CLS": bare(self._clear_status),
            "*ESR?": bare(self._event_status),
            "*OPC?": bare(lambda: "1"),
            "*TST?": bare(lambda: "0"),
            "*WAI": ignored,
            "SYSTem:REMote": ignored,
            "SYSTem:LOCal": ignored,
            "SYSTem:VERSion?": bare(lambda: "1999.0"),
            "SYSTem:ERRor[:NEXT]?": bare(lambda: self._scpi.next_error()),
            "INSTrument:NSELect": _only_channel_one,
            "INSTrument:NSELect?": bare(lambda: "1"),
            _VOLTAGE: lambda text: bench.program(voltage=number(text, "V", 0, volts)),
            _VOLTAGE + "?": lambda text: _setting(text, bench.voltage_setting, volts),
            _CURRENT: lambda text: bench.program(current=number(text, "A", 0, amps)),
            _CURRENT + "?": lambda text: _setting(text, bench.current_setting, amps),
            "OUTPut[:STATe]": self._switch_output,
            "OUTPut[:STATe]?": bare(lambda: str(int(bench.output_on))),
            _MEASURE + "[:VOLTage][:DC]?": bare(lambda: _decimal(bench.voltmeter.read())),
            _MEASURE + ":CURRent[:DC]?": bare(lambda: _decimal(bench.ammeter.read())),
            _MEASURE + ":POWer[:DC]?": bare(
                lambda: _decimal(bench.voltmeter.read() * bench.ammeter.read())
            ),
            _OVP + "[:LEVel]": self._set_ovp_level,
            _OVP + "[:LEVel]?": lambda text: _setting(text, bench.ovp_level, 1.1 * volts),
            _OVP + ":STATe": self._arm_ovp,
            _OVP + ":STATe?": bare(lambda: str(int(bench.ovp_armed))),
            _OVP + ":TRIPped?": bare(lambda: str(int(bench.ovp_tripped))),
            _OVP + ":CLEar": bare(self._clear_trip),
            "OUTPut:PROTection:CLEar": bare(self._clear_trip),
            "STATus:OPERation:CONDition?": bare(self._operation),
            "STATus:QUEStionable:CONDition?": bare(lambda: str(int(bench.ovp_tripped))),
        }

    def _switch_output(self, parameters: str) -> None:
        if (on := switch(parameters)) and self._bench.ovp_tripped:
            raise ScpiError(-221)
        self._bench.program(output=on)

    def _set_ovp_level(self, parameters: str) -> None:
        self._bench.ovp_level = number(parameters, "V", 0, 1.1 * self.plant.max_voltage)

    def _arm_ovp(self, parameters: str) -> None:
        self._bench.ovp_armed = switch(parameters)

    def _clear_trip(self) -> None:
        self._bench.ovp_tripped = False

    def _operation(self) -> str:
        """256 in CV and 1024 in CC."""
        circuit = self._bench.circuit
        return "1024" if circuit.limiting_current else "256" if circuit.output_on else "0"

    def _clear_status(self) -> None:
        self._scpi.errors.clear()
        self._scpi.event_status = 0

    def _event_status(self) -> str:
        status, self._scpi.event_status = self._scpi.event_status, 0
        return str(status)


def _only_channel_one(parameters: str) -> None:
    number(parameters, "", 1, 1)


def _setting(parameters: str, present: float, highest: float) -> str:
    if parameters and not parameters.isalpha():
        raise ScpiError(-108)
    return _decimal(number(parameters, "", 0, highest) if parameters else present)


def _decimal(value: float) -> str:
    return f"{value + 0.0:.7E}"
