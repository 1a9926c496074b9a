"""EA's PS 9000: it takes settings only under a remote lock, and starts with no power allowed."""

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.output_commands import OCP, OVP, Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import Handler, bare, number, switch, word

_VOLTS, _AMPS, _WATTS = 80, 50, 1500
_STEPS = 26214
NOT_LOCKED = -201
_MONITOR = "SYSTem:COMMunicate:MONitoring"


class Ps9080(Instrument):
    identity = "EA Elektro-Automatik GmbH & Co. KG, PS 9080-50, 0000000001, V2.14 V2.24 V1.6.5"
    sockets = Sockets(ends=("\r\n", "\n", "\r"), baud=115200, idle_seconds=5)
    outputs = rated(
        (1.02 * _VOLTS, 1.02 * _AMPS),
        latency=0.004,
        voltage_resolution=_VOLTS / _STEPS,
        current_resolution=_AMPS / _STEPS,
        setpoint_delay=0.02,  # assumed, as are the next two
        meter_period=0.05,
        current_offset=0.05,
    )
    deaf_seconds = 0.005
    ocp_armed = True
    # These three outlive a power cycle.
    monitoring = False
    monitoring_seconds = 5
    after_remote = "AUTO"
    _last_heard = 0.0

    def idle(self) -> None:
        with self._lock:
            silence = self._clock.now() - self._last_heard
            if self.remote and self.monitoring and silence > self.monitoring_seconds:
                self._go_remote(False)
            output = self.output()
            # Reaching the OCP level is enough to trip it.
            at_level = output.current_setting >= output.ocp_level - output.plant.current_resolution
            if at_level and output.circuit.limiting_current:
                output.trip("OC")

    def _execute(self, handler: Handler, parameters: str) -> str | None:
        self.idle()
        self._last_heard = self._clock.now()
        return handler(parameters)

    def _go_remote(self, remote: bool) -> None:
        if self.remote and not remote and self.after_remote == "OFF":
            self.output().program(output=False)
        self.remote = remote

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, "{:z.2f}V", "{:z.2f}A", ("OFF", "ON"))
        self.output().power_setting = 0.0
        locked = {
            **commands.basics(),
            **commands.ovp_level(OVP + "[:LEVel]", 0, 1.1 / 1.02),
            **commands.ocp_level(OCP + "[:LEVel]", 1.1 / 1.02),
            "[SOURce:]POWer": self._set_power,
            "[SOURce:]POWer?": commands.act(lambda output: f"{output.power_setting:.0f}W"),
            _MONITOR + ":ACTion": lambda text: setattr(self, "monitoring", switch(text)),
            _MONITOR + ":ACTion?": bare(lambda: commands.states[self.monitoring]),
            _MONITOR + ":TIMeout": self._set_monitoring_seconds,
            _MONITOR + ":TIMeout?": bare(lambda: str(self.monitoring_seconds)),
            "POWer:STAGe:AFTer:REMote": self._set_after_remote,
            "POWer:STAGe:AFTer:REMote?": bare(lambda: self.after_remote),
        }
        return {
            **self._in_remote(NOT_LOCKED, locked),
            **self._common(),
            "SYSTem:LOCK": lambda text: self._go_remote(switch(text)),
            "SYSTem:LOCK:OWNer?": bare(lambda: "REMOTE" if self.remote else "NONE"),
            "SYSTem:NOMinal:VOLTage?": bare(lambda: f"{_VOLTS:.2f}V"),
            "SYSTem:NOMinal:CURRent?": bare(lambda: f"{_AMPS:.2f}A"),
            "SYSTem:NOMinal:POWer?": bare(lambda: f"{_WATTS}W"),
            "SYSTem:ERRor[:NEXT]?": bare(self._acknowledge),
            "MEASure[:SCALar]:ARRay?": commands.readings("{}, {}, {:z.0f}W"),
            "STATus:OPERation:CONDition?": commands.mode("256", "512", "0"),
            "STATus:QUEStionable:CONDition?": commands.trip_bits(1, 2),
        }

    def _set_power(self, parameters: str) -> None:
        self.output().power_setting = number(parameters, "W", 0, 1.02 * _WATTS)

    def _set_monitoring_seconds(self, parameters: str) -> None:
        self.monitoring_seconds = int(number(parameters, "", 1, 36000))

    def _set_after_remote(self, parameters: str) -> None:
        self.after_remote = word(parameters, "AUTO", "OFF")

    def _acknowledge(self) -> str:
        """Reading the error queue also wipes the alarms."""
        self.output().trips.clear()
        return self._scpi.next_error()
