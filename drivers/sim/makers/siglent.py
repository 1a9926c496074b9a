"""Siglent's SPD supplies: one command at a time, none too soon, and bad settings lost quietly."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.joining import NEVER_JOINED, series_and_parallel
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands, one_of
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import UNKNOWN, ScpiError, bare

# The fall time is "seconds"; the rest of the timing is assumed.
_outputs = partial(rated, fall_time=1.5, latency=0.005, meter_period=0.1)
_output_commands = partial(OutputCommands, volts="{:z.3f}", amps="{:z.3f}")


class Spd3303x(Instrument):
    identity = "Siglent Technologies,SPD3303X,SPD3X000000001,1.01.01.02.05,V3.0"
    outputs = _outputs((32, 3.232)) * 2
    deaf_seconds = 0.015
    joinings = series_and_parallel(1, 2)

    def _understood(self, message: str) -> str:
        # A carriage return or a compound spoils the message, and a minus sign is not seen.
        spoilt = "\r" in message or ";" in message
        return "?" if spoilt else message.replace(" -", " ")

    def _refuse(self, code: int) -> str | None:
        return super()._refuse(code) if code == UNKNOWN else None

    def _handlers(self) -> Handlers:
        named = _output_commands(self._named_output)
        selected = _output_commands(self._selected_output)
        return {
            "*IDN?": bare(lambda: self.identity),
            "*OPC?": bare(lambda: "1"),
            "*LOCK": bare(lambda: self._go_remote(True)),
            "*UNLOCK": bare(lambda: self._go_remote(False)),
            "INSTrument": lambda name: self._select(name.removeprefix("CH")),
            "INSTrument?": bare(lambda: f"CH{self.selected}"),
            "OUTPut": named.output("", latches=False)[""],
            "OUTPut:TRACK": self._joining("", "0", in_series="1", in_parallel="2")[""],
            "MEASure:VOLTage?": named.act(lambda b: _while_on(b, b.voltmeter.read())),
            "MEASure:CURRent?": named.act(lambda b: _while_on(b, b.ammeter.read())),
            "MEASure:POWEr?": named.act(lambda b: _while_on(b, b.read_watts())),
            "SYSTem:STATus?": bare(lambda: f"0x{self._status():X}"),
            "SYSTem:VERSion?": bare(lambda: "1.01.01.02.05"),
            "SYSTem:ERRor?": self._errors("+0, No error", "{code},{text}"),
            **selected.voltage("CH<n>:VOLTage"),
            **selected.current("CH<n>:CURRent"),
        }

    def _named_output(self, parameters: str) -> tuple[SimulatedOutput, str]:
        name, _, rest = parameters.partition(",")
        if name and not name.startswith("CH"):
            raise ScpiError(UNKNOWN)
        return self.output(self._channel(name[2:]) if name else None), rest.strip()

    def _status(self) -> int:
        mode = int(self._mode_word("01", in_series="11", in_parallel="10"), 2)
        status = mode << 2 if self.joinings else 0
        for index, output in enumerate(self._every_output()):
            status |= output.circuit.limiting_current << index | output.output_on << index + 4
            status |= bool(output.timer) << index + 6
        return status


class Spd3303c(Spd3303x):
    """It has only USB, and is played here as if behind a LAN gateway."""

    identity = "Siglent Technologies,SPD3303C,SPD3E000000001,1.02.01.01.03R9,V1.3"
    outputs = _outputs((32, 3.232), voltage_resolution=0.01, current_resolution=0.01) * 2


class Spd1305x(Spd3303x):
    identity = "Siglent Technologies,SPD1305X,SPD13000000001,2.01.01.07R1,V1.0"
    outputs = _outputs((30, 5))
    joinings = NEVER_JOINED
    ocp_armed = True

    def _handlers(self) -> Handlers:
        commands = _output_commands(self._selected_output)
        return {
            **super()._handlers(),
            **commands.ovp_level("OVP", 0, 1.1),
            **commands.ocp_level("OCP", 1.1),
            "OUTPut:RESEt:PROTect": commands.clear(),
            "MODE:SET": one_of("2W", "4W"),
        }


def _while_on(output: SimulatedOutput, value: float) -> str:
    return f"{value * output.output_on:z.3f}"
