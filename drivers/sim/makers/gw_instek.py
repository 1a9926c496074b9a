"""GW Instek's GPD and GPP, and its PSW, which Keithley sells as the 2260B."""

import re
from dataclasses import replace

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import series_and_parallel
from pvemu.drivers.sim.output_commands import MEASURE, OCP, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import UNKNOWN, bare, number

_LONGEST_COMMAND = 15
_SETTING = re.compile(r"([VI]SET\d):([\d.]+)|(OUT|TRACK)(\d)", re.ASCII)
_NO_ERROR = "No Error."
_RESISTANCE = "[SOURce:]RESistance[:LEVel][:IMMediate][:AMPLitude]"


class Gpd2303s(Instrument):
    """Short commands of its own, units on every reply, and one switch."""

    identity = "GW INSTEK,GPD-2303S,SN:EN000001,V2.10"
    sockets = Sockets(port=None, baud=9600, reply_end="\r\n")
    # The timing is assumed.
    outputs = rated((32, 3.2), (32, 3.2), latency=0.012, setpoint_delay=0.02, meter_period=0.1)
    deaf_seconds = 0.01
    one_switch = True
    joinings = series_and_parallel(1, 2)
    ovp_armed = False
    _error = _NO_ERROR

    def _understood(self, message: str) -> str:
        self.remote, message = True, message.strip().upper()
        if len(message) <= _LONGEST_COMMAND and (found := _SETTING.fullmatch(message)):
            return " ".join(filter(None, found.groups()))
        return message if re.fullmatch(r"[*\w]+\??", message) else "?"

    def _refuse(self, code: int) -> str | None:
        self._error = "Undefined Header." if code == UNKNOWN else "Data out of range."
        return None

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:z.3f}V", "{:z.3f}A")
        return {
            "*IDN?": bare(lambda: self.identity),
            "LOCAL": bare(lambda: self._go_remote(False)),
            "REMOTE": bare(lambda: None),
            "ERR?": bare(self._read_error),
            "OUT": self._switch_every_output,
            "TRACK": self._joining("", "0", in_series="1", in_parallel="2")[""],
            "STATUS?": bare(self._status),
            **commands.voltage("VSET<n>"),
            **commands.current("ISET<n>"),
            **commands.meters("VOUT<n>?", "IOUT<n>?"),
        }

    def _read_error(self) -> str:
        error, self._error = self._error, _NO_ERROR
        return error

    def _status(self) -> str:
        """Each channel's mode, the tracking, the beeper, the output and the baud rate."""
        outputs = self._every_output()
        modes = "".join(str(int(not each.circuit.limiting_current)) for each in outputs)
        on = all(each.output_on for each in outputs)
        return f"{modes}{self._mode_word('01', in_series='11', in_parallel='10')}1{on:d}10"


class Gpp4323(Instrument):
    """Each header carries its channel's number, and errors come as text with no number."""

    identity = "GW INSTEK,GPP-4323,SN:GEV000001,V1.16"
    sockets = Sockets(port=1026, baud=115200)
    # The timing is assumed.
    outputs = rated(
        (32, 3.2), (32, 3.2), (5, 1), (15, 1), latency=0.01, setpoint_delay=0.02, meter_period=0.1
    )
    joinings = series_and_parallel(1, 2)
    ovp_armed = False
    enters_remote = True

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:z06.3f}", "{:z.4f}", ("OFF", "ON"))
        mode = self._joining("", "IND", in_series="SER", in_parallel="PAR")["?"]
        return {
            **self._common(),
            "SYSTem:LOCal": bare(lambda: self._go_remote(False)),
            "SYSTem:ERRor?": bare(lambda: self._scpi.next_error("No Error", "{text}").title()),
            **commands.voltage("SOURce<n>:VOLTage"),
            **commands.current("SOURce<n>:CURRent"),
            **commands.output("OUTPut<n>[:STATe]", latches=False),
            **commands.meters("MEASure<n>:VOLTage?", "MEASure<n>:CURRent?"),
            "MEASure<n>:ALL?": replace(commands, volts="{:z.4f}").readings("{},{},{:z.2f}"),
            **commands.ovp_level("OUTPut<n>:OVP", 0.5, 1.1),
            **commands.ocp_level("OUTPut<n>:OCP", 1.1),
            **commands.toggle("OUTPut<n>:OVP:STATe", "ovp_armed"),
            **commands.toggle("OUTPut<n>:OCP:STATe", "ocp_armed"),
            **{f"MODE{n}?": mode for n in (1, 2)},
        }


class K2260b(Instrument):
    """Its protection levels go no lower than a tenth of the rating. It has an output resistance."""

    identity = "Keithley Instruments Inc.,Model 2260B-80-13,0000001,01.72.20150702"
    sockets = Sockets(port=2268, baud=9600)
    outputs = rated(
        (84, 14.175),
        max_power=360,
        voltage_resolution=0.002,
        latency=0.01,  # assumed, as are the next two
        setpoint_delay=0.05,
        meter_period=0.1,
    )
    ocp_armed = True

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:+z.3f}", "{:+z.3f}")
        return {
            **self._common(),
            "SYSTem:ERRor?": self._errors(),
            **commands.basics(),
            _RESISTANCE: self._set_resistance,
            _RESISTANCE + "?": commands.act(lambda output: f"{output.circuit.resistance:.3f}"),
            MEASURE + ":POWer[:DC]?": commands.power("{:+z.3f}"),
            **commands.level(OVP + "[:LEVel]", "ovp_level", "V", lambda _: (8, 88)),
            **commands.level(OCP + "[:LEVel]", "ocp_level", "A", lambda _: (1.35, 14.85)),
            **commands.status("256", "1024", "0"),
        }

    def _set_resistance(self, text: str) -> None:
        self.output().circuit.set_resistance(round(number(text, "OHM", 0, 5.926), 3))
