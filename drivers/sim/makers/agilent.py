"""Agilent's E3631A and E364xA on RS-232, where they obey nothing until put in remote."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import tracking
from pvemu.drivers.sim.output_commands import OVP, Handlers, OutputCommands, only_when
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import Handler, word

# Each reading is taken afresh. The latency, of a short message at 9600 baud, is assumed.
_outputs = partial(rated, latency=0.03, setpoint_delay=0.05)
_ALLOWED_IN_LOCAL = ("*IDN?", "SYSTem:REMote", "SYSTem:LOCal")
_E3631A_READING_SECONDS = 0.25  # an owner timed 225 to 280 ms
_RANGES = {"P35V": (36.05, 1.442), "P60V": (61.8, 0.824)}


class _OnRs232(Instrument):
    sockets = Sockets(port=None, baud=9600, reply_end="\r\n")

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:+z.8E}", "{:+z.8E}")
        handlers = {
            **self._system('+0,"No error"'),
            **commands.basics(),
            "OUTPut[:STATe]": self._switch_every_output,
            **self._own_handlers(commands),
        }
        if self.one_switch:
            handlers |= self._joining("OUTPut:TRACk[:STATe]", "0", tracking="1")
        else:
            del handlers["INSTrument:NSELect"], handlers["INSTrument:NSELect?"]
        guarded = only_when(lambda _: self.remote, 550, handlers, queries=True)
        return guarded | {header: handlers[header] for header in _ALLOWED_IN_LOCAL}

    def _own_handlers(self, commands: OutputCommands) -> Handlers:
        return {}


class E3631a(_OnRs232):
    """Its third output is negative, and is played by its magnitude."""

    identity = "HEWLETT-PACKARD,E3631A,0,2.1-5.0-1.0"
    outputs = (
        *_outputs((6.18, 5.15), capacitance=1e-3, fall_time=0.39),
        *_outputs((25.75, 1.03), (25.75, 1.03), capacitance=470e-6, fall_time=0.09),
    )
    one_switch = True
    joinings = tracking(2, 3)
    ovp_armed = False

    def _own_handlers(self, commands: OutputCommands) -> Handlers:
        return {
            header: partial(self._measure, meter) for header, meter in commands.meters().items()
        }

    def _measure(self, meter: Handler, parameters: str) -> str | None:
        self._clock.sleep(_E3631A_READING_SECONDS - self.plant.latency if self.plant.latency else 0)
        return meter(parameters)


class E3643a(_OnRs232):
    """It starts in the lower of its two ranges."""

    identity = "Agilent Technologies,E3643A,0,1.7-5.0-1.0"
    outputs = _outputs(_RANGES["P35V"])

    def _own_handlers(self, commands: OutputCommands) -> Handlers:
        for output in self._outputs:
            output.ovp_level = 66
        return {
            "OUTPut[:STATe]": partial(self._switch_every_output, latches=True),
            "[SOURce:]VOLTage:RANGe": self._set_range,
            **commands.level(OVP + "[:LEVel]", "ovp_level", "V", lambda _: (1, 66)),
            **commands.ovp_state(),
        }

    def _set_range(self, name: str) -> None:
        name = {"LOW": "P35V", "HIGH": "P60V"}.get(name, name)
        self.output().select_range(*_RANGES[word(name, *_RANGES)])


class E3649a(E3643a):
    identity = "Agilent Technologies,E3649A,0,1.4-5.0-1.0"
    outputs = E3643a.outputs * 2
    joinings = tracking(1, 2)
    one_switch = True
