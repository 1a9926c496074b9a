"""Rigol's DP supplies: slow to act, and with a clear command that switches the output on."""

from dataclasses import replace
from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import NEVER_JOINED, series_and_parallel, tracking
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import ScpiError, bare, number, switch, word

_NO_YES = ("NO", "YES")
_OVP_SHARE = 33 / 32
_newer_outputs = partial(rated, latency=0.01, setpoint_delay=0.02, meter_period=0.1)


class Dp832(Instrument):
    identity = "RIGOL TECHNOLOGIES,DP832,DP8C000000001,00.01.16"
    sockets = Sockets(port=5555, baud=9600, serial_ends=("\r\n",))
    outputs = rated(
        (32, 3.2),
        (32, 3.2),
        (5.3, 3.2),
        setpoint_delay=0.118,
        rise_rate=600,
        fall_time=0.09,
        voltage_resolution=0.01,
        latency=0.01,  # assumed
        meter_period=0.1,  # assumed
    )
    joinings = tracking(1, 2)
    beeper = True
    _ovp_share = _OVP_SHARE

    def _handlers(self) -> Handlers:
        named = OutputCommands(self._named_output, "{:z.4f}", "{:z.4f}", ("OFF", "ON"))
        selected = replace(named, pick=self._selected_output)
        return {
            **self._system(),
            "*OPT?": bare(lambda: "0,0,DP8-LAN,DP8-RS232,0"),
            "SYSTem:BEEPer[:STATe]": lambda text: setattr(self, "beeper", switch(text)),
            "SYSTem:BEEPer[:STATe]?": bare(lambda: named.states[self.beeper]),
            "SYSTem:BEEPer:IMMediate": bare(lambda: None),
            "APPLy": self._apply,
            "OUTPut:TRACk": lambda text: self._track("", text),
            "OUTPut:TRACk?": lambda text: self._track("?", text),
            "TIMEr[:STATe]?": named.timer(),
            "DELAY[:STATe]?": bare(lambda: "OFF"),
            **named.output(),
            **named.meters("MEASure[:VOLTage][:DC]?", "MEASure:CURRent[:DC]?"),
            "MEASure:POWer[:DC]?": named.power("{:z.3f}"),
            "MEASure:POWE[:DC]?": named.power("{:z.3f}"),
            "MEASure:ALL[:DC]?": named.readings("{},{},{:z.3f}"),
            "OUTPut:MODE?": named.mode("CV", "CC", "UR"),
            "OUTPut:CVCC?": named.mode("CV", "CC", "UR"),
            **named.ovp_level("OUTPut:OVP:VALue", 0.01, self._ovp_share),
            **named.ocp_level("OUTPut:OCP:VALue", _OVP_SHARE),
            **named.toggle("OUTPut:OVP[:STATe]", "ovp_armed"),
            **named.toggle("OUTPut:OCP[:STATe]", "ocp_armed"),
            "OUTPut:OVP:QUES?": named.tripped("OV", _NO_YES),
            "OUTPut:OCP:QUES?": named.tripped("OC", _NO_YES),
            "OUTPut:OVP:CLEAR": named.act(lambda output: output.trips.discard("OV")),
            "OUTPut:OCP:CLEAR": named.act(lambda output: output.trips.discard("OC")),
            **_source(selected, "[SOURce:]"),
            **_source(selected, "SOURce<n>:"),
        }

    def _named_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        named = parameters.startswith("CH")
        return super()._named_output(parameters) if named else self._selected_output(parameters)

    def _track(self, query: str, parameters: str) -> str | None:
        output, rest = self._named_output(parameters)
        if not self.joinings or output not in self._outputs[:2]:
            return "NONE" if query else None
        return self._joining("", "OFF", tracking="ON")[query](rest)

    def _apply(self, parameters: str) -> None:
        output, rest = self._named_output(parameters)
        if rest.count(",") != 1:
            raise ScpiError(-109)
        volts, amps = map(str.strip, rest.split(","))
        output.program(
            number(volts, "V", 0, output.plant.max_voltage),
            number(amps, "A", 0, output.plant.max_current),
        )


class Dp811(Dp832):
    """One output with two ranges. It starts in the lower."""

    identity = "RIGOL TECHNOLOGIES,DP811,DP8D000000001,00.01.16"
    outputs = (
        Dp832.outputs[0].changed(
            {"max_voltage": 42, "max_current": 5.3, "current_resolution": 0.01}
        ),
    )
    joinings = NEVER_JOINED

    def _handlers(self) -> Handlers:
        self._set_range("P20V")
        return super()._handlers() | {"OUTPut:RANGe": self._set_range}

    def _set_range(self, name: str) -> None:
        low = word(name, "P20V", "LOW", "P40V", "HIGH") in ("P20V", "LOW")
        self.output().select_range(*((21, 10.5) if low else (42, 5.3)))


class Dp712(Dp832):
    identity = "RIGOL TECHNOLOGIES,DP712,DP7B000000001,00.01.05"
    sockets = Sockets(port=None, baud=9600)
    joinings = NEVER_JOINED
    outputs = rated(
        (53, 3.2),
        setpoint_delay=0.1,
        rise_rate=330,
        fall_time=0.1,
        voltage_resolution=0.01,
        current_resolution=0.01,
        latency=0.03,  # 30 characters at 9600 baud
        meter_period=0.1,  # assumed
    )


class Dp932e(Dp832):
    """It can join its first two outputs inside. All of the timing is assumed."""

    identity = "Rigol Technologies,DP932E,DP9D000000001,00.00.01.00.19"
    sockets = Sockets(port=5555)
    outputs = _newer_outputs((31.5, 3.15), (31.5, 3.15), (6.3, 3.15), voltage_resolution=0.01)
    joinings = tracking(1, 2, switch=True) | series_and_parallel(1, 2)
    _ovp_share = 1.1 / 1.05

    def _handlers(self) -> Handlers:
        return {
            **super()._handlers(),
            **self._joining("OUTPut:TRACk", "0", tracking="1"),
            **self._joining("OUTPut:PAIR", "OFF", in_series="SERIES", in_parallel="PARALLEL"),
        }


class Dp2031(Dp932e):
    identity = "Rigol Technologies,DP2031,DP2A000000001,01.00.01.00.16"
    outputs = _newer_outputs((33.6, 3.15), (33.6, 3.15), (6.3, 5.25))


def _source(commands: OutputCommands, root: str) -> Handlers:
    clear = commands.act(lambda output: output.switch(True))
    return {
        **commands.voltage(root + "VOLTage[:LEVel][:IMMediate][:AMPLitude]"),
        **commands.current(root + "CURRent[:LEVel][:IMMediate][:AMPLitude]"),
        **commands.ovp_level(root + "VOLTage:PROTection[:LEVel]", 0.01, _OVP_SHARE),
        **commands.ocp_level(root + "CURRent:PROTection[:LEVel]", _OVP_SHARE),
        **commands.toggle(root + "VOLTage:PROTection:STATe", "ovp_armed"),
        **commands.toggle(root + "CURRent:PROTection:STATe", "ocp_armed"),
        root + "VOLTage:PROTection:CLEar": clear,
        root + "CURRent:PROTection:CLEar": clear,
    }
