"""What can be wired to the simulated supply."""

import math

from pvemu.devices.boost_converter import BoostConverter
from pvemu.devices.chargers import Charger
from pvemu.devices.inverter import Inverter
from pvemu.devices.load_model import OPEN, Piece, SimulatedLoad, power_piece
from pvemu.devices.parsing import Device, Passive, parse_device
from pvemu.devices.power_stage import PowerStage

# An electronic load that is fully on, and a short's wire.
_SATURATION_OHMS = 0.01
_SHORT_OHMS = 0.001
_BATTERY_OHMS = 0.05


class Resistor(SimulatedLoad):
    def __init__(self, ohms: float) -> None:
        self._piece = Piece(0.0, 1 / ohms)

    def piece(self, voltage: float) -> Piece:
        return self._piece


class Battery(SimulatedLoad):
    """A voltage behind a resistance. It holds the terminals up while the output is off."""

    def __init__(self, volts: float, ohms: float = _BATTERY_OHMS) -> None:
        self.resting_voltage = volts
        self._piece = Piece(-volts / ohms, 1 / ohms)

    def piece(self, voltage: float) -> Piece:
        return self._piece


class ConstantCurrent(SimulatedLoad):
    def __init__(self, amps: float) -> None:
        self._amps = amps

    def piece(self, voltage: float) -> Piece:
        knee = self._amps * _SATURATION_OHMS
        if voltage < knee:
            return Piece(0.0, 1 / _SATURATION_OHMS, high=knee)
        return Piece(self._amps, 0.0, low=knee)


class ConstantPower(SimulatedLoad):
    """A converter. It starts a moment after it has a voltage, and tries again after a collapse.

    Without that it would latch near 0 V at every switch-on, on a real panel too.
    """

    START_SECONDS = 0.05
    RETRY_SECONDS = 1.0

    def __init__(self, watts: float) -> None:
        self._watts = watts
        self._knee = math.sqrt(watts * _SATURATION_OHMS)
        self._started = False
        self._timer = 0.0

    def piece(self, voltage: float) -> Piece:
        if not self._started or self._watts == 0:
            return OPEN
        if voltage < self._knee:
            return Piece(0.0, 1 / _SATURATION_OHMS, high=self._knee)
        return power_piece(self._watts, voltage, self._knee)

    def advance(self, seconds: float, voltage: float, current: float) -> bool:
        counting = (voltage < self._knee) == self._started
        waited, self._timer = self._timer, self._timer + seconds if counting else 0.0
        if counting and waited >= (self.RETRY_SECONDS if self._started else self.START_SECONDS):
            self._started, self._timer = not self._started, 0.0
            return True
        return False


def model_of(device: Device) -> SimulatedLoad:
    match device:
        case Passive("resistor", [ohms]):
            return Resistor(max(ohms, _SHORT_OHMS))
        case Passive("battery", [volts, *ohms]):
            return Battery(volts, max(ohms[0] if ohms else _BATTERY_OHMS, _SHORT_OHMS))
        case Passive("cc", [amps]):
            return ConstantCurrent(amps)
        case Passive("cp", [watts]):
            return ConstantPower(watts)
        case Passive("inverter", [watts]):
            return Inverter(watts)
        case Passive(kind):
            return Resistor(_SHORT_OHMS if kind == "short" else math.inf)
    return PowerStage(device) if isinstance(device, Charger) else BoostConverter(device)


def parse_load(text: str) -> SimulatedLoad:
    """A load from its `--load` form."""
    return model_of(parse_device(text, may_run_code=True))
