"""A supply that follows SCPI's defaults, and can have any ratings."""

from collections.abc import Sequence

from pvemu import __version__
from pvemu.control.clock import Clock
from pvemu.drivers.sim.buck import BuckStage
from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.knobs import MEASURE, OCP, OVP, Handlers, Knobs, watts
from pvemu.drivers.sim.load_model import SimulatedLoad
from pvemu.drivers.sim.plant import Plant


class GenericSupply(Instrument):
    outputs = (Plant(),)
    title = "Simulated supply"

    def __init__(self, plants: Sequence[Plant], load: SimulatedLoad, clock: Clock) -> None:
        super().__init__(plants, load, clock)
        volts, amps = self.plant.max_voltage, self.plant.max_current
        self.identity = f"pvemu,{self.title} {volts:g}V {amps:g}A,0,{__version__}"

    def _handlers(self) -> Handlers:
        knobs = Knobs(self._selected_bench)
        return {
            **self._system(),
            **knobs.voltage(),
            **knobs.current(),
            **knobs.output(),
            **knobs.meters(),
            MEASURE + ":POWer[:DC]?": knobs.act(lambda bench: f"{watts(bench):z.7E}"),
            **knobs.ovp_level(OVP + "[:LEVel]", 0, 1.1),
            **knobs.toggle(OVP + ":STATe", "ovp_armed"),
            **knobs.toggle(OCP + ":STATe", "foldback"),
            OVP + ":TRIPped?": knobs.tripped("OV"),
            OVP + ":CLEar": knobs.clear(),
            "OUTPut:PROTection:CLEar": knobs.clear(),
            "STATus:OPERation:CONDition?": knobs.mode("256", "1024", "0"),
            "STATus:QUEStionable:CONDition?": knobs.trip_bits(1, 2),
        }


class BuckSupply(GenericSupply):
    """The same commands, in front of the paper's power stage."""

    title = "Simulated supply (buck stage)"
    stage = BuckStage
