"""Owon's SPE: a slow rise, protection that is always armed, and "ERR" in place of a queue."""

from pvemu.drivers.sim.bench import Bench
from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.knobs import Handlers, Knobs, mode, watts
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.sim.scpi import bare


class Spe6103(Instrument):
    identity = "OWON,SPE6103,00000001,FV:V5.2.0"
    sockets = Sockets(port=None, baud=115200, reply_end="\r\n")
    outputs = (
        Plant.rated(
            60,
            10,
            max_power=300,
            min_current=0.001,
            voltage_resolution=0.01,
            rise_rate=16 / 1.5,
            latency=0.015,  # assumed
            meter_period=0.2,  # assumed
        ),
    )

    def _refuse(self, code: int) -> str | None:
        return "ERR"

    def _handlers(self) -> Handlers:
        knobs = Knobs(self._selected_bench, "{:z.3f}", "{:z.3f}", ("OFF", "ON"))
        self.bench().ocp_armed = True

        def both(bench: Bench) -> str:
            return f"{knobs.read_voltage(bench)},{knobs.read_current(bench)}"

        def everything(bench: Bench) -> str:
            flags = ",".join(knobs.states[cause in bench.trips] for cause in ("OV", "OC", "OT"))
            state = "3" if bench.trips else mode(bench, "1", "2", "0")
            return f"{both(bench)},{watts(bench):z.3f},{flags},{state}"

        return {
            "*IDN?": bare(lambda: self.identity),
            "SYST:REM": bare(lambda: self._go_remote(True)),
            "SYST:LOC": bare(lambda: self._go_remote(False)),
            **knobs.voltage("VOLTage"),
            **knobs.current("CURRent"),
            **knobs.output("OUTPut", latches=False),
            **knobs.ovp_level("VOLTage:LIMit", 0, 61 / 60),
            **knobs.ocp_level("CURRent:LIMit", 1.01),
            **knobs.meters("MEASure:VOLTage?", "MEASure:CURRent?"),
            "MEASure:ALL?": knobs.act(both),
            "MEASure:ALL:INFO?": knobs.act(everything),
        }
