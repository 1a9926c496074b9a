"""Owon's SPE: a slow rise, protection that is always armed, and "ERR" in place of a queue."""

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import bare


class Spe6103(Instrument):
    identity = "OWON,SPE6103,00000001,FV:V5.2.0"
    sockets = Sockets(port=None, baud=115200, reply_end="\r\n")
    outputs = rated(
        (60, 10),
        max_power=300,
        min_current=0.001,
        voltage_resolution=0.01,
        rise_rate=16 / 1.5,
        latency=0.015,  # assumed
        meter_period=0.33,
    )
    ocp_armed = True

    def _refuse(self, code: int) -> str | None:
        return "ERR"

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:z.3f}", "{:z.3f}", ("OFF", "ON"))

        def both(output: SimulatedOutput) -> str:
            return f"{commands.read_voltage(output)},{commands.read_current(output)}"

        def everything(output: SimulatedOutput) -> str:
            flags = ",".join(commands.states[cause in output.trips] for cause in ("OV", "OC", "OT"))
            state = "3" if output.trips else output.mode("1", "2", "0")
            return f"{both(output)},{output.read_watts():z.3f},{flags},{state}"

        return {
            "*IDN?": bare(lambda: self.identity),
            "SYST:REM": bare(lambda: self._go_remote(True)),
            "SYST:LOC": bare(lambda: self._go_remote(False)),
            **commands.voltage("VOLTage"),
            **commands.current("CURRent"),
            **commands.output("OUTPut", latches=False),
            **commands.ovp_level("VOLTage:LIMit", 0, 61 / 60),
            **commands.ocp_level("CURRent:LIMit", 1.01),
            **commands.meters("MEASure:VOLTage?", "MEASure:CURRent?"),
            "MEASure:ALL?": commands.act(both),
            "MEASure:ALL:INFO?": commands.act(everything),
        }
