"""A supply that follows SCPI's defaults, and can have any ratings."""

from pvemu import __version__
from pvemu.drivers.sim.buck import BuckStage
from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.output_commands import MEASURE, OCP, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import Plant


class GenericSupply(Instrument):
    outputs = (Plant(),)
    title = "Simulated supply"

    def _handlers(self) -> Handlers:
        volts, amps = self.plant.max_voltage, self.plant.max_current
        self.identity = f"pvemu,{self.title} {volts:g}V {amps:g}A,0,{__version__}"
        commands = OutputCommands(self._selected_output)
        return {
            **self._system(),
            **commands.basics(),
            MEASURE + ":POWer[:DC]?": commands.power("{:z.7E}"),
            **commands.ovp_level(OVP + "[:LEVel]", 0, 1.1),
            **commands.ovp_state(),
            **commands.toggle(OCP + ":STATe", "foldback"),
            **commands.status("256", "1024", "0"),
        }


class BuckSupply(GenericSupply):
    """The same commands, in front of the paper's power stage."""

    title = "Simulated supply (buck stage)"
    stage = BuckStage
