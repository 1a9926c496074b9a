"""Rohde & Schwarz's HMP, NGP, NGE and NGL: commands act on the channel that was last selected."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.joining import tracking
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import (
    CURRENT,
    OVP,
    VOLTAGE,
    Handlers,
    OutputCommands,
    one_of,
    only_when,
)
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import Handler, ScpiError, bare, number, switch, word

# All of the timing is assumed.
_outputs = partial(rated, min_current=0.001, latency=0.008)


class Hmp4040(Instrument):
    identity = "HAMEG,HMP4040,000000001,HW50020001/SW2.50"
    outputs = _outputs((32.05, 10.01), max_power=160, meter_period=0.1) * 4
    # It is set at the front panel, and no query that pvemu knows shows it.
    joinings = tracking(1, 2, current=True)

    def _handlers(self) -> Handlers:
        self._armed: set[int] = set()
        self._general = False
        self._output_commands = commands = OutputCommands(
            self._selected_output, "{:z.3f}", "{:z.4f}"
        )
        return {
            **self._system(),
            "SYSTem:MIX": bare(lambda: self._go_remote(True)),
            "SYSTem:RWLock": bare(lambda: self._go_remote(True)),
            "SYSTem:BEEPer": bare(lambda: None),
            **commands.basics(),
            "APPLy": self._apply,
            "APPLy?": commands.act(lambda b: f"{b.voltage_setting:.3f},{b.current_setting:.4f}"),
            "OUTPut[:STATe]": self._switch,
            "OUTPut:SELect": self._arm,
            "OUTPut:SELect?": bare(lambda: str(int(self.selected in self._armed))),
            "OUTPut:GENeral": self._switch_all,
            "OUTPut:GENeral?": bare(lambda: str(int(self._general))),
            **commands.ovp_level(OVP + "[:LEVel]", 0.1, 32.5 / 32.05),
            OVP + ":TRIPped?": commands.tripped("OV"),
            OVP + ":CLEar": commands.act(lambda output: output.trips.discard("OV")),
            **commands.toggle("FUSE[:STATe]", "foldback"),
            "FUSE:TRIPped?": commands.tripped("OC"),
            "STAT:QUES:INST:ISUM<n>:COND?": commands.mode("2", "1", "0"),
        }

    def _apply(self, parameters: str) -> None:
        if parameters.count(",") != 1:
            raise ScpiError(-109)
        volts, amps = map(str.strip, parameters.split(","))
        self._output_commands.voltage("")[""](volts)
        self._output_commands.current("")[""](amps)

    def _switch(self, parameters: str) -> None:
        self._general |= switch(parameters)
        self._arm(parameters)

    def _arm(self, parameters: str) -> None:
        (self._armed.add if switch(parameters) else self._armed.discard)(self.selected)
        self._follow(self.selected)

    def _switch_all(self, parameters: str) -> None:
        self._general = switch(parameters)
        for channel in self.channels:
            self._follow(channel)

    def _follow(self, channel: int) -> None:
        output = self.output(channel)
        if on := self._general and channel in self._armed:
            output.trips.discard("OC")
        output.switch(on, latches=True)


class Ngp824(Hmp4040):
    identity = "Rohde&Schwarz,NGP824,5601.4007k03/000001,02.025"
    outputs = _outputs((64.05, 10.01), max_power=200, meter_period=0.02) * 4
    ovp_armed = False

    def _handlers(self) -> Handlers:
        handlers, commands = super()._handlers(), self._output_commands
        del handlers[OVP + "[:LEVel]"], handlers[OVP + "[:LEVel]?"]
        return {
            **handlers,
            **commands.toggle(OVP + "[:STATe]", "ovp_armed"),
            **commands.ovp_level(OVP + ":LEVel", 0, 1),
            "ARBitrary[:STATe]?": commands.timer(),
            "MEASure[:SCALar]:POWer?": commands.power("{:z.3f}"),
        }


class Nge103b(Ngp824):
    """It silently cuts the current setting, to keep volts times amps within its power."""

    identity = "Rohde&Schwarz,NGE103B,5601.3800k03/000001,1.54"
    outputs = _outputs(
        *[(32.2, 3.025)] * 3,
        max_power=33.6,
        min_current=0.003,
        voltage_resolution=0.01,
        meter_period=0.1,
    )

    def _handlers(self) -> Handlers:
        handlers, commands = super()._handlers(), self._output_commands
        fuse = commands.toggle("FUSE[:STATe]", "foldback")
        for header in (VOLTAGE, CURRENT):
            handlers[header] = partial(self._set_within_power, handlers[header])
        return handlers | {
            **only_when(lambda _: not self.output().output_on, -221, fuse),
            "[SOURce:]POWer:PROTection[:STATe]": one_of("ON", "OFF", "1", "0"),
            "[SOURce:]POWer:PROTection:TRIPped?": bare(lambda: "0"),
            "OUTPut:MODE?": commands.mode("CV", "CC", "OFF"),
        }

    def _set_within_power(self, setter: Handler, parameters: str) -> None:
        setter(parameters)
        output = self.output()
        if output.voltage_setting * output.current_setting > output.plant.max_power + 1e-6:
            output.program(current=output.plant.max_power / output.voltage_setting)


class Ngl202(Ngp824):
    """It takes 6 A only up to 6 V, and has an output resistance. Sinking is not played."""

    identity = "Rohde&Schwarz,NGL202,3638.3376k03/000001,03.060"
    outputs = _outputs((20.05, 3.01), meter_period=0.1) * 2

    def _handlers(self) -> Handlers:
        handlers, commands = super()._handlers(), self._output_commands
        self.modes = dict.fromkeys(self.channels, "AUTO")
        self._impedances = dict.fromkeys(self.channels, (0.0, False))  # ohms, and whether in use
        for output in self._outputs:
            output.plant = output.plant.changed({"max_current": 2 * output.plant.max_current})
        return handlers | {
            **commands.level(
                VOLTAGE, "voltage_setting", "V", _voltage_span, SimulatedOutput.program
            ),
            **commands.level(
                CURRENT, "current_setting", "A", _current_span, lambda b, a: b.program(current=a)
            ),
            "OUTPut:MODE": lambda text: self.modes.update(
                {self.selected: word(text, "AUTO", "SINK", "SOUR", "SOURCE")[:4]}
            ),
            "OUTPut:IMPedance": lambda text: self._set_impedance(ohms=number(text, "OHM", 0, 100)),
            "OUTPut:IMPedance?": bare(lambda: f"{self._impedances[self.selected][0]:.3f}"),
            "OUTPut:IMPedance:STATe": lambda text: self._set_impedance(on=switch(text)),
        }

    def _set_impedance(self, ohms: float | None = None, on: bool | None = None) -> None:
        old_ohms, was_on = self._impedances[self.selected]
        ohms, on = old_ohms if ohms is None else round(ohms, 3), was_on if on is None else on
        self._impedances[self.selected] = ohms, on
        self.output().circuit.set_resistance(ohms * on)


def _voltage_span(output: SimulatedOutput) -> tuple[float, float]:
    low = output.current_setting > output.plant.max_current / 2
    return 0, 6 if low else output.plant.max_voltage


def _current_span(output: SimulatedOutput) -> tuple[float, float]:
    plant = output.plant
    return plant.min_current, plant.max_current / (2 if output.voltage_setting > 6 else 1)
