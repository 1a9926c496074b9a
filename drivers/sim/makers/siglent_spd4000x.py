"""Siglent's SPD4000X, as an owner measured an SPD4323X. It reports no errors."""

import math

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import series_and_parallel
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import switch


class Spd4323x(Instrument):
    """A query waits until the settings before it have acted.

    Its delays are reported and not played, and a setting that the real one would clamp is lost.
    """

    identity = "Siglent Technologies,SPD4323X,SPD43000000001,4.1.2.9R1"
    sockets = Sockets(clients=1)
    outputs = rated(
        *[(1.01 * volts, 3.232) for volts in (6, 32, 32, 6)],
        latency=0.004,
        setpoint_delay=0.25,
        meter_period=0.075,
        fall_time=0.2,
    )
    joinings = series_and_parallel(2, 3)
    on_delay = off_delay = 0.0  # of every output
    _busy_until = -math.inf

    def handle(self, message: str) -> str | None:
        if "?" in message:
            self._clock.sleep(max(self._busy_until - self._clock.now(), 0))
            return super().handle(message)
        self.remote = True
        super().handle(message)
        self._busy_until = self._clock.now() + self.plant.setpoint_delay
        return None

    def _handlers(self) -> Handlers:
        named = OutputCommands(self._named_output, "{:z.6f}", "{:z.6f}")
        return {
            **self._common(),
            **named.voltage("[SOURce:]VOLTage[:SET]"),
            **named.current("[SOURce:]CURRent[:SET]"),
            **named.level("[SOURce:]OVP", "ovp_level", "V", lambda b: _span(b.plant.max_voltage)),
            **named.level("[SOURce:]OCP", "ocp_level", "A", lambda b: _span(b.plant.max_current)),
            **named.output("[SOURce:]OUTPut[:STATe]"),
            **named.meters("MEASure:VOLTage?", "MEASure:CURRent?"),
            **named.toggle("[SOURce:]OCP:STATe", "ocp_armed"),
            "MEASure[:RUN]:MODE?": named.mode("CV", "CC", "CV"),
            "[SOURce:]OVP:PROTect:STATe?": named.tripped("OV"),
            "[SOURce:]OCP:PROTect:STATe?": named.tripped("OC"),
            "[SOURce:]RESET:PROTect": named.clear(),
            "[SOURce:]LOCK[:STATe]": lambda state: self._go_remote(switch(state)),
            **self._joining("OUTPut:TRACK", "0", in_series="1", in_parallel="2"),
            "OUTPut:ON:DELay?": named.act(lambda _: f"{self.on_delay:.6f}"),
            "OUTPut:OFF:DELay?": named.act(lambda _: f"{self.off_delay:.6f}"),
        }


def _span(highest_setting: float) -> tuple[float, float]:
    rating = highest_setting / 1.01
    return 0.1 * rating - 1e-9, 1.1 * rating + 1e-9
