"""A supply that answers Modbus RTU. It is written from the protocol, and uses no library."""

import struct
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

from pvemu.drivers.sim.instrument import Instrument
from pvemu.drivers.sim.output_commands import Handlers

_READ, _WRITE_ONE, _WRITE_SEVERAL = 3, 6, 16
_NO_SUCH_FUNCTION, _NO_SUCH_REGISTER, _BAD_REQUEST = 1, 2, 3


class Register(NamedTuple):
    """It holds a count of `step`s, and takes a value up to `highest`."""

    read: Callable[[], float]
    step: float = 1
    write: Callable[[float], None] | None = None
    highest: float = 1


class _Refusal(Exception):
    """Its arguments are the protocol's exception code, and the reason."""


class ModbusSupply(Instrument):
    """Messages are frames, a character to a byte. Registers that are not played read as zero.

    No source says what a real one does with a value out of range. This one echoes and ignores it.
    """

    ocp_armed = True
    address = 1
    most_registers = 32  # in one request

    def handle(self, message: str) -> str | None:
        frame = message.encode("latin-1", "replace")
        if len(frame) < 4 or crc(frame[:-2]) != frame[-2:]:
            self.complaints.append(f"{frame[:20]!r}: not a Modbus frame")
            return None
        if frame[0] != self.address:
            return None
        self._clock.sleep(self.plant.latency)
        with self._lock:
            try:
                reply = frame[:2] + self._serve(frame[1], frame[2:-2])
            except _Refusal as refusal:
                code, reason = refusal.args
                self.complaints.append(f"{frame.hex(' ')}: {reason}")
                reply = bytes([self.address, frame[1] | 0x80, code])
        return (reply + crc(reply)).decode("latin-1")

    @abstractmethod
    def _register_map(self) -> dict[int, Register]: ...

    @cached_property
    def _registers(self) -> dict[int, Register]:
        return self._register_map()

    def _handlers(self) -> Handlers:
        return {}

    def _serve(self, function: int, data: bytes) -> bytes:
        if function not in (_READ, _WRITE_ONE, _WRITE_SEVERAL):
            raise _Refusal(_NO_SUCH_FUNCTION, "no such function")
        first, number = int.from_bytes(data[:2]), int.from_bytes(data[2:4])
        length = 5 + 2 * number if function == _WRITE_SEVERAL else 4
        too_many = function != _WRITE_ONE and not 0 < number <= self.most_registers
        if len(data) != length or too_many:
            raise _Refusal(_BAD_REQUEST, "wrong length")
        if function == _READ:
            counts = map(self._count, range(first, first + number))
            return struct.pack(f">B{number}H", 2 * number, *counts)
        values = (number,) if function == _WRITE_ONE else struct.unpack(f">{number}H", data[5:])
        for place, count in enumerate(values, first):
            self._store(place, count)
        return data[:4]

    def _count(self, place: int) -> int:
        register = self._registers.get(place)
        return min(max(round(register.read() / register.step), 0), 0xFFFF) if register else 0

    def _store(self, place: int, count: int) -> None:
        register = self._registers.get(place)
        if register is None or register.write is None:
            raise _Refusal(_NO_SUCH_REGISTER, f"register {place} is not to be written")
        if count > round(register.highest / register.step):
            self.complaints.append(f"{count} in register {place}: out of range")
        else:
            register.write(count * register.step)

    def _output_registers(self) -> dict[str, Register]:
        """Those that every such supply has, for each maker to number."""
        plant, output = self.plant, self.output
        # The protocol fixes what a count is worth, whatever the plant has been changed to.
        volts, amps = self.outputs[0].voltage_resolution, self.outputs[0].current_resolution

        def level(name: str, step: float, rating: float) -> Register:
            def put(value: float) -> None:
                setattr(output(), name, value)

            return Register(lambda: getattr(output(), name), step, put, 1.03 * rating)

        return {
            "set volts": Register(
                lambda: output().voltage_setting,
                volts,
                lambda value: output().program(voltage=value),
                plant.max_voltage,
            ),
            "set amps": Register(
                lambda: output().current_setting,
                amps,
                lambda value: output().program(current=value),
                plant.max_current,
            ),
            "volts": Register(lambda: output().voltmeter.read(), volts),
            "amps": Register(lambda: output().ammeter.read(), amps),
            "watts": Register(lambda: output().read_watts(), 0.01),
            "limiting": Register(lambda: output().circuit.limiting_current),
            "switch": Register(
                lambda: output().output_on, write=lambda on: output().switch(bool(on))
            ),
            "ovp": level("ovp_level", volts, plant.max_voltage),
            "ocp": level("ocp_level", amps, plant.max_current),
        }


def constant(count: int) -> Register:
    return Register(lambda: count)


def crc(data: bytes) -> bytes:
    value = 0xFFFF
    for byte in data:
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xA001 * (value & 1)
    return value.to_bytes(2, "little")
