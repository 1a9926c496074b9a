"""Keysight's N5700, whose OVP is tied to its voltage setting, E36300, EDU36311A, E36200, N6705."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import coupling, series_and_parallel, tracking
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import OCP, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import Plant, Rating, rated
from pvemu.scpi import ScpiError, bare, word

_output_commands = partial(OutputCommands, volts="{:+z.8E}", amps="{:+z.8E}")
_NO_ERROR = '+0,"No error"'


def _triple(low: Rating, high: Rating, latency: float) -> tuple[Plant, ...]:
    first = rated(low, min_current=0.002, latency=latency)
    return first + rated(high, high, min_current=0.001, latency=latency)


class N5767a(Instrument):
    identity = "Agilent Technologies,N5767A,US00000001,A.05.05,REV:E"
    sockets = Sockets(clients=3)
    outputs = rated(
        (62.85, 26.25),
        voltage_resolution=0.0072,
        current_resolution=0.003,
        latency=0.02,  # assumed, as are the next three
        setpoint_delay=0.035,
        meter_period=0.1,
        current_offset=0.02,
    )

    def _handlers(self) -> Handlers:
        commands = _output_commands(self._selected_output, ovp_margin=1.05)
        self.output().ovp_level = 66
        return {
            **self._common(),
            "SYSTem:ERRor?": self._errors(_NO_ERROR),
            "SYSTem:COMMunicate:RLSTate": lambda state: self._go_remote(
                word(state, "LOC", "REM", "RWL") != "LOC"
            ),
            **commands.basics(),
            **commands.floor("[SOURce:]VOLTage:LIMit:LOW"),
            **commands.ovp_level(OVP + "[:LEVel]", 5, 66 / 62.85),
            **commands.toggle(OCP + ":STATe", "foldback"),
            **commands.status("256", "1024", "0"),
        }


class E36312a(Instrument):
    identity = "Keysight Technologies,E36312A,MY00000001,2.1.0-1.0.4-1.12"
    outputs = _triple((6.18, 5.15), (25.75, 1.03), latency=0.01)  # the latency is assumed
    joinings = tracking(2, 3) | series_and_parallel(2, 3) | coupling(1, 2, 3)

    def _handlers(self) -> Handlers:
        commands = _output_commands(self._listed_output)
        selected = _output_commands(self._selected_output)
        return {
            **self._system(_NO_ERROR),
            **commands.basics(),
            **commands.ovp_level(OVP + "[:LEVel]", 0.5, 1.1 / 1.03),
            **commands.toggle(OCP + ":STATe", "foldback"),
            **self._joining("OUTPut:PAIR", "OFF", in_series="SER", in_parallel="PAR"),
            **self._joining("OUTPut:TRACk[:STATe]", "0", tracking="1"),
            **self._joining("OUTPut[:STATe]:COUPle:CHANnel", "NONE", coupled="ALL"),
            "[SOURce:]VOLTage:MODE?": commands.timer(("FIX", "LIST")),
            OVP + ":TRIPped?": selected.tripped("OV"),
            OCP + ":TRIPped?": selected.tripped("OC"),
            "OUTPut:PROTection:CLEar": commands.clear(),
            "STATus:QUEStionable:INSTrument:ISUMmary<n>:CONDition?": selected.mode("2", "1", "0"),
        }


class Edu36311a(E36312a):
    identity = "Keysight Technologies,EDU36311A,CN00000001,K-01.08.03-01.00-01.08-02.00"
    # The 3 % above the ratings is the E36300's, and the latency that of a recorded query.
    outputs = _triple((1.03 * 6, 1.03 * 5), (1.03 * 30, 1.03 * 1), latency=0.03)


class E36234a(E36312a):
    identity = "Keysight Technologies,E36234A,MY00000001,1.0.6-1.0.3-1.01"
    outputs = rated((61.8, 10.3), max_power=200, latency=0.01) * 2
    joinings = tracking(1, 2) | series_and_parallel(1, 2) | coupling(1, 2)
    ovp_armed = False

    def _handlers(self) -> Handlers:
        arming = _output_commands(self._listed_output).toggle(OVP + ":STATe", "ovp_armed")
        return super()._handlers() | arming


class N6705c(Instrument):
    """A mainframe with three modules and an empty slot. Every command must name its channel."""

    identity = "Keysight Technologies,N6705C,MY00000001,E.02.09.3271"
    # Each reading takes 21 ms. That is assumed of every command.
    outputs = rated(
        *[(1.02 * volts, 1.02 * amps) for volts, amps in ((35, 3), (60, 1.6), (20, 5))],
        latency=0.021,
    )
    modules = ("N6744B", "N6745B", "N6743B")
    joinings = coupling(1, 2, 3)

    def _handlers(self) -> Handlers:
        commands = _output_commands(self._listed_output)
        return {
            **self._common(),
            "SYSTem:ERRor?": self._errors(_NO_ERROR),
            "SYSTem:CHANnel[:COUNt]?": bare(lambda: f"+{len(self.channels)}"),
            "SYSTem:CHANnel:MODel?": commands.act(lambda b: self.modules[self._outputs.index(b)]),
            **self._joining("OUTPut:COUPle[:STATe]", "0", coupled="1"),
            "[SOURce:]VOLTage:MODE?": commands.timer(("FIX", "LIST")),
            **commands.basics(),
            **commands.ovp_level(OVP + "[:LEVel]", 0, 1.1 / 1.02),
            **commands.toggle(OCP + ":STATe", "foldback"),
            **commands.status("+1", "+2", "+4"),
        }

    def _listed_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        output, rest = super()._listed_output(parameters)
        if rest == parameters:
            raise ScpiError(-109)
        return output, rest
