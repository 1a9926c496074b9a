"""Korad's KA3005P and KA3305P: no terminators, no errors, and fixed-width numbers."""

import re
from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import series_and_parallel
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import bare, switch

# A setting in any other form, such as volts with three decimals, is ignored.
_SETTING = re.compile(
    r"(VSET\d):(\d{1,2}(?:\.\d{1,2})?)|(ISET\d):(\d(?:\.\d{1,3})?)|(OUT|OVP|OCP|TRACK)(\d)",
    re.ASCII,
)


class Ka3005p(Instrument):
    identity = "KORADKA3005PV2.0"
    sockets = Sockets(port=None, baud=9600, ends=(), reply_end="")
    outputs = rated(
        (31, 5.1),
        voltage_resolution=0.01,
        latency=0.012,  # twelve characters at 9600 baud
        setpoint_delay=0.05,  # assumed, as is the next
        meter_period=0.1,
    )
    deaf_seconds = 0.05
    ovp_armed = False

    def _understood(self, message: str) -> str:
        if found := _SETTING.fullmatch(message):
            return " ".join(filter(None, found.groups()))
        return message if re.fullmatch(r"[*\w]+\?", message) else "?"

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:z05.2f}", "{:z05.3f}")
        return {
            "*IDN?": bare(lambda: self.identity),
            "OUT": self._switch_every_output,
            "OVP": partial(self._set_everywhere, "ovp_armed"),
            "OCP": partial(self._set_everywhere, "foldback"),
            "STATUS?": bare(lambda: chr(self._status())),
            **commands.voltage("VSET<n>"),
            **commands.current("ISET<n>"),
            # The sixth byte is left over from the identity.
            "ISET<n>?": commands.act(lambda b: f"{b.current_setting:05.3f}{self.identity[5]}"),
            "VOUT<n>?": commands.act(lambda b: f"{max(b.voltmeter.read(), 0):05.2f}"),
            "IOUT<n>?": commands.act(lambda b: f"{max(b.ammeter.read(), 0):05.3f}"),
        }

    def _set_everywhere(self, name: str, parameters: str) -> None:
        for output in map(self.output, self.channels):
            setattr(output, name, switch(parameters))

    def _status(self) -> int:
        outputs = self._every_output()
        modes = sum((not each.circuit.limiting_current) << n for n, each in enumerate(outputs))
        return modes | outputs[0].foldback << 5 | all(each.output_on for each in outputs) << 6


class Ka3305p(Ka3005p):
    """Two outputs on one switch. Its fixed 5 V rail is not played."""

    identity = "KORAD KA3305P V7.2 SN:00000001"
    outputs = Ka3005p.outputs * 2
    one_switch = True
    joinings = series_and_parallel(1, 2)

    def _handlers(self) -> Handlers:
        return super()._handlers() | {"TRACK": self._track}

    def _track(self, parameters: str) -> None:
        self._joining("", "0", in_series="1", in_parallel="2")[""](parameters)
        self._switch_every_output("0")

    def _status(self) -> int:
        return super()._status() | int(self._mode_word("0", in_series="1", in_parallel="2")) << 2
