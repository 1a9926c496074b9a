"""Hanmatek's HM305P, which answers Modbus, and whose voltage is slow to fall."""

from pvemu.drivers.sim.instrument import Sockets
from pvemu.drivers.sim.modbus import ModbusSupply, Register, constant
from pvemu.drivers.sim.plant import rated


class Hm305p(ModbusSupply):
    identity = "HM305P"
    sockets = Sockets(port=None, baud=9600, ends=(), reply_end="")
    outputs = rated(
        (32, 5.1),
        voltage_resolution=0.01,
        fall_time=1.8,  # from 10 V to 8 V in 400 ms
        latency=0.03,  # assumed, as are the next two
        setpoint_delay=0.05,
        meter_period=0.2,
    )
    decimals = 0x0233  # of volts, amps and watts

    def _register_map(self) -> dict[int, Register]:
        own = self._output_registers()
        return {
            0x01: own["switch"],
            0x02: Register(lambda: self.output().trip_bits(1, 2)),
            0x03: constant(305),
            0x04: constant(0x4B50),
            0x05: Register(lambda: self.decimals),
            0x10: own["volts"],
            0x11: own["amps"],
            0x20: own["ovp"],
            0x21: own["ocp"],
            0x30: own["set volts"],
            0x31: own["set amps"],
        }
