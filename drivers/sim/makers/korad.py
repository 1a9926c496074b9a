"""Korad's KA3005P, also sold as Tenma: no terminators, no errors, and fixed-width numbers."""

import re
from collections.abc import Iterable

from pvemu.drivers.sim.bench import Bench
from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.knobs import Handlers, Knobs
from pvemu.drivers.sim.plant import Plant
from pvemu.drivers.sim.scpi import Handler, bare

# A setting in any other form, such as volts with three decimals, is ignored.
_SETTING = re.compile(
    r"(VSET1):(\d{1,2}(?:\.\d{1,2})?)|(ISET1):(\d(?:\.\d{1,3})?)|(OUT|OVP|OCP)([01])", re.ASCII
)


class Ka3005p(Instrument):
    identity = "KORADKA3005PV2.0"
    sockets = Sockets(port=None, baud=9600, ends=(), reply_end="")
    outputs = (
        Plant.rated(
            31,
            5.1,
            voltage_resolution=0.01,
            latency=0.012,  # twelve characters at 9600 baud
            setpoint_delay=0.05,  # assumed, as is the next
            meter_period=0.1,
        ),
    )
    deaf_seconds = 0.05

    def _commands(self, message: str) -> Iterable[tuple[Handler, str]]:
        if found := _SETTING.fullmatch(message):
            return super()._commands(" ".join(filter(None, found.groups())))
        return super()._commands(message if re.fullmatch(r"[*\w]+\?", message) else "?")

    def _handlers(self) -> Handlers:
        knobs = Knobs(self._selected_bench, "{:z05.2f}", "{:z05.3f}")
        self.bench().ovp_armed = False
        return {
            "*IDN?": bare(lambda: self.identity),
            **knobs.voltage("VSET1"),
            **knobs.current("ISET1"),
            # The sixth byte is left over from the identity.
            "ISET1?": knobs.act(lambda bench: f"{bench.current_setting:05.3f}{self.identity[5]}"),
            "VOUT1?": knobs.act(lambda bench: f"{max(bench.voltmeter.read(), 0):05.2f}"),
            "IOUT1?": knobs.act(lambda bench: f"{max(bench.ammeter.read(), 0):05.3f}"),
            "OUT": knobs.output("", latches=False)[""],
            "OVP": knobs.toggle("", "ovp_armed")[""],
            "OCP": knobs.toggle("", "foldback")[""],
            "STATUS?": knobs.act(_status),
        }


def _status(bench: Bench) -> str:
    return chr((not bench.circuit.limiting_current) | bench.foldback << 5 | bench.output_on << 6)
