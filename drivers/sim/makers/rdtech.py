"""RDTech's Riden RD6006 and DPS5005: buck converters that answer Modbus slowly."""

from pvemu.drivers.sim.instrument import Sockets
from pvemu.drivers.sim.modbus import ModbusSupply, Register, constant
from pvemu.drivers.sim.output import SimulatedOutput
from pvemu.drivers.sim.plant import rated


class Rd6006(ModbusSupply):
    """Its firmware makes a round every 145 ms, and any traffic locks its keys."""

    identity = "RD6006"
    sockets = Sockets(port=None, baud=115200, ends=(), reply_end="")
    outputs = rated(
        (60, 6),
        voltage_resolution=0.01,
        latency=0.123,  # and the silences around a frame
        setpoint_delay=0.15,
        meter_period=0.145,
    )
    most_registers = 125  # the protocol's most; an owner reads 84 at once
    model, input_volts, battery_mode = 60062, 68.0, False

    def _serve(self, function: int, data: bytes) -> bytes:
        self.remote = True
        return super()._serve(function, data)

    def _register_map(self) -> dict[int, Register]:
        own = self._output_registers()
        return {
            0: Register(lambda: self.model),
            2: constant(1),  # the serial number
            3: constant(128),  # firmware 1.28
            5: constant(25),  # °C
            8: own["set volts"],
            9: own["set amps"],
            10: own["volts"],
            11: own["amps"],
            13: own["watts"],
            14: Register(lambda: self.input_volts, 0.01),
            15: Register(lambda: self.remote, write=lambda on: self._go_remote(bool(on))),
            16: Register(lambda: _trip(self.output())),
            17: own["limiting"],
            18: own["switch"],
            32: Register(lambda: self.battery_mode),
            82: own["ovp"],
            83: own["ocp"],
        }


class Dps5005(ModbusSupply):
    identity = "DPS5005"
    sockets = Sockets(port=None, baud=9600, ends=(), reply_end="")
    outputs = rated(
        (50, 5),
        voltage_resolution=0.01,
        latency=0.38,  # that of reading ten registers, assumed of any request
        setpoint_delay=0.05,  # assumed, as is the next
        meter_period=0.2,
    )
    input_volts, keys_locked = 55.0, 0.0

    def _register_map(self) -> dict[int, Register]:
        own = self._output_registers()
        return {
            0: own["set volts"],
            1: own["set amps"],
            2: own["volts"],
            3: own["amps"],
            4: own["watts"],
            5: Register(lambda: self.input_volts, 0.01),
            6: Register(
                lambda: self.keys_locked, write=lambda on: setattr(self, "keys_locked", on)
            ),
            7: Register(lambda: _trip(self.output())),
            8: own["limiting"],
            9: own["switch"],
            11: constant(5005),
            12: constant(14),  # the firmware
            80: own["set volts"],
            81: own["set amps"],
            82: own["ovp"],
            83: own["ocp"],
        }


def _trip(output: SimulatedOutput) -> int:
    return 1 if "OV" in output.trips else 2 if output.trips else 0
