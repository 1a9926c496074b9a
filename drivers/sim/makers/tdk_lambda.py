"""TDK-Lambda's Z+ and Genesys. On a serial line, each is silent until it is addressed."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output_commands import OCP, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import UNKNOWN, Handler, ScpiError, bare, number, word

_ADDRESS = 6
_OVP_SHARE = 1.1 / 1.05
_GENESYS_FORMS = "{:z06.3f}", "{:z06.3f}", ("OFF", "ON")
# Its timing is assumed.
_GEN40_38 = partial(
    rated, (42, 39.9), meter_period=0.1, current_meter_resolution=0.005, current_offset=0.03
)


class _Lambda(Instrument):
    """It queues no errors until it is told to."""

    _addressed = _reporting = False
    _addressing: str

    def _understood(self, message: str) -> str:
        listening = self._addressed or message.upper().lstrip(": ").startswith(self._addressing)
        return message if listening else ""

    def _address(self, parameters: str) -> None:
        self._addressed = number(parameters, "", 0, 31) == _ADDRESS

    def _refuse(self, code: int) -> str | None:
        return super()._refuse(code) if self._reporting else None


class Z36(_Lambda):
    identity = "TDK-LAMBDA,Z36-24,000A000-0001,2.231"
    sockets = Sockets(port=None, baud=9600, ends=("\r\n", "\n", "\r"), reply_end="\r\n")
    outputs = rated(
        (37.8, 25.2),
        latency=0.013,
        meter_period=0.21,
        meter_stagger=0.5,  # assumed
        fall_time=0.19,
        voltage_resolution=0.0006,
        current_resolution=0.0004,
    )
    _addressing = "INST"

    def _execute(self, handler: Handler, parameters: str) -> str | None:
        self.remote |= bool(parameters)
        return handler(parameters)

    def _handlers(self) -> Handlers:
        commands = OutputCommands(
            self._selected_output, "{:z07.4f}", "{:z07.4f}", ovp_margin=1 / 0.95
        )
        self.output().ovp_level = 40
        return {
            **self._common(),
            "INSTrument:NSELect": self._address,
            "SYSTem:REMote": lambda to: self._go_remote(word(to, "LOC", "REM", "LLO") != "LOC"),
            "SYSTem:ERRor:ENABle": bare(lambda: setattr(self, "_reporting", True)),
            "SYSTem:ERRor?": self._errors(form=f'{{code:+d}},"{{text}};address {_ADDRESS}"'),
            **commands.basics(),
            **commands.ovp_level(OVP + ":LEVel", 2, 40 / 37.8),
            **commands.floor(OVP + ":LOW"),
            "OUTPut:MODE?": commands.mode("CV", "CC", "OFF"),
            "OUTPut:PROTection:FOLDback": self._set_foldback,
            "OUTPut:PROTection:CLEar": commands.clear(),
            "STATus:QUEStionable:CONDition?": commands.trip_bits(16, 8),
        }

    def _set_foldback(self, parameters: str) -> None:
        self.output().foldback = word(parameters, "OFF", "CC", "CV") == "CC"


class Gen40(_Lambda):
    """The GEN language, which answers every setting and has no error queue."""

    identity = "LAMBDA,GEN40-38"
    sockets = Sockets(port=None, baud=9600, ends=("\r",), reply_end="\r")
    outputs = _GEN40_38(latency=0.02)
    _addressing = "ADR"

    def _execute(self, handler: Handler, parameters: str) -> str | None:
        if len(parameters) > 12:
            raise ScpiError(-104)
        return handler(parameters) or ("OK" if self._addressed else None)

    def _refuse(self, code: int) -> str | None:
        codes = {UNKNOWN: "C01", -109: "C02", -222: "C05", 301: "E01", 302: "E02", 304: "E04"}
        return codes.get(code, "C03")

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, *_GENESYS_FORMS, ovp_margin=1.05)
        self.output().ovp_level = 44
        return {
            "ADR": self._address,
            "IDN?": bare(lambda: self.identity),
            "REV?": bare(lambda: "REV:1U:5.0"),
            "SN?": bare(lambda: "000A000-0001"),
            "CLS": bare(lambda: None),
            "RST": bare(self._reset),
            "RMT": lambda to: self._go_remote(
                word(to, "0", "1", "2", "LOC", "REM", "LLO") not in ("0", "LOC")
            ),
            "RMT?": bare(lambda: "REM" if self.remote else "LOC"),
            **commands.voltage("PV"),
            **commands.current("PC"),
            **commands.output("OUT", latches=False),
            **commands.meters("MV?", "MC?"),
            **commands.ovp_level("OVP", 2, _OVP_SHARE),
            **commands.floor("UVL"),
            **commands.toggle("FLD", "foldback"),
            "MODE?": commands.mode("CV", "CC", "OFF"),
            "FLT?": commands.act(lambda output: f"{output.trip_bits(0x10, 0x08):02X}"),
            "DVC?": commands.act(
                lambda b: (
                    f"{commands.read_voltage(b)},{b.voltage_setting:06.3f},{commands.read_current(b)},"
                    f"{b.current_setting:06.3f},{b.ovp_level:05.2f},{b.voltage_floor:05.2f}"
                )
            ),
        }


class Gen40Lan(_Lambda):
    identity = "LAMBDA,GEN40-38-LAN,S/N:000A000-0001,1U1K:5.1.2-LAN:3.1.2.3"
    sockets = Sockets(port=8003, ends=("\r\n", "\n", "\r"))
    outputs = _GEN40_38(latency=0.012)
    _addressed = True

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, *_GENESYS_FORMS, ovp_margin=1.05)
        self.output().ovp_level = 44
        return {
            **self._common(),
            "SYSTem:ERRor?": self._errors('+0,"No error"'),
            "SYSTem:ERRor:ENABle": bare(lambda: setattr(self, "_reporting", True)),
            "SYSTem:SET": lambda to: self._go_remote(word(to, "LOC", "REM", "LLO") != "LOC"),
            **commands.voltage(),
            **commands.current(),
            **commands.output("OUTPut:STATe", latches=False),
            **commands.meters(),
            **commands.ovp_level(OVP + ":LEVel", 2, _OVP_SHARE),
            **commands.toggle(OCP + ":STATe", "foldback"),
            "SOURce:MODe?": commands.mode("CV", "CC", "OFF"),
        }
