"""Uni-T's UDP3305S: no error queue, and a trip that only an event register keeps."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import series_and_parallel
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import bare

# The timing is assumed.
_outputs = partial(rated, voltage_resolution=0.01, latency=0.01, meter_period=0.1)
_output_commands = partial(OutputCommands, volts="{:z05.2f}", amps="{:z.3f}", states=("OFF", "ON"))
_PROGRESS = ("OFF,0.0,0,0,0,OFF", "ON,9.0,0,1,0,OFF")


class Udp3305s(Instrument):
    """A delayer is only reported, and not played."""

    identity = "Uni-Trend,UDP3305S,ADP0000000001,1.17"
    sockets = Sockets(baud=9600)
    outputs = _outputs((33, 5.2), (33, 5.2), (6.2, 3.2))
    joinings = series_and_parallel(1, 2)
    ovp_armed = False
    delaying = False

    def _handlers(self) -> Handlers:
        named, system = _output_commands(self._named_output), self._system()
        selected = _output_commands(self._selected_output)
        return {
            **self._common(),
            **{header: each for header, each in system.items() if header.startswith("INST")},
            **named.output(latches=False),
            **named.meters("MEASure[:VOLTage]?", "MEASure:CURRent?"),
            "MEASure:ALL?": named.readings("{},{},{:z05.2f}"),
            "OUTPut:CVCC?": named.mode("CV", "CC", "CV"),
            **self._joining("SOURce:MODE", "NORMAL", in_series="SER", in_parallel="PARA"),
            "LISTout[:STATe]?": bare(lambda: _PROGRESS[bool(self.output().timer)]),
            "DELAY[:STATe]?": bare(lambda: _PROGRESS[self.delaying]),
            **selected.voltage("SOURce<n>:VOLTage"),
            **selected.current("SOURce<n>:CURRent"),
            **selected.ovp_level("SOURce<n>:VOLTage:PROTection", 0, 1),
            **selected.ocp_level("SOURce<n>:CURRent:PROTection", 1),
            **selected.toggle("SOURce<n>:VOLTage:PROTection:STATe", "ovp_armed"),
            **selected.toggle("SOURce<n>:CURRent:PROTection:STATe", "ocp_armed"),
            "STATus:QUEStionable:INSTrument:ISUMmary<n>[:EVENt]?": selected.act(_events),
        }


def _events(output: SimulatedOutput) -> str:
    events = output.trip_bits(4, 8)
    output.trips.clear()
    return str(events)
