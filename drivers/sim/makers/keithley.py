"""Keithley's 2231A and BK's 9130B: deaf until put in remote, and OUTP works all three outputs."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import series_and_parallel, tracking
from pvemu.drivers.sim.output_commands import MEASURE, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import bare

# The timing is assumed.
_outputs = partial(rated, latency=0.02, setpoint_delay=0.03, meter_period=0.1)
_RATINGS = ((30, 3), (30, 3), (5, 3))


class K2231a(Instrument):
    identity = "Keithley instruments, 2231A-30-3, 000000000000000001, 1.04-1.04"
    sockets = Sockets(port=None, baud=9600)
    outputs = _outputs(*_RATINGS, voltage_resolution=0.01)
    joinings = tracking(1, 2) | series_and_parallel(1, 2)
    ovp_armed = False

    def _handlers(self) -> Handlers:
        self._output_commands = commands = OutputCommands(
            self._selected_output, "{:z.3f}", "{:z.3f}"
        )
        system = self._system()
        # The firmware that it names is that of the selected channel.
        system["*IDN?"] = bare(lambda: f"{self.identity[:-1]}{3 + self.selected}")
        handlers = {
            "INSTrument:NSELect": system.pop("INSTrument:NSELect"),
            "INSTrument[:SELect]": lambda name: self._select(name.removeprefix("CH")),
            "INSTrument[:SELect]?": bare(lambda: f"CH{self.selected}"),
            "INSTrument:COMBine?": bare(
                lambda: self._mode_word(
                    "NONE", tracking="Track", in_series="Series", in_parallel="Parallel"
                )
            ),
            **self._joining("[SOURce:]OUTPut:TRACk[:STATe]", "0", tracking="1"),
            **self._joining("[SOURce:]OUTPut:SERies[:STATe]", "0", in_series="1"),
            **self._joining("[SOURce:]OUTPut:PARallel[:STATe]", "0", in_parallel="1"),
            "[SOURce:]OUTPut:TIMer[:STATe]?": commands.timer(),
            **commands.voltage(),
            **commands.current(),
            **commands.output("[SOURce:]CHANnel:OUTPut[:STATe]", latches=False),
            "[SOURce:]OUTPut[:STATe][:ALL]": self._switch_every_output,
            "[SOURce:]OUTPut[:STATe][:ALL]?": bare(self._any_on),
            **commands.meters(),
            **commands.meters("FETCh[:SCALar]:VOLTage[:DC]?", "FETCh[:SCALar]:CURRent[:DC]?"),
            MEASURE + ":POWer[:DC]?": commands.power("{:z.3f}"),
        }
        return system | self._in_remote(-200, handlers)

    def _any_on(self) -> str:
        return str(int(any(output.output_on for output in self._every_output())))


class Bk9130b(K2231a):
    identity = "B&K Precision, 9130B, 000000000000000001, 1.09-1.04"
    outputs = _outputs(*_RATINGS)

    def _handlers(self) -> Handlers:
        handlers, commands = super()._handlers(), self._output_commands
        level = commands.ovp_level(OVP + "[:LEVel]", 0, 31 / 30)
        return handlers | level | commands.ovp_state(":TRIPed?")
