"""Aim-TTi's CPX400 and PL: not SCPI, one connection only, and a meter at 4 Hz."""

from functools import partial

from pvemu.drivers.sim.instrument import Instrument, Sockets
from pvemu.drivers.sim.joining import Joining, tracking
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.output_commands import Handlers, OutputCommands
from pvemu.drivers.sim.plant import rated
from pvemu.scpi import UNKNOWN, Handler, ScpiError, bare, switch, word

_VERIFY_SECONDS = 5.0


class Cpx400dp(Instrument):
    identity = "THURLBY THANDAR, CPX400DP, 000001, 2.03-4.12"
    sockets = Sockets(port=9221, baud=9600, reply_end="\r\n", clients=1)
    outputs = rated(
        (60, 20),
        (60, 20),
        max_power=420,
        latency=0.0024,
        setpoint_delay=0.025,
        meter_period=0.25,
        meter_stagger=0.5,  # assumed
        fall_time=0.33,
        voltage_resolution=0.01,
        current_meter_resolution=0.01,
        voltage_offset=-0.005,
        current_offset=0.019,
    )
    joinings = tracking(1, 2)
    ocp_armed = True
    enters_remote = True
    _execution_error = 0
    _setting_forms = ("V<n> {:.2f}", "I<n> {:.3f}")

    def _refuse(self, code: int) -> str | None:
        if code != UNKNOWN:
            self._execution_error = 100
        return super()._refuse(code)

    def _handlers(self) -> Handlers:
        commands = OutputCommands(self._selected_output, *self._setting_forms)
        limits = OutputCommands(self._selected_output, "VP<n> {:.2f}", "CP<n> {:.2f}")
        meters = OutputCommands(self._selected_output, "{:.3f}V", "{:.3f}A")
        return {
            **self._common(),
            "*CLS": bare(self._clear_status),
            "LOCAL": bare(lambda: self._go_remote(False)),
            "EER?": bare(self._read_execution_error),
            **self._joining("CONFIG", "2", tracking="0"),
            "OPALL": self._switch_all,
            "TRIPRST": bare(lambda: None),
            "IFLOCK": bare(lambda: "1"),
            "IFUNLOCK": bare(lambda: "0"),
            **commands.voltage("V<n>"),
            **commands.current("I<n>"),
            "V<n>V": partial(self._set_and_verify, commands.voltage("")[""]),
            **commands.output("OP<n>", latches=False),
            **meters.meters("V<n>O?", "I<n>O?"),
            **limits.ovp_level("OVP<n>", 1, 1.1),
            **limits.ocp_level("OCP<n>", 1.1),
            "LSR<n>?": commands.act(_limit_status),
        }

    def _set_and_verify(self, set_voltage: Handler, parameters: str) -> None:
        set_voltage(parameters)
        deadline = self._clock.now() + _VERIFY_SECONDS
        while self._clock.now() < deadline:
            output = self.output()
            miss = abs(output.circuit.voltage - output.voltage_setting)
            if not output.output_on or miss <= max(0.05 * output.voltage_setting, 0.1):
                return
            self._clock.sleep(0.02)

    def _switch_all(self, parameters: str) -> None:
        for output in map(self.output, self.channels):
            output.program(output=switch(parameters))

    def _clear_status(self) -> None:
        self._execution_error = 0
        self._scpi.clear_status()

    def _read_execution_error(self) -> str:
        code, self._execution_error = self._execution_error, 0
        return str(code)


class Pl303qmd(Cpx400dp):
    """Someone has left it in its 500 mA range."""

    identity = "THURLBY THANDAR, PL303QMD-P,  000001, 3.02 - 3.13"
    # The timing is assumed to be the CPX's.
    outputs = rated((30, 3), (30, 3), latency=0.0024, setpoint_delay=0.025, meter_period=0.25)
    joinings = tracking(1, 2) | {"in_parallel": Joining((1, 2), current=True)}
    _setting_forms = ("V<n> {:.3f}", "I<n> {:.4f}")

    def _handlers(self) -> Handlers:
        handlers = super()._handlers()
        del handlers["CONFIG"]  # a switch on its front chooses
        handlers["CONFIG?"] = bare(lambda: self._mode_word("2", tracking="3", in_parallel="4"))
        for output in self._outputs:
            output.select_range(30, 0.5)
        return handlers | {"IRANGE<n>": self._set_range}

    def _set_range(self, number: str) -> None:
        if (output := self.output()).output_on:
            raise ScpiError(-221)
        output.select_range(30, 0.5 if word(number, "1", "2") == "1" else 3)


def _limit_status(output: SimulatedOutput) -> str:
    return str(int(output.mode("1", "2", "0")) + output.trip_bits(4, 8))
